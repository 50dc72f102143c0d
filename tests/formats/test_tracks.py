import re
from datetime import datetime, timezone

import numpy as np
import pytest

from radioloc.core.errors import InputError
from radioloc.formats.logs import LogSettings, read_log, read_track
from radioloc.formats.tracks.track import Track

NOON_S = 1710504000  # 15 March 2024, UTC
GPX = """<?xml version="1.0"?>
<gpx xmlns="http://www.topografix.com/GPX/1/1"><metadata><time>2020-01-01T00:00:00Z</time></metadata>
<wpt lat="1" lon="1"><time>2024-03-15T12:00:05Z</time></wpt><trk><trkseg>
<trkpt lat="48.0" lon="11.0"><ele>500</ele><time>2024-03-15T12:00:00Z</time></trkpt>
<trkpt lat="48.1" lon="11.2"><ele>510</ele><time>2024-03-15T13:00:10+01:00</time></trkpt>
<trkpt lat="48.2" lon="11.2"><time>2024-03-15T12:00:20Z</time></trkpt>
<trkpt lat="49.0" lon="12.0"><time>2024-03-15T14:00:00Z</time></trkpt>
</trkseg></trk></gpx>"""


@pytest.fixture
def join(tmp_path):
    def join_times(times, track=GPX, **settings):
        (tmp_path / "track").write_text(track)
        (tmp_path / "log.csv").write_text("time,rss\n" + "".join(f"{t},-60\n" for t in times))
        return read_log(tmp_path / "log.csv", LogSettings(track=f"{tmp_path}/track", **settings))

    return join_times


def sentence(body):
    return f"${body}*{np.bitwise_xor.reduce(list(body.encode())):02X}\r\n"


def test_readings_are_placed_between_fixes_but_not_outside_or_in_gaps(join, caplog):
    log = join([NOON_S - 9, NOON_S + 5, NOON_S + 20, NOON_S + 999])
    assert np.c_[log.lat, log.lon, log.alt].ravel() == pytest.approx(
        [48.05, 11.1, 505, 48.2, 11.2, 510]
    )
    assert "skipped 2 of 4 readings" in caplog.text
    assert len(join([NOON_S + 999], track_gap_s=8000)) == 1


def test_a_log_with_only_times_of_day_borrows_the_date(join):
    assert join(["12:00:05"]).lat == pytest.approx([48.05])


def test_times_that_do_not_overlap_are_shown_with_the_offset_that_mends_them(join):
    short = GPX.replace("14:00:00", "12:00:30")
    with pytest.raises(InputError, match=r"14:00:05 UTC.*12:00:30 UTC.*--clock-offset-s -7200$"):
        join(["2024-03-15 14:00:05"], short)
    assert join(["2024-03-15 14:00:05"], short, clock_offset_s=-7200).lat == pytest.approx([48.05])
    with pytest.raises(InputError, match=f"--clock-offset-s {NOON_S}.000 starts them together"):
        join([0, 5], short)
    with pytest.raises(InputError, match="all fall in gaps"):
        join([NOON_S + 999])
    with pytest.raises(InputError, match="no times"):
        join([""])


def test_a_csv_serves_as_a_track(join):
    log = join([1], "t;X;Y;yaw_deg\n0;0;0;170\n2;4;1;-170\n")
    assert (log.x, log.y, abs(log.yaw)) == ([2], [0.5], pytest.approx([np.pi]))


def test_a_track_crosses_the_date_line_the_short_way():
    track = Track.of(np.arange(2.0), {"lat": np.ones(2), "lon": np.array([179.0, -179])}, "")
    assert track.at(np.array([0.75]))["lon"] == [-179.5]


def test_nmea_is_dated_across_midnight_and_bad_sentences_are_counted(join, caplog):
    nmea = "".join(
        [
            sentence("GPGGA,235958.00,,,,,0,00,,,M,,M,,"),
            sentence("GNGGA,235959.00,4830.0000,S,01115.0000,W,1,08,1.1,10.0,M,,M,,"),
            sentence("GNGGA,000000.00,4830.3000,S,01115.0000,W,1,08,1.1,10.0,M,,M,,").replace(
                "4830.3", "1830.3"
            ),
            "\xb5b\x01\x07",
            sentence("GNRMC,000001.00,A,4830.6000,S,01115.0000,W,0.0,0.0,160324,,,A"),
            sentence("GNGGA,000001.00,4830.6000,S,01115.0000,W,1,08,1.1,20.0,M,,M,,"),
            "$GNGGA,000002.00,4830.9000,S,011",
        ]
    )
    log = join([NOON_S + 43_200], nmea)
    assert (log.lat[0], log.lon[0], log.alt[0]) == pytest.approx((-48.505, -11.25, 15))
    assert "skipped 2 damaged sentences and 1 with no lock" in caplog.text


def test_a_gpx_file_that_is_cut_short_gives_what_it_has(join, caplog):
    assert join([NOON_S + 5], GPX[: GPX.index('lat="48.2"')]).lat == pytest.approx([48.05])
    assert "cut short" in caplog.text


@pytest.mark.parametrize(
    ("track", "cause"),
    [
        (
            re.sub(r"<time>.*?</time>", "<time>2024-03-15</time>", GPX),
            "4 points have the same time",
        ),
        (GPX.replace("time>", "desc>"), "no point with both a time and a position"),
        (GPX.replace("</ele>", "</alt>"), "line 4: bad XML"),
        ("<gpx>" + "<a>" * 99, "nested"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "entity"),
        (sentence("GPRMC,120000,V,,,,,,,150324,,,N"), "no fix"),
        ("time,speed\n1,2\n", "neither lat and lon"),
    ],
    ids=range(7),
)
def test_a_bad_track_is_refused(join, track, cause):
    with pytest.raises(InputError, match=cause):
        join([NOON_S], track)


def test_a_track_given_as_a_log_says_where_it_belongs(tmp_path):
    (tmp_path / "walk.gpx").write_bytes(GPX.encode("utf-16"))
    with pytest.raises(InputError, match="--track"):
        read_log(tmp_path / "walk.gpx")


@pytest.mark.parametrize("name", ["around-visnjan-with-car.gpx", "cerknicko-jezero.gpx"])
def test_real_gpx_agrees_with_gpxpy(shared_data, name):
    path = shared_data / "formats" / "gpx" / name
    points = pytest.importorskip("gpxpy").parse(path.read_text()).walk(only_points=True)
    expected = sorted([p.time.timestamp(), p.latitude, p.longitude, p.elevation] for p in points)
    track = read_track(path)
    assert np.column_stack([track.times_s, *track.columns.values()]).tolist() == expected


@pytest.mark.parametrize("name", ["bu353s4.log", "quectel-l76k-nmea.log"])
def test_real_nmea_agrees_with_pynmeagps(shared_data, name):
    path, peer = shared_data / "formats" / "nmea" / name, pytest.importorskip("pynmeagps")
    lines = [line for line in path.read_bytes().splitlines(True) if line[3:6] == b"RMC"]
    fixes = [peer.NMEAReader.parse(line) for line in lines]
    times_s = [datetime.combine(fix.date, fix.time, timezone.utc).timestamp() for fix in fixes]
    at = read_track(path).at(np.array(times_s))
    assert at["lat"] == pytest.approx([fix.lat for fix in fixes], abs=1e-9)
    assert at["lon"] == pytest.approx([fix.lon for fix in fixes], abs=1e-9)
