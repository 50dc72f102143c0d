import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tag_setups import EXAMPLES

from radioloc.core.errors import InputError
from radioloc.formats.sector_patterns import read_sector_patterns
from radioloc.jobs.setup_files import read_rfid_antennas, read_setup, setup_text

ANGLES_DEG = range(-90, 91, 30)


def edited(folder, name, old, new):
    text = (EXAMPLES / f"{name}.yaml").read_text()
    assert old in text
    path = folder / "setup.yaml"
    path.write_text(text.replace(old, new, 1))
    return path


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.stem)
def test_examples_survive_being_written_and_read(path, tmp_path):
    setup = read_setup(path)
    (tmp_path / "copy.yaml").write_text(setup_text(setup))
    copy, points_m = read_setup(tmp_path / "copy.yaml"), setup.area.grid(9).reshape(-1, 2)
    assert (copy.radio, copy.links) == (setup.radio, setup.links)
    assert copy.predict(points_m).level_dbm == pytest.approx(setup.predict(points_m).level_dbm)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("rfid_room", "antennas:", "antenas:", "unknown key 'antenas'; did you mean 'antennas'"),
        (
            "rfid_room",
            "power_dbm",
            "power_dmb",
            "radio: unknown key 'power_dmb'; did you mean 'power_dbm'",
        ),
        ("rfid_room", "yaw_deg: 180", "yaw: 180", "antennas, entry 2: unknown key 'yaw'"),
        ("rfid_room", "x: [0, 8]", "x: [8, 0]", "area: needs x: [from, to]"),
        ("rfid_room", "version: 1", "version: 2\nnew_key: 1", "is version 2"),
        ("rfid_room", "version: 1", "", "needs 'version: 1'"),
        ("rfid_room", "kind: rfid", "kind: rfdi", "unknown kind 'rfdi'; did you mean 'rfid'"),
        ("rfid_room", "name: 2", "name: 1", "entry 2: the name '1' is given twice"),
        ("rfid_room", "x: 8, ", "", "entry 2: needs x and y"),
        ("rfid_room", "noise_db: 2", "noise_db: .nan", "noise_db must be a finite number"),
        ("rfid_room", "radio:", "carriers: []\nradio:", "only a set-up of kind scatter"),
        ("scatter_field", "[4, 4]", "[4]", "fading_shapes must be two numbers"),
        ("scatter_field", "efficiency", "noise_db", "unknown key 'noise_db'"),
        ("sweep_room", ", yaw_deg: 90", "", "antenna 'ap' needs yaw_deg"),
        ("sweep_room", "elements: 32", "patterns: absent.csv", "radio: patterns: "),
    ],
)
def test_faults_are_refused_by_name(tmp_path, name, old, new, cause):
    path = edited(tmp_path, name, old, new)
    with pytest.raises(InputError) as refusal:
        read_setup(path)
    assert str(refusal.value).startswith(str(path))
    assert cause in str(refusal.value)


@given(
    st.sampled_from(
        [
            "1",
            "scatter",
            "{x: [0, 100], y: [0, 100]}",
            "[0, 100]",
            "reader",
            "12.1",
            "{name: 1, x: 0, y: 0, z: 1}",
        ]
    ),
    st.sampled_from(
        ["[]", "{}", "null", "[[1]]", "{1: 2}", "true", "1e400", "-3", "9" * 400, "[{a: b}]"]
    ),
)
def test_any_value_in_any_place_is_read_or_refused(tmp_path_factory, old, new):
    text = (EXAMPLES / "scatter_field.yaml").read_text()
    path = tmp_path_factory.mktemp("fuzz") / "setup.yaml"
    path.write_text(text.replace(f" {old}", f" {new}", 1))
    try:
        assert np.isfinite(read_setup(path).antennas.position_m).all()
    except InputError as error:
        assert str(error).startswith(str(path))


def test_letter_case_does_not_matter(tmp_path):
    (tmp_path / "loud.yaml").write_text((EXAMPLES / "rfid_room.yaml").read_text().upper())
    assert setup_text(read_setup(tmp_path / "loud.yaml")) == setup_text(
        read_setup(EXAMPLES / "rfid_room.yaml")
    )


def test_receivers_may_say_where_antennas_face(tmp_path):
    (tmp_path / "a.csv").write_text(
        "receiver,x,y,z,yaw_deg,tilt_deg\nleft,0,0,2,90,30\nright,2,0,2,,\n"
    )
    antennas = read_rfid_antennas(tmp_path / "a.csv").antennas
    assert antennas.as_entries() == [
        {"name": "left", "x": 0, "y": 0, "z": 2, "yaw_deg": 90, "tilt_deg": 30},
        {"name": "right", "x": 2, "y": 0, "z": 2},
    ]


def test_patterns_come_from_one_file_or_from_a_folder(tmp_path):
    rows = [f"{angle};{angle / 10};{'NaN' if angle == 0 else -angle / 10}" for angle in ANGLES_DEG]
    (tmp_path / "all.csv").write_text("\n".join(["Pan (deg);S01;Sector 2", *rows]))
    (tmp_path / "cuts").mkdir()
    for number, sign in (("01", 1), ("02", -1), ("rx", 0)):
        rows = [f"{np.radians(angle)},{sign * angle / 10},0" for angle in ANGLES_DEG]
        (tmp_path / f"cuts/sector_{number}.csv").write_text(
            "\n".join(["pan_rad,snr_mean,snr_low", *rows])
        )
    paths = (
        edited(tmp_path, "sweep_room", "elements: 32", f"patterns: {name}")
        for name in ("all.csv", "cuts")
    )
    first, second = (read_setup(path).beams for path in paths)
    assert first.sectors == second.sectors == ("1", "2")
    assert first.scan_gain_db == pytest.approx(second.scan_gain_db)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,s0,s1\n1,2,3\n", "needs a column of bearings"),
        ("pan_deg,snr\n1,2\n", "columns named like s07"),
        ("pan_rad,s0,s1\n-90,1,2\n0,1,2\n90,1,2\n", "is it in degrees"),
        ("pan_deg,s0,s1\n-90,1,2\n0,1,loud\n90,1,2\n", "line 3"),
        ("pan_deg,s1,s01\n-90,1,2\n", "sector 1 twice"),
    ],
)
def test_bad_patterns_are_refused(tmp_path, text, cause):
    (tmp_path / "patterns.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_sector_patterns(tmp_path / "patterns.csv")
