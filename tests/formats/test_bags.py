import dataclasses

import numpy as np
import pytest
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.formats.logs import LogSettings, read_log, read_track
from radioloc.formats.point_cloud import encode_readings

STORE = get_typestore(Stores.ROS2_JAZZY)
START_S = 1_700_000_000


def message(kind, *members, **named):
    return STORE.types[kind.replace("/", "/msg/")](*members, **named)


def header(time_s, frame=""):
    stamp = message("builtin_interfaces/Time", int(time_s), round(time_s % 1 * 1e9))
    return message("std_msgs/Header", stamp, frame)


def turn(yaw):
    return message("geometry_msgs/Quaternion", 0, 0, np.sin(yaw / 2), np.cos(yaw / 2))


def pose(time_s, x, y=0.0):
    body = message("geometry_msgs/Pose", message("geometry_msgs/Point", x, y, 0), turn(0.5))
    return message("geometry_msgs/PoseStamped", header(time_s, "map"), body)


def fix(time_s, lat, status=0):
    lock = message("sensor_msgs/NavSatStatus", status, 1)
    return message("sensor_msgs/NavSatFix", header(time_s), lock, lat, 11.0, 5.0, np.zeros(9), 0)


def transform(time_s, parent, child, x, yaw=0.0):
    body = message("geometry_msgs/Transform", message("geometry_msgs/Vector3", x, 0, 0), turn(yaw))
    link = message("geometry_msgs/TransformStamped", header(time_s, parent), child, body)
    return message("tf2_msgs/TFMessage", [link])


def cloud(time_s, readings, frame="", **changes):
    members = vars(dataclasses.replace(encode_readings(readings), **changes)).copy()
    members["fields"] = [message("sensor_msgs/PointField", **vars(f)) for f in members["fields"]]
    members["data"] = np.frombuffer(members["data"], np.uint8)
    return message("sensor_msgs/PointCloud2", header(time_s, frame), **members)


def value(level):
    return message("std_msgs/Float32", level)


@pytest.fixture
def record(tmp_path):
    def write(*entries, storage=StoragePlugin.MCAP):
        """Each entry is when it was recorded, its topic and its message."""
        with Writer(tmp_path / "bag", version=8, storage_plugin=storage) as bag:
            kinds = {topic: body.__msgtype__ for _, topic, body in entries}
            links = {t: bag.add_connection(t, kind, typestore=STORE) for t, kind in kinds.items()}
            for time_s, topic, body in sorted(entries, key=lambda entry: entry[0]):
                time_ns = START_S * 10**9 + round(time_s * 1e9)
                bag.write(links[topic], time_ns, STORE.serialize_cdr(body, kinds[topic]))
        return tmp_path / "bag"

    return write


@pytest.mark.parametrize("storage", list(StoragePlugin))
def test_clouds_are_placed_by_the_bags_own_poses(record, storage, caplog):
    heard = Readings(time=START_S + np.array([0.5, 1.5]), rss=[-60, -70], emitter=["a", "=1+1"])
    bag = record(
        *[(t, "/pose", pose(START_S + t, 10.0 * t)) for t in range(4)],
        *[(t, "/source/fix", fix(START_S + t, 48)) for t in range(4)],
        (2, "/rss", cloud(START_S + 2, heard)),
        (2.2, "/rss", cloud(START_S + 2, heard, point_step=1)),
        (3, "/rss", cloud(START_S + 2.5, Readings(rss=[-80, np.nan], emitter="a"))),
        storage=storage,
    )
    for path in (bag, bag / "metadata.yaml", next(bag.glob("bag*"))):
        log = read_log(path)
        assert (log.x.tolist(), log.emitter.tolist()) == ([5, 15, 25], ["a", "=1+1", "a"])
        assert log.yaw == pytest.approx([0.5] * 3)
    assert "skipped 1 clouds" in caplog.text
    assert "skipped 1 of 4 readings" in caplog.text
    (bag / "metadata.yaml").unlink()
    assert len(read_log(bag)) == 3


