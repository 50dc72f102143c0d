"""Fit receiver offsets and path loss to a walk along a known path. Prints them as JSON."""

import argparse
import dataclasses
import sys
from pathlib import Path

from radioloc.cli.job_options import add_receivers
from radioloc.cli.options import add_settings, settings_from
from radioloc.estimation.tracking.settings import HeightSettings
from radioloc.formats.calibration import calibration_text
from radioloc.formats.logs import LogSettings
from radioloc.jobs.calibrate import calibrate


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
    """Fit the calibration, and print all but its long map of the shadowing."""
    calibration = calibrate(
        arguments.logs,
        arguments.truth,
        receivers=arguments.receivers,
        emitter=arguments.emitter,
        device_height_m=settings_from(arguments, HeightSettings).device_height_m,
        log_settings=settings_from(arguments, LogSettings),
        out=arguments.out,
        report=arguments.report,
    )
    sys.stdout.write(calibration_text(dataclasses.replace(calibration, shadowing=None)))
