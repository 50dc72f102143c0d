"""Fly a simulated UAV to a phone on a floor that it has never seen."""

import argparse
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from radioloc.cli.options import add_settings, settings_from
from radioloc.core.errors import InputError
from radioloc.core.files import write_atomically
from radioloc.core.readings import Readings
from radioloc.core.settings import Settings, setting
from radioloc.estimation.estimate import Estimate
from radioloc.estimation.source import SourceLocator, SourceSettings
from radioloc.floorplan.generate import generate_floor
from radioloc.floorplan.map_files import load_floor_plan
from radioloc.learning.flight import Conditions, Flight
from radioloc.navigation.policies.registry import load_policy
from radioloc.reports.demo import Fix, demo_figure, demo_page
from radioloc.reports.page import png_bytes
from radioloc.simulation.mission import MissionPlanner

_FIX_PERIOD_S = 5.0


@dataclass(frozen=True, kw_only=True)
class DemoSettings(Settings):
    """What the demo flies."""

    seed: int = setting(0, "seed of the floor, the mission and the noise", low=0)
    policy: str = setting("shipped", "a policy's name or file")


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("radioloc-demo"),
        metavar="DIR",
        help="where to write the report (default radioloc-demo)",
    )
    parser.add_argument(
        "--map", type=Path, metavar="YAML", help="a ROS map in place of a generated floor"
    )
    add_settings(parser, DemoSettings)


def run(arguments: argparse.Namespace) -> None:
    """Fly until the UAV says that it has arrived, and write the report."""
    settings, conditions = settings_from(arguments, DemoSettings), Conditions()
    policy, rng = load_policy(settings.policy), np.random.default_rng(settings.seed)
    plan = load_floor_plan(arguments.map) if arguments.map else generate_floor(rng, style="mixed")
    mission = MissionPlanner(plan, conditions.mission).draw(rng)
    flight = Flight(mission, policy, conditions, rng)
    readings, fixes = _fly(flight)
    if not fixes:
        raise InputError("the UAV never heard this phone; try another --seed")
    locator = SourceLocator(SourceSettings(seed=settings.seed))
    locator.update(readings)
    facts = _facts(flight, {"Its belief": fixes[-1][1], "Locator": locator.estimates()[0]})
    figure = demo_figure(mission, np.array(flight.path_m), readings, fixes)
    write_atomically(arguments.out / "demo.png", png_bytes(figure))
    path = demo_page(figure, mission, np.array(flight.path_m), facts).write(arguments.out)
    for what, result in (*facts, ("Report", path)):
        print(f"{what}: {result}")


def _fly(flight: Flight) -> tuple[Readings, list[Fix]]:
    """Fly to the end, noting what the pilot believes now and then."""
    batches, next_fix_s = [], _FIX_PERIOD_S
    fixes: list[Fix] = []
    while not flight.is_over:
        times_s, positions_m, rss_dbm = flight.latest_readings()
        x, y = positions_m.T
        batches.append(Readings(rss_dbm, time=times_s, x=x, y=y, emitter="phone"))
        flight.step()
        if (flight.is_over or flight.time_s >= next_fix_s) and (estimate := flight.estimate()):
            fixes.append((flight.time_s, estimate))
            next_fix_s = flight.time_s + _FIX_PERIOD_S
    return Readings.concatenate(batches), fixes


def _facts(flight: Flight, estimates: dict[str, Estimate]) -> list[tuple[str, str]]:
    mission = flight.mission
    away_m = math.dist(flight.path_m[-1], mission.source_m)
    facts = [
        ("UAV", f"{flight.outcome} after {flight.time_s:.0f} s, {away_m:.1f} m from the phone"),
        ("Flown", f"{flight.flown_m:.0f} m; the shortest route is {mission.shortest_m:.0f} m"),
    ]
    for name, estimate in estimates.items():
        error_m = math.dist(estimate.position_m, mission.source_m)
        facts.append(
            (name, f"{error_m:.1f} m off, with a 95 % radius of {estimate.radius95_m:.1f} m")
        )
    return facts