def test_values_meet_poses_on_the_recorders_clock_when_time_is_simulated(record):
    poses = [(t, "/pose", pose(100 + t / 2, 10.0 * t)) for t in range(4)]
    log = read_log(record(*poses, (1.5, "/rss_value", value(-61.5))))
    assert (log.rss, log.x) == ([-61.5], [15])


def test_each_robot_has_its_own_fixes_and_those_with_no_lock_are_ignored(record):
    entries = []
    for robot, lat in (("/uav1", 48.0), ("/uav2", 49.0)):
        entries += [(t, f"{robot}/gps", fix(START_S + t, lat + t / 10)) for t in (0, 2)]
        entries += [(1, f"{robot}/gps", fix(START_S + 1, 7.0, status=-1))]
        entries += [(1, f"{robot}/rss_value", value(-60.0))]
    log = read_log(record(*entries))
    assert (log.receiver.tolist(), log.lat) == (["uav1", "uav2"], pytest.approx([48.1, 49.1]))


def test_the_antennas_frame_is_followed_through_tf(record):
    bag = record(
        (0, "/tf_static", transform(0, "base_link", "antenna", 0.5)),
        *[(t, "/tf", transform(START_S + t, "map", "odom", 100, np.pi / 2)) for t in (0, 3)],
        *[(t, "/tf", transform(START_S + t, "odom", "base_link", t)) for t in range(4)],
        (2, "/rss", cloud(START_S + 1.5, Readings(rss=[-60]), "antenna")),
    )
    log = read_log(bag)
    assert (log.x[0], log.y[0], log.yaw[0]) == pytest.approx((100, 2, np.pi / 2))
    assert read_log(bag, LogSettings(position_topic="tf:base_link")).y == pytest.approx([1.5])
    with pytest.raises(InputError, match=r"no moving frame 'arm'.*base_link, antenna"):
        read_log(bag, LogSettings(position_topic="tf:arm"))


def test_other_topics_are_listed_and_can_be_named(record):
    bag = record((1, "/modem/level", value(-60.0)))
    with pytest.raises(InputError, match=r"--rss-topic.*/modem/level \(Float32\)"):
        read_log(bag)
    assert read_log(bag, LogSettings(rss_topic="modem/level")).columns == ("time", "rss")
    with pytest.raises(InputError, match="has no positions"):
        read_track(bag)


@pytest.mark.parametrize("storage", list(StoragePlugin))
def test_a_damaged_bag_is_refused(record, storage):
    bag = record((1, "/rss_value", value(-60.0)), storage=storage)
    part = next(bag.glob("bag*"))
    part.write_bytes(part.read_bytes()[:300])
    for path in (bag, part):
        with pytest.raises(InputError, match="cannot be read"):
            read_log(path)


def test_a_folder_with_no_bag_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no bag"):
        read_log(tmp_path)


@pytest.mark.parametrize(
    ("name", "topic", "count"),
    [
        ("gps_sqlite3", "", 107),
        ("gps_sqlite3", "/vehicle_pose", 2034),
        ("odom_mcap", "", 68),
        ("tf_sqlite3", "", 517),
    ],
)
def test_a_log_is_joined_to_a_real_bag(shared_data, tmp_path, name, topic, count):
    settings = LogSettings(track=str(shared_data / "formats/bags" / name), position_topic=topic)
    track = read_track(settings.track, settings)
    assert len(track.times_s) == count
    for clock in (track, track.on_recorder_clock())[: 1 + (name == "odom_mcap")]:
        (tmp_path / "log.csv").write_text(f"time,rss\n{float(clock.times_s[40])!r},-60\n")
        log = read_log(tmp_path / "log.csv", settings)
        for column, values in track.columns.items():
            assert getattr(log, column) == pytest.approx([values[40]])


def test_a_real_tf_tree_agrees_with_the_robots_own_localisation(shared_data):
    bag = shared_data / "formats/bags/nav2_turtlebot.mcap"
    amcl = read_track(bag, LogSettings(position_topic="amcl_pose"))
    by_tf = read_track(bag).at(amcl.times_s)
    apart_m = np.hypot(by_tf["x"] - amcl.columns["x"], by_tf["y"] - amcl.columns["y"])
    assert np.median(apart_m) < 0.05 < np.ptp(amcl.columns["x"]) / 100
