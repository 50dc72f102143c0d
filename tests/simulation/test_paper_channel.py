import numpy as np
import pytest
from scipy import special, stats

from radioloc.floorplan.plan import OCCUPIED, FloorPlan
from radioloc.radio.path_loss import macro_3gpp_loss_db
from radioloc.radio.shadowing import ShadowingField
from radioloc.simulation.indoor_channel import ChannelSettings
from radioloc.simulation.paper_channel import PaperChannel
from radioloc.simulation.sensors import Odometer, Scanner, SensorSettings

STEADY = {"power_spread_db": 0.0, "shadow_spread_db": 0.0, "fading_k": 1e6}


def floor(origin=(0.0, 0.0, 0.0)):
    """60 x 60 m, with walls across it at x = 20 and x = 40."""
    cells = np.zeros((300, 300), np.int8)
    cells[:, [100, 200]] = OCCUPIED
    return FloorPlan(cells, 0.2, origin)


def channel(seed=0, **settings):
    return PaperChannel(floor(), (5, 30), ChannelSettings(**settings), np.random.default_rng(seed))


def test_the_mean_is_the_papers_path_loss_and_four_db_a_wall():
    plan = floor((7.0, -3.0, 1.0))
    source, *places = plan.to_world([(25, 150), (75, 150), (175, 150), (275, 150)])
    heard = PaperChannel(plan, source, ChannelSettings(**STEADY), np.random.default_rng(0))
    expected = 20 - macro_3gpp_loss_db([10, 30, 50]) - [0, 4, 8]
    assert heard.rss_dbm(0, places) == pytest.approx(expected, abs=0.05)


def test_the_power_is_unknown_within_ten_db_either_way():
    powers = [channel(seed).power_dbm for seed in range(40)]
    assert 10 <= min(powers) < 12 and 28 < max(powers) <= 30


def test_shadowing_is_the_shared_field():
    places = np.random.default_rng(1).uniform(0, 60, (50, 2))
    shadowed = channel(**STEADY | {"shadow_spread_db": 4.0}).rss_dbm(0, places)
    rng = np.random.default_rng(0)
    rng.random()  # the channel's first draw is its power
    expected = ShadowingField(rng, 4.0, 6.0).gain_db(places)
    assert shadowed - channel(**STEADY).rss_dbm(0, places) == pytest.approx(expected, abs=0.01)


def fades(places, seed=0):
    faded = channel(seed, **STEADY | {"fading_k": 0.0}).rss_dbm(0, places)
    return 10 ** ((faded - channel(seed, **STEADY).rss_dbm(0, places)) / 10)


def test_fading_is_rayleigh():
    gains = fades(np.random.default_rng(1).uniform(10, 19, (5000, 2)))
    assert stats.kstest(gains, "expon").statistic < 0.025


@pytest.mark.parametrize("speed_mps", [0.5, 2.0, 6.0])
def test_fades_decorrelate_with_speed(speed_mps):
    places, moved_m = np.random.default_rng(1).uniform(10, 19, (5000, 2)), speed_mps * 0.01
    correlation = np.corrcoef(fades(places), fades(places + np.array([moved_m, 0])))[0, 1]
    assert correlation == pytest.approx(special.j0(2 * np.pi * moved_m / 0.1499) ** 2, abs=0.06)


def test_a_weak_signal_reads_as_the_floor():
    assert channel(receiver_floor_dbm=-50.0, **STEADY).rss_dbm(0, [(55, 30)]).tolist() == [-50]


def test_a_bursty_source_is_silent_in_between():
    times = np.arange(0, 20, 0.01)
    heard = channel(burst_period_s=2.0, burst_s=0.5).rss_dbm(times, np.full((len(times), 2), 9))
    assert np.isfinite(heard).mean() == pytest.approx(0.25, abs=0.01)


def test_sensor_noise_has_the_spread_that_was_set():
    settings, rng = (
        SensorSettings(range_noise_m=0.05, odometry_noise_m=0.1),
        np.random.default_rng(0),
    )
    scanner = Scanner(floor(), settings, rng)
    ahead = np.array([scanner.ranges_m((15, 30), 0)[180] for _ in range(400)])
    assert (ahead.mean(), ahead.std()) == pytest.approx((5, 0.05), abs=0.008)
    odometer = Odometer(settings, rng)
    moves = np.array([odometer.move(np.array([4.0, 0])) for _ in range(1000)])
    assert moves.std(axis=0) == pytest.approx([0.2, 0.2], rel=0.1)
    assert odometer.position_m.tolist() == [4000, 0]
