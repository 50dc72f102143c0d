"""The shared input and worker, in a node of this process, fed over DDS."""

import math
import threading
import time

import numpy as np
import pytest
import rclpy
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import NavSatFix, PointCloud2
from std_msgs.msg import Float32

from radioloc.core.readings import Readings
from radioloc.jobs.live.worker import Worker
from radioloc.ros.base import LATCHED, BaseNode
from radioloc.ros.clouds import header, pack
from radioloc.ros.reading_input import InputSettings, ReadingInput


class Listener(BaseNode):
    NAME = "listener"

    def __init__(self):
        super().__init__()
        self.batches, self.jumps = [], []
        self.on_clock_jump(lambda: self.jumps.append(len(self.heard)))

    @property
    def heard(self):
        return Readings.concatenate(list(self.batches))


@pytest.fixture
def start(ros):
    """Start a listener, after letting the test wire it."""
    rclpy.init(args=[], domain_id=ros.domain, signal_handler_options=SignalHandlerOptions.NO)
    node, executor = Listener(), SingleThreadedExecutor()
    executor.add_node(node)

    def spin():
        while not node.is_finished:
            executor.spin_once(timeout_sec=0.05)

    thread = threading.Thread(target=spin)

    def started(wire=None, **settings):
        ReadingInput(node, wire(node) if wire else node.batches.append, InputSettings(**settings))
        thread.start()
        return node

    yield started
    node.finish()
    thread.join()
    node.close()
    rclpy.shutdown()


def pose_message(kind, time_s, x=0.0, yaw=0.0, frame="map"):
    message = kind(header=header(frame, time_s))
    pose = getattr(message.pose, "pose", message.pose)
    pose.position.x = x
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message


def fix_message(time_s, lat, lon, status=0):
    message = NavSatFix(header=header("gps", time_s), latitude=lat, longitude=lon)
    message.status.status = status
    return message


def placed(time_s, rss=-50.0, frame="map", **columns):
    return pack(Readings(**{"rss": rss, "time": time_s, "x": 1.0, "y": 2.0} | columns), frame)


def wait_for_drops(ros, cause, count):
    ros.wait_for(lambda: ros.status("listener").get(f"dropped {cause}") == str(count), cause)


@pytest.mark.parametrize(
    ("topic", "kind"),
    [("odom", Odometry), ("pose", PoseStamped), ("pose", PoseWithCovarianceStamped)],
)
def test_readings_wait_for_the_next_pose_and_are_interpolated(ros, start, topic, kind):
    node = start()
    rss, poses = ros.publisher(PointCloud2, "rss"), ros.publisher(kind, topic)
    poses.publish(pose_message(kind, 100.0, x=0.0, yaw=3.0))
    rss.publish(pack(Readings(rss=[-50, -51], time=[100.25, 100.75])))
    poses.publish(pose_message(kind, 101.0, x=8.0, yaw=-3.0))
    ros.wait_for(lambda: node.batches)
    assert node.heard.x == pytest.approx([2, 6])
    assert node.heard.yaw == pytest.approx([3.0708, -3.0708], abs=1e-4)  # the short way round


def test_fixes_are_preferred_and_those_with_no_lock_are_skipped(ros, start):
    node = start()
    rss, fixes = ros.publisher(PointCloud2, "rss"), ros.publisher(NavSatFix, "fix")
    ros.publisher(Odometry, "odom").publish(pose_message(Odometry, 101.0))
    fixes.publish(fix_message(100.0, 10.0, 179.9999))
    fixes.publish(fix_message(101.0, 55.0, 55.0, status=-1))
    fixes.publish(fix_message(101.5, math.nan, 55.0))
    fixes.publish(fix_message(102.0, 10.0004, -179.9997))
    rss.publish(pack(Readings(rss=[-50]), stamp_s=101.0))
    ros.wait_for(lambda: node.batches)
    assert (node.heard.lat[0], node.heard.lon[0]) == pytest.approx((10.0002, -179.9999), abs=1e-7)
    wait_for_drops(ros, "messages on fix", 2)


def test_plain_values_are_stamped_on_arrival(ros, start):
    node = start(position_from="odom")
    values, odometry = ros.publisher(Float32, "rss_value"), ros.publisher(Odometry, "odom")

    def drive():
        odometry.publish(pose_message(Odometry, time.time(), x=4.0))
        values.publish(Float32(data=-61.5))

    ros.wait_for(lambda: node.batches, meanwhile=drive)
    assert (node.heard.rss[0], node.heard.x[0]) == (-61.5, 4.0)
    assert node.heard.time[0] == pytest.approx(time.time(), abs=60)


def test_no_position_is_made_up_across_a_gap_or_without_poses(ros, start):
    node = start(position_from="odom")
    rss, odometry = ros.publisher(PointCloud2, "rss"), ros.publisher(Odometry, "odom")
    rss.publish(pack(Readings(rss=[-50], time=99)))
    ros.wait_for_status("listener", "waiting for odom")
    for time_s in (100.0, 110.0):
        odometry.publish(pose_message(Odometry, time_s, x=time_s))
    rss.publish(pack(Readings(rss=[-50, -51, -52], time=[100.1, 105, 109.9])))
    wait_for_drops(ros, "readings with no position", 2)
    assert node.heard.x.tolist() == [100, 110]


