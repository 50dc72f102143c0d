"""Where to go next."""

import json
import math

import numpy as np
import pytest

from radioloc.core.geodesy import LocalFrame
from radioloc.core.readings import Readings
from radioloc.estimation.advice import advise, thinned
from radioloc.estimation.estimate import Estimate
from radioloc.estimation.source import SourceLocator
from radioloc.floorplan.plan import FREE, OCCUPIED, FloorPlan
from radioloc.formats.csv_output import write_readings
from radioloc.jobs.advising import advised, next_place
from radioloc.jobs.live.advised import AdvisedEstimator
from radioloc.simulation.hunter import SimulatedHunter

ROAD_M = np.column_stack([np.linspace(-60, 60, 61), np.zeros(61)])
LEVELS_DB = -30 - 25 * np.log10(np.hypot(ROAD_M[:, 0], 30))
VISITED = np.column_stack([ROAD_M, LEVELS_DB, np.ones(61)])


def mirrored():
    """A straight road cannot tell on which side the source lies."""
    samples_m = np.random.default_rng(0).normal(0, 3, (400, 2))
    samples_m[:, 1] += np.repeat([30, -30], 200)
    return Estimate.from_samples("fox", samples_m, 61)


def test_it_leaves_a_straight_road():
    advice = advise(mirrored(), VISITED, np.zeros(2))
    assert abs(advice.place_m[1]) > 10 and advice.information_bits > 0.3


def test_of_two_places_as_telling_it_takes_the_nearer():
    places_m = np.array([[0.0, 30], [0, -30], [80, 0]])
    for side in (1, -1):
        here_m = np.array([0, 10.0 * side])
        assert advise(mirrored(), VISITED, here_m, places_m).place_m[1] == 30 * side


def test_the_last_advice_stands_against_one_that_is_barely_better():
    here_m, last_m = np.array([0, 1.0]), np.array([0, -30.0])
    assert advise(mirrored(), VISITED, here_m, np.array([[0, 30.0]]), last_m).place_m[1] == -30


def test_it_sends_no_one_into_a_wall():
    for side in (1, -1):
        cells = np.full((200, 200), OCCUPIED, np.int8)
        cells[::side][100:] = FREE
        plan = FloorPlan(cells, 1.0, (-100, -100, 0))
        assert side * next_place(advised(mirrored(), VISITED, (0, 0), plan))[1] > 10


def test_thinning_keeps_every_reading_and_the_detail_of_a_walk_with_a_stray():
    rows = np.vstack([VISITED, [1e6, 1e6, -90, 1]])
    fewer = thinned(rows, 30)
    assert 10 < len(fewer) <= 30 and fewer[:, 3].sum() == 62
    assert fewer[:, 2] @ fewer[:, 3] == pytest.approx(rows[:, 2].sum())


def test_locate_advises_from_the_end_of_a_log_in_its_own_degrees(cli, tmp_path):
    frame = LocalFrame(48.1, 11.5)
    lat, lon = frame.to_degrees(*ROAD_M.T)
    write_readings(Readings(rss=LEVELS_DB, lat=lat, lon=lon), tmp_path / "road.csv")
    advice = json.loads(cli("locate", tmp_path / "road.csv", "--json").out)["sources"][0]["next"]
    east_m, north_m = np.subtract(frame.to_metres(advice["lat"], advice["lon"]), ROAD_M[-1])
    assert abs(north_m) > 10
    assert advice["distance_m"] == pytest.approx(math.hypot(east_m, north_m), abs=0.1)
    bearing_deg = math.degrees(math.atan2(east_m, north_m)) % 360
    assert advice["bearing_deg"] == pytest.approx(bearing_deg, abs=0.2)


def test_following_it_leads_to_the_source():
    nearest_m = []
    for seed in range(3):
        hunter, locator, goal_m = SimulatedHunter(seed), AdvisedEstimator(SourceLocator()), None
        heard = []
        for step in range(360):
            heard.append(hunter.step(goal_m, step))
            if step >= 90 and step % 30 == 0:
                locator.update(Readings.concatenate(heard[-30:] if goal_m else heard))
                goal_m = next_place(locator.estimates(["fox"])[0])
        walk, fox_m = Readings.concatenate(heard[120:]), hunter.sources["fox"].position_m
        nearest_m.append(np.hypot(walk.x - fox_m[0], walk.y - fox_m[1]).min())
    assert np.median(nearest_m) < 15


def test_a_flood_of_one_emitter_does_not_cost_another_its_advice():
    places_m = np.repeat(ROAD_M, 40, axis=0)
    emitters = np.where(np.arange(len(places_m)) % 40 == 1, "rare", "flood")
    x, y = places_m.T
    locator = AdvisedEstimator(SourceLocator())
    locator.update(Readings(rss=np.repeat(LEVELS_DB, 40), x=x, y=y, emitter=emitters))
    assert all(map(next_place, locator.estimates(["rare", "flood"])))
