"""From a stand-in device's real protocol, through its node and DDS, to the source's position."""

import math
import os
import time

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2
from stand_in_links import Port
from stand_in_rfid import LlrpReader
from stand_in_sdr import RtlTcp
from stand_in_wifi import PHONE, pcap_header, pcap_record, probe, radiotap

from radioloc.ros.clouds import header, unpack

EPC = bytes.fromhex("e28068900000500e88c6a4a7")
ERROR = 2


class Survey:
    """A robot that weaves over a square by the wall clock. The source is off its middle."""

    def __init__(self, ros, side_m, strongest_db, exponent):
        self._ros, self._side_m = ros, side_m
        self._strongest_db, self._exponent = strongest_db, exponent
        self._source_m = np.array([0.25, -0.2]) * side_m
        self._random = np.random.default_rng(1)
        self.clouds = ros.collect(PointCloud2, "rss")
        self._estimates = ros.collect(PoseWithCovarianceStamped, "source/pose")

    def level_db(self, time_s=None):
        position_m = self._position_m(time_s or time.time())
        distance = math.dist(position_m, self._source_m) / self._side_m
        loss_db = 10 * self._exponent * math.log10(math.hypot(distance, 0.05) / 0.05)
        return self._strongest_db - loss_db + self._random.normal()

    def find_source(self, emitter, meanwhile=lambda: None):
        """Drive until the estimate lies within a twentieth of the side from the source."""
        self._ros.start("locator", position_from="pose", target=emitter, period_s=3.0)
        poses = self._ros.publisher(PoseStamped, "pose")

        def drive():
            now_s = time.time()
            pose = PoseStamped(header=header("map", now_s))
            pose.pose.position.x, pose.pose.position.y = self._position_m(now_s)
            poses.publish(pose)
            meanwhile()

        def is_found():
            point = self._estimates[-1].pose.pose.position if self._estimates else None
            return point and math.dist((point.x, point.y), self._source_m) < self._side_m / 20

        self._ros.wait_for(is_found, "the source", meanwhile=drive)

    def _position_m(self, time_s):
        return [
            self._side_m / 2 * math.sin(2 * math.pi * time_s / period_s) for period_s in (4.3, 7)
        ]


def heard(clouds):
    return [unpack(cloud) for cloud in clouds if cloud.width]


def launched(ros, tmp_path, kind, device, **parameters):
    path = tmp_path / "parameters.yaml"
    path.write_text(yaml.safe_dump({f"/**/{kind}": {"ros__parameters": parameters}}))
    chosen = {"params_file": str(path)} if parameters else {}
    return ros.launch(f"{kind}.launch.xml", device=device, **chosen)[kind]


def check_recovery(ros, kind, cause, mend, meanwhile=None):
    """The fault shows as an error, and readings come again once it is mended."""
    status = ros.wait_for_status(kind, cause)
    assert status["level"] == ERROR
    mend()
    count = int(status["readings count"])
    ros.wait_for(
        lambda: (
            int(ros.status(kind)["readings count"]) > count and ros.status(kind)["level"] < ERROR
        ),
        meanwhile=meanwhile,
    )


def test_an_sdr_finds_a_beacon(ros, tmp_path):
    survey = Survey(ros, side_m=100, strongest_db=-8, exponent=2.2)

    def air(sample_s):  # by the samples' own time, since a busy stand-in makes them late
        return [(433.92e6, survey.level_db(dongle.connected_at_s + sample_s))]

    with RtlTcp(air) as dongle:
        settings = {"frequency_hz": [433.92e6], "sample_rate_hz": 250e3, "timeout_s": 2.0}
        node = launched(ros, tmp_path, "sdr", dongle.address, **settings)
        survey.find_source("433.92MHz")
        dongle.air = lambda _: [(433.92e6, 3)]
        ros.wait_for_status("sdr", "lower the gain")
        dongle.is_mute = True
        check_recovery(ros, "sdr", "no samples", lambda: setattr(dongle, "is_mute", False))
        assert node.stop() == 0


