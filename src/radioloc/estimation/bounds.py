"""Cramér-Rao bounds on a position, for any set-up.

The derivatives are taken from the set-up's own prediction, so the bound and the estimator cannot
disagree on the physics. Unknowns that the set-up admits, such as an uncalibrated level, count
against the bound through their priors.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from radioloc.core.arrays import Floats, Ints
from radioloc.core.errors import InputError
from radioloc.radio.setups.base import Prediction, Setup

_STEP_M = 1e-6
_BLOCK_VALUES = 500_000


@dataclass(frozen=True)
class Service:
    """How well each point is served."""

    strongest_dbm: Floats
    links_heard: Ints
    bound_m: Floats  # on the RMSE; infinite where the position cannot be fixed


def service_at(setup: Setup, points_m: Floats) -> Service:
    """Rate rows of x and y."""
    parts = []
    for block_m in np.array_split(points_m, 1 + len(points_m) * len(setup.links) // _BLOCK_VALUES):
        prediction, slopes = _prediction_and_slopes(setup, block_m)
        is_heard = prediction.level_dbm >= prediction.threshold_dbm
        information = _information(setup, prediction, slopes, setup.radio.readings_per_link)
        links_heard = is_heard.sum(axis=1)
        bound_m = np.where(links_heard >= 2, _rmse_m(information), np.inf)
        parts.append((prediction.level_dbm.max(axis=1), links_heard, bound_m))
    return Service(*map(np.concatenate, zip(*parts, strict=True)))


def fisher_information(
    setup: Setup, points_m: Floats, readings: Ints | int | None = None
) -> Floats:
    """Return a 2 by 2 matrix for each row of x and y, given the readings tried on each link."""
    tried = setup.radio.readings_per_link if readings is None else readings
    return _information(setup, *_prediction_and_slopes(setup, points_m), tried)


def refuse_if_blind(setup: Setup) -> None:
    """Raise if the antennas could not fix a position anywhere, even with no noise."""
    points_m = setup.area.draw(np.random.default_rng(0), 64)
    slopes = _prediction_and_slopes(setup, points_m)[1]
    weaker, stronger = np.linalg.eigvalsh(slopes.transpose(0, 2, 1) @ slopes).T
    if not (weaker > 1e-9 * stronger).any():
        names = ", ".join(map(repr, setup.antennas.names[:8]))
        cause = (
            "only one link" if len(setup.links) == 1 else "links that all measure the same thing"
        )
        raise InputError(f"this set-up cannot fix a position: it has {cause} (antennas: {names})")


def _prediction_and_slopes(setup: Setup, points_m: Floats) -> tuple[Prediction, Floats]:
    prediction = setup.predict(points_m)
    nudged_dbm = [setup.predict(points_m + step_m).level_dbm for step_m in _STEP_M * np.eye(2)]
    return prediction, (np.stack(nudged_dbm, axis=-1) - prediction.level_dbm[..., None]) / _STEP_M


def _information(
    setup: Setup, prediction: Prediction, slopes: Floats, readings: Ints | int
) -> Floats:
    variance_db2 = prediction.own_variance_db2 + setup.noise_db**2 / np.maximum(readings, 1e-9)
    spread_db = np.sqrt(prediction.own_variance_db2 + setup.noise_db**2)
    kept = _share_kept((prediction.level_dbm - prediction.threshold_dbm) / spread_db)
    effects = np.concatenate([slopes, prediction.shared_db], axis=-1)
    joint = (effects * (kept / variance_db2)[..., None]).transpose(0, 2, 1) @ effects
    unknowns = joint[:, 2:, 2:] + np.eye(joint.shape[1] - 2)
    return joint[:, :2, :2] - joint[:, :2, 2:] @ np.linalg.solve(unknowns, joint[:, 2:, :2])


def _share_kept(margin: Floats) -> Floats:
    """Return the share of a Gaussian's information left when values `margin` spreads below its
    mean are reported only as missing."""
    margin = np.clip(margin, -8, 8)
    density = np.exp(-(margin**2) / 2) / np.sqrt(2 * np.pi)
    return special.ndtr(margin) - margin * density + density**2 / special.ndtr(-margin)


def _rmse_m(information: Floats) -> Floats:
    trace = information[:, 0, 0] + information[:, 1, 1]
    determinant = information[:, 0, 0] * information[:, 1, 1] - information[:, 0, 1] ** 2
    is_fixed = determinant > 1e-12 * trace**2
    return np.sqrt(np.divide(trace, determinant, out=np.full_like(trace, np.inf), where=is_fixed))
