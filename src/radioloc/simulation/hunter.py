"""Someone who walks across open ground with a radio, among three transmitters."""

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.readings import Readings
from radioloc.simulation.survey import OutdoorChannelSettings, OutdoorSource

STEP_S = 1.0
_PACE_M_S = 1.4
_SOURCES_BETWEEN_M = (40.0, 120.0)
_LEVELS_AT_1M_DBM = {"fox": -20.0, "weather station": -32.0, "collar 7": -38.0}
_SENSITIVITY_DBM = -105.0
_FIRST_LEGS_M = ((80.0, 0.0), (80.0, 50.0))


class SimulatedHunter:
    """Walks an L first, as a person should, and then to wherever it is sent."""

    def __init__(self, seed: int, start_m: tuple[float, float] | None = None) -> None:
        rng = np.random.default_rng(seed)
        self.sources = {
            name: OutdoorSource(
                [*rng.uniform(*_SOURCES_BETWEEN_M, 2), 2.0],
                OutdoorChannelSettings(level_at_1m_dbm=level_dbm),
                rng,
            )
            for name, level_dbm in _LEVELS_AT_1M_DBM.items()
        }
        self._at_m = np.array(start_m or (0.0, 0.0))
        self._legs_m = [] if start_m else list(_FIRST_LEGS_M)

    def step(self, goal_m: tuple[float, float] | None, time_s: float) -> Readings:
        """Walk for `STEP_S`, and listen."""
        goal_m = self._legs_m[0] if self._legs_m else goal_m
        if goal_m and self._walk_to(np.array(goal_m)) and self._legs_m:
            del self._legs_m[0]
        point_m = np.append(self._at_m, 1.2)[None]
        levels_dbm = [source.measure_dbm(point_m)[0] for source in self.sources.values()]
        x_m, y_m = self._at_m.round(3)
        heard = Readings(
            rss=np.round(levels_dbm, 1), time=time_s, emitter=list(self.sources), x=x_m, y=y_m
        )
        return heard[heard.rss > _SENSITIVITY_DBM]

    def _walk_to(self, goal_m: Floats) -> bool:
        left_m, stride_m = float(np.hypot(*(goal_m - self._at_m))), _PACE_M_S * STEP_S
        self._at_m = self._at_m + (goal_m - self._at_m) * stride_m / max(left_m, stride_m)
        return left_m <= stride_m
