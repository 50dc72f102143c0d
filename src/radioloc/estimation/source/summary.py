"""Turning a posterior into an estimate that a person can read."""

from dataclasses import replace
from typing import Any

import numpy as np

from radioloc.estimation.estimate import Estimate
from radioloc.estimation.source.cautions import geometry_cautions, model_cautions
from radioloc.estimation.source.inference import Fit, offsets_after


def described(estimate: Estimate, fit: Fit, receivers: tuple[str, ...]) -> Estimate:
    """Add the fitted law and antenna, as seen from the estimated position, and any cautions."""
    link, cells = fit.link, fit.link.cells
    source_m, antenna = fit.parts()
    nearest = np.argsort(np.hypot(*(source_m[:, :2] - estimate.position_m).T))[:50]
    terms = link.terms(source_m[nearest], antenna[nearest])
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
        "noise_db": round(noise_db, 1),
    }
    if link.is_sector:
        details |= _beam_details(fit)
    if len(receivers) > 1:
        details["offsets_db"] = dict(zip(receivers, offsets_db.round(1).tolist(), strict=True))
    explained_share = 1 - noise_db**2 / max((cells.level_db - unmodelled_db).var(), 1e-9)
    cautions = geometry_cautions(fit, estimate.position_m)
    cautions += model_cautions(fit, explained_share, exponent)
    warnings = (*estimate.warnings, *cautions)
    return replace(estimate, warnings=warnings, details=estimate.details | details)


def _beam_details(fit: Fit) -> dict[str, float]:
    azimuth_rad, width_rad, depth_db = fit.link.beam(*fit.parts())
    from_north_deg = 90 - np.degrees(np.angle(np.exp(1j * azimuth_rad).mean()))
    return {
        "azimuth_deg": round(float(from_north_deg), 1) % 360,
        "beam_width_deg": round(float(np.degrees(np.median(width_rad))), 1),
        "front_to_back_db": round(float(np.median(depth_db)), 1),
    }