def test_an_rfid_reader_finds_a_tag(ros, tmp_path):
    survey = Survey(ros, side_m=8, strongest_db=-35, exponent=4)
    with LlrpReader() as reader:

        def read_tag():
            if reader.is_running:
                reader.read(EPC, survey.level_db(), antenna=2)

        node = launched(ros, tmp_path, "rfid", reader.address)
        survey.find_source(EPC.hex(), read_tag)
        assert heard(survey.clouds)[-1].channel.names == ("2",)
        reader.status = 2
        reader.hang_up()
        check_recovery(
            ros, "rfid", "another client", lambda: setattr(reader, "status", 0), read_tag
        )
        assert node.stop() == 0
        assert reader.kinds()[-1] == "CLOSE_CONNECTION"


def test_a_wifi_sniffer_finds_a_phone(ros, tmp_path):
    survey = Survey(ros, side_m=40, strongest_db=-40, exponent=2.8)
    os.mkfifo(tmp_path / "fifo")
    writers = []

    def start_sniffer():
        writers.append(os.open(tmp_path / "fifo", os.O_RDWR))
        os.write(writers[-1], pcap_header())

    def capture_frame(sender=PHONE):
        os.write(writers[-1], pcap_record(time.time(), radiotap(survey.level_db(), probe(sender))))

    start_sniffer()
    node = launched(ros, tmp_path, "wifi", f"pipe:{tmp_path}/fifo", target=[PHONE.hex(":")])
    survey.find_source(PHONE.hex(":"), capture_frame)
    os.write(writers[-1], b"garbage")
    ros.wait_for_status("wifi", "garbage", meanwhile=capture_frame)
    os.close(writers.pop())
    check_recovery(ros, "wifi", "pipe was closed", start_sniffer, lambda: capture_frame(bytes(6)))
    ros.wait_for(
        lambda: heard(survey.clouds)[-1].emitter.names[-1][0] == "w",
        "a pseudonym",
        meanwhile=lambda: capture_frame(bytes(6)),
    )
    assert node.stop() == 0
    os.close(writers.pop())


def test_a_serial_board_follows_simulated_time_and_unplugging(ros, tmp_path):
    clouds = ros.collect(PointCloud2, "rss")
    with Port(tmp_path / "port") as port:
        node = ros.launch("serial.launch.xml", device=f"serial:{port.path}", use_sim_time="true")[
            "serial"
        ]
        clock = ros.publisher(Clock, "/clock")

        def tick():
            clock.publish(Clock(clock=header("", 100.0).stamp))
            port.write(b"RSSI: -71\n")

        ros.wait_for(
            lambda: heard(clouds) and "readings count" in ros.status("serial"), meanwhile=tick
        )
        assert set(heard(clouds)[0].rss) == {-71}
        assert heard(clouds)[0].time == pytest.approx(100, abs=2)
        port.unplug()
        check_recovery(ros, "serial", "no such port", port.plug_in, tick)
        assert node.stop() == 0


def test_a_driver_sends_empty_clouds_only_while_its_device_is_there(ros, tmp_path):
    clouds = ros.collect(PointCloud2, "rss")
    with Port(tmp_path / "port") as port:
        launched(ros, tmp_path, "serial", f"serial:{port.path}", frame_id="antenna")
        ros.wait_for(lambda: len(clouds) > 5, "signs of life")
        assert {(cloud.width, cloud.header.frame_id) for cloud in clouds} == {(0, "antenna")}
        port.unplug()
        ros.wait_for_status("serial", "no such port")
        count = len(clouds)
        time.sleep(1)
        assert len(clouds) == count


def test_a_device_of_another_kind_is_refused(ros):
    node = ros.start("rfid", device="serial:nowhere")
    assert node.wait() == 2
    assert "device must be llrp://HOST[:5084] or m100:PORT or r200:PORT" in node.output
