"""Receiver offsets and path loss, from a device carried along a known path."""

from dataclasses import dataclass

import numpy as np

from radioloc.arrays import Floats, Ints
from radioloc.calibration import Calibration
from radioloc.errors import InputError
from radioloc.estimation.tracking import channel as model
from radioloc.estimation.tracking.site import Site
from radioloc.readings import Readings

_FEWEST_READINGS = 10
_EXPONENT_LIMITS = 0.5, 8.0
_WILD_DB = 25.0
_VAGUE_OFFSET_DB = 10.0  # known positions can show a far larger one than is usual


@dataclass(frozen=True, eq=False)
class Survey:
    """A calibration, with the readings behind it."""

    calibration: Calibration
    exponent_error: float
    receivers: Ints
    ranges_m: Floats
    levels_db: Floats
    residuals_db: Floats


def calibrate(readings: Readings, site: Site, path_times_s: Floats, path_m: Floats) -> Survey:
    """Fit one device's readings to its path (count, 2), which is interpolated in time.

    The readings of one place and receiver share their shadowing, so a pause does not outweigh
    the rest of the walk.
    """
    order = np.argsort(path_times_s, kind="stable")
    path_times_s, path_m = path_times_s[order], path_m[order]
    is_used = (readings.time >= path_times_s[0]) & (readings.time <= path_times_s[-1])
    readings = readings[
        is_used & np.isfinite(readings.rss) & (site.numbers(readings.receiver) >= 0)
    ]
    if len(readings) < _FEWEST_READINGS:
        span = f"{path_times_s[0]:.1f} to {path_times_s[-1]:.1f} s"
        raise InputError(
            f"only {len(readings)} readings fall in the path's times, {span}; do the clocks agree?"
        )
    receivers = site.numbers(readings.receiver)
    x_m, y_m = (np.interp(readings.time, path_times_s, axis_m) for axis_m in path_m.T)
    spreading_db = site.spreading_db(x_m, y_m, receivers).astype(float)
    places = np.column_stack([x_m // model.SHADOWING_M, y_m // model.SHADOWING_M, receivers])
    _, place, visits = np.unique(places, axis=0, return_inverse=True, return_counts=True)
    weights = 1 / (visits[place.ravel()] * model.SHADOWING_DB**2 + model.FADING_DB**2)
    for _ in range(2):
        fit, errors = _regress(readings.rss, spreading_db, receivers, weights, len(site.names))
        residuals_db = readings.rss - (fit[0] - fit[1] * spreading_db + fit[2 + receivers])
        weights = weights * (np.abs(residuals_db) < _WILD_DB)
    if not _EXPONENT_LIMITS[0] <= fit[1] <= _EXPONENT_LIMITS[1]:
        raise InputError(
            f"levels do not fall with range as they should (exponent {fit[1]:.1f}); "
            "check the receivers' positions, the path's units and the clocks"
        )
    heard = np.unique(receivers)
    common_db = fit[2 + heard].mean()
    calibration = Calibration(
        {site.names[number]: float(fit[2 + number] - common_db) for number in heard},
        exponent=float(fit[1]),
        power_at_1m_dbm=float(fit[0] + common_db + 10 * fit[1] * np.log10(site.spacing_m)),
        spread_db=float(np.sqrt(np.mean(np.minimum(residuals_db**2, _WILD_DB**2)))),
    )
    ranges_m = site.spacing_m * 10 ** (spreading_db / 10)
    return Survey(calibration, float(errors[1]), receivers, ranges_m, readings.rss, residuals_db)


def _regress(
    levels_db: Floats, spreading_db: Floats, receivers: Ints, weights: Floats, count: int
) -> tuple[Floats, Floats]:
    """Return power, exponent and offsets, and their standard errors."""
    columns = np.array([np.ones(len(weights)), -spreading_db, levels_db])
    products = (columns * weights) @ columns.T
    by_receiver = np.array([np.bincount(receivers, row * weights, count) for row in columns])
    normal = np.block(
        [[products[:2, :2], by_receiver[:2]], [by_receiver[:2].T, np.diag(by_receiver[0])]]
    )
    precisions = np.array([1e-9, model.EXPONENT_SPREAD**-2, *[_VAGUE_OFFSET_DB**-2] * count])
    evidence = np.concatenate([products[2, :2], by_receiver[2]])
    evidence[1] += precisions[1] * model.EXPONENT
    covariance = np.linalg.inv(normal + np.diag(precisions))
    return covariance @ evidence, np.sqrt(covariance.diagonal())
