"""The node that finds fixed transmitters."""

from dataclasses import dataclass
from pathlib import Path

from std_srvs.srv import Trigger

from radioloc.calibration import remove_offsets
from radioloc.estimation.estimate import Estimate
from radioloc.estimation.source import SourceLocator, SourceSettings
from radioloc.formats.calibration import read_calibration
from radioloc.formats.receivers import read_receivers
from radioloc.readings import Readings
from radioloc.ros.base import BaseNode, run
from radioloc.ros.estimate_output import EstimateOutput
from radioloc.ros.reading_input import InputSettings, ReadingInput
from radioloc.ros.rota import Rota
from radioloc.ros.worker import Worker
from radioloc.settings import Settings, setting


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
        self._settings = settings = self.settings(LocatorSettings)
        path = settings.receivers
        self._receivers = read_receivers(Path(path).expanduser()) if path else None
        path = settings.calibration
        self._calibration = read_calibration(Path(path).expanduser()) if path else None
        self._locator = SourceLocator(self.settings(SourceSettings))
        self._rota = Rota(self._estimate)
        self._output = EstimateOutput(self, settings.target)
        self._worker = Worker(
            self, self._locator.update, self._publish, self._forget, period_s=settings.period_s
        )
        self._input = ReadingInput(
            self, self._worker.put, self.settings(InputSettings), prepare=self._prepare
        )
        self.create_service(Trigger, "~/reset", self._on_reset)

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

    def _estimate(self, emitter: str) -> Estimate | None:
        return next(iter(self._locator.estimates([emitter])), None)

    def _publish(self, time_s: float) -> bool:
        budget_s = self._settings.period_s / 2
        estimates = self._rota.renew(self._locator.counts(), self._output.source, budget_s)
        self._output.publish(estimates, time_s, self._input.frame_id)
        self.health.show("emitters awaiting their turn", self._rota.waiting)
        return self._rota.waiting > 0

    def _forget(self) -> None:
        self._locator.reset()
        self._rota.reset()
        self._output.publish([], self.now_s(), self._input.frame_id)

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._worker.reset()
        response.success = True
        return response


def main() -> int:
    """Run the node."""
    return run(LocatorNode)
