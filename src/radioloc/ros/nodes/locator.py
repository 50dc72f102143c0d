"""The node that finds fixed transmitters."""

from dataclasses import dataclass
from pathlib import Path

from radioloc.core.readings import Readings
from radioloc.core.settings import Settings, setting
from radioloc.estimation.source import SourceLocator, SourceSettings
from radioloc.formats.calibration import read_calibration
from radioloc.formats.receivers import read_receivers
from radioloc.radio.calibration import remove_offsets
from radioloc.ros.base import BaseNode, run
from radioloc.ros.locating import Locating
from radioloc.ros.reading_input import InputSettings


@dataclass(frozen=True, kw_only=True)
class LocatorSettings(Settings):
    """What the locator publishes, and how often."""

    target: str = setting("", "emitter to publish under source/; empty takes the best heard")
    period_s: float = setting(1.0, "shortest time between estimates", unit="s", low=0.01, high=3600)
    receivers: str = setting("", "CSV of the positions of receivers that stand still")
    calibration: str = setting("", "receivers' known offsets, from `radioloc calibrate`")


class LocatorNode(BaseNode):
    """Finds fixed transmitters with the estimator of `radioloc locate`.

    Every emitter is on `tracks`, and one is under `source/`. When there are more than can be
    estimated in a period, that one is renewed each time and the rest take turns. `~/reset`
    forgets all that was heard, as does a clock that jumps back.
    """

    NAME = "locator"
    SETTINGS = (LocatorSettings, InputSettings, SourceSettings)

    def __init__(self) -> None:
        super().__init__()
        settings = self.settings(LocatorSettings)
        path = settings.receivers
        self._receivers = read_receivers(Path(path).expanduser()) if path else None
        path = settings.calibration
        self._calibration = read_calibration(Path(path).expanduser()) if path else None
        locator, moving = SourceLocator(self.settings(SourceSettings)), self.settings(InputSettings)
        Locating(self, locator, settings.target, settings.period_s, moving, self._prepare)

    def _prepare(self, readings: Readings) -> Readings:
        readings = self._place_receivers(readings)
        return remove_offsets(readings, self._calibration) if self._calibration else readings

    def _place_receivers(self, readings: Readings) -> Readings:
        if self._receivers is None:
            return readings
        is_listed = self._receivers.indices_of(readings.receiver) >= 0
        if not is_listed.any():
            return readings  # of a robot, perhaps
        placed = self._receivers.place(readings[is_listed])
        return Readings.concatenate([placed, readings[~is_listed]])


def main() -> int:
    """Run the node."""
    return run(LocatorNode)
