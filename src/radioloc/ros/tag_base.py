"""What the tag node and the sweep node share: all but the kind of set-up."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.core.settings import Settings, setting
from radioloc.estimation.estimate import Estimate
from radioloc.estimation.tags.history import History
from radioloc.estimation.tags.locator import TagLocator
from radioloc.estimation.tags.measurements import Observation, on_known_links
from radioloc.radio.setups.base import Setup
from radioloc.ros.base import BaseNode
from radioloc.ros.locating import Locating
from radioloc.ros.reading_input import InputSettings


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
        settings = self.settings(SetupNodeSettings)
        fixed_window_s = 2.0 if locator.setup.kind == "sweep" else 30.0
        self._history = History(settings.window_s or (math.inf if moving else fixed_window_s))
        self._observations: dict[str, Observation[Setup]] = {}
        Locating(self, self, settings.target, settings.period_s, moving)

    def update(self, readings: Readings) -> None:
        """Keep the readings that belong to the set-up, and report the others."""
        if not self._is_moving:
            count, cause = len(readings), ""
            try:
                readings = on_known_links(readings, self._locator.setup)
            except InputError as error:
                readings, cause = readings[:0], str(error)
            self.health.dropped("readings that are not of the set-up", count - len(readings), cause)
        self._history.add(readings)

    def counts(self) -> Mapping[str, int]:
        """Sort the history for a round of estimates, and count each emitter's readings."""
        observations = self._locator.observations(self._history.readings())
        self._observations = {observation.emitter: observation for observation in observations}
        return self._history.totals()

    def estimates(self, emitters: list[str]) -> list[Estimate]:
        """Locate those of the emitters that were sighted."""
        observations = filter(None, map(self._observations.get, emitters))
        return list(filter(None, map(self._locator.estimate, observations)))

    def reset(self) -> None:
        """Forget all that was heard."""
        self._history.reset()
