"""Locating tags and swept devices as their readings arrive."""

import math
from collections.abc import Callable, Mapping

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.estimation.estimate import Estimate
from radioloc.estimation.tags.history import History
from radioloc.estimation.tags.locator import TagLocator
from radioloc.estimation.tags.measurements import Observation, on_known_links
from radioloc.jobs.live.health import Health
from radioloc.radio.setups.base import Setup


class LiveTags:
    """An `Estimator` over the latest readings, each of which first goes through `correct`."""

    def __init__(
        self,
        locator: TagLocator,
        health: Health,
        window_s: float | None = None,
        correct: Callable[[Readings], Readings] | None = None,
    ) -> None:
        self._locator, self._health, self._correct = locator, health, correct
        self.is_moving = not len(locator.setup.antennas)
        fixed_window_s = 2.0 if locator.setup.kind == "sweep" else 30.0
        self._history = History(window_s or (math.inf if self.is_moving else fixed_window_s))
        self._observations: dict[str, Observation[Setup]] = {}

    def update(self, readings: Readings) -> None:
        """Keep the readings that belong to the set-up, and report the others."""
        readings = self._correct(readings) if self._correct else readings
        if not self.is_moving:
            count, cause = len(readings), ""
            try:
                readings = on_known_links(readings, self._locator.setup)
            except InputError as error:
                readings, cause = readings[:0], str(error)
            self._health.dropped(
                "readings that are not of the set-up", count - len(readings), cause
            )
        self._history.add(readings)

    def counts(self) -> Mapping[str, int]:
        """Sort the history for a round of estimates, and count each emitter's readings."""
        observations = self._locator.observations(self._history.readings())
        self._observations = {observation.emitter: observation for observation in observations}
        return self._history.totals()

    def estimates(self, emitters: list[str]) -> list[Estimate]:
        """Locate those of the emitters that were observed."""
        observations = filter(None, map(self._observations.get, emitters))
        return list(filter(None, map(self._locator.estimate, observations)))

    def reset(self) -> None:
        """Forget all that was heard."""
        self._history.reset()
