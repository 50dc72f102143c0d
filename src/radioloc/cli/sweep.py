"""Locate devices from 802.11ad sector sweeps. A reading's `channel` is its sector."""

import argparse
from pathlib import Path

from radioloc.cli.tag_job import add_job_options, run_job
from radioloc.estimation.tags.locator import SweepSettings


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--setup", type=Path, metavar="YAML", required=True, help="the arrays and their sectors"
    )
    add_job_options(parser, SweepSettings)


def run(arguments: argparse.Namespace) -> None:
    run_job(arguments, SweepSettings)
