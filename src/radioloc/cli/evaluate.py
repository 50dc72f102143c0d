"""Measure a search policy. With no flags, this is the benchmark on 200 generated floors."""

import argparse
import json
import logging
from functools import partial
from typing import Any

from radioloc.cli.options import add_report_folder, add_settings, settings_from
from radioloc.cli.progress import with_progress
from radioloc.cli.search_options import add_conditions, conditions_from
from radioloc.core.parallel import ParallelSettings, ordered_map
from radioloc.learning.evaluation import EvaluationSettings, Outcome, Trial, spl_lead
from radioloc.navigation.policies.registry import POLICIES, load_policy
from radioloc.reports.search_text import evaluation_table
from radioloc.simulation.mission import Floors

_DRAWN = 6
_log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "policy",
        nargs="?",
        default="shipped",
        metavar="POLICY",
        help=f"a policy file, or one of {', '.join(POLICIES)} (default shipped)",
    )
    parser.add_argument(
        "--against",
        action="append",
        default=[],
        metavar="POLICY",
        help="also fly this policy on the same missions, and compare (may be repeated)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of a table")
    add_report_folder(parser)
    add_settings(parser, EvaluationSettings, "evaluation")
    add_conditions(parser)


def run(arguments: argparse.Namespace) -> None:
    """Fly every mission with each policy, and print how they did."""
    settings, conditions = settings_from(arguments, EvaluationSettings), conditions_from(arguments)
    processes = settings_from(arguments, ParallelSettings)
    policies = [load_policy(name) for name in (arguments.policy, *arguments.against)]
    trial = Trial(Floors(arguments.map, conditions.mission), conditions, settings)
    records: list[dict[str, Any]] = []
    first: list[Outcome] = []
    for policy in policies:
        flights = ordered_map(partial(trial.fly, policy), range(settings.episodes), processes)
        outcomes = list(with_progress(flights, settings.episodes, policy.name))
        records.append({"policy": policy.name} | trial.summary(outcomes))
        if first:
            behind, *interval = (round(value, 4) for value in spl_lead(first, outcomes))
            records[-1] |= {"spl_behind": behind, "spl_behind_interval": interval}
        first = first or outcomes
    if arguments.json:
        print(json.dumps(records[0] | ({"against": records[1:]} if records[1:] else {})))
    else:
        _print_table(*evaluation_table(records))
    if arguments.out:
        from radioloc.reports.search import evaluation_page

        missions = [trial.mission(episode)[0] for episode in range(min(_DRAWN, len(first)))]
        drawn = [
            (m, o.path_m, _title(m.plan.name, o)) for m, o in zip(missions, first, strict=False)
        ]
        page = evaluation_page(records, [outcome.spl for outcome in first], drawn)
        _log.info("wrote %s", page.write(arguments.out))


def _print_table(header: list[str], rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        print(
            "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        )


def _title(floor: str, outcome: Outcome) -> str:
    ending = "found after" if outcome.is_success else "not found in"
    ending = "collided after" if outcome.has_collided else ending
    return f"{floor}: {ending} {outcome.flown_m:.0f} m, SPL {outcome.spl:.2f}"
