import importlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from tag_setups import array_of, errors_m, located, readings_at, rms

from radioloc.estimation.bounds import service_at
from radioloc.radio.setups.layout import Antennas

PLACES_M = np.random.default_rng(0).uniform(0.5, 7.5, (100, 2))


@pytest.mark.parametrize("elements", [8, 16, 32])
def test_errors_are_as_small_as_the_bound(elements):
    """Errors lie along the range, so their mean is 0.8 of their RMS, and steadier to measure."""
    room = array_of(elements)
    misses_m = errors_m(located(room, readings_at(room, PLACES_M), particles=100), PLACES_M)
    assert np.mean(misses_m / service_at(room, PLACES_M).bound_m) / np.sqrt(2 / np.pi) < 1.15


def test_side_lobes_trap_least_squares_and_not_the_posterior():
    room, places_m = array_of(16), PLACES_M[:10]
    readings = readings_at(room, places_m)
    ours_m, theirs_m = (
        errors_m(located(room, readings, one), places_m) for one in ("posterior", "least-squares")
    )
    assert ours_m.max() < 0.7 < theirs_m.max()
    assert theirs_m.min() < 0.05


def test_copes_with_sectors_that_are_too_weak_or_were_never_tried():
    room = array_of(16, sensitivity_dbm=-70)
    readings = readings_at(room, PLACES_M[:15])
    readings = readings[np.array(readings.channel.tolist(), dtype=int) % 3 != 0]
    assert len(readings) < 15 * 16 / 3
    estimates = located(room, readings)
    places_m = PLACES_M[[int(one.emitter[3:]) for one in estimates]]
    assert np.mean(errors_m(estimates, places_m) < [one.radius95_m for one in estimates]) >= 0.85


def test_one_uncalibrated_array_gives_a_bearing_and_two_give_a_position():
    one = array_of(16, level_spread_db=30, sensitivity_dbm=-300)
    two = replace(
        one, antennas=Antennas.at(np.array([[4.0, 0, 0], [0, 4, 0]]), np.radians([90, 0]))
    )
    (alone,), (crossed,) = (
        located(setup, readings_at(setup, [(6, 2)], seed=3)) for setup in (one, two)
    )
    assert alone.details["bearings_deg"] == {"ap": pytest.approx(-45, abs=0.3)}
    assert alone.radius95_m > 1
    assert "hardly a range" in alone.warnings[0]
    assert errors_m([crossed], (6, 2)) < 0.05


def test_real_bearings_are_as_good_as_correlation(shared_data, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    folder = shared_data / "mmwave" / "talon_ad7200"
    tilt_deg, pan_deg, errors_deg = importlib.import_module("sector_sweep").real_errors_deg(
        folder, step=2
    )
    for ours, theirs in (errors_deg, errors_deg[:, (abs(tilt_deg) <= 10) & (abs(pan_deg) < 90.01)]):
        assert np.median(ours) <= np.median(theirs)
        assert rms(ours) <= rms(theirs)
