"""Count people from WiFi probe requests. Prints CSV: start,end,zone,estimate,low,high."""

import argparse
import sys
from pathlib import Path

from radioloc.cli.job_options import add_site_files, job_options
from radioloc.cli.options import add_report_folder, add_settings, settings_from
from radioloc.estimation.occupancy.settings import CountSettings
from radioloc.formats.csv_output import csv_row
from radioloc.formats.logs import LogSettings
from radioloc.jobs.count import HeadCount, count_people


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "captures", nargs="+", type=Path, metavar="CAPTURE", help="pcap, pcapng or any other log"
    )
    add_site_files(parser)
    parser.add_argument(
        "--zones",
        type=Path,
        metavar="FILE",
        help="polygons to count in: YAML, JSON, GeoJSON or CSV",
    )
    add_report_folder(parser)
    add_settings(parser, CountSettings)
    add_settings(parser, LogSettings, "reading logs")


def run(arguments: argparse.Namespace) -> None:
    """Print the counts as they are made."""
    counts = count_people(
        arguments.captures,
        receivers=arguments.receivers,
        map=arguments.map,
        zones=arguments.zones,
        calibration=arguments.calibration,
        settings=settings_from(arguments, CountSettings),
        **job_options(arguments),
    )
    sys.stdout.write(csv_row(HeadCount._fields))
    sys.stdout.writelines(map(csv_row, counts))
