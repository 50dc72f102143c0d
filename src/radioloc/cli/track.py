"""Follow moving devices that fixed receivers hear. Prints CSV: time,emitter,x,y,radius95_m."""

import argparse
import itertools
import sys
from pathlib import Path

from radioloc.cli.job_options import add_site_files, job_options
from radioloc.cli.options import add_report_folder, add_settings, settings_from
from radioloc.estimation.tracking.settings import HeightSettings, TrackSettings
from radioloc.formats.csv_output import csv_row
from radioloc.formats.logs import LogSettings
from radioloc.jobs.track import TrackPoint, track


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("logs", nargs="+", type=Path, metavar="LOG", help="readings, in any format")
    add_site_files(parser)
    parser.add_argument("--smooth", action="store_true", help="use later readings too")
    add_report_folder(parser)
    add_settings(parser, TrackSettings)
    add_settings(parser, HeightSettings, "heights")
    add_settings(parser, LogSettings, "reading logs")


def run(arguments: argparse.Namespace) -> None:
    """Print the tracks as they are made."""
    points = track(
        arguments.logs,
        receivers=arguments.receivers,
        map=arguments.map,
        calibration=arguments.calibration,
        smooth=arguments.smooth,
        device_height_m=settings_from(arguments, HeightSettings).device_height_m,
        settings=settings_from(arguments, TrackSettings),
        **job_options(arguments),
    )
    first = list(itertools.islice(points, 1))
    last_column = "lon" if first and first[0].lon is not None else "radius95_m"
    width = TrackPoint._fields.index(last_column) + 1
    rows = itertools.chain([TrackPoint._fields], first, points)
    sys.stdout.writelines(csv_row(row[:width]) for row in rows)
