"""Positions from the real gpsd and from a serial port."""

import itertools
import json
import math

import pytest
from real_peers import Gpsd, Mosquitto, espresense, sentences
from running_hunt import RunningHunt, eventually, free_port
from stand_in_links import Listener, Port

from radioloc.core.geodesy import LocalFrame, ground_distance_m
from radioloc.formats.logs import read_log
from radioloc.simulation.survey import lawnmower_path_m


def printing(port, lat=48.1, lon=11.5):
    seconds = itertools.count()
    return lambda: port.write(sentences(lat, lon, next(seconds)))


def test_gpsd_gives_fixes_and_is_waited_for_when_it_restarts(tmp_path):
    with Port(tmp_path / "gps") as port, Gpsd(port) as gpsd, Listener(gpsd.address) as gps:
        fixes = gps.take(3, printing(port))
        assert (fixes.lat[-1], fixes.lon[-1], fixes.alt[-1]) == pytest.approx((48.1, 11.5, 520))
        gpsd.stop()
        gps.until_fault("is gpsd running?")
        gpsd.start()
        gps.until(lambda fixes: (fixes.lat == 48.2).any(), printing(port, lat=48.2))


def test_nmea_gives_one_row_a_fix_and_outlasts_damage_and_unplugging(tmp_path):
    with Port(tmp_path / "gps") as port, Listener(f"nmea:{port.path}") as gps:
        gps.until(lambda _: gps.supervisor.has_answered)
        port.write(sentences(10, 11, 0).replace(b"1000", b"2000") + b"\xb5\x62\n")
        pieces = iter([*sentences(48.1, 11.5, 1).partition(b"$GPRMC"), sentences(48.2, 11.5, 2)])
        fixes = gps.take(2, lambda: port.write(next(pieces, b"")))
        assert fixes.lat.tolist() == [48.1, 48.2] and gps.troubles["damaged sentences"] == 2
        port.unplug()
        gps.until_fault("plugged")
        port.plug_in()
        assert gps.take(1, printing(port, lat=48.3)).lat[0] == 48.3


def test_read_says_that_gpsd_is_not_there(cli):
    assert "is gpsd running?" in cli("read", f"gpsd://127.0.0.1:{free_port()}").refusal()


def test_from_gpsd_and_mosquitto_to_the_position_of_the_source(cli, tmp_path):
    frame, source_m, seconds = LocalFrame(48.1, 11.5), (40, 22), itertools.count()
    with (
        Port(tmp_path / "gps") as port,
        Gpsd(port) as gpsd,
        Mosquitto(tmp_path) as broker,
        RunningHunt(
            broker.address, "--position", gpsd.address, "--out", "heard.csv", folder=tmp_path
        ) as hunt,
    ):
        for point_m in lawnmower_path_m(60, 4, 24)[:, :2]:
            place = [float(each) for each in frame.to_degrees(*point_m)]
            eventually(
                lambda place=place: ground_distance_m(hunt.view()["here"] or (0, 0), place) < 0.5,
                lambda place=place: port.write(sentences(*place, next(seconds))),
            )
            level = -40 - 25 * math.log10(math.hypot(math.dist(point_m, source_m), 2))
            count = len(hunt.view()["trail"])
            eventually(
                lambda count=count: len(hunt.view()["trail"]) > count,
                lambda place=place, level=level: (
                    port.write(sentences(*place, next(seconds))),
                    broker.publish(espresense(round(level))),
                ),
            )
        count = len(hunt.view()["trail"])
        eventually(lambda: hunt.sources().get("cat", {}).get("readings", 0) >= count)
        live = hunt.sources()["cat"]
    assert len(read_log(tmp_path / "heard.csv")) >= count
    (later,) = json.loads(cli("locate", tmp_path / "heard.csv", "--json").out)["sources"]
    for found in (live, later):
        assert math.dist(frame.to_metres(found["lat"], found["lon"]), source_m) < 6
