"""What the emitters of one survey share: a building, a receiver, and the way it was carried."""

from typing import NamedTuple

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.estimation.source.blend import Peers

_ALIKE_OCTAVES = 1.5  # emitters heard over very different extents are of different kinds
_HALF_WEIGHT_PEERS = 2.0
_LEAST_POWER_SPREAD_DB, _LEAST_EXPONENT_SPREAD = 2.5, 0.2


class Impression(NamedTuple):
    """What a rough look at one emitter shows."""

    extent_m: float
    log_odds_passed: float
    power_db: float
    exponent: float
    shadowing_db: float
    fading_db: float


class PeerBook:
    """Every emitter's impression, summed by the octave of its extent."""

    def __init__(self) -> None:
        self._entries: dict[str, tuple[int, Floats]] = {}
        self._totals: dict[int, Floats] = {}

    def record(self, emitter: str, impression: Impression) -> None:
        """Replace an emitter's impression."""
        self.forget(emitter)
        extent_m, log_odds, power_db, exponent, *noise_db = impression
        octave = round(float(np.log2(extent_m)))
        moments = [1, np.tanh(log_odds / 2), power_db, power_db**2, exponent, exponent**2]
        sums = np.append(moments, np.log(noise_db))
        self._entries[emitter] = octave, sums
        self._totals[octave] = self._totals.get(octave, 0.0) + sums

    def forget(self, emitter: str) -> None:
        """Withdraw an emitter's impression."""
        if emitter in self._entries:
            octave, sums = self._entries.pop(emitter)
            self._totals[octave] = self._totals[octave] - sums

    def peers(self, emitter: str) -> Peers:
        """Say what all the others have shown."""
        if emitter not in self._entries:
            return Peers()
        own_octave, own = self._entries[emitter]
        sums = -own + sum(
            total * np.exp(-(((octave - own_octave) / _ALIKE_OCTAVES) ** 2) / 2)
            for octave, total in sorted(self._totals.items())
        )
        if sums[0] < 0.01:
            return Peers()
        passed, power_db, power_db2, exponent, exponent2, *log_noise = sums[1:] / sums[0]
        weight, usual = sums[0] / (sums[0] + _HALF_WEIGHT_PEERS), Peers()
        usual_noise = np.log([usual.shadowing_db, usual.fading_db])
        return Peers(
            weight,
            passed,
            power_db,
            np.sqrt(power_db2 - power_db**2 + _LEAST_POWER_SPREAD_DB**2),
            exponent,
            np.sqrt(exponent2 - exponent**2 + _LEAST_EXPONENT_SPREAD**2),
            *np.exp(usual_noise + weight * (log_noise - usual_noise)),
        )
