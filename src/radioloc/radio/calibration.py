"""What a known walk teaches about a set of fixed receivers."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.readings import Readings

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ShadowMap:
    """How each receiver's levels depart from the path loss, near the places that were walked.

    Each place adds its weight for that receiver, which dies away exponentially over `reach_m`.
    """

    reach_m: float
    places_m: Sequence[Sequence[float]]
    weights_db: Mapping[str, Sequence[float]]

    def gains_db(self, receivers: Sequence[str], points_m: Floats) -> Floats:
        """Evaluate the map (receivers, count) at points (count, 2)."""
        unheard = [0.0] * len(self.places_m)
        weights_db = np.array([self.weights_db.get(name, unheard) for name in receivers])
        gaps_m = np.linalg.norm(np.array(self.places_m)[:, None] - points_m, axis=-1)
        return (weights_db @ np.exp(-gaps_m / self.reach_m)).astype(np.float32)


@dataclass(frozen=True)
class Calibration:
    """A reading is `power_at_1m_dbm - 10 * exponent * log10(range in m)`, plus its offset.

    The power is that of the device that was carried; `spread_db` is what the fit leaves over.
    """

    offsets_db: Mapping[str, float]
    exponent: float
    power_at_1m_dbm: float
    spread_db: float
    shadowing: ShadowMap | None = None


def remove_offsets(readings: Readings, calibration: Calibration) -> Readings:
    """Subtract each receiver's offset. Receivers without one stay as they are, with a warning."""
    receivers = readings.receiver.compacted()
    if missing := [name for name in receivers.names if name not in calibration.offsets_db]:
        listed = ", ".join(repr(name) if name else "unnamed receivers" for name in missing[:5])
        _log.warning(
            "the calibration has no offset for %s%s", listed, " and more" * (len(missing) > 5)
        )
    offsets_db = np.array([calibration.offsets_db.get(name, 0.0) for name in receivers.names])
    return readings.replace(rss=readings.rss - offsets_db[receivers.codes])
