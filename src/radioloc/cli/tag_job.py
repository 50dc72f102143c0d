"""What `radioloc tag` and `radioloc sweep` share: all but the kind of set-up."""

import argparse
from pathlib import Path

from radioloc.cli.estimates import print_estimates
from radioloc.cli.job_options import job_options
from radioloc.cli.options import add_report_folder, add_settings, settings_from
from radioloc.core.parallel import ParallelSettings
from radioloc.estimation.tags.locator import TagSettings
from radioloc.formats.logs import LogSettings
from radioloc.jobs.tags import locate_tags


def add_job_options(parser: argparse.ArgumentParser, group: type[TagSettings]) -> None:
    """Add the logs, and every flag but the set-up's."""
    parser.add_argument("logs", nargs="+", type=Path, metavar="LOG", help="readings, in any format")
    parser.add_argument(
        "--calibration", type=Path, metavar="FILE", help="antenna offsets from `radioloc calibrate`"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_report_folder(parser)
    add_settings(parser, group)
    add_settings(parser, LogSettings, "reading logs")
    add_settings(parser, ParallelSettings, "where to run")


def run_job(arguments: argparse.Namespace, group: type[TagSettings]) -> None:
    """Locate everything in the logs, and print it."""
    estimates = locate_tags(
        arguments.logs,
        setup=arguments.setup,
        receivers=getattr(arguments, "receivers", None),
        calibration=arguments.calibration,
        settings=settings_from(arguments, group),
        parallel=settings_from(arguments, ParallelSettings),
        **job_options(arguments),
    )
    print_estimates(estimates, arguments.json)
