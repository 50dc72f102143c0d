"""What `track`, `count` and `calibrate` share: logs of fixed receivers."""

import argparse
import logging
from collections import Counter
from pathlib import Path

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.estimation.tracking.clocks import warn_of_clocks
from radioloc.formats.logs import LogSettings, read_log
from radioloc.formats.receivers import Receivers, read_receivers
from radioloc.jobs.site_files import receivers_in

_log = logging.getLogger(__name__)


def add_receivers(parser: argparse.ArgumentParser) -> None:
    """Add `--receivers`."""
    parser.add_argument(
        "--receivers",
        type=Path,
        metavar="CSV",
        help="receiver,x,y[,z] or receiver,lat,lon; a log that names none is called by its stem",
    )


def add_site_files(parser: argparse.ArgumentParser) -> None:
    """Add `--receivers`, `--map` and `--calibration`."""
    add_receivers(parser)
    parser.add_argument("--map", type=Path, metavar="YAML", help="a ROS map of the floor")
    parser.add_argument(
        "--calibration",
        type=Path,
        metavar="FILE",
        help="offsets and path loss from `radioloc calibrate`",
    )


def timed(readings: Readings, path: Path) -> Readings:
    """Keep the readings that have a time, and refuse a log that has none."""
    has_time = np.isfinite(readings.time)
    if not has_time.any():
        raise InputError("has no 'time' column" if len(readings) else "has no readings", path)
    if not has_time.all():
        _log.warning("%s: skipped %d readings with no time", path, (~has_time).sum())
    return readings[has_time]


def placed(readings: Readings, path: Path, receivers: Receivers | None) -> Readings:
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
    paths: list[Path], receivers_path: Path | None, settings: LogSettings
) -> tuple[Readings, Receivers]:
    """Merge logs by time. Without a receivers file, the logs must hold the positions."""
    receivers = read_receivers(receivers_path) if receivers_path else None
    logs = []
    for path in paths:
        log = placed(timed(read_log(path, settings), path), path, receivers)
        if any(log.emitter.names):  # a frame that names no sender cannot be followed
            log = log[np.array([bool(name) for name in log.emitter.names])[log.emitter.codes]]
        logs.append(log)
    # Files of one receiver each are of the same device; files of several are each of their own.
    is_one_device = all(len(log.receiver.compacted().names) == 1 for log in logs)
    readings = Readings.concatenate(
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


def warn_of_drops(dropped: Counter[str]) -> None:
    """Say what an estimator could not use."""
    for cause, count in dropped.items():
        _log.warning("left out %d readings: %s", count, cause)
