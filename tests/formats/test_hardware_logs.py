"""Recordings and tools' output, through a bare `radioloc read FILE`."""

import csv
import gzip
import io
import json
import os
import shutil
import tarfile
import time
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from stand_in_rfid import tag_frame, tag_report
from stand_in_sdr import noise, stored, tone
from stand_in_wifi import block, capture, pcapng_header, radiotap

from radioloc.core.errors import InputError
from radioloc.formats.hardware_logs import read_hardware_log
from radioloc.formats.rtl_power import read_rtl_power
from radioloc.formats.sigmf import read_sigmf
from radioloc.protocols.iq.settings import SdrSettings

SAMPLES = tone(100e3, -20, 1e6, 100_000) + noise(-43, 100_000)
SWEEP = (
    "2024-05-17, 12:00:00, 100000000, 100040000, 10000.00, 8, -30.0, -30.0, -30.0, -10.0, -10.0\n"
    "2024-05-17, 12:00:00, 100040000, 100080000, 10000.00, 8, -10.0, -30.0, -30.0, -30.0, -30.0\n"
)


def rows(outcome):
    assert outcome.status == 0, outcome.err
    return list(csv.DictReader(io.StringIO(outcome.out)))


def levels(outcome):
    return [float(row["rss"]) for row in rows(outcome)]


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("wifi/OnePlus11_Android15.pcapng", 1, [-45]),
        ("wifi/ppi_4_frames.pcap", 4, [-84, -78, -84, -84]),
        ("wifi/prism_80_frames.pcap", 80, [-89]),
        ("wifi/radiotap_225_frames.pcap", 225, [-84]),
        ("wifi/iw_link.txt", 1, [-61]),
        ("wifi/iw_scan0.txt", 2, [-45, -70]),
        ("wifi/iw_scan1.txt", 26, [-57, -70, -77]),
        ("wifi/iw_scan2.txt", 1, [-54]),
        ("wifi/iwconfig.txt", 2, [-52, -53]),
        ("rfid/llrp_45_reports.bin", 45, [-50]),
        ("rfid/llrp_bodies/ROAccessReport-001.bytes", 1, [-48]),
        ("rfid/m100_frames.hex", 2, [-55, -53]),
        ("rfid/r200_frames.hex", 1, [-57]),
        ("rtl_power_csv/fm802-3.csv", 100, []),
        ("rtl_power_csv/small.csv", 240, []),
    ],
)
def test_real_samples_are_known_by_content_alone(cli, shared_data, tmp_path, name, count, first):
    outcome = cli("read", shutil.copy(shared_data / "formats" / name, tmp_path / "nameless"))
    assert (len(levels(outcome)), levels(outcome)[: len(first)]) == (count, first)
    assert "warning" not in outcome.err and "network" not in outcome.out


@pytest.mark.parametrize(
    ("name", "mean_db"), [("adsb_1090M_2000k", -14.2), ("meter_900M_band", -21.7)]
)
def test_real_iq_asks_for_its_rate_alone_and_has_its_known_power(cli, shared_data, name, mean_db):
    path = shared_data / "formats" / "iq" / f"{name}.cu8"
    assert cli("read", path).refusal().endswith("give 'radioloc read' --sample-rate-hz")
    whole = cli("read", path, "--sample-rate-hz", "2e6", "--interval-s", 1)
    assert levels(whole) == pytest.approx([mean_db], abs=0.1)
    assert (
        np.median(levels(cli("read", path, "--sample-rate-hz", "2e6", "--mode", "burst"))) > mean_db
    )


@pytest.mark.parametrize(
    ("name", "iq_format"), [("a.cs16", "cs16"), ("a.CF32", "cf32"), ("a.bin", "cu8")]
)
def test_raw_iq_asks_for_what_it_does_not_say(cli, tmp_path, name, iq_format):
    (tmp_path / name).write_bytes(stored(SAMPLES, iq_format) + b"\x80")
    words = ["read", tmp_path / name, "--frequency-hz", "868.1e6"]
    assert "--sample-rate-hz and --centre-hz" in cli(*words).refusal()
    outcome = cli(*words, "--sample-rate-hz", "1e6", "--centre-hz", "868e6", "--offset-db", -40)
    assert levels(outcome) == pytest.approx([-60], abs=0.05)


