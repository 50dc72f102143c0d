"""`radioloc tag`, `sweep` and `plan`, as a user runs them."""

import json

import numpy as np
import pytest
from tag_setups import EXAMPLES, example, readings_at, square

from radioloc.formats.calibration import write_calibration
from radioloc.formats.csv_output import write_readings
from radioloc.jobs.setup_files import read_setup
from radioloc.radio.calibration import Calibration

RECEIVERS = "receiver,x,y\n1,0,0\n2,3,0\n3,3,3\n4,0,3\n"
QUIET = {"shadowing_db": 0, "level_spread_db": 0, "slope_spread": 0, "tag_pattern_db": 0}


@pytest.fixture
def files(tmp_path):
    def write(name, content):
        if isinstance(content, str):
            (tmp_path / name).write_text(content)
        else:
            write_readings(content, tmp_path / name)
        return tmp_path / name

    return write


def sources(outcome):
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)["sources"]


def in_the_square():
    return readings_at(square(readings_per_link=5, **QUIET), [(0.8, 1.0)])


def test_receivers_alone_locate_a_tag_and_the_seed_repeats_it(cli, files):
    words = (
        "tag",
        files("log.csv", in_the_square()),
        "--receivers",
        files("r.csv", RECEIVERS),
        "--json",
    )
    (tag,) = sources(cli(*words))
    assert np.hypot(tag["x"] - 0.8, tag["y"] - 1) < 0.4 < tag["radius95_m"]
    assert (tag["emitter"], tag["readings"], tag["warnings"]) == ("tag0", 20, [])
    assert sources(cli(*words)) == [tag] != sources(cli(*words, "--seed", 1))


def test_ports_may_be_in_channel_and_a_nameless_tag_takes_the_files_name(cli, files):
    readings, receivers = in_the_square().replace(emitter=None), files("r.csv", RECEIVERS)
    logs = {
        "a": readings,
        "b": readings.replace(receiver="reader"),
        "c": readings.replace(receiver=None),
    }
    found = [
        sources(cli("tag", files(f"{name}.csv", log), "--receivers", receivers, "--json"))[0]
        for name, log in logs.items()
    ]
    assert [tag["emitter"] for tag in found] == ["a", "b", "c"]
    assert np.ptp([tag["x"] for tag in found]) < 0.15


def test_a_calibration_removes_a_lossy_cable(cli, files):
    readings, receivers = in_the_square(), files("r.csv", RECEIVERS)
    log = files("log.csv", readings.replace(rss=readings.rss - 12 * (readings.receiver.codes == 0)))
    offsets_db = {"1": -12.0, "2": 0.0, "3": 0.0, "4": 0.0}
    path = log.with_name("offsets.yaml")
    write_calibration(
        Calibration(offsets_db=offsets_db, exponent=3.0, power_at_1m_dbm=-50.0, spread_db=3.0), path
    )
    (plain,), (mended,) = (
        sources(cli("tag", log, "--receivers", receivers, "--json", *flags))
        for flags in ([], ["--calibration", path])
    )
    assert (
        np.hypot(mended["x"] - 0.8, mended["y"] - 1)
        < 0.4
        < np.hypot(plain["x"] - 0.8, plain["y"] - 1)
    )


def test_a_moved_antenna_needs_no_flags_and_thin_evidence_is_named(cli, files):
    rows = "x,y,yaw_deg,rss,tag\n0,1,0,-55,a\n1,0,90,-55,a\n2,1,180,-55,a\n1,2,-90,-55,a\n"
    well, barely = sources(cli("tag", files("log.csv", rows + "0,1,0,-70,b\n"), "--json"))
    assert (well["x"], well["y"]) == pytest.approx((1, 1), abs=0.1)
    assert barely["warnings"] == ["heard on only 1 pose: too few to fix a position"]


@pytest.mark.parametrize(
    ("command", "name", "place_m"),
    [
        ("tag", "scatter_field", (30, 60)),
        ("tag", "rfid_room", (3, 5)),
        ("sweep", "sweep_room", (3, 4)),
    ],
)
def test_each_example_ends_in_a_report(cli, files, tmp_path, command, name, place_m):
    readings = readings_at(example(name), [place_m]).replace(emitter="<b>$x^$")
    log, folder = files("log.csv", readings), tmp_path / "out"
    (tag,) = sources(
        cli(command, log, "--setup", EXAMPLES / f"{name}.yaml", "--json", "--out", folder)
    )
    assert (
        np.hypot(tag["x"] - place_m[0], tag["y"] - place_m[1])
        < 1.5 * tag["radius95_m"]
        < 0.25 * place_m[1]
    )
    page = (folder / "report.html").read_text()
    assert "data:image/png" in page and "&lt;b&gt;$x^$" in page and "<b>" not in page


def test_readings_of_unknown_antennas_are_left_out_aloud(cli, files):
    outcome = cli(
        "tag", files("log.csv", in_the_square()), "--receivers", files("r.csv", RECEIVERS[:-6])
    )
    assert outcome.status == 0
    assert "left out 5 readings" in outcome.err and "receiver '4'" in outcome.err


def test_refusals_name_the_file_and_the_cause(cli, files):
    log, room = files("log.csv", in_the_square()), EXAMPLES / "sweep_room.yaml"
    one, lettered = (
        files("one.csv", "receiver,x,y\n1,0,0\n"),
        files("ab.csv", "receiver,x,y\na,0,0\nb,1,1\n"),
    )
    assert "log.csv: the readings have no antenna position" in cli("tag", log).refusal()
    assert (
        "one.csv: this set-up cannot fix a position"
        in cli("tag", log, "--receivers", one).refusal()
    )
    assert "but the set-up has 'a', 'b'" in cli("tag", log, "--receivers", lettered).refusal()
    assert (
        "is of kind sweep; this needs rfid or scatter" in cli("tag", log, "--setup", room).refusal()
    )
    assert (
        "'gaussian-refill' is not for rfid"
        in cli("tag", log, "--method", "gaussian-refill").refusal()
    )
    assert (
        "need a 'channel' column"
        in cli("sweep", files("bare.csv", "rss\n-50\n"), "--setup", room).refusal()
    )
    assert (
        "needs both 'area' and 'antennas'"
        in cli("plan", files("s.yaml", "version: 1\nkind: rfid\n")).refusal()
    )


def test_plan_prints_its_maps_and_writes_a_set_up_that_reads_back(cli, tmp_path):
    words = "plan", EXAMPLES / "receivers_hall.yaml", "--trials", 40
    printed = cli(*words, "--out", tmp_path).out
    assert "not localisable" in printed and "The best placement" in printed
    record = json.loads(cli(*words, "--json").out)
    assert record["best"]["mean_bound_m"] < record["given"]["mean_bound_m"]
    assert read_setup(tmp_path / "best.yaml").antennas.as_entries() == record["best"]["antennas"]
    assert (tmp_path / "report.html").read_text().count("data:image/png") == 3


def test_plan_says_when_nothing_is_in_reach(cli, files):
    deaf = (EXAMPLES / "receivers_hall.yaml").read_text().replace("-95", "-5")
    outcome = cli("plan", files("deaf.yaml", deaf), "--trials", 0, "--json")
    assert json.loads(outcome.out)["best"]["median_bound_m"] is None
    assert "no point is localisable" in outcome.err
