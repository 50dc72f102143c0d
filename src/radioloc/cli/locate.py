"""Find fixed transmitters in logs, each with a circle that holds it 95 times in 100.

With no emitter column, each file is one source, named by its stem. Give logs from the same
survey together: its receivers' offsets and its law are then learned from all of them.
"""

import argparse
from pathlib import Path

from radioloc.cli.estimates import print_estimates
from radioloc.cli.job_options import job_options
from radioloc.cli.options import add_report_folder, add_settings, settings_from
from radioloc.core.parallel import ParallelSettings
from radioloc.estimation.community.settings import CommunitySettings
from radioloc.estimation.source import SourceSettings
from radioloc.formats.logs import LogSettings
from radioloc.jobs.locate import METHODS, locate


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("logs", nargs="+", type=Path, metavar="LOG", help="any supported file")
    parser.add_argument(
        "--method",
        choices=METHODS,
        metavar="NAME",
        default=METHODS[0],
        help=f"{METHODS[0]} (the default), or a baseline: {', '.join(METHODS[1:])}",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_report_folder(parser)
    parser.add_argument(
        "--emitter", action="append", metavar="NAME", help="locate only this one; may be repeated"
    )
    parser.add_argument("--receivers", type=Path, metavar="CSV", help="fixed receivers' positions")
    parser.add_argument("--calibration", type=Path, metavar="FILE", help="receivers' known offsets")
    parser.add_argument("--map", type=Path, metavar="YAML", help="a ROS map in the logs' frame")
    add_settings(parser, SourceSettings, "estimator")
    add_settings(parser, LogSettings, "reading logs")
    add_settings(parser, ParallelSettings, "where to run")
    add_settings(parser, CommunitySettings, "the cell-tower papers' baselines")


def run(arguments: argparse.Namespace) -> None:
    """Locate, and print."""
    estimates = locate(
        arguments.logs,
        method=arguments.method,
        emitters=arguments.emitter or (),
        receivers=arguments.receivers,
        calibration=arguments.calibration,
        map=arguments.map,
        settings=settings_from(arguments, SourceSettings),
        community=settings_from(arguments, CommunitySettings),
        parallel=settings_from(arguments, ParallelSettings),
        **job_options(arguments),
    )
    print_estimates(estimates, arguments.json)
