"""Positions from one window's levels, as in chapter 4 of Ciftler's thesis.

Equation numbers are the thesis's.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from radioloc.core.arrays import Floats


@dataclass(frozen=True)
class PathLoss:
    """The log-distance model (4.2)."""

    power_at_1m_dbm: float
    exponent: float

    def ranges_m(self, levels_dbm: Floats | float) -> Floats:
        """Turn levels into ranges (4.6)."""
        decades = (self.power_at_1m_dbm - np.asarray(levels_dbm)) / (10 * self.exponent)
        return 10 ** np.clip(decades, -2, 5)


def within_one_coverage(
    receivers_m: Floats, heard: int, coverage_m: float, points_m: Floats
) -> Floats:
    """Take the median of the points that only this receiver covers (4.4).

    Where there are none, the points nearest to it stand in.
    """
    ranges_m = np.linalg.norm(points_m[:, None] - receivers_m, axis=-1)
    is_own = (ranges_m[:, heard] <= coverage_m) & ((ranges_m <= coverage_m).sum(axis=1) == 1)
    if not is_own.any():
        is_own = ranges_m.argmin(axis=1) == heard
    return np.median(points_m[is_own], axis=0) if is_own.any() else receivers_m[heard]


def on_range_circle(receiver_m: Floats, range_m: float, predicted_m: Floats) -> Floats:
    """Go the measured range from the receiver, towards the prediction (4.21)."""
    heading_m = predicted_m - receiver_m
    return receiver_m + range_m * heading_m / max(float(np.hypot(*heading_m)), 1e-9)


def between_two(receivers_m: Floats, ranges_m: Floats) -> Floats:
    """Find the point midway between two range circles (4.5, with its sign corrected)."""
    gap_m = np.hypot(*(receivers_m[1] - receivers_m[0]))
    return on_range_circle(
        receivers_m[0], ranges_m[0] + (gap_m - ranges_m.sum()) / 2, receivers_m[1]
    )


def linear_least_squares(receivers_m: Floats, ranges_m: Floats) -> Floats:
    """Solve the range equations, less their mean (4.7 to 4.9)."""
    centre_m = receivers_m.mean(axis=0)
    local_m = receivers_m - centre_m
    sides_m2 = (local_m**2).sum(axis=1) - ranges_m**2
    return centre_m + np.linalg.lstsq(local_m, (sides_m2 - sides_m2.mean()) / 2, rcond=1e-6)[0]


def trust_region_fix(
    receivers_m: Floats,
    levels_dbm: Floats,
    guess: PathLoss,
    knows_power: bool,
    knows_exponent: bool,
) -> tuple[Floats, PathLoss] | None:
    """Solve for the position and for the power, the exponent or both (4.10, cases 1 to 3).

    An unknown exponent is linearised about the guess. Return None if there is no solution.
    """
    centre_m = receivers_m.mean(axis=0)
    local_m = receivers_m - centre_m
    ranges_m2, norms_m2 = guess.ranges_m(levels_dbm) ** 2, (local_m**2).sum(axis=1)
    columns = [np.ones(len(local_m)), *(-2 * local_m.T)]
    columns += [] if knows_power else [-ranges_m2]
    columns += [] if knows_exponent else [ranges_m2 * np.log(ranges_m2)]
    design, sides = np.column_stack(columns), knows_power * ranges_m2 - norms_m2
    if knows_exponent:  # case 1 divides each equation by its squared range
        design, sides = design / ranges_m2[:, None], sides / ranges_m2
    solution = solve_trust_region(design, sides)
    if solution is None:
        return None
    scale = 1.0 if knows_power else solution[3]
    exponent = guess.exponent * (1 if knows_exponent else 1 + solution[-1] / max(scale, 1e-9))
    power_dbm = guess.power_at_1m_dbm + 5 * exponent * np.log10(max(scale, 1e-9))
    return centre_m + solution[1:3], PathLoss(float(power_dbm), float(exponent))


def solve_trust_region(design: Floats, sides: Floats) -> Floats | None:
    """Minimise |design @ y - sides| subject to y[0] = y[1]^2 + y[2]^2.

    The constraint falls steadily with its multiplier, so a root search finds the global minimum
    (Moré, "Generalizations of the trust region problem").
    """
    scales = np.linalg.norm(design, axis=0) + 1e-12
    normal = (design / scales).T @ (design / scales) + 1e-12 * np.eye(len(scales))
    is_position = np.isin(np.arange(len(scales)), (1, 2))
    try:
        curvatures, basis = linalg.eigh(np.diag(is_position / scales**2), normal)
    except (linalg.LinAlgError, ValueError):
        return None
    basis = basis / scales[:, None]
    free, slope = basis.T @ (design.T @ sides), basis[0] / 2

    def solution(log_margin: float) -> Floats:
        multiplier = np.expm1(log_margin) / curvatures[-1]
        return basis @ ((free + multiplier * slope) / (1 + multiplier * np.maximum(curvatures, 0)))

    def violation(log_margin: float) -> float:
        y = solution(log_margin)
        return float(y[1] ** 2 + y[2] ** 2 - y[0])

    if curvatures[-1] <= 0 or not violation(-30) > 0 > violation(40):
        return None
    return solution(optimize.brentq(violation, -30, 40))
