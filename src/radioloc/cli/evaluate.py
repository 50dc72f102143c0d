"""Measure a search policy. With no flags, this is the benchmark on 200 generated floors."""

import argparse
import json

from radioloc.cli.options import add_report_folder, add_settings, settings_from
from radioloc.cli.progress import with_progress
from radioloc.cli.search_options import add_conditions, conditions_from
from radioloc.core.parallel import ParallelSettings
from radioloc.jobs.search import evaluate
from radioloc.learning.evaluation import EvaluationSettings
from radioloc.navigation.policies.registry import POLICIES
from radioloc.reports.search_text import evaluation_table


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "policy",
        nargs="?",
        default="shipped",
        metavar="POLICY",
        help=f"a policy file, FILE.py:CLASS, or one of {', '.join(POLICIES)} (default shipped)",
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
    records = evaluate(
        arguments.policy,
        *arguments.against,
        maps=arguments.map,
        fields=arguments.fields,
        settings=settings_from(arguments, EvaluationSettings),
        conditions=conditions_from(arguments),
        report=arguments.out,
        parallel=settings_from(arguments, ParallelSettings),
        progress=with_progress,
    )
    if arguments.json:
        print(json.dumps(records[0] | ({"against": records[1:]} if records[1:] else {})))
    else:
        _print_table(*evaluation_table(records))


def _print_table(header: list[str], rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        print(
            "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        )
