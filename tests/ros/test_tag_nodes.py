"""The tag and sweep nodes, from their launch files, fed by the real drivers."""

from functools import lru_cache

import numpy as np
import yaml
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from sensor_msgs.msg import PointCloud2
from stand_in_rfid import LlrpReader
from stand_in_sdr import RtlTcp, scatter_air
from tag_setups import EXAMPLES, example, readings_at, square

from radioloc.core.readings import Readings
from radioloc.radio.backscatter import draw_fade_db
from radioloc.ros.clouds import header, pack, unpack_columns
from radioloc.simulation.tags import simulate_moving_reader

QUIET = {"shadowing_db": 0, "level_spread_db": 0, "slope_spread": 0, "tag_pattern_db": 0}


def is_found(tracks, emitter, place_m, within_m, readings=1):
    """Tell whether the latest tracks hold the emitter near its place, from enough readings."""
    columns = unpack_columns(tracks[-1]) if tracks else {}
    if "emitter" not in columns or emitter not in columns["emitter"].tolist():
        return False
    row = columns["emitter"].tolist().index(emitter)
    miss_m = np.hypot(columns["x"][row] - place_m[0], columns["y"][row] - place_m[1])
    return miss_m < within_m and columns["readings"][row] >= readings


def test_synthetic_iq_becomes_a_tag_position(ros, tmp_path):
    place_m, offset_db, shapes = (30, 62), -75.0, (20, 20)
    setup, parameters = tmp_path / "field.yaml", tmp_path / "parameters.yaml"
    setup.write_text(
        (EXAMPLES / "scatter_field.yaml").read_text().replace("[4, 4]", str(list(shapes)))
    )
    shipped = yaml.safe_load((EXAMPLES.parent / "scatter_tags.yaml").read_text())
    shipped["/**/sdr"]["ros__parameters"]["offset_db"] = offset_db
    parameters.write_text(yaml.safe_dump(shipped))
    levels_db = (
        example("scatter_field").predict(np.array([place_m], dtype=float)).level_dbm[0] - offset_db
    )

    @lru_cache(maxsize=1)
    def air_of_round(number):
        return scatter_air(
            868e6, 250e3, levels_db + draw_fade_db(np.random.default_rng(number), shapes, 4), 0.1
        )

    tracks, poses = (
        ros.collect(PointCloud2, "tracks"),
        ros.collect(PoseWithCovarianceStamped, "source/pose"),
    )
    with RtlTcp(lambda time_s: air_of_round(int(time_s / 0.5))(time_s)) as dongle:
        nodes = ros.launch(
            "scatter_tags.launch.xml",
            device=dongle.address,
            setup=str(setup),
            params_file=str(parameters),
        )
        ros.wait_for(
            lambda: poses and is_found(tracks, "tag", place_m, 3.0, readings=40), "the tag"
        )
        assert [node.stop() for node in nodes.values()] == [0, 0]


def test_an_llrp_reader_and_receivers_give_every_tags_position(ros, tmp_path):
    places_m, epcs = [(0.8, 1.0), (2.2, 1.6)], ["30" * 12, "e2" * 12]
    (tmp_path / "r.csv").write_text("receiver,x,y\n1,0,0\n2,3,0\n3,3,3\n4,0,3\n")
    levels_dbm = square().predict(np.array(places_m)).level_dbm
    tracks = ros.collect(PointCloud2, "tracks")
    with LlrpReader() as reader:

        def read_all():
            for (tag, port), level_dbm in np.ndenumerate(levels_dbm if reader.is_running else []):
                reader.read(bytes.fromhex(epcs[tag]), level_dbm, port + 1)

        ros.launch("rfid_tags.launch.xml", device=reader.address, receivers=str(tmp_path / "r.csv"))
        ros.wait_for(
            lambda: all(is_found(tracks, *tag, 0.4) for tag in zip(epcs, places_m, strict=True)),
            "both tags",
            meanwhile=read_all,
        )


def test_a_robot_with_a_sideways_antenna_finds_a_tag(ros):
    x_m = np.linspace(0, 4, 40)
    antenna = np.column_stack([x_m, 0.3 + 0 * x_m, 1 + 0 * x_m, np.pi / 2 + 0 * x_m])
    heard = simulate_moving_reader(
        square(**QUIET), antenna, {"box": (2, 1.3)}, np.random.default_rng(0)
    )
    tracks = ros.collect(PointCloud2, "tracks")
    ros.start(
        "tag_locator",
        position_from="pose",
        antenna_yaw_deg=90.0,
        antenna_offset_m=[0.0, 0.3, 1.0],
        period_s=0.2,
    )
    poses, rss = ros.publisher(PoseStamped, "pose"), ros.publisher(PointCloud2, "rss")
    steps = iter(range(10**6))

    def drive():
        step = next(steps)
        row, pose = step % len(heard), PoseStamped(header=header("map", 1000 + step / 10))
        pose.pose.position.x = heard.x[row]
        poses.publish(pose)
        rss.publish(pack(Readings(heard.rss[row], time=1000 + step / 10, emitter="box")))

    ros.wait_for(
        lambda: is_found(tracks, "box", (2, 1.3), 0.3, len(heard)), "the box", meanwhile=drive
    )


def test_sweeps_give_a_position_and_strange_sectors_are_reported(ros):
    sweep, tracks = readings_at(example("sweep_room"), [(3, 4)]), ros.collect(PointCloud2, "tracks")
    ros.launch("sweep.launch.xml")
    rss, seconds = ros.publisher(PointCloud2, "rss"), iter(range(20_000, 10**6))

    def send(readings):
        return lambda: rss.publish(pack(readings.replace(time=next(seconds) / 20)))

    ros.wait_for_status("sweep_locator", "not of the set-up", send(sweep.replace(channel="99")))
    ros.wait_for(lambda: is_found(tracks, "tag0", (3, 4), 0.4), "the device", meanwhile=send(sweep))
    assert ros.call("sweep_locator/reset").success


def test_a_mistyped_set_up_stops_the_node_with_one_line(ros, tmp_path):
    (tmp_path / "s.yaml").write_text("version: 1\nkind: rfid\nradio: {patern: patch}\n")
    node = ros.start("tag_locator", setup=tmp_path / "s.yaml")
    assert node.wait() == 2
    assert "did you mean 'pattern'" in node.output and "Traceback" not in node.output
