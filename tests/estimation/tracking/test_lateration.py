import numpy as np
import pytest
from scipy import optimize

from radioloc.estimation.tracking import lateration
from radioloc.estimation.tracking.lateration import PathLoss

RECEIVERS_M = np.array([[0, 0], [30, 2], [28, 20], [1, 22], [14, -5], [15, 26.0]]) + 500
DEVICE_M = np.array([509.0, 507.0])
RANGES_M = np.linalg.norm(RECEIVERS_M - DEVICE_M, axis=1)
LEVELS_DBM = -40 - 30 * np.log10(RANGES_M)


def test_exact_ranges_give_the_exact_position():
    assert PathLoss(-40, 3).ranges_m(LEVELS_DBM) == pytest.approx(RANGES_M)
    assert lateration.linear_least_squares(RECEIVERS_M, RANGES_M) == pytest.approx(DEVICE_M)


@pytest.mark.parametrize(("ranges_m", "x_m"), [((2, 4), 4), ((8, 6), 6), ((3, 7), 3)])
def test_two_receivers_split_the_gap_or_the_overlap(ranges_m, x_m):
    pair_m = np.array([[0.0, 0.0], [10.0, 0.0]])
    assert lateration.between_two(pair_m, np.array(ranges_m)) == pytest.approx([x_m, 0])


def test_one_receiver_places_the_device_where_no_other_would_hear_it():
    pair_m, points_m = (
        np.array([[0, 0], [10, 0]]),
        np.random.default_rng(0).uniform(-20, 20, (9000, 2)),
    )
    x_m, y_m = lateration.within_one_coverage(pair_m, 0, 10, points_m)
    assert (x_m, y_m) == pytest.approx((-3, 0), abs=0.7)
    assert lateration.on_range_circle(pair_m[1], 5, np.array([16, 8])) == pytest.approx([13, 4])


@pytest.mark.parametrize(
    ("guess", "knows", "tolerance"),
    [
        (PathLoss(-55, 3), (False, True), 1e-3),
        (PathLoss(-40, 2.95), (True, False), 0.1),
        (PathLoss(-45, 2.95), (False, False), 0.3),
    ],
)
def test_the_trust_region_finds_the_unknown_power_or_exponent(guess, knows, tolerance):
    position_m, found = lateration.trust_region_fix(RECEIVERS_M, LEVELS_DBM, guess, *knows)
    assert position_m == pytest.approx(DEVICE_M, abs=tolerance)
    assert found.power_at_1m_dbm == pytest.approx(-40, abs=3 * tolerance)
    assert found.exponent == pytest.approx(3, abs=tolerance / 10)


@pytest.mark.parametrize("seed", range(5))
def test_no_local_search_beats_the_trust_region(seed):
    rng = np.random.default_rng(seed)
    design, sides = rng.normal(size=(7, 4)), rng.normal(size=7) * 3

    def misses(free):
        return design @ [free[0] ** 2 + free[1] ** 2, *free] - sides

    solution = lateration.solve_trust_region(design, sides)
    best = min(optimize.least_squares(misses, start).cost for start in rng.normal(size=(8, 3)))
    assert solution[0] == pytest.approx(solution[1] ** 2 + solution[2] ** 2)
    assert (misses(solution[1:]) ** 2).sum() / 2 <= best + 1e-8