def sigmf_pair(folder, captures=None, **changes):
    facts = {"datatype": "ci16_be", "sample_rate": 1e6, "version": "1.2.0"} | changes
    captures = captures or [
        {
            "core:sample_start": 0,
            "core:frequency": 868e6,
            "core:datetime": "2024-05-17T12:00:00.5Z",
        },
        {"core:sample_start": 100_000, "core:frequency": 433e6, "core:header_bytes": 6},
    ]
    meta = {"global": {f"core:{key}": value for key, value in facts.items()}, "captures": captures}
    (folder / "a.sigmf-meta").write_text(json.dumps(meta))
    parts = [np.frombuffer(stored(SAMPLES * gain, "cs16"), "<i2").byteswap() for gain in (1, 0.1)]
    (folder / "a.sigmf-data").write_bytes(b"header".join(part.tobytes() for part in parts))
    return folder / "a.sigmf-meta"


@pytest.mark.parametrize("first", [5_000_000, 0])
def test_sigmf_counts_samples_from_its_offset(cli, tmp_path, first):
    captures = [
        {"core:sample_start": first, "core:frequency": 868e6},
        {"core:sample_start": first + 100_000, "core:frequency": 433e6, "core:header_bytes": 6},
    ]
    meta = sigmf_pair(tmp_path, captures, offset=5_000_000)
    assert levels(cli("read", meta)) == pytest.approx([-20, -40], abs=0.05)


def test_hops_with_their_own_times_make_one_sweep(cli, tmp_path):
    hops = [
        f"2024-06-01, 12:00:0{sweep}.00{hop}, {mhz}000000, {mhz + 5}000000, 1000000.00, 20"
        + f", {-70 - sweep}" * 5
        for sweep in range(4)
        for hop, mhz in enumerate([2400, 2410, 2405, 2415])
    ]
    (tmp_path / "sweep").write_text("\n".join(hops[:-2]) + "\n")
    done = cli("read", tmp_path / "sweep", "--frequency-hz", 2410e6, "--bandwidth-hz", 10e6)
    assert levels(done) == [-60, -61, -62]
    assert "sweeps that lack part of a channel (1 in all)" in done.err


def test_sigmf_gives_time_tuning_and_place_however_it_is_named(cli, tmp_path):
    meta = sigmf_pair(tmp_path, geolocation={"type": "Point", "coordinates": [24.07, 35.53]})
    with tarfile.open(tmp_path / "archive", "w") as archive:
        for name in ("a.sigmf-data", "a.sigmf-meta"):
            archive.add(tmp_path / name, f"a/{name}")
    for path in (meta, tmp_path / "a.sigmf-data", tmp_path / "archive"):
        found = rows(cli("read", path))
        assert [row["emitter"] for row in found] == ["868MHz", "433MHz"]
        assert [float(row["rss"]) for row in found] == pytest.approx([-20, -40], abs=0.05)
        assert [float(row["time"]) - 1715947200 for row in found] == pytest.approx(
            [0.55, 0.65], abs=1e-3
        )
        assert (found[0]["lat"], found[0]["lon"]) == ("35.53", "24.07")
    assert levels(cli("read", meta, "--frequency-hz", "433.1e6")) == pytest.approx([-40], abs=0.05)
    assert "no capture is tuned near" in cli("read", meta, "--frequency-hz", "1e8").refusal()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"datatype": "rf32_le"}, "core:datatype: must be a complex type"),
        ({"version": "2.0.0"}, "newer than SigMF 1"),
        ({"sample_rate": "fast"}, "core:sample_rate: must be a number"),
        ({"sample_rate": None}, "--sample-rate-hz"),
        ({"dataset": "../other"}, "other, are not beside it"),
    ],
)
def test_bad_sigmf_names_the_key(cli, tmp_path, change, cause):
    assert cause in cli("read", sigmf_pair(tmp_path, **change)).refusal()


KEYS = ["sample_start", "frequency", "datetime", "header_bytes", "geolocation"]
VALUES = (
    st.none() | st.integers() | st.floats() | st.text(max_size=5) | st.just({"coordinates": [1]})
)


