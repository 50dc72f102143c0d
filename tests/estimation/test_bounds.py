from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats
from tag_setups import array_of, example, rms

from radioloc.core.errors import InputError
from radioloc.estimation.bounds import fisher_information, refuse_if_blind, service_at
from radioloc.radio.backscatter import fade_log_density
from radioloc.radio.setups.layout import Antennas

EXACT = {"level_spread_db": 0, "shadowing_db": 0}
AWAKE = {"sensitivity_dbm": -300, "tag_sensitivity_dbm": -100, "noise_db": 0.05}
CASES = {
    "free space": (example("scatter_field", readings_per_link=500), (31, 62)),
    "two rays": (example("scatter_field", path_loss="two-ray", readings_per_link=500), (12, 77)),
    "bistatic": (example("rfid_room", **AWAKE), (2.9, 4.6)),
    "monostatic": (example("rfid_room", bistatic=False, **AWAKE), (2.9, 4.6)),
    "sweep": (array_of(8, noise_db=0.05, sensitivity_dbm=-300), (2.6, 3.3)),
    "receivers": (example("receivers_hall", noise_db=0.1, **EXACT), (11, 5)),
}


def level_dbm(setup, point_m):
    return setup.predict(np.array([point_m], dtype=float)).level_dbm[0]


def log_density(setup, noise_db):
    if setup.kind == "scatter":
        return fade_log_density(noise_db, setup.shapes)
    return -((noise_db / setup.noise_db) ** 2) / 2


def curvature(function, point_m, step_m=1e-3):
    steps_m = step_m * np.eye(2)
    corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    sums = [
        [sum(a * b * function(point_m + a * u + b * v) for a, b in corners) for u in steps_m]
        for v in steps_m
    ]
    return -np.array(sums) / (4 * step_m**2)


@pytest.mark.parametrize("case", CASES)
def test_information_matches_finite_differences_of_the_expected_likelihood(case):
    setup, point_m = CASES[case]
    noise_db = setup.noise_db * np.linspace(-12, 8, 2001)[:, None]
    odds = np.exp(log_density(setup, noise_db))[:, 0]

    def expected(guess_m):
        miss_db = level_dbm(setup, point_m) - level_dbm(setup, guess_m)
        return (
            setup.radio.readings_per_link
            * (odds @ log_density(setup, noise_db + miss_db)).sum()
            / odds.sum()
        )

    information = fisher_information(setup, np.array([point_m], dtype=float))[0]
    assert information == pytest.approx(
        curvature(expected, np.array(point_m)), abs=2e-3 * information.max()
    )


@pytest.mark.parametrize("case", CASES)
def test_maximum_likelihood_reaches_the_bound_at_low_noise(case):
    setup, point_m = CASES[case]
    rng, misses_m = np.random.default_rng(0), []
    grid_db = setup.noise_db * np.linspace(-12, 8, 4001)
    costs = -log_density(setup, grid_db)
    roots = np.sign(grid_db - grid_db[costs.argmin()]) * np.sqrt(costs - costs.min())
    for _ in range(400):
        size = setup.radio.readings_per_link, len(setup.links)
        rss_dbm = level_dbm(setup, point_m) + setup.draw_noise_db(rng, size)

        def deviance(guess_m, rss_dbm=rss_dbm):
            return np.interp(rss_dbm - level_dbm(setup, guess_m), grid_db, roots).ravel()

        misses_m.append(np.hypot(*(optimize.leastsq(deviance, point_m, ftol=1e-7)[0] - point_m)))
    bound_m = service_at(setup, np.array([point_m], dtype=float)).bound_m[0]
    assert rms(misses_m) == pytest.approx(bound_m, rel=0.1)


def test_plain_receivers_have_the_textbook_bound_with_unknown_power():
    setup, point_m = example("receivers_hall", level_spread_db=200), np.array([11.0, 5.0])
    offsets_m = np.append(point_m, 1) - setup.antennas.position_m
    slopes = -25 / np.log(10) * offsets_m[:, :2] / (offsets_m**2).sum(axis=1, keepdims=True)
    slopes -= slopes.mean(axis=0)
    textbook = slopes.T @ slopes / (3**2 + 5**2 / 10)
    assert fisher_information(setup, point_m[None])[0] == pytest.approx(textbook, rel=1e-3)


def test_a_link_at_the_threshold_keeps_the_information_of_a_censored_gaussian():
    setup, point_m = example("receivers_hall", readings_per_link=1, **EXACT), np.array([11.0, 5.0])
    truth_dbm = level_dbm(setup, point_m)
    threshold_dbm = float(np.median(truth_dbm))
    setup = replace(setup, radio=replace(setup.radio, sensitivity_dbm=threshold_dbm))
    rss_dbm = threshold_dbm + 0.01 * (np.arange(6000)[:, None] + 0.5)

    def expected(guess_m):
        true, guess = stats.norm(truth_dbm, 5), stats.norm(level_dbm(setup, guess_m), 5)
        heard = 0.01 * (true.pdf(rss_dbm) * guess.logpdf(rss_dbm)).sum()
        return heard + true.cdf(threshold_dbm) @ guess.logcdf(threshold_dbm)

    assert fisher_information(setup, point_m[None])[0] == pytest.approx(
        curvature(expected, point_m), abs=1e-4
    )


def test_no_bound_where_fewer_than_two_links_are_heard():
    service = service_at(example("rfid_room", power_dbm=12, bistatic=False), np.array([[4.0, 4.0]]))
    assert (service.links_heard[0], service.bound_m[0]) == (0, np.inf)


@pytest.mark.parametrize(("count", "cause"), [(1, "only one link"), (3, "the same thing")])
def test_blind_set_ups_are_refused_with_their_antennas_names(count, cause):
    setup = replace(example("receivers_hall"), antennas=Antennas.at(np.ones((count, 3))))
    with pytest.raises(InputError, match=f"cannot fix a position.*{cause}.*'1'"):
        refuse_if_blind(setup)
