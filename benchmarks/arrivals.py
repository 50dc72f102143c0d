"""Fly the navigator and the simulated UAV, with inertia, until it declares that it has arrived.

Each flight has a new generated floor of the benchmark's size, unless maps are named.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

from radioloc.cli.progress import with_progress
from radioloc.core.parallel import ParallelSettings, ordered_map
from radioloc.floorplan.generate import generate_floor
from radioloc.floorplan.map_files import load_floor_plan
from radioloc.learning.closed_loop import ClosedLoop
from radioloc.navigation.control.navigator import ARRIVED, Navigator
from radioloc.navigation.control.safety import SafetySettings
from radioloc.navigation.policies.registry import load_policy
from radioloc.simulation.scene import SceneSettings, place_mission

LONGEST_S = 1200.0
ARRIVAL_M = 3.0


def fly(options, seed):
    """Return whether it declared, its distance once at rest, the time, the least gap, and hits."""
    maps = options.maps
    rng = np.random.default_rng([seed, 77])  # floors that no training draws
    plan = load_floor_plan(maps[seed % len(maps)]) if maps else generate_floor(rng)
    navigator = Navigator(load_policy(options.policy), SafetySettings(altitude_m=1.2))
    loop = ClosedLoop(navigator, place_mission(plan, SceneSettings(seed=seed)), seed)
    *_, last = loop.fly(LONGEST_S)
    for _ in range(40):
        loop.step()
    has_declared = last.command.phase == ARRIVED
    return has_declared, loop.distance_m, last.time_s, loop.uav.least_gap_m, loop.uav.collisions


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", type=Path, nargs="*", metavar="MAP")
    parser.add_argument("--flights", type=int, default=60)
    parser.add_argument("--policy", default="")
    parser.add_argument("--workers", type=int, default=0)
    options = parser.parse_args()
    seeds = range(1000, 1000 + options.flights)
    flights = ordered_map(partial(fly, options), seeds, ParallelSettings(workers=options.workers))
    declared, misses_m, times_s, gaps_m, hits = np.transpose(
        list(with_progress(flights, len(seeds), "flying"))
    )
    misses_m = misses_m[declared > 0]
    near = int((misses_m <= ARRIVAL_M).sum())
    low, high = stats.binomtest(near, len(misses_m)).proportion_ci(method="wilson")
    print(f"declared arrival: {len(misses_m)} of {len(seeds)}")
    print(f"of those, within {ARRIVAL_M:g} m: {near} (95 % interval {low:.1%} to {high:.1%})")
    print(f"distance: median {np.median(misses_m):.2f} m, greatest {misses_m.max():.2f} m")
    print(f"median time: {np.median(times_s):.0f} s")
    print(f"least gap to a wall: {gaps_m.min():.3f} m; collisions: {hits.sum():.0f}")


if __name__ == "__main__":
    main()
