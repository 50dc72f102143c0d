import json

import pytest

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.formats.calibration import calibration_text, read_calibration, write_calibration
from radioloc.radio.calibration import Calibration, ShadowMap, remove_offsets

SHADOWING = ShadowMap(2.0, [[0.0, 1.0], [3.0, 1.0]], {"hall": [1.5, -0.5]})
CALIBRATION = Calibration({"küche": 2.5, "hall": -4.0}, 2.3, -41.0, 5.0, SHADOWING)


def test_a_calibration_survives_its_file(tmp_path):
    write_calibration(CALIBRATION, tmp_path / "site.json")
    assert read_calibration(tmp_path / "site.json") == CALIBRATION


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 2}, "has version 2"),
        ({"version": "1"}, "version: must be a whole number"),
        ({"format": "other"}, "not a calibration"),
        ({"exponent": float("nan")}, "exponent: must be a number"),
        ({"exponent": None}, "it is missing"),
        ({"exponnent": 2}, "did you mean 'exponent'"),
        ({"shadowing": 3}, "shadowing: is damaged"),
        ({"shadowing": vars(SHADOWING) | {"places_m": [[0, 1]]}}, "shadowing: is damaged"),
        ({"shadowing": vars(SHADOWING) | {"weights_db": {"a": ["1", 2]}}}, "is damaged"),
        ({"offsets_db": [1]}, "offsets_db: must give"),
        ({"offsets_db": {"hall": "loud"}}, "offset of 'hall'"),
    ],
)
def test_a_faulty_file_is_refused_by_place(tmp_path, change, words):
    path = tmp_path / "site.json"
    path.write_text(json.dumps(json.loads(calibration_text(CALIBRATION)) | change))
    with pytest.raises(InputError, match=f"site.json: .*{words}"):
        read_calibration(path)


def test_offsets_are_removed_and_a_missing_one_is_named(caplog):
    readings = Readings(rss=[-60, -60, -60], receiver=["hall", "attic", "küche"])
    assert remove_offsets(readings, CALIBRATION).rss.tolist() == [-56, -60, -62.5]
    assert "no offset for 'attic'" in caplog.text
