"""The channel of Ciftler's dissertation, in which walls only attenuate."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from radioloc.core.arrays import Bools, Floats
from radioloc.core.compiled import compiled
from radioloc.floorplan.plan import FloorPlan, rotation
from radioloc.floorplan.rays import walls_between
from radioloc.radio.fading import clarke_waves
from radioloc.radio.path_loss import macro_3gpp_loss_db
from radioloc.radio.shadowing import ShadowingField
from radioloc.simulation.channel_settings import ChannelSettings

LOSS_AT_1M_DB = float(macro_3gpp_loss_db(1.0))
_NEAREST_M = 0.5  # the vehicle never touches the antenna
_SAME_PLACE_M = 0.3  # within this, walls and shadowing are not worked out again


class ChannelModel(NamedTuple):
    """A channel as compiled code takes it. Positions are metres along the map's own axes."""

    walls: Bools
    shadow_waves: Floats  # rows: wave vector x, y, phase, amplitude
    fading_waves: Floats
    numbers: Floats


class PaperChannel:
    """Path loss, loss per wall, correlated shadowing, fading, a floor and bursts.

    The fade is a standing pattern in space, made of waves from all sides (Clarke's model), so its
    correlation in time follows the receiver's speed.
    """

    def __init__(
        self,
        plan: FloorPlan,
        source_m: ArrayLike,
        settings: ChannelSettings,
        rng: np.random.Generator,
    ) -> None:
        self._plan = plan
        spread_db = 10.0 if settings.power_spread_db is None else settings.power_spread_db
        self.power_dbm = settings.power_dbm + spread_db * rng.uniform(-1, 1)
        shadowing = ShadowingField(rng, settings.shadow_spread_db, settings.shadow_length_m)
        numbers = (
            plan.resolution_m,
            *plan.to_grid(source_m) * plan.resolution_m,
            self.power_dbm - LOSS_AT_1M_DB,
            settings.path_loss_exponent,
            settings.wall_loss_db,
            settings.receiver_floor_dbm,
            settings.burst_period_s,
            settings.burst_s,
            rng.uniform(0, 1) * settings.burst_period_s,
        )
        self.model = ChannelModel(
            plan.walls,
            shadowing.waves(),
            clarke_waves(rng, settings.fading_k, settings.carrier_hz),
            np.array(numbers),
        )
        self._axes = rotation(plan.origin[2])

    def rss_dbm(self, times_s: ArrayLike, positions_m: ArrayLike) -> Floats:
        """Take a reading at each time and world position; NaN while the source is silent."""
        places_m = (np.reshape(positions_m, (-1, 2)) - self._plan.origin[:2]) @ self._axes
        return hear(*self.model, np.zeros(len(places_m)) + np.asarray(times_s), places_m)


@compiled
def _sum_of_cosines(waves: Floats, x: float, y: float, lag_rad: float) -> float:
    """A series, good to 1e-5, stands in for the library's cosine because it vectorises."""
    total = 0.0
    for wave in range(waves.shape[1]):
        turns = (waves[0, wave] * x + waves[1, wave] * y + waves[2, wave] - lag_rad) / math.tau
        angle = math.tau * (0.25 - abs(turns - np.rint(turns)))
        square = angle * angle
        series = 1 - square / 6 * (1 - square / 20 * (1 - square / 42 * (1 - square / 72)))
        total += waves[3, wave] * angle * series
    return total


@compiled
def hear(
    walls: Bools,
    shadow_waves: Floats,
    fading_waves: Floats,
    numbers: Floats,
    times_s: Floats,
    places_m: Floats,
) -> Floats:
    """Take readings from the fields of a `ChannelModel`."""
    cell_m, source_x, source_y, at_1m_dbm, exponent, wall_db, floor_dbm = numbers[:7]
    period_s, burst_s, head_start_s = numbers[7:]
    readings = np.full(len(times_s), np.nan)
    last_x, last_y, surroundings_db = np.inf, np.inf, 0.0
    for reading in range(len(places_m)):
        x, y = places_m[reading, 0], places_m[reading, 1]
        if period_s > 0 and (times_s[reading] + head_start_s) % period_s >= burst_s:
            continue
        if (x - last_x) ** 2 + (y - last_y) ** 2 > _SAME_PLACE_M**2:
            last_x, last_y = x, y
            surroundings_db = _sum_of_cosines(shadow_waves, x, y, 0.0)
            if wall_db > 0:
                surroundings_db -= wall_db * walls_between(
                    walls, cell_m, x / cell_m, y / cell_m, source_x / cell_m, source_y / cell_m
                )
        in_phase = _sum_of_cosines(fading_waves, x, y, 0.0)
        quadrature = _sum_of_cosines(fading_waves, x, y, math.pi / 2)
        range_m2 = max((x - source_x) ** 2 + (y - source_y) ** 2, _NEAREST_M**2)
        level_dbm = at_1m_dbm - 5 * exponent * math.log10(range_m2) + surroundings_db
        readings[reading] = max(level_dbm + 10 * math.log10(in_phase**2 + quadrature**2), floor_dbm)
    return readings
