"""The logs of fixed receivers, as tracking, counting and calibration need them."""

import logging
from pathlib import Path

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.estimation.tracking.clocks import warn_of_clocks
from radioloc.formats.identities import concatenated
from radioloc.formats.logs import LogSettings
from radioloc.formats.receivers import Receivers
from radioloc.jobs.inputs import GivenReceivers, Logs, each_log, receivers_from
from radioloc.jobs.site_files import receivers_in

_log = logging.getLogger(__name__)


def timed(readings: Readings, path: Path) -> Readings:
    """Keep the readings that have a time, and refuse a log that has none."""
    has_time = np.isfinite(readings.time)
    if not has_time.any():
        raise InputError("has no 'time' column" if len(readings) else "has no readings", path)
    if not has_time.all():
        _log.warning("%s: skipped %d readings with no time", path, (~has_time).sum())
    return readings[has_time]


def of_receivers(readings: Readings, path: Path, receivers: Receivers | None) -> Readings:
    """Name the readings' receiver, after the file if need be, and keep those that are listed."""
    if not any(readings.receiver.names):
        is_only = receivers is not None and len(receivers) == 1
        readings = readings.replace(
            receiver=receivers.names[0] if receivers and is_only else path.stem
        )
    if receivers is None:
        return readings
    return receivers.place(readings, path).replace(
        x=None, y=None, z=None, lat=None, lon=None, alt=None
    )


def read_site_logs(
    given: Logs, given_receivers: GivenReceivers, settings: LogSettings | None
) -> tuple[Readings, Receivers]:
    """Merge logs by time. Without a receivers file, the logs must hold the positions."""
    receivers = receivers_from(given_receivers)
    paths, logs = [], []
    for path, log in each_log(given, settings):
        log = of_receivers(timed(log, path), path, receivers)
        if any(log.emitter.names):  # a frame that names no sender cannot be followed
            log = log[np.array([bool(name) for name in log.emitter.names])[log.emitter.codes]]
        paths.append(path)
        logs.append(log)
    # Files of one receiver each are of the same device; files of several are each of their own.
    is_one_device = all(len(log.receiver.compacted().names) == 1 for log in logs)
    readings = concatenated(
        log
        if any(log.emitter.names)
        else log.replace(emitter=(paths[0] if is_one_device else path).stem)
        for path, log in zip(paths, logs, strict=True)
    ).in_time_order()
    warn_of_clocks(readings, must_overlap=True)
    try:
        return readings, receivers or receivers_in(readings)
    except InputError as error:
        raise InputError(f"{error} (--receivers)", paths[0]) from error
