"""Measuring search policies, for the command line and for Python."""

import logging
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from radioloc.core.files import write_atomically
from radioloc.core.parallel import ParallelSettings, ordered_map
from radioloc.floorplan.plan import FloorPlan
from radioloc.formats.csv_output import csv_row
from radioloc.learning.evaluation import EvaluationSettings, Outcome, Trial, spl_lead
from radioloc.learning.fields import read_fields
from radioloc.learning.flight import Conditions
from radioloc.navigation.policies.base import Policy
from radioloc.navigation.policies.registry import load_policy
from radioloc.simulation.mission import Floors

_DRAWN = 6
_log = logging.getLogger(__name__)


def evaluate(
    *policies: Policy | str | Path,
    maps: Sequence[FloorPlan | str | Path] = (),
    fields: str | Path | None = None,
    settings: EvaluationSettings | None = None,
    conditions: Conditions | None = None,
    report: str | Path | None = None,
    parallel: ParallelSettings | None = None,
    progress: Callable[[Iterable[Outcome], int, str], Iterable[Outcome]] | None = None,
) -> list[dict[str, Any]]:
    """Fly the same missions with each policy, and return the record of each that `--json` prints.

    With no policy it flies the shipped one; with no maps or fields, on generated floors.
    """
    settings, conditions = settings or EvaluationSettings(), conditions or Conditions()
    loaded = [each if isinstance(each, Policy) else load_policy(each) for each in policies or [""]]
    floors = Floors(maps, conditions.mission, read_fields(fields) if fields else ())
    trial, episodes = Trial(floors, conditions, settings), range(settings.episodes)
    records: list[dict[str, Any]] = []
    first: list[Outcome] = []
    for policy in loaded:
        fly, name = partial(trial.fly, policy), policy.name
        flights = ordered_map(fly, episodes, parallel or ParallelSettings(workers=1))
        outcomes = list(progress(flights, len(episodes), name) if progress else flights)
        records.append({"policy": name} | trial.summary(outcomes))
        if first:
            behind, *interval = (round(value, 4) for value in spl_lead(first, outcomes))
            records[-1] |= {"spl_behind": behind, "spl_behind_interval": interval}
        first = first or outcomes
    if report:
        _write_report(Path(report), trial, records, first)
    return records


def _write_report(
    folder: Path, trial: Trial, records: list[dict[str, Any]], outcomes: list[Outcome]
) -> None:
    from radioloc.reports.search import evaluation_page

    flights, paths = ["episode,case,outcome,flown_m,shortest_m\n"], ["episode,time,x,y\n"]
    for episode, flown in enumerate(outcomes):
        lengths_m = round(flown.flown_m, 4), round(flown.shortest_m, 4)
        flights.append(csv_row([episode, flown.case, flown.ending, *lengths_m]))
        for time_s, (x, y) in zip(flown.times_s, flown.path_m, strict=True):
            paths.append(f"{episode},{time_s:.3f},{x:.4f},{y:.4f}\n")
    write_atomically(folder / "flights.csv", "".join(flights))
    write_atomically(folder / "paths.csv", "".join(paths))
    drawn = [
        (trial.mission(episode)[0], flown.path_m, flown.description)
        for episode, flown in enumerate(outcomes[:_DRAWN])
    ]
    page = evaluation_page(records, [flown.spl for flown in outcomes], drawn)
    _log.info("wrote %s", page.write(folder))
