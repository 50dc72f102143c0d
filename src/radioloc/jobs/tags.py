"""Locating RFID tags, scatter-radio tags and swept devices."""

import logging

from radioloc.core.errors import InputError, naming
from radioloc.core.parallel import IN_THIS_PROCESS, ParallelSettings, ordered_map
from radioloc.core.readings import Readings
from radioloc.estimation.estimate import Estimate
from radioloc.estimation.tags.locator import SweepSettings, TagLocator, TagSettings
from radioloc.formats.logs import LogSettings
from radioloc.jobs.inputs import (
    File,
    GivenCalibration,
    Logs,
    Progress,
    calibration_from,
    each_log,
    path_of,
    report_folder,
    silently,
)
from radioloc.jobs.setup_files import read_rfid_antennas, read_setup
from radioloc.radio.calibration import remove_offsets

_log = logging.getLogger(__name__)


def locate_tags(
    logs: Logs,
    *,
    setup: File | None = None,
    receivers: File | None = None,
    calibration: GivenCalibration = None,
    settings: TagSettings | None = None,
    parallel: ParallelSettings | None = None,
    log_settings: LogSettings | None = None,
    report: File | None = None,
    progress: Progress = silently,
) -> list[Estimate]:
    """Locate every tag, as `radioloc tag` does; or, given `SweepSettings`, as `radioloc sweep`.

    With neither a set-up nor fixed antennas in `receivers`, the logs are a moving reader's.
    """
    locator = tag_locator(setup, receivers, settings)
    named = list(each_log(logs, log_settings))
    # A log that names no emitter is of a single tag, called after the file.
    readings = Readings.concatenate(
        log if any(log.emitter.names) else log.replace(emitter=path.stem) for path, log in named
    )
    if known := calibration_from(calibration):
        readings = remove_offsets(readings, known)
    with naming(", ".join(str(path) for path, _ in named[:3])):
        observations = list(locator.observations(readings))
        if not observations:
            raise InputError("has no readings")
    folder = report_folder(report)
    found = ordered_map(locator.estimate, observations, parallel or IN_THIS_PROCESS)
    estimates = list(progress(found, len(observations), "locating"))
    if folder:
        from radioloc.reports.tags import write_tag_report

        _log.info("report: %s", write_tag_report(observations, estimates, folder))
    return estimates


def tag_locator(
    setup: File | None, receivers: File | None, settings: TagSettings | None
) -> TagLocator:
    """Build the locator, for a log or for a stream."""
    is_sweep = isinstance(settings, SweepSettings)
    if setup and receivers:
        raise InputError("give setup or receivers, not both")
    if is_sweep and not setup:
        raise InputError("setup must name a set-up file of kind sweep")
    antennas = read_rfid_antennas(path_of(receivers)) if receivers else None
    kinds = ("sweep",) if is_sweep else ("rfid", "scatter")
    described = read_setup(path_of(setup), kinds) if setup else antennas
    with naming(setup or receivers):
        return TagLocator(described, settings)
