import csv
import io

import numpy as np
import pytest
from stand_in_wifi import pcap_header, pcap_record, probe, radiotap

from radioloc.core.readings import Readings
from radioloc.estimation.occupancy.recording import count_people
from radioloc.jobs import captures as capture_job
from radioloc.protocols.wifi.capture import read_capture
from radioloc.simulation.crowd import Phone, probe_requests
from radioloc.simulation.walks import Building

START_S = 1_700_000_100
SNIFFERS_M = {"west": (0, 0), "east": (30, 0), "north": (15, 20)}


def write_capture(path, readings, ahead_s=0):
    records = []
    for time_s, level_dbm, address, sequence, model in zip(
        readings.time,
        readings.rss,
        readings.emitter.codes,
        readings.sequence,
        readings.fingerprint.codes,
        strict=True,
    ):
        frame = probe(
            b"\x02" + int(address).to_bytes(5, "big"), int(sequence), bytes([1, 1, model])
        )
        records.append(pcap_record(START_S + ahead_s + time_s, radiotap(level_dbm, frame)))
    path.write_bytes(pcap_header() + b"".join(records))


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Two phones in the west and one in the east, for ten minutes. Returns each sniffer's log."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    phones = [
        Phone(
            position_m=place_m,
            model=str(n),
            arrives_s=0,
            leaves_s=599,
            scan_gap_s=30,
            changes_address=n > 0,
        )
        for n, place_m in enumerate([(3, 3), (4, 1), (27, 3)])
    ]
    readings = probe_requests(
        np.random.default_rng(0), Building(receivers_m=SNIFFERS_M, hearing=1), phones
    )
    logs = {name: readings[rows] for name, rows in readings.receiver.groups()}
    for name, log in logs.items():
        write_capture(tmp_path / f"{name}.pcap", log)
    (tmp_path / "sniffers.csv").write_text(
        "receiver,x,y\n" + "".join(f"{name},{x},{y}\n" for name, (x, y) in SNIFFERS_M.items())
    )
    (tmp_path / "zones.yaml").write_text(
        "<w>: [[-9, -9], [15, -9], [15, 20], [-9, 20]]\ne: [[15, -9], [39, -9], [39, 20], [15, 20]]"
    )
    return logs


def rows_of(outcome):
    assert outcome.status == 0, outcome.err
    assert outcome.out.startswith("start,end,zone,estimate,low,high\n")
    return list(csv.DictReader(io.StringIO(outcome.out)))


CAPTURES = "west.pcap", "east.pcap", "north.pcap"


def test_captures_merge_into_counts_by_zone(cli, site, tmp_path):
    outcome = cli(
        "count",
        *CAPTURES,
        "--receivers",
        "sniffers.csv",
        "--zones",
        "zones.yaml",
        "--out",
        "report",
    )
    rows = rows_of(outcome)
    assert [(row["zone"], row["estimate"]) for row in rows] == [
        ("all", "3"),
        ("<w>", "2"),
        ("e", "1"),
    ] * 2
    assert (rows[0]["start"], rows[0]["end"]) == (str(START_S), str(START_S + 300))
    assert "warning" not in outcome.err
    assert "&lt;w&gt;" in (tmp_path / "report/report.html").read_text()


def test_a_streamed_capture_counts_as_a_loaded_one_and_warns_once(cli, site, tmp_path, monkeypatch):
    (tmp_path / "east.pcap").write_bytes((tmp_path / "east.pcap").read_bytes()[:-5])
    loaded = cli("count", *CAPTURES)
    monkeypatch.setattr(capture_job, "_STREAMED_BYTES", 0)
    assert cli("count", *CAPTURES) == loaded
    assert loaded.err.count("cut short") == 1


def test_an_ignored_address_is_not_counted(cli, site):
    assert {
        row["estimate"] for row in rows_of(cli("count", *CAPTURES, "--ignore", "02-00-00-00-00-00"))
    } == {"2"}


@pytest.mark.parametrize(("ahead_s", "words"), [(7, "7.0 s"), (7200, "7200.0 s")])
def test_clocks_that_disagree_are_named(cli, site, tmp_path, ahead_s, words):
    write_capture(tmp_path / "east.pcap", site["east"], ahead_s)
    outcome = cli("count", *CAPTURES)
    assert "clocks disagree: " in outcome.err
    assert words in outcome.err
    assert len(rows_of(outcome)) <= 5  # none for the hours when no sniffer listened


def test_bad_input_is_named(cli, site, tmp_path):
    (tmp_path / "zones.yaml").write_text("hall: [[0, 0], [9, 9], [9, 0], [0, 9]]")
    words = "--receivers", "sniffers.csv"
    assert (
        "zones.yaml: zone 'hall': crosses itself"
        in cli("count", *CAPTURES, *words, "--zones", "zones.yaml").refusal()
    )
    assert "'zones' needs 'receivers'" in cli("count", *CAPTURES, "--zones", "zones.yaml").refusal()
    write_capture(tmp_path / "attic.pcap", site["east"])
    assert "('attic') are not among those listed" in cli("count", "attic.pcap", *words).refusal()
    (tmp_path / "bare.pcap").write_bytes(pcap_header(105) + pcap_record(1, probe()))
    assert "no levels" in cli("count", "bare.pcap").refusal()
    (tmp_path / "beacons.pcap").write_bytes(
        pcap_header() + pcap_record(1, radiotap(-50, probe(first_byte=0x80)))
    )
    assert "beacons.pcap: has no probe requests" in cli("count", "beacons.pcap").refusal()


def test_the_real_lab_is_counted_within_the_targets(cli, shared_data):
    folder = shared_data / "probes/brno_lab"
    runs = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1, usecols=(1, 3))
    rows = rows_of(cli("count", *sorted(folder.glob("*.pcap"))))
    middles_s = [float(row["start"]) + 150 for row in rows]
    truth = runs[np.maximum(np.searchsorted(runs[:, 0], middles_s) - 1, 0), 1]
    estimate, low, high = np.array(
        [[int(row[name]) for row in rows] for name in ("estimate", "low", "high")]
    )
    assert np.abs(estimate - truth)[truth > 0].mean() <= 3
    assert estimate[truth == 0].mean() <= 1
    assert ((low <= truth) & (truth <= high))[truth > 0].mean() >= 0.8


def test_real_phones_count_alone_and_laid_over_one_another(shared_data):
    logs = [
        read_capture(path).in_time_order()
        for path in sorted((shared_data / "probes/polimi_devices").glob("*.pcap"))
    ]
    for log in logs:
        heard_s = set(log.time // 300 * 300)
        assert {count.estimates[0] for count in count_people(log) if count.start_s in heard_s} <= {
            1,
            2,
        }
    overlaid = Readings.concatenate(log.replace(time=log.time - log.time[0]) for log in logs)
    assert all(9 <= count.estimates[0] <= 13 for count in count_people(overlaid)[:4])
