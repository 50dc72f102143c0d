"""An estimator whose estimates also say where to go next."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from radioloc.core.readings import Readings
from radioloc.estimation.estimate import Estimate
from radioloc.jobs.live.scheduler import Estimator
from radioloc.jobs.live.trails import Trails

if TYPE_CHECKING:
    from radioloc.floorplan.plan import FloorPlan

_MOST_TRAIL_ROWS = 250  # of a batch: trails go row by row, and a flood would swamp them


class AdvisedEstimator:
    """Advises from the place of the newest reading."""

    def __init__(self, estimator: Estimator, floor_plan: "FloorPlan | None" = None) -> None:
        self._estimator, self._trails = estimator, Trails(floor_plan)

    def update(self, readings: Readings) -> None:
        """Take more readings."""
        self._estimator.update(readings)
        if stride := len(readings) // _MOST_TRAIL_ROWS:  # every emitter keeps its newest
            kept = [rows[:: -1 - stride] for _, rows in readings.emitter.groups()]
            readings = readings[np.sort(np.concatenate(kept))]
        self._trails.add(readings)

    def counts(self) -> Mapping[str, int]:
        """Say how many readings each emitter has had."""
        return self._estimator.counts()

    def estimates(self, emitters: list[str]) -> list[Estimate]:
        """Locate the named emitters."""
        return [self._trails.advised(each) for each in self._estimator.estimates(emitters)]

    def reset(self) -> None:
        """Forget everything."""
        self._estimator.reset()
        self._trails.reset()
