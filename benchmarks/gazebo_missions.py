"""Fly missions in Gazebo through the shipped launch file, and judge them by the true pose.

Needs ROS, ros_gz and this package built with colcon. Every flight that starts is counted.
"""

import argparse
import math
from pathlib import Path

import numpy as np
from gazebo_probe import gazebo, positions_m
from matplotlib.figure import Figure

from radioloc.floorplan.generate import STYLES, generate_floor
from radioloc.floorplan.map_files import load_floor_plan, save_floor_plan
from radioloc.floorplan.rays import clearance_m
from radioloc.floorplan.routes import path_length_m
from radioloc.simulation.gazebo.quadrotor import HEIGHT_M, RADIUS_M

ARRIVAL_M = 3.0
LONGEST_S = 400.0
HOVER_S = 4.0
REACH_M = math.hypot(RADIUS_M, HEIGHT_M / 2)  # of the guard, at any tilt


def fly(map_path, seed, options):
    """Fly one mission, and return its figures."""
    plan = load_floor_plan(map_path)
    folder = options.out / f"{plan.name}-{seed}"
    given = {name: vars(options)[name] for name in ("policy", "gazebo", "real_time_factor")}
    with gazebo(folder, map=map_path.resolve(), seed=seed, **given) as probe:
        while probe.source_m is None or not probe.statuses:
            probe.next_state()
        started_s = probe.time_s
        while probe.status != "arrived" and probe.time_s < started_s + LONGEST_S:
            probe.next_state()
        flight_s, has_declared = probe.time_s - started_s, probe.status == "arrived"
        hover_m = positions_m(probe.states_for(HOVER_S))
    path_m = positions_m(probe.states)
    airborne_m = path_m[np.argmax(path_m[:, 2] > 0.9) :, 2]
    draw(plan, probe, folder / "flight.png")
    phases = [text.partition(":")[0] for _, text in probe.statuses] + ["searching"]
    miss_m = math.dist(path_m[-1, :2], probe.source_m)
    return {
        "map": plan.name,
        "seed": seed,
        "arrived": has_declared and miss_m <= ARRIVAL_M,
        "miss_m": miss_m,
        "time_s": flight_s,
        "flown_m": path_length_m(path_m[:, :2]),
        "wall_gap_m": float(clearance_m(plan, path_m[:, :2]).min()) - REACH_M,
        "lowest_m": airborne_m.min(),
        "highest_m": airborne_m.max(),
        "hover_drift_m": math.dist(hover_m[len(hover_m) // 2], hover_m[-1]),
        "pauses": phases[phases.index("searching") :].count("hovering"),
    }


def draw(plan, probe, path):
    """Draw the flight on its map, coloured by speed."""
    figure = Figure(figsize=(7, 6), layout="compressed")
    axes = figure.subplots()
    rows, columns = np.indices(np.add(plan.cells.shape, 1))
    corners_m = plan.to_world(np.stack([columns, rows], axis=-1))
    axes.pcolormesh(*corners_m.transpose(2, 0, 1), plan.blocked, cmap="Greys", vmax=1.6)
    path_m = positions_m(probe.states)[:, :2]
    speeds_mps = [math.hypot(*state.velocity_mps[:2]) for state in probe.states]
    dots = axes.scatter(*path_m.T, c=speeds_mps, s=5, vmin=0, vmax=1.5)
    axes.plot(*path_m[0], "s", color="tab:blue", label="start")
    axes.plot(*probe.source_m, "*", color="tab:red", markersize=14, label="source")
    axes.plot(*path_m[-1], "o", color="black", fillstyle="none", label="end")
    free_m = plan.centres_m(plan.passable(0.3))
    (left, bottom), (right, top) = free_m.min(axis=0) - 1, free_m.max(axis=0) + 1
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    figure.colorbar(dots, label="speed (m/s)", shrink=0.6)
    figure.savefig(path, dpi=100, bbox_inches="tight")


def map_file(name, folder):
    """Return a map's path; the name of a style stands for a small floor generated in it."""
    if name not in STYLES:
        return Path(name)
    path = folder / f"small_{name}.yaml"
    save_floor_plan(generate_floor(1, (24, 16), name), path)
    return path


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="+", metavar="MAP", help="a ROS map, or a style of floor")
    parser.add_argument("--out", type=Path, required=True, help="folder for logs and pictures")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(1, 8))
    parser.add_argument("--policy", default="")
    parser.add_argument("--gazebo", default="")
    parser.add_argument("--real-time-factor", default="1.0")
    options = parser.parse_args()
    flights = []
    for seed in options.seeds:
        for name in options.maps:
            flights.append(fly(map_file(name, options.out), seed, options))
            if len(flights) == 1:
                print(*flights[0], sep=",")
            cells = [f"{v:.3f}" if isinstance(v, float) else v for v in flights[-1].values()]
            print(*cells, sep=",", flush=True)
    touched = sum(f["wall_gap_m"] <= 0 or f["lowest_m"] <= REACH_M for f in flights)
    print(f"{sum(f['arrived'] for f in flights)} of {len(flights)} arrived; {touched} touched")


if __name__ == "__main__":
    main()
