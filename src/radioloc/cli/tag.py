"""Locate UHF RFID or scatter-radio tags.

Fixed RFID antennas need only --receivers. A reader that moves needs nothing: its log has x, y
and yaw. Scatter radio, bistatic RFID and calibrated readers need a --setup file.
"""

import argparse
from pathlib import Path

from radioloc.cli.tag_job import add_job_options, run_job
from radioloc.estimation.tags.locator import TagSettings


def configure(parser: argparse.ArgumentParser) -> None:
    antennas = parser.add_mutually_exclusive_group()
    antennas.add_argument("--setup", type=Path, metavar="YAML", help="the antennas and their radio")
    antennas.add_argument(
        "--receivers", type=Path, metavar="CSV", help="where fixed RFID antennas stand"
    )
    add_job_options(parser, TagSettings)


def run(arguments: argparse.Namespace) -> None:
    run_job(arguments, TagSettings)
