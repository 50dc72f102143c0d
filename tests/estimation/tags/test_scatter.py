import numpy as np
import pytest
from tag_setups import errors_m, example, located, readings_at, rms, told

from radioloc.core.readings import Readings
from radioloc.estimation.bounds import service_at
from radioloc.estimation.tags.locator import TagLocator
from radioloc.estimation.tags.scatter import ScatterModel
from radioloc.estimation.tags.scatter_filters import FILTERS
from radioloc.radio.backscatter import fade_log_density
from radioloc.simulation.tags import simulate_scatter

FIELD = example("scatter_field")
PLACES_M = FIELD.area.draw(np.random.default_rng(0), 24)


def test_link_budget_is_the_thesis_equation():
    gain, wavelength_m = 10**0.215, 299_792_458 / 868e6
    losses = [
        gain**2 * (wavelength_m / (4 * np.pi * range_m)) ** 2 for range_m in (50, np.hypot(20, 10))
    ]
    expected_dbm = 12.1 + 10 * np.log10(0.1 * np.prod(losses))
    assert FIELD.predict(np.array([[30.0, 40.0]])).level_dbm[0, 0] == pytest.approx(expected_dbm)


def test_tabulated_likelihood_is_the_exact_one():
    observation = next(TagLocator(FIELD).observations(readings_at(FIELD, [(30, 60)])))
    points_m = np.array([30, 60]) + np.random.default_rng(0).normal(0, 1.5, (20, 2))
    fade_db = observation.rss_dbm - FIELD.predict(points_m).level_dbm[:, observation.link]
    exact = fade_log_density(fade_db, FIELD.shapes).sum(axis=1)
    tabulated = ScatterModel(observation).log_likelihood(np.column_stack([points_m, np.zeros(20)]))
    assert np.ptp(exact) > 10
    assert np.std(tabulated - exact) < 0.03 * np.std(exact)


def test_near_the_bound_and_ahead_of_each_of_the_thesis_filters():
    readings = readings_at(FIELD, PLACES_M)
    ours_m = errors_m(located(FIELD, readings), PLACES_M)
    assert rms(ours_m) < 1.2 * rms(service_at(FIELD, PLACES_M).bound_m)
    few = readings[readings.emitter.codes < 8]
    for method in FILTERS:
        assert rms(ours_m[:8]) < rms(errors_m(located(FIELD, few, method), PLACES_M[:8])) < 30


def test_learns_the_exponent_that_defeats_the_thesis():
    rng, places_m, unknown = (
        np.random.default_rng(1),
        PLACES_M[:12],
        told(FIELD, path_loss="unknown"),
    )
    exponents = rng.uniform(2, 2.5, len(places_m))
    readings = Readings.concatenate(
        simulate_scatter(FIELD, place_m, exponent, rng).replace(emitter=number)
        for number, (place_m, exponent) in enumerate(zip(places_m, exponents, strict=True))
    )
    ours, theirs = (
        located(unknown, readings, method, 500) for method in ("posterior", "gaussian-refill")
    )
    assert rms(errors_m(ours, places_m)) < rms(errors_m(theirs, places_m)) / 3
    assert np.median(np.abs([one.details["exponent"] for one in ours] - exponents)) < 0.05


@pytest.mark.parametrize("shapes", [(1, 1), (2, 10), (20, 20)])
def test_learns_how_deep_the_fading_is(shapes):
    readings = readings_at(told(FIELD, fading_shapes=shapes, readings_per_link=2000), [(30, 60)])
    (estimate,) = located(told(FIELD, fading_shapes=()), readings)
    learned = np.array(list(estimate.details["fading_shapes"].values()))
    assert (1 / learned).sum(axis=1) == pytest.approx((1 / np.array(shapes)).sum(), rel=0.2)
    assert errors_m([estimate], (30, 60)) < 2


def test_stray_readings_and_an_unknown_offset_do_no_harm():
    readings = readings_at(FIELD, [(30, 60)])
    rss = readings.rss + 40
    rss[::57] += 35
    (estimate,) = located(told(FIELD, level_spread_db=50), readings.replace(rss=rss))
    assert errors_m([estimate], (30, 60)) < estimate.radius95_m < 6


def test_a_wrong_link_budget_is_pointed_out():
    readings = readings_at(FIELD, [(30, 60)])
    (estimate,) = located(FIELD, readings.replace(rss=readings.rss - 40))
    assert "dB below the link budget" in estimate.warnings[-1]
