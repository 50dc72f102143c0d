import csv
import io
import json

import numpy as np
import pytest

from radioloc.core.geodesy import LocalFrame
from radioloc.formats.csv_output import write_readings
from radioloc.simulation.walks import SNIFFERS_M, Building, Walk, random_walk

NAME = "=<b>$x^$"


@pytest.fixture
def floor(tmp_path, monkeypatch):
    """Write log.csv, receivers.csv and truth.csv in the working folder; return log and walk."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    walk = random_walk(rng, 60)
    readings = Building(burst_gap_s=1).hear(rng, {NAME: walk}, 60)
    write_readings(readings, "log.csv")
    write_rows(
        "receivers.csv", "receiver,x,y", [(name, *place) for name, place in SNIFFERS_M.items()]
    )
    write_rows("truth.csv", "time,x,y", np.column_stack([walk.times_s, walk.corners_m]))
    return readings, walk


def write_rows(path, header, rows):
    np.savetxt(path, list(rows), "%s", ",", header=header, comments="")


def columns(outcome, *names):
    assert outcome.status == 0, outcome.err
    return np.array(
        [[float(row[name]) for name in names] for row in csv.DictReader(io.StringIO(outcome.out))]
    )


def errors_and_radii_m(outcome, walk):
    rows = columns(outcome, "time", "x", "y", "radius95_m")
    return np.array([np.hypot(*(rows[:, 1:3] - walk.at(rows[:, 0])).T), rows[:, 3]])


def test_track_prints_its_columns_repeats_and_reports(cli, floor, tmp_path):
    words = "track", "log.csv", "--receivers", "receivers.csv"
    outcome = cli(*words, "--out", "report")
    assert outcome.out.startswith("time,emitter,x,y,radius95_m\n")
    assert f",'{NAME}," in outcome.out
    assert np.median(errors_and_radii_m(outcome, floor[1])[0]) < 7
    assert outcome.out == cli(*words).out != cli(*words, "--seed", 1).out
    page = (tmp_path / "report/report.html").read_text()
    assert "=&lt;b&gt;$x^$" in page
    assert page.count("<img") == 2


def test_a_file_for_each_receiver_or_positions_in_the_log_give_the_same(cli, floor):
    readings, _ = floor
    expected = columns(
        cli("track", "log.csv", "--receivers", "receivers.csv", "--method", "centroid"), "x", "y"
    )
    for name, rows in readings.receiver.groups():
        write_readings(readings[rows].replace(receiver=None, emitter=None), f"{name}.csv")
    split = cli(
        "track",
        *(f"{name}.csv" for name in SNIFFERS_M),
        "--receivers",
        "receivers.csv",
        "--method",
        "centroid",
    )
    x_m, y_m = np.array([SNIFFERS_M[name] for name in readings.receiver.tolist()]).T
    write_readings(readings.replace(x=x_m, y=y_m), "placed.csv")
    assert columns(split, "x", "y") == pytest.approx(expected)
    assert columns(cli("track", "placed.csv", "--method", "centroid"), "x", "y") == pytest.approx(
        expected
    )


def test_receivers_in_degrees_give_tracks_in_degrees(cli, floor):
    frame = LocalFrame(48, 11)
    write_rows(
        "geo.csv",
        "receiver,lat,lon",
        [(name, *frame.to_degrees(*place)) for name, place in SNIFFERS_M.items()],
    )
    rows = columns(
        cli("track", "log.csv", "--receivers", "geo.csv", "--smooth"), "time", "lat", "lon"
    )
    misses_m = np.column_stack(frame.to_metres(rows[:, 1], rows[:, 2])) - floor[1].at(rows[:, 0])
    assert np.median(np.hypot(*misses_m.T)) < 6


def test_bad_input_to_track_is_named(cli, floor):
    readings, _ = floor
    write_rows(
        "few.csv", "receiver,x,y", [(name, *SNIFFERS_M[name]) for name in ("s1", "s2", "s3")]
    )
    assert "not listed: 's" in cli("track", "log.csv", "--receivers", "few.csv").err
    write_rows("other.csv", "receiver,x,y", [("a", 0, 0), ("b", 5, 5)])
    assert (
        "are not among those listed ('a', 'b')"
        in cli("track", "log.csv", "--receivers", "other.csv").refusal()
    )
    assert "--receivers" in cli("track", "log.csv").refusal()
    write_readings(readings.replace(time=None), "timeless.csv")
    assert (
        "timeless.csv: has no 'time' column"
        in cli("track", "timeless.csv", "--receivers", "receivers.csv").refusal()
    )


def test_calibrate_writes_what_it_prints_and_refuses_what_cannot_be_fitted(cli, floor, tmp_path):
    readings, walk = floor
    words = "calibrate", "log.csv", "--receivers", "receivers.csv", "--truth", "truth.csv"
    outcome = cli(*words, "--out", "site.json", "--report", "report")
    saved = json.loads((tmp_path / "site.json").read_text())
    assert saved.pop("shadowing")["weights_db"].keys() == SNIFFERS_M.keys()
    assert saved == json.loads(outcome.out)
    assert json.loads(outcome.out)["exponent"] == pytest.approx(3, abs=0.7)
    assert (tmp_path / "report/report.html").is_file()
    write_rows("truth.csv", "time,x,y", np.column_stack([walk.times_s + 1e6, walk.corners_m]))
    assert "do the clocks agree?" in cli(*words).refusal()
    write_readings(readings.replace(emitter=np.arange(len(readings)) % 2), "log.csv")
    assert "--emitter" in cli(*words).refusal()


def test_real_tracks_meet_their_targets(cli, shared_data, tmp_path):
    folder = shared_data / "track/ble_tetam"
    receivers = "--receivers", folder / "receivers.csv"
    logs = sorted((folder / "cases").glob("*.csv"))
    alone, calibrated = [], []
    for number, log in enumerate(logs):
        truth = np.loadtxt(folder / "truth" / log.name, delimiter=",", skiprows=1)
        walk, other = Walk(truth[:, 0], truth[:, 1:]), logs[number - 1]
        cli(
            "calibrate",
            other,
            *receivers,
            "--truth",
            folder / "truth" / other.name,
            "--out",
            tmp_path / "site.json",
        )
        alone.append(errors_and_radii_m(cli("track", log, *receivers), walk))
        calibrated.append(
            errors_and_radii_m(
                cli("track", log, *receivers, "--calibration", tmp_path / "site.json"), walk
            )
        )
    for scores, target_m in ((alone, 2.0), (calibrated, 1.6)):
        errors_m, radii_m = np.hstack(scores)
        assert np.median(errors_m) <= target_m
        assert np.mean(errors_m <= radii_m) >= 0.9
