"""Fit receiver offsets and path loss to a walk along a known path. Prints them as JSON."""

import argparse
import dataclasses
import logging
import sys
from pathlib import Path

import numpy as np

from radioloc.cli.options import add_settings, settings_from
from radioloc.cli.site_job import add_receivers, read_site_logs
from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.geodesy import LocalFrame
from radioloc.core.readings import Readings, Rows
from radioloc.core.settings import refuse_unknown
from radioloc.estimation.tracking.settings import HeightSettings
from radioloc.estimation.tracking.survey import calibrate
from radioloc.formats.calibration import calibration_text, write_calibration
from radioloc.formats.logs import LogSettings
from radioloc.formats.table import Table, read_table
from radioloc.jobs.site_files import load_floor
from radioloc.protocols.wifi.pseudonyms import Pseudonyms

_log = logging.getLogger(__name__)
_VAGUE_EXPONENT = 0.5


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("logs", nargs="+", type=Path, metavar="LOG", help="readings of the walk")
    add_receivers(parser)
    parser.add_argument(
        "--truth",
        type=Path,
        required=True,
        metavar="CSV",
        help="the path: time,x,y or time,lat,lon",
    )
    parser.add_argument("--emitter", metavar="NAME", help="the carried device, if logs hold others")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the calibration here")
    parser.add_argument("--report", type=Path, metavar="DIR", help="also write a report here")
    add_settings(parser, HeightSettings, "heights")
    add_settings(parser, LogSettings, "reading logs")


def run(arguments: argparse.Namespace) -> None:
    """Fit, print and save the calibration."""
    log_settings = settings_from(arguments, LogSettings)
    readings, receivers = read_site_logs(arguments.logs, arguments.receivers, log_settings)
    floor = load_floor(
        receivers, device_height_m=settings_from(arguments, HeightSettings).device_height_m
    )
    truth = read_table(arguments.truth, ["time", *_axes(floor.frame)], optional=["emitter"])
    readings, rows = _carried(readings, truth, arguments)
    times_s, path_m = truth.times()[rows], _path_m(truth, floor.frame)[rows]
    try:
        survey = calibrate(readings, floor.site, times_s, path_m)
    except InputError as error:
        raise InputError(str(error), arguments.truth) from error
    if unheard := [name for name in receivers.names if name not in survey.calibration.offsets_db]:
        _log.warning("no offset for %s, which never heard the walk", ", ".join(map(repr, unheard)))
    if survey.exponent_error > _VAGUE_EXPONENT:
        _log.warning("the exponent is poorly known; walk both near the receivers and far from them")
    summary = dataclasses.replace(survey.calibration, shadowing=None)
    if arguments.out:
        # Receivers in degrees have no lasting x and y to map the shadowing in.
        write_calibration(summary if floor.frame else survey.calibration, arguments.out)
    sys.stdout.write(calibration_text(summary))
    if arguments.report:
        from radioloc.reports.tracks import write_calibration_report

        _log.info(
            "report: %s", write_calibration_report(survey, floor.site, path_m, arguments.report)
        )


def _axes(frame: LocalFrame | None) -> tuple[str, str]:
    return ("lat", "lon") if frame else ("x", "y")


def _path_m(truth: Table, frame: LocalFrame | None) -> Floats:
    first, second = (truth.numbers(axis) for axis in _axes(frame))
    return np.column_stack(frame.to_metres(first, second) if frame else (first, second))


def _carried(
    readings: Readings, truth: Table, arguments: argparse.Namespace
) -> tuple[Readings, Rows]:
    """Pick out the carried device's readings, and its rows of the path."""
    heard = dict(readings.emitter.groups())
    walked = dict(truth.labels("emitter").groups()) if truth.has("emitter") else {}
    name = arguments.emitter or next((name for name in walked if name in heard), None)
    if name is None and len(heard) > 1:
        raise InputError(
            f"holds {len(heard)} devices; name the carried one with --emitter", arguments.logs[0]
        )
    if name is None:
        name = next(iter(heard))
    elif name not in heard:  # a capture's addresses have become pseudonyms
        pseudonym = Pseudonyms(settings_from(arguments, LogSettings)).name_of_text(name)
        if pseudonym not in heard:
            refuse_unknown([name], list(heard)[:20], "emitter")
        heard[name] = heard[pseudonym]
    if len(walked) > 1:
        refuse_unknown([name], list(walked), "emitter in the path")
    return readings[heard[name]], walked.get(name, slice(None))
