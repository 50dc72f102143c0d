"""Calibrating fixed receivers from a walk along a known path."""

import dataclasses
import logging

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError, naming
from radioloc.core.geodesy import LocalFrame
from radioloc.core.readings import Readings, Rows
from radioloc.core.settings import refuse_unknown
from radioloc.estimation.tracking import survey
from radioloc.formats.calibration import write_calibration
from radioloc.formats.logs import LogSettings
from radioloc.formats.table import Table, read_table
from radioloc.jobs.inputs import File, GivenReceivers, Logs, listed, path_of, report_folder
from radioloc.jobs.site_files import load_floor
from radioloc.jobs.site_logs import read_site_logs
from radioloc.protocols.wifi.pseudonyms import Pseudonyms
from radioloc.radio.calibration import Calibration

_log = logging.getLogger(__name__)
_VAGUE_EXPONENT = 0.5


def calibrate(
    logs: Logs,
    truth: File,
    *,
    receivers: GivenReceivers = None,
    emitter: str | None = None,
    device_height_m: float | None = None,
    log_settings: LogSettings | None = None,
    out: File | None = None,
    report: File | None = None,
) -> Calibration:
    """Fit offsets and path loss, as `radioloc calibrate` does, and save them to any `out`.

    `truth` is a table of the path: time, x and y, or time, lat and lon.
    """
    named = listed(logs)
    readings, known = read_site_logs([log for _, log in named], receivers, log_settings)
    floor = load_floor(known, device_height_m=device_height_m)
    table = read_table(path_of(truth), ["time", *_axes(floor.frame)], optional=["emitter"])
    readings, rows = _carried(readings, named[0][0], table, emitter, log_settings or LogSettings())
    times_s, path_m = table.times()[rows], _path_m(table, floor.frame)[rows]
    with naming(truth):
        fit = survey.calibrate(readings, floor.site, times_s, path_m)
    calibration = fit.calibration
    if unheard := [name for name in known.names if name not in calibration.offsets_db]:
        _log.warning("no offset for %s, which never heard the walk", ", ".join(map(repr, unheard)))
    if fit.exponent_error > _VAGUE_EXPONENT:
        _log.warning("the exponent is poorly known; walk both near the receivers and far from them")
    if floor.frame:  # receivers in degrees have no lasting x and y to map the shadowing in
        calibration = dataclasses.replace(calibration, shadowing=None)
    if out:
        write_calibration(calibration, path_of(out))
    if folder := report_folder(report):
        from radioloc.reports.tracks import write_calibration_report

        _log.info("report: %s", write_calibration_report(fit, floor.site, path_m, folder))
    return calibration


def _axes(frame: LocalFrame | None) -> tuple[str, str]:
    return ("lat", "lon") if frame else ("x", "y")


def _path_m(truth: Table, frame: LocalFrame | None) -> Floats:
    first, second = (truth.numbers(axis) for axis in _axes(frame))
    return np.column_stack(frame.to_metres(first, second) if frame else (first, second))


def _carried(
    readings: Readings, log: File, truth: Table, emitter: str | None, settings: LogSettings
) -> tuple[Readings, Rows]:
    """Pick out the carried device's readings, and its rows of the path."""
    heard = dict(readings.emitter.groups())
    walked = dict(truth.labels("emitter").groups()) if truth.has("emitter") else {}
    name = emitter or next((name for name in walked if name in heard), None)
    if name is None and len(heard) > 1:
        raise InputError(f"holds {len(heard)} devices; name the carried one with --emitter", log)
    if name is None:
        name = next(iter(heard))
    elif name not in heard:  # a capture's addresses have become pseudonyms
        pseudonym = Pseudonyms(settings).name_of_text(name)
        if pseudonym not in heard:
            refuse_unknown([name], list(heard)[:20], "emitter")
        heard[name] = heard[pseudonym]
    if len(walked) > 1:
        refuse_unknown([name], list(walked), "emitter in the path")
    return readings[heard[name]], walked.get(name, slice(None))
