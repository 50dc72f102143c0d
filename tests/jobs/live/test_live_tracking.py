"""A live job needs no ROS, and is the same job as on a log."""

import queue

import pytest
from released import RELEASES

import radioloc
from radioloc.jobs.live.health import Health
from radioloc.jobs.live.site import LiveSite, SiteSettings
from radioloc.jobs.live.track import LiveTracking

WALK, RECEIVERS = RELEASES[0] / "walk.csv", RELEASES[0] / "receivers.csv"


class StillHost:
    """A host whose clock stands still, so that only the readings move time on."""

    def __init__(self):
        self.health, self.published = Health(), queue.Queue()

    def now_s(self):
        return 0.0

    def on_clock_jump(self, hook):
        self.jump = hook

    def on_exit(self, hook):
        self.stop = hook

    def report_failure(self, error):
        self.published.put(error)


def test_a_stream_is_tracked_as_its_log_is_and_again_after_the_clock_jumps_back():
    host, walk = StillHost(), radioloc.read_log(WALK)
    site = LiveSite(SiteSettings(receivers=str(RECEIVERS)), host.health)
    live = LiveTracking(
        host, site, radioloc.TrackSettings(), lambda *step: host.published.put(step)
    )
    from_log = {point.time: point for point in radioloc.track(WALK, receivers=RECEIVERS)}
    try:
        for until_s in (60, 30):
            assert host.published.get(timeout=60)[0] == []
            live.put(site.known(walk[walk.time <= until_s]))
            (estimate,), time_s = host.published.get(timeout=60)
            point = from_log[time_s]
            assert time_s == until_s
            assert estimate.position_m == pytest.approx([point.x, point.y], abs=1e-3)
            host.jump()
    finally:
        host.stop()


def test_readings_of_a_receiver_that_is_not_listed_are_dropped_by_name():
    health = Health()
    site = LiveSite(SiteSettings(receivers=str(RECEIVERS)), health)
    kept = site.known(radioloc.Readings(rss=[-50, -60], receiver=["A", "attic"]))
    assert kept.receiver.tolist() == ["a"]
    assert "'attic' is not in the receivers file" in health.status().troubles[0]
