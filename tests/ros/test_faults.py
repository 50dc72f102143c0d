"""Every estimator node lives through each fault of a live stream, and names it."""

import itertools
import math
import os
import signal

import numpy as np
import pytest
from ros_scenes import ESTIMATORS, Scene
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Float32

from radioloc.core.readings import Labels
from radioloc.formats.csv_output import write_readings
from radioloc.ros.clouds import header, pack, unpack_columns
from radioloc.ros.stamps import to_seconds


def malformed_clouds(scene):
    short, overrun, mistyped = (pack(scene.readings(5)) for _ in range(3))
    short.data = short.data[:-8]
    overrun.fields[0].offset = 10_000
    mistyped.fields[0].datatype = 99
    lidar = PointCloud2(height=1, width=1, point_step=4, row_step=4, data=bytes(4))
    lidar.fields = [PointField(name="x", datatype=PointField.FLOAT32, count=1)]
    return [short, overrun, mistyped, lidar]


class Feed:
    """Publishes /clock and sound readings, at five times real time."""

    def __init__(self, ros, scene):
        self._ros, self._scene = ros, scene
        self.outputs = ros.collect(PointCloud2, scene.topic)
        self.rss, self._clock = ros.publisher(PointCloud2, "rss"), ros.publisher(Clock, "/clock")
        self.time_s = 1000.0

    def cloud(self, shift_s=0.0, **columns):
        readings = self._scene.readings(20).replace(time=self.time_s + shift_s)
        return pack(readings.replace(**columns), "map")

    def step(self):
        self.time_s += 0.25
        self._clock.publish(Clock(clock=header("", self.time_s).stamp))
        self.rss.publish(self.cloud())

    def until_reported(self, text):
        self._ros.wait_for_status(self._scene.node, text, meanwhile=self.step)

    def until_estimated(self, before_s=math.inf):
        since_s = self.time_s

        def is_fresh():
            last = self.outputs[-1] if self.outputs else None
            return last and last.width and since_s < to_seconds(last.header.stamp) < before_s

        self._ros.wait_for(is_fresh, "a fresh estimate", meanwhile=self.step)


@pytest.mark.parametrize(
    ("node", "how"), list(zip(ESTIMATORS, itertools.cycle(["SIGINT", "SIGTERM"])))
)
def test_each_fault_is_named_and_estimates_go_on(ros, tmp_path, node, how):
    scene = Scene(node, tmp_path, emitters=2)
    process = ros.start(node, use_sim_time=True, **scene.parameters)
    ros.wait_for_status(node, "waiting for /clock")
    feed, values = Feed(ros, scene), ros.publisher(Float32, "rss_value")
    feed.until_estimated()

    repeated = feed.cloud()
    faults = {
        "malformed clouds": malformed_clouds(scene),
        "NaN, infinite": [feed.cloud(rss=[math.nan, math.inf] * 10), feed.cloud(time=math.nan)],
        "repeated readings": [repeated, repeated],
        "late readings": [feed.cloud(shift_s=-500)],
        "far from the rest": [feed.cloud(shift_s=1e6)],
    }
    for message in itertools.chain(*faults.values()):
        feed.rss.publish(message)
    for odd in ({"x": math.inf, "y": 1e300}, {"yaw": math.inf, "z": -math.inf}, {"emitter": ""}):
        feed.rss.publish(feed.cloud(**odd))
    for level in (math.nan, -60.0):
        values.publish(Float32(data=level))
    for cause in faults:
        ros.wait_for(lambda cause=cause: cause in str(ros.status(node)), cause, meanwhile=feed.step)
    feed.until_estimated()

    feed.time_s = 10.0
    feed.until_reported("the clock jumped back")
    feed.until_estimated(before_s=1000)

    assert process.stop(signal.Signals[how]) == 0
    assert "Traceback" not in process.output and "Warning" not in process.output
    for message in feed.outputs:
        for name, column in unpack_columns(message).items():
            assert isinstance(column, Labels) or np.isfinite(column).all(), name


def test_a_publisher_that_is_killed_and_restarted_is_missed_and_then_heard(ros, tmp_path):
    log, readings = tmp_path / "log.csv", Scene("locator", tmp_path, 1).readings(50_000, 0)
    write_readings(readings.replace(time=np.arange(len(readings)) / 10), log)
    tracks = ros.collect(PointCloud2, "tracks")
    ros.start("locator")
    player = ros.start("player", log=log, speed=20)
    ros.wait_for(lambda: tracks and to_seconds(tracks[-1].header.stamp) > 60)
    player.stop(signal.SIGKILL)
    ros.wait_for_status("locator", "waiting for rss: silent for")
    ros.start("player", log=log, speed=1)
    ros.wait_for_status("locator", "the clock jumped back")
    ros.wait_for(lambda: tracks[-1].width and to_seconds(tracks[-1].header.stamp) < 55)
    assert int(ros.status("locator")["rss gaps"]) >= 1


def test_ctrl_c_ends_a_node_that_is_still_starting(ros, tmp_path):
    log = tmp_path / "pipe.csv"
    os.mkfifo(log)
    player = ros.start("player", log=log)
    with log.open("w"):  # returns once the player is waiting for the first byte
        assert player.stop() == 0
    assert player.output == ""
