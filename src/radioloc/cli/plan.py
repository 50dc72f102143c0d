"""Map the coverage and the Cramér-Rao bound of a set-up, and search for a better placement.

--out writes the maps as a report, and the best placement as a set-up file, best.yaml.
"""

import argparse
import json
import logging
from pathlib import Path

from radioloc.cli.options import add_report_folder, add_settings, settings_from
from radioloc.cli.progress import with_progress
from radioloc.core.errors import naming
from radioloc.core.files import write_atomically
from radioloc.estimation.planner import PlanSettings, plan
from radioloc.jobs.setup_files import read_setup, setup_text
from radioloc.reports.plan_text import plan_as_text

_log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("setup", type=Path, metavar="SETUP", help="a set-up file of any kind")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_report_folder(parser)
    add_settings(parser, PlanSettings)


def run(arguments: argparse.Namespace) -> None:
    settings = settings_from(arguments, PlanSettings)
    setup = read_setup(arguments.setup)
    with naming(arguments.setup):
        given, best = plan(
            setup, settings, lambda trials: with_progress(trials, len(trials), "searching")
        )
    placements = {"given": given, "best": best}
    if arguments.json:
        records = {
            title: coverage.figures() | {"antennas": coverage.setup.antennas.as_entries()}
            for title, coverage in placements.items()
        }
        print(json.dumps(records, indent=2, allow_nan=False))
    if best is given:
        del placements["best"]
        if settings.trials:
            _log.info("no placement that was tried beats the given one")
    if not arguments.json:
        print(plan_as_text(placements))
    if not best.is_localisable.any():
        _log.warning("no point is localisable: check power_dbm, sensitivity_dbm and the area")
    if arguments.out:
        from radioloc.reports.plan import write_plan_report

        write_atomically(arguments.out / "best.yaml", setup_text(best.setup))
        _log.info("report: %s", write_plan_report(placements, arguments.out))