def test_only_the_bad_rows_and_messages_are_dropped(ros, start):
    node = start()
    rss = ros.publisher(PointCloud2, "rss")
    cut_short = placed(100.0)
    cut_short.data = cut_short.data[:-1]
    for message in [
        placed(100.0, rss=[-1, math.nan, math.inf, -256]),
        placed(100.0, rss=[-1, math.nan, math.inf, -256]),
        cut_short,
        placed(101.0, rss=[-2, -99], x=[0, 1e30], z=math.inf),
        placed(50.0),
        placed(1e9),
        placed(102.0, frame="other"),
        pack(Readings(rss=[-99], time=102, lat=1, lon=1)),
        placed([103.0, 1e9, 103.0], rss=[-3, -99, -4]),
    ]:
        rss.publish(message)
    wait_for_drops(ros, "readings stamped far from the rest", 2)
    ros.wait_for(lambda: len(node.heard) >= 4)
    assert node.heard.rss.tolist() == [-1, -2, -3, -4]
    assert np.isnan(node.heard.z).all()
    for cause, count in {
        "NaN, infinite or impossible readings": 3,
        "repeated readings": 4,
        "malformed clouds": 1,
        "readings at impossible positions": 1,
        "late readings": 1,
        "readings in the wrong frame": 2,
    }.items():
        wait_for_drops(ros, cause, count)
    assert not node.jumps


def test_placeholders_are_judged_against_the_levels_heard_before(ros, start):
    node = start()
    rss = ros.publisher(PointCloud2, "rss")
    for time_s, level in enumerate([-126.0, 0.0, 127.0, -128.0], start=100):
        rss.publish(placed(time_s, rss=level))
    wait_for_drops(ros, "placeholder readings", 2)
    ros.wait_for(lambda: node.heard.rss.tolist() == [-126, -128])


def test_a_long_pause_in_a_log_loses_nothing(ros, start):
    node = start()
    rss = ros.publisher(PointCloud2, "rss")
    for time_s in (100.0, 9000.0, 9001.0, 50_000.0):
        rss.publish(placed(time_s))
    ros.wait_for(lambda: len(node.heard) == 4)
    assert node.heard.time.tolist() == [100, 9000, 9001, 50_000]


def test_stamps_that_start_over_are_taken_as_a_clock_jump(ros, start):
    node = start()
    rss, times_s = ros.publisher(PointCloud2, "rss"), iter(np.arange(10.0, 900.0, 0.1))
    rss.publish(placed(1000.0))
    ros.wait_for(lambda: len(node.heard) > 1, meanwhile=lambda: rss.publish(placed(next(times_s))))
    assert node.jumps == [1]
    assert node.heard.time[1] == 10.0
    ros.wait_for_status("listener", "the clock jumped back")


def test_a_slow_estimator_drops_the_oldest_and_keeps_publishing(ros, start):
    used, published = [], []

    def update(readings):
        time.sleep(len(readings) / 10_000)
        used.append(readings.time.max())

    workers = []

    def wire(node):
        workers.append(Worker(node, update, published.append, used.clear, period_s=0.1))
        return workers[0].put

    start(wire)
    for second in range(100):  # ten seconds of work
        workers[0].put(Readings(rss=np.zeros(1000), time=second))
    ros.wait_for(lambda: 99 in published, "the newest reading")
    status = ros.wait_for_status("listener", "cannot keep up")
    assert int(status["dropped old readings"]) > 50_000
    assert len(published) > 1


def test_empty_clouds_and_nan_values_are_signs_of_life_and_no_fault(ros, start):
    node = start()
    clouds, values = ros.publisher(PointCloud2, "rss"), ros.publisher(Float32, "rss_value")

    def beat():
        clouds.publish(pack(Readings(rss=[], time=[])))
        values.publish(Float32(data=math.nan))

    assert ros.wait_for_status("listener", "ok", meanwhile=beat)["dropped"] == "0"
    assert not node.batches


def test_tf_places_the_antenna_and_takes_each_reading_to_the_fixed_frame(ros, start):
    messages = pytest.importorskip("tf2_msgs.msg", reason="run scripts/messages")

    def link(parent, child, time_s, x):
        moved = TransformStamped(header=header(parent, time_s), child_frame_id=child)
        moved.transform.translation.x = x
        return messages.TFMessage(transforms=[moved])

    node = start(frame_id="map", position_from="odom")
    clouds, odometry = ros.publisher(PointCloud2, "rss"), ros.publisher(Odometry, "odom")
    moving = ros.publisher(messages.TFMessage, "/tf")
    ros.publisher(messages.TFMessage, "/tf_static", LATCHED).publish(
        link("base_link", "mast", 0, 0.5)
    )
    # The odometry is reset by 7 m between the two readings, and the localiser makes up for it.
    for time_s, x in ((100.0, 1.0), (101.0, 8.0)):
        moving.publish(link("map", "odom", time_s, 11 - x))
        odometry.publish(pose_message(Odometry, time_s, x, math.pi / 2, "odom"))
    ros.wait_for(lambda: ros.status("listener").get("/tf count") == "2")
    ros.wait_for(lambda: "/tf_static count" in ros.status("listener"))
    clouds.publish(pack(Readings(rss=[-60, -61], time=[100.0, 101.0]), "mast"))
    ros.wait_for(lambda: len(node.heard) == 2)
    assert node.heard.x == pytest.approx([11, 11]) and node.heard.y == pytest.approx([0.5, 0.5])
