"""What `radioloc tag` and `radioloc sweep` share: all but the kind of set-up."""

import argparse
import logging
from pathlib import Path

from radioloc.cli.estimates import print_estimates
from radioloc.cli.options import add_report_folder, add_settings, settings_from
from radioloc.cli.progress import with_progress
from radioloc.core.errors import InputError
from radioloc.core.parallel import ParallelSettings, ordered_map
from radioloc.core.readings import Readings
from radioloc.estimation.tags.locator import TagLocator, TagSettings
from radioloc.formats.calibration import read_calibration, remove_offsets
from radioloc.formats.logs import LogSettings, read_log
from radioloc.jobs.setup_files import naming
from radioloc.radio.setups.base import Setup

_log = logging.getLogger(__name__)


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


def run_job(
    arguments: argparse.Namespace,
    setup: Setup | None,
    source: Path | None,
    group: type[TagSettings],
) -> None:
    """Locate everything in the logs. `source` is the file that the set-up came from."""
    settings = settings_from(arguments, group)
    with naming(source):
        locator = TagLocator(setup, settings)
    readings = Readings.concatenate(_named(path, arguments) for path in arguments.logs)
    if arguments.calibration:
        readings = remove_offsets(readings, read_calibration(arguments.calibration))
    with naming(", ".join(map(str, arguments.logs[:3]))):
        observations = list(locator.observations(readings))
        if not observations:
            raise InputError("has no readings")
    found = ordered_map(locator.estimate, observations, settings_from(arguments, ParallelSettings))
    estimates = list(with_progress(found, len(observations), "locating"))
    print_estimates(estimates, arguments.json)
    if arguments.out:
        from radioloc.reports.tags import write_tag_report

        _log.info("report: %s", write_tag_report(observations, estimates, arguments.out))


def _named(path: Path, arguments: argparse.Namespace) -> Readings:
    """Read a log. One that names no emitter is of a single tag, called after the file."""
    readings = read_log(path, settings_from(arguments, LogSettings))
    return readings if any(readings.emitter.names) else readings.replace(emitter=path.stem)
