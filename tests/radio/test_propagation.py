import numpy as np
import pytest
from scipy import stats

from radioloc.radio import fading, path_loss
from radioloc.radio.antennas import sector_gain_db
from radioloc.radio.shadowing import ShadowingField


def test_free_space_matches_the_textbook_figure():
    assert path_loss.free_space_loss_db(1000, 2.4e9) == pytest.approx(100.05, abs=0.01)


def test_the_3gpp_model_matches_its_table():
    assert path_loss.macro_3gpp_loss_db([100, 1000]) == pytest.approx([90.5, 128.1])


def test_two_rays_are_free_space_nearby_and_fall_as_the_fourth_power_far_off():
    losses_db = path_loss.two_ray_envelope_loss_db([100, 10_000], 2.4e9, 5, 2)
    assert losses_db == pytest.approx([80.05, 160 - 20], abs=0.01)


@pytest.mark.parametrize(
    ("draw", "law"),
    [
        (fading.rayleigh_gain, stats.expon()),
        (lambda rng, n: fading.rician_gain(rng, 4, n), stats.ncx2(2, 8, scale=0.1)),
        (lambda rng, n: fading.nakagami_gain(rng, 3, n), stats.gamma(3, scale=1 / 3)),
    ],
)
def test_fades_follow_their_laws_with_unit_mean(draw, law):
    gains = draw(np.random.default_rng(0), 20_000)
    assert gains.mean() == pytest.approx(1, abs=0.02)
    assert stats.kstest(gains, law.cdf).pvalue > 0.001


def test_shadowing_has_its_spread_and_exponential_correlation():
    rng = np.random.default_rng(0)
    pairs_m = rng.uniform(0, 5000, (300, 1, 2)) + np.array([[0, 0], [6, 8]])
    gains_db = np.concatenate([ShadowingField(rng, 6, 10).gain_db(pairs_m) for _ in range(30)])
    assert gains_db.std() == pytest.approx(6, rel=0.03)
    assert np.corrcoef(gains_db.T)[0, 1] == pytest.approx(np.exp(-1), abs=0.04)


def test_a_sector_is_3_db_down_at_its_edge_and_level_behind():
    gains_db = sector_gain_db(np.radians([0, 35, -35, 325, 180]), np.radians(70))
    assert gains_db == pytest.approx([0, -3, -3, -3, -20])
