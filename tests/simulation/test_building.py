import numpy as np
import pytest

from radioloc.floorplan.generate import generate_floor
from radioloc.floorplan.plan import FREE, OCCUPIED, FloorPlan
from radioloc.simulation.building import Building, trace_field
from radioloc.simulation.indoor_channel import ChannelSettings, draw_channel
from radioloc.simulation.mission import MissionPlanner, MissionSettings
from radioloc.simulation.ray_launching import Materials

NO_ECHO = Materials(1.0001, 0.0, 0.0, 0.0, 0.0)


def level_dbm(cells, source_m, place_m, **building):
    """The mean over a square metre, with -30 dBm at 1 m."""
    plan, rng = FloorPlan(cells, 0.2), np.random.default_rng(0)
    field = trace_field(plan, np.array(source_m), Building(**building), -30, -92, rng)
    return field.mean_dbm(place_m + rng.uniform(-0.5, 0.5, (20, 2))).mean()


def hall():
    return np.full((200, 300), FREE, np.int8)


@pytest.mark.parametrize("range_m", [3, 10, 40])
def test_with_nothing_to_reflect_it_the_level_is_friis_s(range_m):
    level = level_dbm(hall(), (5, 20), (5 + range_m, 20), slab_share=0.0, overhead_gain=1.0)
    assert level == pytest.approx(-30 - 20 * np.log10(range_m), abs=0.7)


def test_a_wall_costs_its_loss_and_a_door_leaks():
    walled, ends = hall(), ((5, 20), (20, 20))
    walled[:, 50] = OCCUPIED
    shut = level_dbm(walled, *ends, wall_loss_db=12.0, materials=NO_ECHO)
    assert level_dbm(hall(), *ends) - shut == pytest.approx(12, abs=0.5)
    walled[95:105, 50] = FREE
    assert level_dbm(walled, *ends, wall_loss_db=12.0, materials=NO_ECHO) > shut + 10


def test_a_corridor_guides_and_some_of_the_signal_turns_its_corner():
    corridors = np.full((200, 300), OCCUPIED, np.int8)
    corridors[10:22, 10:260] = corridors[10:190, 248:260] = FREE
    along, round_corner = (
        level_dbm(corridors, (5, 3.2), place_m, wall_loss_db=60.0)
        for place_m in ((45, 3.2), (50.8, 12))
    )
    assert along > level_dbm(hall(), (5, 20), (45, 20)) + 4
    assert 8 < along - round_corner < 30


def heard(seed=0, **settings):
    plan, rng = generate_floor(3, (60, 40), "offices"), np.random.default_rng(seed)
    mission = MissionPlanner(plan, MissionSettings()).draw(np.random.default_rng(0))
    places_m = plan.centres_m(~plan.blocked)[::50]
    channel = draw_channel(mission, ChannelSettings(**settings), rng)
    return channel.rss_dbm(np.arange(len(places_m)) / 10, places_m)


def test_weak_packets_are_lost_and_the_power_varies_by_tens_of_decibels():
    flights = np.array([heard(seed) for seed in range(12)])
    assert np.nanmin(flights) >= -92 and 0.05 < np.isnan(flights).mean() < 0.8
    assert np.ptp(np.nanmax(flights, axis=1)) > 25


def test_an_offset_moves_every_reading_and_loses_no_other():
    np.testing.assert_allclose(heard(offset_db=40.0), heard() + 40)


def test_a_phone_that_sends_in_bursts_is_heard_only_then():
    is_heard = ~np.isnan(heard(burst_period_s=2.0, burst_s=0.2, power_dbm=60.0))
    assert is_heard.mean() == pytest.approx(0.1, abs=0.02)


def test_changing_a_setting_of_the_papers_channel_selects_it():
    assert not ChannelSettings().is_papers and ChannelSettings(wall_loss_db=8.0).is_papers
    assert not ChannelSettings(wall_loss_db=8.0, channel="building").is_papers
    assert not np.isnan(heard(channel="paper")).any()
