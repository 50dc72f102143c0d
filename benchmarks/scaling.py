"""Each main command's time and peak memory, at a usual size and at ten times that.

`city` is 100 and 1,000 cells of 2,000 readings each, and takes some minutes.
"""

import argparse
import itertools
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from markdown_table import print_header, print_row
from whole_process import cost_of

from radioloc import Readings, write_readings
from radioloc.floorplan.generate import generate_floor
from radioloc.floorplan.map_files import save_floor_plan
from radioloc.jobs.setup_files import read_setup
from radioloc.simulation.community import simulate_city
from radioloc.simulation.crowd import busy_hours
from radioloc.simulation.survey import OutdoorChannelSettings, OutdoorSource, lawnmower_path_m
from radioloc.simulation.tags import simulate_readings
from radioloc.simulation.walks import SNIFFERS_M, Building, random_walk

SETUPS = Path(__file__).resolve().parents[1] / "config" / "setups"
# Writes its input into the working folder, and returns the size in words and the command.
Case = Callable[[np.random.Generator, int], tuple[str, list]]


def one_source(rng: np.random.Generator, scale: int, command: str = "locate") -> tuple[str, list]:
    source = OutdoorSource([70, 130, 2], OutdoorChannelSettings(), rng)
    write_readings(source.survey(lawnmower_path_m(200, 6, 200_000 * scale), 0.01), "log.csv")
    return f"{200_000 * scale:,} readings", [command, "log.csv"]


def city(rng: np.random.Generator, scale: int) -> tuple[str, list]:
    write_readings(simulate_city(rng, 100 * scale, 200_000 * scale).readings, "log.csv")
    return f"{100 * scale:,} cells, {200_000 * scale:,} readings", ["locate", "log.csv"]


def track(rng: np.random.Generator, scale: int) -> tuple[str, list]:
    walks = {f"phone{number}": random_walk(rng, 120 * scale) for number in range(5)}
    write_readings(Building().hear(rng, walks, 120 * scale), "log.csv")
    rows = [f"{name},{x},{y}\n" for name, (x, y) in SNIFFERS_M.items()]
    Path("receivers.csv").write_text("receiver,x,y\n" + "".join(rows))
    return f"5 devices, {2 * scale} min", ["track", "log.csv", "--receivers", "receivers.csv"]


def count(rng: np.random.Generator, scale: int) -> tuple[str, list]:
    write_readings(
        Readings.concatenate(itertools.islice(busy_hours(rng, 3000), 2 * scale)), "log.csv"
    )
    return f"{2 * scale} h of a busy room", ["count", "log.csv"]


def on_setup(command: str, setup_name: str) -> Case:
    def case(rng: np.random.Generator, scale: int) -> tuple[str, list]:
        places_m = {f"device{number}": rng.uniform(1, 4, 2) for number in range(10 * scale)}
        setup = read_setup(SETUPS / setup_name)
        write_readings(simulate_readings(setup, places_m, rng), "log.csv")
        return f"{10 * scale} devices", [command, "log.csv", "--setup", SETUPS / setup_name]

    return case


def evaluate(_: np.random.Generator, scale: int) -> tuple[str, list]:
    return f"{5 * scale} flights", ["evaluate", "--episodes", 5 * scale]


def world(rng: np.random.Generator, scale: int) -> tuple[str, list]:
    save_floor_plan(generate_floor(rng, (40 * scale**0.5, 25 * scale**0.5)), "floor.yaml")
    return f"{1000 * scale:,} m²", ["world", "floor.yaml", "--out", "world"]


CASES: dict[str, Case] = {
    "read": lambda rng, scale: one_source(rng, scale, "read"),
    "locate": one_source,
    "track": track,
    "count": count,
    "tag": on_setup("tag", "rfid_room.yaml"),
    "sweep": on_setup("sweep", "sweep_room.yaml"),
    "evaluate": evaluate,
    "world": world,
    "city": city,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=", ".join(CASES))
    names = parser.parse_args().cases or list(CASES)
    print_header("Command", "Input", "CPU s", "Wall s", "Peak MiB")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name, scale in itertools.product(names, (1, 10)):
            size, words = CASES[name](np.random.default_rng(0), scale)
            if scale == 1 and name != "city":
                cost_of(*words)  # compiles
            wall_s, cpu_s, peak_mib = cost_of(*words)
            print_row(f"`{words[0]}`", size, cpu_s, wall_s, round(peak_mib), decimals=1)


if __name__ == "__main__":
    main()
