"""Train a search policy by Q-learning, on generated floors or on your own maps or surveys.

The policy file is rewritten after each round. An interrupted run keeps its finished rounds in
POLICY.rounds, and the same command takes up from there.
"""

import argparse
import logging
from collections.abc import Callable, Iterable
from pathlib import Path

from radioloc.cli.options import add_settings, settings_from
from radioloc.cli.progress import with_progress
from radioloc.cli.search_options import add_conditions, conditions_from
from radioloc.core.errors import InputError
from radioloc.core.parallel import ParallelSettings, ordered_map
from radioloc.floorplan.map_files import load_floor_plan
from radioloc.learning.fields import read_fields
from radioloc.learning.training import Flown, TrainingSettings, forget_rounds, train
from radioloc.navigation.policies.policy_file import write_policy

_log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "--out", type=Path, required=True, metavar="POLICY", help="the file to write"
    )
    parser.add_argument(
        "--report", type=Path, metavar="DIR", help="also draw the learning curve here"
    )
    parser.add_argument(
        "--keep-rounds",
        action="store_true",
        help="keep POLICY.rounds at the end, so that a run with more --flights can build on it",
    )
    add_settings(parser, TrainingSettings, "training")
    add_conditions(parser)


def run(arguments: argparse.Namespace) -> None:
    """Train, and print the learning curve as CSV."""
    settings, conditions = settings_from(arguments, TrainingSettings), conditions_from(arguments)
    processes = settings_from(arguments, ParallelSettings)
    maps = [load_floor_plan(path) for path in arguments.map]
    cases = read_fields(arguments.fields) if arguments.fields else []
    if arguments.out.is_dir():
        raise InputError("is a folder; --out names the policy file", arguments.out)
    folder = arguments.out.with_name(arguments.out.name + ".rounds")

    def mapper(fly: Callable[[int], Flown], flights: range) -> Iterable[Flown]:
        task = f"flights {flights.start + 1} to {flights.stop}"
        return with_progress(ordered_map(fly, flights, processes), len(flights), task)

    print("flights,success,spl", flush=True)
    for policy in train(settings, conditions, maps, folder, mapper, cases):
        write_policy(policy, arguments.out)
        print(*policy.record["curve"][-1].values(), sep=",", flush=True)
    if not arguments.keep_rounds:
        forget_rounds(folder)
    _log.info("wrote %s", arguments.out)
    if arguments.report:
        from radioloc.reports.search import training_page

        _log.info("wrote %s", training_page(policy.record).write(arguments.report))
