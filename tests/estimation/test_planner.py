from dataclasses import replace

import numpy as np
import pytest
from tag_setups import example

from radioloc.estimation.planner import Coverage, PlanSettings, plan
from radioloc.radio.setups.layout import Antennas

SIDE_M, CORNER_M = [(4, 0), (8, 4), (4, 8), (0, 4)], [(0, 0), (8, 0), (8, 8), (0, 8)]


def facing_the_centre(room, places_m, tilt_deg):
    x_m, y_m = np.array(places_m, dtype=float).T
    position_m = np.column_stack([x_m, y_m, np.full(4, 2.0)])
    antennas = Antennas.at(position_m, np.arctan2(4 - y_m, 4 - x_m), np.radians(tilt_deg))
    return replace(room, antennas=antennas)


def test_plan_beats_the_papers_side_and_corner_placements_at_any_tilt():
    room = example("rfid_room")
    best = plan(room, PlanSettings(trials=600))[1]
    papers_m = [
        Coverage.of(facing_the_centre(room, places_m, tilt_deg), 1600).mean_bound_m
        for places_m in (SIDE_M, CORNER_M)
        for tilt_deg in range(-45, 61, 15)
    ]
    assert best.mean_bound_m < 0.95 * min(papers_m)
    position_m = best.setup.antennas.position_m
    assert np.abs(position_m[:, :2] - 4).max(axis=1) == pytest.approx(4)
    assert (position_m[:, 2] == 2).all()


@pytest.mark.parametrize("name", ["scatter_field", "receivers_hall", "sweep_room"])
def test_plan_mends_a_placement_in_a_corner(name):
    setup = example(name)
    huddled = replace(setup.antennas, position_m=setup.antennas.position_m * [0.1, 0.1, 1])
    given, best = plan(replace(setup, antennas=huddled), PlanSettings(trials=60))
    assert best.mean_bound_m < 0.95 * given.mean_bound_m
    assert setup.area.contains(best.setup.antennas.position_m).all()


def test_coverage_grows_with_power_and_with_bistatic_links():
    def localisable(**radio):
        return Coverage.of(example("rfid_room", **radio), 900).figures()["localisable"]

    weak_monostatic = localisable(power_dbm=21, bistatic=False)
    assert weak_monostatic < localisable(power_dbm=21) < localisable(power_dbm=26)
