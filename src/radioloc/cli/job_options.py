"""The arguments that the commands of several jobs share."""

import argparse
from pathlib import Path
from typing import Any

from radioloc.cli.options import settings_from
from radioloc.cli.progress import with_progress
from radioloc.formats.logs import LogSettings


def job_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords that a job takes for reading logs, reporting and showing progress."""
    log_settings = settings_from(arguments, LogSettings)
    return {"log_settings": log_settings, "report": arguments.out, "progress": with_progress}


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