@given(
    st.lists(st.dictionaries(st.sampled_from([f"core:{key}" for key in KEYS]), VALUES), max_size=3),
    st.just(1e6) | VALUES,
)
def test_any_sigmf_metadata_is_read_or_refused_cleanly(tmp_path_factory, captures, rate):
    meta = sigmf_pair(tmp_path_factory.getbasetemp(), captures, sample_rate=rate)
    try:
        assert np.isfinite(read_sigmf(meta, SdrSettings(), Counter()).rss).all()
    except InputError as error:
        assert "a.sigmf-meta" in str(error)


@pytest.fixture
def two_hours_east(monkeypatch):
    monkeypatch.setenv("TZ", "EAST-2")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


@pytest.mark.parametrize(
    "content",
    [
        SWEEP.encode(),
        SWEEP.replace("\n", "\r\n").encode("utf-16"),
        SWEEP.replace(", ", ";").replace(".", ",").replace("2024-05-17", "17.05.2024").encode(),
        (SWEEP + SWEEP[:70]).encode(),
    ],
)
def test_rtl_power_sums_bins_across_hops_without_the_repeated_one(
    cli, tmp_path, two_hours_east, content
):
    (tmp_path / "scan.csv").write_bytes(content)
    assert levels(cli("read", tmp_path / "scan.csv")) == pytest.approx([-9.87, -9.87])
    (row,) = rows(cli("read", tmp_path / "scan.csv", "--frequency-hz", "100.035e6"))
    assert (float(row["rss"]), float(row["time"])) == (-6.99, 1715947200 - 7200)


@given(st.integers(0, len(SWEEP)), st.text("0123456789-.,einfa \n", max_size=6))
def test_damaged_rtl_power_is_read_or_refused_cleanly(tmp_path_factory, place, damage):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(SWEEP[:place] + damage + SWEEP[place + 2 :])
    try:
        assert np.isfinite(read_rtl_power(path, SdrSettings(), Counter()).rss).all()
    except InputError as error:
        assert "damaged.csv" in str(error)


def test_module_frames_are_read_as_bytes_or_in_any_hexadecimal_spelling(cli, tmp_path):
    data = tag_frame(bytes(range(12)), -48) * 2
    spellings = [
        data.hex(),
        "# my tags\n" + data.hex(" ").upper(),
        ", ".join(map("0x{:02x}".format, data)),
    ]
    for content in [data[9:] + data[:24], *map(str.encode, spellings)]:
        (tmp_path / "dump").write_bytes(content)
        assert levels(cli("read", tmp_path / "dump")) == [-48, -48]


def test_a_saved_serial_log_is_read_with_a_pattern(cli, tmp_path):
    (tmp_path / "log").write_text("boot\nnode 4 at -71\n")
    outcome = cli("read", tmp_path / "log", "--pattern", r"node (?P<emitter>\d+) at (?P<rss>\S+)")
    assert outcome.out == "rss,emitter\n-71,4\n"


@pytest.mark.parametrize(
    "content",
    [
        "",
        "rss\n-50\n",
        "date,time,a,b,c,d,rss\n2024-05-17,12:00:00,1,200,3,4,-50\n",
        "Station,rss\n12,34\n",
    ],
)
def test_ordinary_tables_are_left_to_the_table_reader(tmp_path, content):
    (tmp_path / "table.csv").write_text(content)
    assert read_hardware_log(tmp_path / "table.csv") is None


def test_a_dump_keeps_its_whole_reads_and_warns_of_the_rest(cli, tmp_path):
    body, frame = tag_report(bytes(12), -48)[10:], tag_frame(bytes(12), -48).hex(" ")
    for content in [body + body[:-1], f"{frame}\n{frame} zz\n".encode()]:
        (tmp_path / "dump").write_bytes(content)
        outcome = cli("read", tmp_path / "dump")
        assert levels(outcome) == [-48] and "warning" in outcome.err


def test_a_gzip_bomb_and_endless_garbage_are_given_up(cli, tmp_path):
    (tmp_path / "bomb").write_bytes(gzip.compress(pcapng_header() + block(5, bytes(2**20)) * 20))
    assert "unpacks to over 200 times" in cli("read", tmp_path / "bomb").refusal()
    (tmp_path / "zeros").write_bytes(capture([radiotap(-50)]))
    os.truncate(tmp_path / "zeros", 2**34)
    outcome = cli("read", tmp_path / "zeros")
    assert levels(outcome) == [-50] and "gave up" in outcome.err
