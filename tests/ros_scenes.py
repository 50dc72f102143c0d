"""For each estimator node, parameters to start it with and readings that make sense to it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from radioloc.core.readings import Readings
from radioloc.jobs.setup_files import read_setup
from radioloc.simulation.tags import simulate_readings

ESTIMATORS = ("locator", "tracker", "occupancy", "tag_locator", "sweep_locator")
PUBLISHERS = 10

_SETUPS = Path(__file__).resolve().parents[1] / "config" / "setups"
_SETUP_FILES = {"tag_locator": "rfid_room.yaml", "sweep_locator": "sweep_room.yaml"}
_ANGLES_RAD = 2 * np.pi * np.arange(PUBLISHERS) / PUBLISHERS
_RECEIVERS_M = 10 + 10 * np.column_stack([np.cos(_ANGLES_RAD), np.sin(_ANGLES_RAD)])


@dataclass
class Scene:
    """A node, and `emitters` emitters that stand still."""

    node: str
    folder: Path
    emitters: int

    def __post_init__(self):
        self._rng = np.random.default_rng(0)
        self._places_m = self._rng.uniform(2, 7, (self.emitters, 2))
        self.topic = "occupancy" if self.node == "occupancy" else "tracks"
        self.parameters = {}
        if self.node in _SETUP_FILES:
            path = _SETUPS / _SETUP_FILES[self.node]
            self.parameters["setup"] = path
            places_m = {str(number): place_m for number, place_m in enumerate(self._places_m)}
            setup = read_setup(path, ("rfid", "sweep"))
            self._round = simulate_readings(setup, places_m, self._rng)
        elif self.node != "locator":
            path = self.folder / "receivers.csv"
            rows = [f"r{number},{x},{y}\n" for number, (x, y) in enumerate(_RECEIVERS_M)]
            path.write_text("receiver,x,y\n" + "".join(rows))
            self.parameters["receivers"] = path
        if self.node == "occupancy":
            self.parameters["period_s"] = 1.0

    def readings(self, count, publisher=None):
        """Draw readings with no time, from one publisher's receiver or from them all."""
        rng = self._rng
        if self.node in _SETUP_FILES:
            drawn = self._round[rng.integers(len(self._round), size=count)]
            return drawn.replace(time=None, rss=drawn.rss + rng.normal(0, 0.1, count))
        emitters = rng.integers(self.emitters, size=count)
        receivers = (
            rng.integers(PUBLISHERS, size=count) if publisher is None else [publisher] * count
        )
        at_m, columns = _RECEIVERS_M[receivers], {}
        if self.node == "locator":  # its receivers roam
            at_m = at_m + rng.uniform(-15, 15, (count, 2))
            columns = {"x": at_m[:, 0], "y": at_m[:, 1]}
        if self.node == "occupancy":
            sequence = rng.integers(4096, size=count)
            columns = {"fingerprint": emitters % 30, "randomised": 1, "sequence": sequence}
        range_m = 1 + np.hypot(*(at_m - self._places_m[emitters]).T)
        rss = -40 - 25 * np.log10(range_m) + rng.normal(0, 4, count)
        return Readings(rss, emitter=emitters, receiver=[f"r{n}" for n in receivers], **columns)
