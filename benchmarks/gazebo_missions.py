"""Run missions in Gazebo through the ROS nodes, judge them by the true pose, and write a report.

Start it with scripts/gazebo. Every mission that starts is counted, and the exit status is 1 if
one touches anything or fails to arrive.
"""

import argparse
import math
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
from gazebo_probe import add_gazebo_options, gazebo, positions_m
from matplotlib.figure import Figure

from radioloc.core.errors import InputError
from radioloc.floorplan.generate import STYLES, generate_floor
from radioloc.floorplan.map_files import save_floor_plan
from radioloc.floorplan.rays import clearance_m, in_sight
from radioloc.floorplan.routes import path_length_m
from radioloc.learning.fields import load_mission
from radioloc.simulation.gazebo.parts import RADIUS_M
from radioloc.simulation.gazebo.quadrotor import HEIGHT_M
from radioloc.simulation.scene import FloorSettings, SceneSettings

ARRIVAL_M = 3.0
HOVER_S = 3.0
REACH_M = math.hypot(RADIUS_M, HEIGHT_M / 2)  # of the guard, at any tilt
ENDINGS = ("arrived", "idle: ", "hovering: all")


def choose_floor(name, seed, options):
    """Return the launch arguments of a case, a style of floor or a map."""
    if options.fields:
        return {"fields": str(options.fields.resolve()), "case": name}
    if name not in STYLES:
        return {"map": str(Path(name).resolve())}
    path = options.out / f"{name}-{seed}.yaml"
    save_floor_plan(generate_floor(seed, tuple(options.size_m), name), path)
    return {"map": str(path.resolve())}


def choose_places(floor, seed, route_m):
    """Return the launch arguments of a start whose shortest way to success is about that long."""
    mission = load_mission(FloorSettings(**floor), SceneSettings(seed=seed))
    places_m = mission.plan.centres_m(mission.plan.passable(0.5))
    misses_m = np.abs(mission.to_go.length_m(places_m) - route_m)
    start_m = np.random.default_rng(seed).choice(places_m[misses_m < misses_m.min() + 1])
    places = {"start": start_m} | ({} if "fields" in floor else {"source": mission.source_m})
    return {name: "{:.3f},{:.3f}".format(*place_m) for name, place_m in places.items()}


def fly(name, seed, options):
    """Run one mission, and return its figures."""
    floor = choose_floor(name, seed, options)
    scene = {"seed": seed} | (
        choose_places(floor, seed, options.route_m) if options.route_m else {}
    )
    mission = load_mission(FloorSettings(**floor), SceneSettings(**scene))
    folder = options.out / f"{mission.name}-{options.vehicle}-{seed}"
    with gazebo(folder, options, vehicle=options.vehicle, **floor, **scene) as probe:
        probe.until(lambda: probe.status in ("climbing", "searching"), 600)
        started_s = probe.time_s
        probe.until(lambda: probe.status.startswith(ENDINGS), options.longest_s)
        flight_s, status = probe.time_s - started_s, probe.status
        hover_m = positions_m(probe.states_for(HOVER_S))
    path_m = positions_m(probe.states)
    draw(mission, probe, folder / "path.png")
    miss_m = math.dist(path_m[-1, :2], mission.source_m)
    is_there = miss_m <= ARRIVAL_M and in_sight(mission.plan, path_m[-1, :2], mission.source_m)
    gap_m = float(clearance_m(mission.plan, path_m[:, :2]).min()) - REACH_M
    has_fallen = path_m[:, 2].max() > 0.9 and path_m[np.argmax(path_m[:, 2] > 0.9) :, 2].min() < 0.3
    changes = pairwise(text.partition(":")[0] for text in probe.statuses)
    return {
        "mission": f"[{folder.name}]({folder.name}/path.png)",
        "status": status,
        "arrived": bool(status == "arrived" and is_there),
        "touched": bool(gap_m <= 0 or has_fallen or probe.wall_contacts),
        "miss (m)": miss_m,
        "time (s)": flight_s,
        "shortest (m)": mission.shortest_m,
        "gone (m)": path_length_m(path_m[:, :2]),
        "least gap (m)": gap_m,
        "hover drift (m)": math.dist(hover_m[len(hover_m) // 2], hover_m[-1]),
        "pauses": list(changes).count(("searching", "hovering")),
    }


def draw(mission, probe, path):
    """Draw the flight on its map, coloured by speed."""
    plan, figure = mission.plan, Figure(figsize=(7, 6), layout="compressed")
    axes = figure.subplots()
    rows, columns = np.indices(np.add(plan.cells.shape, 1))
    corners_m = plan.to_world(np.stack([columns, rows], axis=-1))
    axes.pcolormesh(*corners_m.transpose(2, 0, 1), plan.blocked, cmap="Greys", vmax=1.6)
    path_m = positions_m(probe.states)[:, :2]
    speeds_mps = [math.hypot(*state.velocity_mps[:2]) for state in probe.states]
    dots = axes.scatter(*path_m.T, c=speeds_mps, s=5, vmin=0, vmax=1.5)
    axes.plot(*path_m[0], "s", color="tab:blue", label="start")
    axes.plot(*mission.source_m, "*", color="tab:red", markersize=14, label="source")
    axes.plot(*path_m[-1], "o", color="black", fillstyle="none", label="end")
    shown_m = np.vstack([path_m, mission.source_m])
    (left, bottom), (right, top) = shown_m.min(axis=0) - 4, shown_m.max(axis=0) + 4
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    figure.colorbar(dots, label="speed (m/s)", shrink=0.6)
    figure.savefig(path, dpi=100, bbox_inches="tight")


def table_row(cells):
    texts = [f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells]
    return "| " + " | ".join(texts) + " |"


def main():
    parser = argparse.ArgumentParser(prog="scripts/gazebo", description=__doc__)
    about = "a ROS map, a style of generated floor, or with --fields, a case"
    parser.add_argument("floors", nargs="*", default=["offices"], metavar="FLOOR", help=about)
    parser.add_argument("--fields", type=Path, metavar="CSV", help="a table of surveyed fields")
    parser.add_argument("--vehicle", choices=("quadrotor", "wheeled"), default="quadrotor")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1], help="one mission each")
    parser.add_argument(
        "--size-m", type=float, nargs=2, default=(16, 12), help="a generated floor's"
    )
    parser.add_argument("--route-m", type=float, help="start about this far from success")
    parser.add_argument("--longest-s", type=float, default=900, help="in simulated time")
    add_gazebo_options(parser)
    options = parser.parse_args()
    flights, lines = [], []
    for seed in options.seeds:
        for name in options.floors:
            flights.append(fly(name, seed, options))
            heading = [] if lines else [table_row(flights[0]), "|---" * len(flights[0]) + "|"]
            print(*heading, table_row(flights[-1].values()), sep="\n", flush=True)
            lines += [*heading, table_row(flights[-1].values())]
    arrived, touched = (sum(flight[key] for flight in flights) for key in ("arrived", "touched"))
    summary = f"{arrived} of {len(flights)} arrived; {touched} touched something."
    report = options.out / "report.md"
    report.write_text("\n".join(["# Missions in Gazebo", "", summary, "", *lines, ""]))
    print(summary, "The report is", report)
    return int(arrived < len(flights) or touched > 0)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except InputError as error:
        print("scripts/gazebo:", error, file=sys.stderr)
        sys.exit(2)
