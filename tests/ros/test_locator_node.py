"""The locator, the player and the survey robot, as real processes over DDS."""

import json
import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from rcl_interfaces.srv import DescribeParameters
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import NavSatFix, PointCloud2
from visualization_msgs.msg import MarkerArray

from radioloc.core.geodesy import ground_distance_m
from radioloc.core.readings import Readings
from radioloc.floorplan.map_files import save_floor_plan
from radioloc.floorplan.plan import OCCUPIED, FloorPlan
from radioloc.ros.clouds import pack, unpack, unpack_columns
from radioloc.ros.poses import yaw_of
from radioloc.ros.stamps import to_seconds
from radioloc.simulation.survey import OutdoorChannelSettings, OutdoorSource, lawnmower_path_m


def miss_m(message, truth_m):
    position = message.pose.pose.position
    return math.dist((position.x, position.y), truth_m)


def emitters(tracks):
    return unpack_columns(tracks[-1])["emitter"].tolist() if tracks else []


def survey(position_m, count=600):
    channel = OutdoorChannelSettings(shadowing_db=1, rician_k=20)
    source = OutdoorSource((*position_m, 0), channel, np.random.default_rng(0))
    return source.survey(lawnmower_path_m(100, 6, count, 2.0))


def test_a_real_log_replayed_over_dds_gives_the_command_lines_fix(ros, cli, shared_data):
    log = shared_data / "source/lora_ufjf_campus/cases/walk.csv"
    (expected,) = json.loads(cli("locate", log, "--json").out)["sources"]
    fixes = ros.collect(NavSatFix, "/uav/source/fix")
    tracks = ros.collect(PointCloud2, "/uav/tracks")
    nodes = ros.launch("replay.launch.xml", log=log, speed=0, namespace="uav", use_sim_time=True)

    def is_final():
        is_whole = tracks and unpack_columns(tracks[-1])["readings"][0] == expected["readings"]
        return is_whole and fixes and fixes[-1].header.stamp == tracks[-1].header.stamp

    ros.wait_for(is_final, "an estimate from every reading")
    fix = fixes[-1]
    apart_m = ground_distance_m((fix.latitude, fix.longitude), (expected["lat"], expected["lon"]))
    assert apart_m < 0.15 * expected["radius95_m"]  # the sampler's own scatter
    variance_m2 = fix.position_covariance[0] + fix.position_covariance[4]
    assert variance_m2 == pytest.approx(np.trace(expected["covariance"]), rel=0.4)
    assert emitters(tracks) == [expected["emitter"]]
    assert (nodes["player"].wait(), nodes["locator"].stop()) == (0, 0)


def test_the_player_keeps_times_and_waits_for_a_subscriber(ros, tmp_path):
    log = tmp_path / "walk.csv"
    log.write_text("time,rss,x,y\n" + "".join(f"{100 + n},{-40 - n},{n},0\n" for n in range(50)))
    clocks = ros.collect(Clock, "/clock")
    player = ros.start("player", log=log, speed=50, publish_clock=True)
    ros.wait_for_status("player", "waiting for subscribers")
    clouds = ros.collect(PointCloud2, "rss")
    assert player.wait() == 0
    played = Readings.concatenate(map(unpack, clouds))
    assert played.time.tolist() == list(range(100, 150))
    assert set(played.emitter.tolist()) == {"walk"}
    clock_s = [to_seconds(message.clock) for message in clocks]
    assert clock_s == sorted(clock_s)
    assert (clock_s[0], clock_s[-1]) == (100, 149)


def test_the_simulated_survey_finds_its_source(ros, tmp_path):
    params = tmp_path / "fast.yaml"
    params.write_text("/**/survey_robot: {ros__parameters: {speed_mps: 100, rate_hz: 100}}")
    poses = ros.collect(PoseWithCovarianceStamped, "source/pose")
    particles = ros.collect(PointCloud2, "source/particles")
    markers = ros.collect(MarkerArray, "markers")
    nodes = ros.launch("survey.launch.xml", params_file=params)
    ros.wait_for(lambda: int(ros.status("locator").get("source readings", 0)) > 600)
    ros.wait_for(lambda: poses and particles and markers and miss_m(poses[-1], (65, 30)) < 10)
    assert poses[-1].header.frame_id == "map"
    assert len(unpack_columns(particles[-1])["x"]) > 100
    assert [marker.text for marker in markers[-1].markers if marker.text] == ["beacon"]
    assert [node.stop() for node in nodes.values()] == [0, 0]


def test_two_robots_in_their_own_namespaces_feed_one_locator(ros):
    poses = ros.collect(PoseWithCovarianceStamped, "source/pose")
    ros.start("locator", robots=["/uav1", "/uav2"])
    scene = {"source_x_m": 50, "source_y_m": 20, "side_m": 40, "speed_mps": 60, "rate_hz": 50}
    ros.start("survey_robot", namespace="uav1", **scene)
    ros.start("survey_robot", namespace="uav2", start_x_m=60, level_at_1m_dbm=-45, **scene)

    def has_used_both():
        status = ros.status("locator")
        counts = [int(status.get(f"/uav{n}/odom count", 0)) for n in (1, 2)]
        return min(counts) > 250 and int(status.get("source readings", 0)) > 1.1 * max(counts)

    ros.wait_for(has_used_both, "readings from both robots")
    ros.wait_for(lambda: poses and miss_m(poses[-1], (50, 20)) < 10, "the source between them")


