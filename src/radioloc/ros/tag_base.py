"""What the tag node and the sweep node share: all but the kind of set-up."""

import math
from dataclasses import dataclass

from std_srvs.srv import Trigger

from radioloc.errors import InputError
from radioloc.estimation.estimate import Estimate
from radioloc.estimation.tags.history import History
from radioloc.estimation.tags.locator import TagLocator
from radioloc.estimation.tags.sighting import Sighting, on_known_links
from radioloc.radio.setups.base import Setup
from radioloc.readings import Readings
from radioloc.ros.base import BaseNode
from radioloc.ros.estimate_output import EstimateOutput
from radioloc.ros.reading_input import InputSettings, ReadingInput
from radioloc.ros.rota import Rota
from radioloc.ros.worker import Worker
from radioloc.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class SetupNodeSettings(Settings):
    """The set-up, what is published, and how often."""

    setup: str = setting("", "the set-up file")
    target: str = setting("", "tag or device to publish under source/; empty takes the best heard")
    period_s: float = setting(1.0, "shortest time between estimates", unit="s", low=0.01, high=3600)
    window_s: float | None = setting(
        None,
        "age at which readings are forgotten; unset, 30 for tags at fixed antennas, 2 for sweeps, "
        "and never for a reader that moves",
        unit="s",
        low=0.01,
    )


class SetupNode(BaseNode):
    """Feeds a `TagLocator` from `rss`, and publishes its estimates."""

    def serve(self, locator: TagLocator, moving: InputSettings | None = None) -> None:
        """Start. With `moving`, readings are placed by the robot's pose."""
        self._locator, self._is_moving = locator, moving is not None
        self._settings = settings = self.settings(SetupNodeSettings)
        fixed_window_s = 2.0 if locator.setup.kind == "sweep" else 30.0
        self._history = History(settings.window_s or (math.inf if moving else fixed_window_s))
        self._sightings: dict[str, Sighting[Setup]] = {}
        self._rota = Rota(self._estimate)
        self._output = EstimateOutput(self, settings.target)
        self._worker = Worker(
            self, self.take, self._publish, self._forget, period_s=settings.period_s
        )
        self._input = ReadingInput(self, self._worker.put, moving)
        self.create_service(Trigger, "~/reset", self._on_reset)

    def take(self, readings: Readings) -> None:
        """Keep the readings that belong to the set-up, and report the others."""
        if not self._is_moving:
            count, cause = len(readings), ""
            try:
                readings = on_known_links(readings, self._locator.setup)
            except InputError as error:
                readings, cause = readings[:0], str(error)
            self.health.dropped("readings that are not of the set-up", count - len(readings), cause)
        self._history.add(readings)

    def _estimate(self, emitter: str) -> Estimate | None:
        sighting = self._sightings.get(emitter)
        return self._locator.estimate(sighting) if sighting else None

    def _publish(self, time_s: float) -> bool:
        sightings = self._locator.sightings(self._history.readings())
        self._sightings = {sighting.emitter: sighting for sighting in sightings}
        budget_s = self._settings.period_s / 2
        estimates = self._rota.renew(self._history.totals(), self._output.source, budget_s)
        self._output.publish(estimates, time_s, self._input.frame_id)
        self.health.show("emitters awaiting their turn", self._rota.waiting)
        return self._rota.waiting > 0

    def _forget(self) -> None:
        self._history.reset()
        self._rota.reset()
        self._output.publish([], self.now_s(), self._input.frame_id)

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._worker.reset()
        response.success = True
        return response
