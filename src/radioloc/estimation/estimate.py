"""What every estimator of a fixed position returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.geodesy import LocalFrame


@dataclass(frozen=True, eq=False)
class Estimate:
    """A position, and how far to trust it.

    Positions are in the readings' own metres or, for geographic readings, east and north in
    `frame`. `samples_m` are equally weighted draws from the posterior.
    """

    emitter: str
    position_m: Floats
    covariance_m2: Floats
    radius95_m: float
    readings: int
    warnings: tuple[str, ...] = ()
    frame: LocalFrame | None = None
    samples_m: Floats = field(default_factory=lambda: np.empty((0, 2)), repr=False)
    details: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_samples(
        cls,
        emitter: str,
        samples_m: Floats,
        readings: int,
        position_m: Floats | None = None,
        **fields: Any,
    ) -> "Estimate":
        """Summarise posterior draws about a point; by default, the one nearest to them all."""
        position_m = geometric_median(samples_m) if position_m is None else position_m
        misses_m = samples_m - position_m
        covariance_m2 = misses_m.T @ misses_m / len(misses_m)
        radius95_m = float(np.quantile(np.hypot(*misses_m.T), 0.95))
        return cls(
            emitter, position_m, covariance_m2, radius95_m, readings, samples_m=samples_m, **fields
        )

    @property
    def lat_lon_deg(self) -> tuple[float, float] | None:
        """The position on the earth, if the readings were geographic."""
        if self.frame is None:
            return None
        lat_deg, lon_deg = self.frame.to_degrees(*self.position_m)
        return float(lat_deg), float(lon_deg)

    def as_dict(self) -> dict[str, Any]:
        """Return the record that `--json` prints."""
        if degrees := self.lat_lon_deg:
            place = {"lat": round(degrees[0], 8), "lon": round(degrees[1], 8)}
        else:
            place = dict(zip("xy", np.round(self.position_m, 4).tolist(), strict=True))
        return {
            "emitter": self.emitter,
            **place,
            "radius95_m": round(self.radius95_m, 4),
            "covariance": np.round(self.covariance_m2, 8).tolist(),
            "readings": self.readings,
            "warnings": list(self.warnings),
            **self.details,
        }


def geometric_median(points_m: Floats, weights: Floats | None = None) -> Floats:
    """Find the point with the least summed distance to the others, by Weiszfeld's iteration."""
    weights = np.ones(len(points_m)) if weights is None else weights
    centre_m = weights @ points_m / weights.sum()
    for _ in range(30):
        pull = weights / np.maximum(np.hypot(*(points_m - centre_m).T), 1e-9)
        centre_m = pull @ points_m / pull.sum()
    return centre_m
