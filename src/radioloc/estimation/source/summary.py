"""Turning a posterior into an estimate that a person can read."""

from dataclasses import replace
from typing import Any

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.estimation.estimate import Estimate
from radioloc.estimation.source.cells import MOST_CELLS
from radioloc.estimation.source.diagnostics import geometry_warnings, model_warnings
from radioloc.estimation.source.inference import Fit, offsets_after
from radioloc.estimation.source.link import Link

# The error that a posterior cannot see, in units of the survey's size. These three were set on
# real logs, so that the circles hold the truth as often as they claim.
_MISFIT_INFLATION = 1.3  # when the law fails outright
_SPARSE_INFLATION = 1.8  # over the count of cells, which must also show how large the noise is
_FOOTPRINT_INFLATION = 0.45  # an outline shaped by streets misleads even where the levels fit


def honest_samples_m(fit: Fit, rng: np.random.Generator) -> Floats:
    """Return the posterior's positions, spread by the error of the model itself."""
    xy_m = _leaning_to_centroid(fit.posterior.states[:, :2], fit.link)
    spread_m = max(map(_unseen_error_m, fit.model.links))
    half_m = spread_m * rng.normal(size=(len(xy_m) // 2 + 1, 2))
    opposed_m = np.stack([half_m, -half_m], axis=1).reshape(-1, 2)  # leaves the centre in place
    return xy_m + opposed_m[: len(xy_m)]


def _leaning_to_centroid(xy_m: Floats, link: Link) -> Floats:
    """Where the law fails, combine the posterior with the plain centroid, each by its precision."""
    cells = link.cells
    power = cells.count * 10 ** ((cells.level_db - cells.level_db.max()) / 10)
    centroid_m = np.average(cells.position_m[:, :2], axis=0, weights=power)
    middle_m = np.median(xy_m, axis=0)
    spread_m2 = np.median(((xy_m - middle_m) ** 2).sum(axis=1))
    lean = link.misfit * (1 - cells.footprint) * spread_m2 / (spread_m2 + cells.reach_m**2)
    return middle_m + lean * (centroid_m - middle_m) + np.sqrt(1 - lean) * (xy_m - middle_m)


def _unseen_error_m(link: Link) -> float:
    cells = link.cells
    sparseness = 1 / len(cells) - 1 / MOST_CELLS
    route_m = _MISFIT_INFLATION * link.misfit**2 * cells.reach_m
    route_m += _SPARSE_INFLATION * sparseness * cells.extent_m
    footprint_m = _FOOTPRINT_INFLATION * link.misfit**0.25 * cells.extent_m
    return float(np.interp(cells.footprint, [0, 1], [route_m, footprint_m]))


def described(estimate: Estimate, fit: Fit, receivers: tuple[str, ...]) -> Estimate:
    """Add the fitted law and antenna, as seen from the estimated position, and any warnings."""
    link, cells = fit.link, fit.link.cells
    source_m, unknowns = fit.parts()
    nearest = np.argsort(np.hypot(*(source_m[:, :2] - estimate.position_m).T))[:50]
    terms = link.terms(source_m[nearest], unknowns[nearest])
    exponent = float(link.regression.solve(terms)[1].mean())
    residuals_db = link.regression.residuals_db(terms)
    offsets_db = offsets_after(fit).mean_db
    unmodelled_db = cells.receiver_shares @ (offsets_db - cells.offset_db)
    noise_db = float((residuals_db - unmodelled_db).std(axis=1).mean())
    rise_m = np.abs(source_m[nearest, 2] - np.median(cells.position_m[:, 2])).mean()
    details: dict[str, Any] = {
        "exponent": round(exponent, 2),
        "level_at_1m_db": round(float((residuals_db - unmodelled_db).mean()), 1),
        "near_range_m": round(float(np.hypot(rise_m, link.blur_m)), 2),
        "far_range_m": round(float(np.median(link.far_range_m(source_m, unknowns)[nearest])), 1),
        "noise_db": round(noise_db, 1),
    }
    if link.is_sector:
        details |= _beam_details(fit)
    if len(receivers) > 1:
        details["offsets_db"] = dict(zip(receivers, offsets_db.round(1).tolist(), strict=True))
    trend_db = float((cells.level_db - residuals_db).std(axis=1).mean())
    warnings = geometry_warnings(fit, estimate.position_m)
    warnings += model_warnings(fit, trend_db, noise_db)
    return replace(
        estimate, warnings=(*estimate.warnings, *warnings), details=estimate.details | details
    )


def _beam_details(fit: Fit) -> dict[str, float]:
    azimuth_rad, width_rad, depth_db = fit.link.beam(*fit.parts())
    from_north_deg = 90 - np.degrees(np.angle(np.exp(1j * azimuth_rad).mean()))
    return {
        "azimuth_deg": round(float(from_north_deg), 1) % 360,
        "beam_width_deg": round(float(np.degrees(np.median(width_rad))), 1),
        "front_to_back_db": round(float(np.median(depth_db)), 1),
    }
