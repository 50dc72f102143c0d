import numpy as np
import pytest
from scipy import integrate, stats

from radioloc.radio.backscatter import draw_fade_db, equivalent_spread_db, fade_log_density

SHAPES = [(0.5, 0.5), (1, 1), (4, 4), (1, 9.5), (100, 0.5), (100, 100)]
FADE_DB = np.linspace(-150, 40, 19_001)


@pytest.mark.parametrize("shapes", SHAPES)
def test_density_integrates_to_one_with_a_mean_power_of_one(shapes):
    density = np.exp(fade_log_density(FADE_DB, shapes))
    assert integrate.trapezoid(density, FADE_DB) == pytest.approx(1, abs=1e-5)
    assert integrate.trapezoid(density * 10 ** (FADE_DB / 10), FADE_DB) == pytest.approx(
        1, abs=1e-5
    )


@pytest.mark.parametrize("shapes", SHAPES)
def test_density_matches_sampled_fades(shapes):
    shares = integrate.cumulative_trapezoid(
        np.exp(fade_log_density(FADE_DB, shapes)), FADE_DB, initial=0
    )
    drawn_db = draw_fade_db(np.random.default_rng(0), shapes, 20_000)
    assert stats.kstest(drawn_db, lambda value: np.interp(value, FADE_DB, shares)).pvalue > 0.01


@pytest.mark.parametrize("shapes", SHAPES)
def test_density_is_finite_far_out(shapes):
    assert np.isfinite(fade_log_density([-1e4, -140, 90, 1e4], shapes)).all()


def test_one_steady_fade_leaves_the_information_of_a_gamma_variable():
    assert equivalent_spread_db((1.0, 100.0)) == pytest.approx(10 / np.log(10), rel=0.01)
