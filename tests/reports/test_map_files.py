import csv
import json
from dataclasses import replace
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pytest

from radioloc.cli.estimates import print_estimates
from radioloc.core.geodesy import LocalFrame, ground_distance_m
from radioloc.estimation.estimate import Estimate
from radioloc.formats.csv_output import write_readings
from radioloc.reports.map_files import write_map_files
from radioloc.simulation.community import simulate_city

KML = {"": "http://www.opengis.net/kml/2.2"}
SCRIPT = "<script>alert(1)</script>]]>"


def estimate(emitter="cell", frame=None, **details):
    return Estimate(emitter, np.array([3.0, 4.0]), np.eye(2), 250.0, 12, (), frame, details=details)


@pytest.mark.parametrize("lon_deg", [11.5, 179.9995])
def test_the_circle_is_closed_anticlockwise_and_of_the_right_size(tmp_path, lon_deg):
    source = estimate(frame=LocalFrame(48.0, lon_deg), azimuth_deg=np.float32(120), z_m=np.nan)
    write_map_files([source], tmp_path)
    point, circle = json.loads((tmp_path / "sources.geojson").read_text())["features"]
    [ring] = circle["geometry"]["coordinates"]
    assert point["geometry"]["coordinates"][::-1] == pytest.approx(source.lat_lon_deg)
    assert (point["properties"]["azimuth_deg"], point["properties"]["z_m"]) == (120, None)
    radii_m = [ground_distance_m(source.lat_lon_deg, corner[::-1]) for corner in ring]
    assert radii_m == pytest.approx([250] * len(ring), abs=0.01)
    lon, lat = (np.array(ring) - point["geometry"]["coordinates"]).T
    assert ring[0] == ring[-1]
    assert (lon[:-1] * lat[1:] > lon[1:] * lat[:-1]).all()
    in_kml = ElementTree.parse(tmp_path / "sources.kml").find(".//LinearRing/coordinates", KML)
    assert [[*map(float, pair.split(","))] for pair in in_kml.text.split()] == ring


def test_local_metres_are_not_passed_off_as_degrees(tmp_path):
    paths = write_map_files([estimate(), estimate("other", beam_width_deg=65.0)], tmp_path)
    assert [path.name for path in paths] == ["sources.csv", "sources.geojson"]
    assert "metre" in json.loads(paths[1].read_text())["crs"]["properties"]["name"]
    assert paths[0].read_text().splitlines() == [
        "emitter,x,y,radius95_m,readings,warnings,beam_width_deg",
        "cell,3,4,250,12,,",
        "other,3,4,250,12,,65",
    ]


def test_control_characters_reach_neither_a_terminal_nor_xml(tmp_path, capsys):
    source = estimate("a\x1b[2J\0", LocalFrame(48, 11), azimuth_deg=120.0)
    print_estimates([source], as_json=False)
    assert capsys.readouterr().out == (
        "a\\x1b[2J\\x00  lat 48.000036, lon 11.000040  within 250.0 m (95 %)  from 12 readings"
        "  azimuth 120 deg\n"
    )
    kml = ElementTree.parse(write_map_files([source], tmp_path)[2])
    assert kml.find(".//Placemark/name", KML).text == "a\\x1b[2J\\x00"


def test_a_warning_that_many_sources_share_is_said_once(caplog):
    print_estimates([replace(estimate(name), warnings=("a ring",)) for name in "abcde"], True)
    assert caplog.messages == ["a, b, c and 2 more: a ring"]


def test_network_names_stay_text_in_every_output_of_locate(cli, tmp_path):
    log = simulate_city(np.random.default_rng(0), cells=2, readings=600).readings
    lat, lon = LocalFrame(48, 11).to_degrees(log.x, log.y)
    names = np.array(["=1+1", SCRIPT])[log.emitter.codes]
    write_readings(log.replace(x=None, y=None, lat=lat, lon=lon, name=names), tmp_path / "log.csv")
    out = tmp_path / "out"
    printed = json.loads(cli("locate", tmp_path / "log.csv", "--json", "--out", out).out)
    files = {path.suffix: path.read_text() for path in out.iterdir()}

    assert {source["name"] for source in printed["sources"]} == {"=1+1", SCRIPT}
    assert {row["name"] for row in csv.DictReader(files[".csv"].splitlines())} == {"'=1+1", SCRIPT}
    features = json.loads(files[".geojson"])["features"][::2]
    assert {feature["properties"]["name"] for feature in features} == {"=1+1", SCRIPT}
    assert not any("<script" in files[suffix] for suffix in (".html", ".kml", ".geojson"))
    kml = ElementTree.fromstring(files[".kml"])
    assert {name.text for name in kml.iterfind(".//Placemark/name", KML)} == {"=1+1", SCRIPT}
    balloons = "".join(each.text for each in kml.iterfind(".//description", KML))
    assert "<script" not in balloons
    assert SCRIPT in unescape(balloons)
