"""The shipped example set-ups, and variations on them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from radioloc.estimation.tags.locator import SweepSettings, TagLocator, TagSettings
from radioloc.jobs.setup_files import read_setup
from radioloc.radio.setups.layout import Antennas
from radioloc.radio.setups.rfid import RfidSetup
from radioloc.simulation.tags import simulate_readings

EXAMPLES = Path(__file__).resolve().parents[1] / "config" / "setups"
SQUARE_M = np.array([[0, 0, 0], [3, 0, 0], [3, 3, 0], [0, 3, 0]], dtype=float)


def example(name, **radio):
    return told(read_setup(EXAMPLES / f"{name}.yaml"), **radio)


def told(setup, **radio):
    return replace(setup, radio=replace(setup.radio, **radio))


def array_of(elements, **radio):
    room = example("sweep_room", **radio)
    return replace(room, beams=replace(room.beams, elements=elements, sector_count=elements))


def square(**radio):
    """Four antennas of which only the positions are known."""
    return told(RfidSetup.around(Antennas.at(SQUARE_M)), **radio)


def readings_at(setup, places_m, seed=0):
    tags_m = {f"tag{number}": place_m for number, place_m in enumerate(places_m)}
    return simulate_readings(setup, tags_m, np.random.default_rng(seed))


def located(setup, readings, method="posterior", particles=200):
    group = SweepSettings if setup and setup.kind == "sweep" else TagSettings
    estimates = TagLocator(setup, group(method=method, particles=particles)).locate(readings)
    return sorted(estimates, key=lambda estimate: (len(estimate.emitter), estimate.emitter))


def errors_m(estimates, places_m):
    return np.hypot(*(np.array([one.position_m for one in estimates]) - places_m).T)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))
