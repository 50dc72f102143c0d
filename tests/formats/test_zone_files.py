import json

import pytest

from radioloc.core.errors import InputError
from radioloc.core.geodesy import LocalFrame
from radioloc.formats.zones import read_zones

CORNERS = [[0, 0], [8.5, 0], [8.5, 5]]


def geojson(*rings):
    geometry = {"type": "Polygon", "coordinates": list(rings)}
    feature = {"type": "Feature", "properties": {"Name": "café"}, "geometry": geometry}
    return json.dumps({"type": "FeatureCollection", "features": [feature]})


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("z.yaml", f"version: 1\nzones:\n  café: {CORNERS}"),
        ("z.yml", f"café: {CORNERS}"),
        ("z.yaml", f"Zones:\n- {{Name: café, Polygon: {CORNERS}}}"),
        ("z.json", json.dumps({"café": [{"x": x, "y": y} for x, y in CORNERS]})),
        ("z.geojson", geojson(CORNERS)),
        ("z.csv", "Zone;X;Y\ncafé;0;0\ncafé;8,5;0\ncafé;8,5;5\n"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_every_form_gives_the_same_zone(tmp_path, name, text, encoding):
    (tmp_path / name).write_text(text, encoding)
    assert {name: corners.tolist() for name, corners in read_zones(tmp_path / name).items()} == {
        "café": CORNERS
    }


def test_geojson_is_longitude_first_beside_geographic_receivers(tmp_path):
    (tmp_path / "z.geojson").write_text(geojson([[11, 48], [11.001, 48], [11, 48.001]]))
    corners_m = read_zones(tmp_path / "z.geojson", LocalFrame(48, 11))["café"]
    assert corners_m.ravel() == pytest.approx([0, 0, 74.6, 0, 0, 111.2], abs=0.1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version: 2\nzones: {}", "has version 2"),
        ("just words", "holds no zones"),
        ("a: [[0, 0], [1], [2, 2]]", "zone 'a': must be a list of corners"),
        ("a: 7", "zone 'a': must be a list of corners"),
        ("- {polygon: []}", "zone 1: has no name"),
        ("- {name: a, polygon: []}\n- {name: a, polygon: []}", "zone 'a': is given twice"),
        (geojson(CORNERS, CORNERS), "feature 1: must be one polygon with no holes"),
    ],
)
def test_a_faulty_file_is_refused_by_place(tmp_path, text, words):
    (tmp_path / "z.yaml").write_text(text)
    with pytest.raises(InputError, match=f"z.yaml: {words}"):
        read_zones(tmp_path / "z.yaml")
