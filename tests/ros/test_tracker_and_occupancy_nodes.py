"""The tracker and the people counter, as real processes over DDS."""

import itertools

import numpy as np
import pytest
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Int32

from radioloc.core.readings import Readings
from radioloc.ros.clouds import pack, unpack_columns
from radioloc.ros.stamps import to_seconds
from radioloc.simulation.crowd import Phone, probe_requests
from radioloc.simulation.walks import SNIFFERS_M, Building, Walk

WALKS = {
    "walker": Walk(np.array([0, 40]), np.array([[10, 20], [50, 20.0]])),
    "sitter": Walk(np.zeros(1), np.array([[78, 12.0]])),
}


@pytest.fixture
def receivers(tmp_path):
    path = tmp_path / "receivers.csv"
    path.write_text(
        "receiver,x,y\n" + "".join(f"{name},{x},{y}\n" for name, (x, y) in SNIFFERS_M.items())
    )
    return path


def player(publisher, readings, start_s, step_s):
    """Return a function that publishes the next step of the log."""
    steps = itertools.count()

    def play():
        batch = readings[readings.time // step_s == next(steps)]
        if len(batch):
            publisher.publish(pack(batch.replace(time=batch.time + start_s)))

    return play


def walks_log():
    return Building(burst_gap_s=0.5).hear(np.random.default_rng(0), WALKS, 40)


def test_the_tracker_follows_two_devices_and_survives_faults(ros, receivers):
    tracks = ros.collect(PointCloud2, "/hall/tracks")
    node = ros.launch("track.launch.xml", receivers=receivers, namespace="hall")["tracker"]
    rss = ros.publisher(PointCloud2, "/hall/rss")

    def has_reached(low_s, high_s):
        return lambda: tracks and low_s <= to_seconds(tracks[-1].header.stamp) < high_s

    ros.wait_for(
        has_reached(5039, 5050), "the end of the walk", meanwhile=player(rss, walks_log(), 5000, 1)
    )
    columns = unpack_columns(tracks[-1])
    for row, name in enumerate(columns["emitter"].tolist()):
        assert (
            np.linalg.norm(WALKS[name].corners_m[-1] - (columns["x"][row], columns["y"][row])) < 10
        )
    assert sorted(columns["emitter"].names) == ["sitter", "walker"]
    assert columns["vx"][columns["emitter"].tolist().index("walker")] > 0
    late_s = itertools.count(5041, 0.01)

    def stranger():
        rss.publish(pack(Readings(rss=[-50, np.nan], time=next(late_s), receiver="attic")))

    ros.wait_for_status("tracker", "'attic' is not in the receivers file", meanwhile=stranger)
    ros.wait_for(
        has_reached(1010, 1050),
        "tracks on the clock that jumped back",
        meanwhile=player(rss, walks_log(), 1000, 0.25),
    )
    assert node.stop() == 0


def test_the_tracker_takes_positions_from_readings_and_drops_silent_devices(ros):
    tracks = ros.collect(PointCloud2, "tracks")
    ros.start("tracker", coast_s=1.0)
    rss, log = ros.publisher(PointCloud2, "rss"), walks_log()
    x_m, y_m = np.array([SNIFFERS_M[name] for name in log.receiver.tolist()]).T
    ros.wait_for_status(
        "tracker", "no receiver positions", meanwhile=player(rss, log[log.time < 5], 100, 0.25)
    )
    play = player(rss, log.replace(x=x_m, y=y_m), 105, 1)
    ros.wait_for(lambda: tracks and tracks[-1].width == 2, "both devices", meanwhile=play)
    ros.wait_for(lambda: tracks[-1].width == 0, "no devices")


def test_the_occupancy_node_counts_by_zone_and_empties(ros, receivers, tmp_path):
    zones, parameters = tmp_path / "zones.yaml", tmp_path / "count.yaml"
    zones.write_text(
        "west: [[0, 0], [45, 0], [45, 40], [0, 40]]\neast: [[45, 0], [90, 0], [90, 40], [45, 40]]"
    )
    parameters.write_text(
        "/**/occupancy:\n  ros__parameters: "
        "{period_s: 0.2, window: 3.0, grace_s: 3.0, shortest_stay_s: 5.0}"
    )
    counts, totals = ros.collect(PointCloud2, "occupancy"), ros.collect(Int32, "occupancy/total")
    ros.launch("count.launch.xml", receivers=receivers, zones=zones, params_file=parameters)
    phones = [
        Phone(position_m=place_m, model=str(place_m), arrives_s=0, leaves_s=60, scan_gap_s=3)
        for place_m in [(10, 10), (14, 30), (80, 10)]
    ]
    log = probe_requests(np.random.default_rng(0), Building(hearing=1), phones)

    def is_right():
        return any(unpack_columns(count)["estimate"].tolist() == [3, 2, 1] for count in counts)

    ros.wait_for(
        is_right, "three people", meanwhile=player(ros.publisher(PointCloud2, "rss"), log, 1000, 1)
    )
    assert unpack_columns(counts[-1])["zone"].tolist() == ["all", "west", "east"]
    ros.wait_for(
        lambda: 3 in [total.data for total in totals] and totals[-1].data == 0, "an empty site"
    )