def test_a_sectors_beam_reaches_the_topics(ros):
    readings = survey((50, 50))
    off_axis_deg = (np.degrees(np.arctan2(readings.x - 50, readings.y - 50)) + 60) % 360 - 180
    readings = readings.replace(rss=readings.rss - np.minimum(12 * (off_axis_deg / 65) ** 2, 25))
    poses = ros.collect(PoseWithCovarianceStamped, "source/pose")
    tracks = ros.collect(PointCloud2, "tracks")
    markers = ros.collect(MarkerArray, "markers")
    ros.start("locator")
    rss = ros.publisher(PointCloud2, "rss")
    rss.publish(pack(readings, "map"))
    ros.wait_for(lambda: poses and tracks and markers)
    columns = unpack_columns(tracks[-1])
    assert columns["azimuth_deg"][0] == pytest.approx(120, abs=15)
    assert columns["beam_width_deg"][0] == pytest.approx(65, abs=25)
    assert math.degrees(yaw_of(poses[-1].pose.pose.orientation)) == pytest.approx(-30, abs=15)
    ((tail, tip),) = [marker.points for marker in markers[-1].markers if marker.ns == "headings"]
    assert math.degrees(math.atan2(tip.y - tail.y, tip.x - tail.x)) == pytest.approx(-30, abs=15)


def test_the_target_is_renewed_promptly_among_thousands_of_emitters(ros):
    poses = ros.collect(PoseWithCovarianceStamped, "source/pose")
    tracks = ros.collect(PointCloud2, "tracks")
    ros.start("locator", target="wanted")
    rss, wanted = ros.publisher(PointCloud2, "rss"), survey((70, 40)).replace(emitter="wanted")
    crowd = survey((0, 0), 9000).replace(emitter=np.arange(9000) % 3000, time=0)
    for start in range(0, len(crowd), 1000):
        rss.publish(pack(crowd[start : start + 1000], "map"))
    ros.wait_for_status("locator", "waiting for emitter 'wanted'")
    rss.publish(pack(wanted.replace(time=1), "map"))
    ros.wait_for(lambda: poses and "wanted" in emitters(tracks))
    assert miss_m(poses[-1], (70, 40)) < 10
    assert len(emitters(tracks)) < 1000  # it did not wait for the crowd
    assert int(ros.status("locator")["emitters awaiting their turn"]) > 0


def test_fixed_receivers_a_reset_and_described_parameters(ros, tmp_path):
    places_m = {f"r{n}": (20.0 * (n % 4), 20.0 * (n // 4)) for n in range(16)}
    path = tmp_path / "receivers.csv"
    path.write_text("receiver,x,y\n" + "".join(f"{n},{x},{y}\n" for n, (x, y) in places_m.items()))
    poses = ros.collect(PoseWithCovarianceStamped, "source/pose")
    tracks = ros.collect(PointCloud2, "tracks")
    ros.start("locator", receivers=path)
    ros.wait_for_status("locator", "waiting for rss")
    levels_dbm = [-30 - 30 * math.log10(math.dist(place, (43, 17))) for place in places_m.values()]
    ros.publisher(PointCloud2, "rss").publish(pack(Readings(levels_dbm, receiver=list(places_m))))
    ros.wait_for(lambda: poses and emitters(tracks))
    assert miss_m(poses[-1], (43, 17)) < 15
    assert ros.call("locator/reset").success
    ros.wait_for(lambda: not emitters(tracks), "the estimate to be withdrawn")
    request = DescribeParameters.Request(names=["period_s"])
    (period,) = ros.call("locator/describe_parameters", DescribeParameters, request).descriptors
    assert period.description == "shortest time between estimates (s)"
    assert period.floating_point_range[0].to_value == 3600


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        ({"sped": 2.0}, "unknown parameter 'sped'; did you mean 'speed'?"),
        ({"speed": -1}, "speed must be at least 0, not -1.0"),
        ({"subscribers": "many"}, "subscribers must be a whole number, not 'many'"),
        ({"log": "absent.csv"}, "absent.csv: "),
    ],
)
def test_a_bad_parameter_ends_the_node_with_one_line(ros, parameters, complaint):
    player = ros.start("player", **parameters)
    assert player.wait() == 2
    (line,) = player.output.splitlines()
    assert line.startswith(f"radioloc: error: {complaint}")


def test_a_map_is_loaded_and_a_missing_one_refused(ros, tmp_path):
    cells = np.zeros((120, 120), np.int8)
    cells[:, 100:] = OCCUPIED
    save_floor_plan(FloorPlan(cells, 1.0, (-10, -10, 0)), tmp_path / "floor.yaml")
    poses = ros.collect(PoseWithCovarianceStamped, "source/pose")
    ros.start("locator", map=tmp_path / "floor.yaml")
    readings = survey((40, 50))
    ros.publisher(PointCloud2, "rss").publish(pack(readings[readings.x < 88], "map"))
    ros.wait_for(lambda: poses)
    assert miss_m(poses[-1], (40, 50)) < 5
    absent = ros.start("locator", map="absent.yaml")
    assert absent.wait() == 2
    assert "absent.yaml" in absent.output
