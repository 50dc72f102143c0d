import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from radioloc.core.errors import InputError
from radioloc.formats.logs import LogSettings, read_log

CELL = "lte:608-01-7000-5387"  # base station 21, sector 11
OPENCELLID = """mcc,mnc,lac,cellid,lat,lon,signal,measured_at,rating,speed,direction,act,ta,psc,tac
608,1,7000,5387,14.6,-17.4,-81,1752876668000,5,0,0,LTE+,0,,7000
608,1,,5388,14.6,-17.4,50,1752876669000,5,0,0,LTE,0,,7000
608,2,7000,5387,14.6,-17.4,-83,1752876670000,5,0,0,LTE,0,,7000
608,1,9000,5387,14.6,-17.4,10,1752876671000,5,0,0,EDGE,0,,
608,1,7000,2147483647,14.6,-17.4,-85,1752876672000,5,0,0,LTE,0,,7000
"""
GNETTRACK = """Timestamp Longitude Latitude Operator Cellname Node CellID LAC NetworkTech Level IMEI
2025.07.18_22.11.08 -17.4 14.6 60801 North 21 11 7000 4G -81 350000000001234
2025.07.18_22.11.09 -17.4 14.6 60801 North 21 11 7000 4G -200 350000000001234
2025.07.18_22.11.10 -17.4 14.6 60801  8 21 9000 3G -90 350000000001234
2025.07.18_22.11.11 -17.4 14.6 60801  77 0 9000 5G -95 350000000001234
""".replace(" ", "\t")
WIGLE_16 = """WigleWifi-1.6,appRelease=2.88,model=Pixel 8,release=14,device=shiba,star=Sol
MAC,SSID,AuthMode,FirstSeen,Channel,Frequency,RSSI,CurrentLatitude,CurrentLongitude,\
AltitudeMeters,AccuracyMeters,RCOIs,MfgrId,Type
02:AA:00:00:00:01,"=1+1, ""café""\",[ESS],2025-07-18 22:11:08,6,2437,-70,14.6,-17.4,51,3,,,WIFI
60801_7000_5387,Orange,LTE;60801,2025-07-18 22:11:08,2850,2850,-81,14.6,-17.4,51,3,,,LTE
c2:00:00:00:00:02,<script>,Misc [LE],2025-07-18 22:11:08,0,7936,-75,14.6,-17.4,51,3,,76,BLE
"""


@pytest.fixture
def read(tmp_path):
    def read_text(text, **settings):
        (tmp_path / "survey.txt").write_bytes(text.encode())
        return read_log(tmp_path / "survey.txt", LogSettings(**settings))

    return read_text


def test_opencellid_tells_apart_cells_that_share_an_identifier(read, caplog):
    log = read(OPENCELLID)
    others = ["lte:608-01-7000-5388", "lte:608-02-7000-5387", "gsm:608-01-9000-5387"]
    assert log.emitter.tolist() == [CELL, *others]
    assert (log.rss.tolist(), log.time[0]) == ([-81, -90, -83, -93], 1752876668)
    assert "1 with no full cell identity (line 6)" in caplog.text


def test_gnettrack_joins_node_and_sector(read, caplog):
    log = read(GNETTRACK)
    assert log.emitter.tolist() == [CELL, "umts:608-01-9000-524309", "nr:608-01-9000-77.0"]
    assert (log.time[0], log.lat[0], log.name.tolist()[0]) == (1752876668, 14.6, "North")
    assert log.receiver.tolist() == ["phone1234"] * 3
    assert "1 with a level that no phone can measure" in caplog.text


def test_wigle_names_networks_and_cells(read):
    log = read(WIGLE_16)
    assert log.emitter.tolist() == ["02:aa:00:00:00:01", CELL, "c2:00:00:00:00:02"]
    assert log.name.tolist() == ['=1+1, "café"', "Orange", "<script>"]
    np.testing.assert_array_equal(log.frequency, [2437e6, np.nan, np.nan])
    assert (log.time[0], log.alt[0], log.receiver.tolist()[0]) == (1752876668, 51, "Pixel 8")
    with pytest.raises(InputError, match="newer"):
        read(WIGLE_16.replace("1.6", "2.0"))


def test_sectors_are_grouped_by_base_station_or_by_a_list(read, tmp_path, caplog):
    assert read(OPENCELLID, sites="enodeb").site.tolist() == [
        *["enodeb:608-01-21"] * 2,
        "enodeb:608-02-21",
        "",
    ]
    sites = tmp_path / "sites.csv"
    sites.write_text("Cell;Site\nlte:608-01-*;mast\nGSM:608-01-9000-5387;mast\nsurvey;roof\n")
    assert read(OPENCELLID, sites=str(sites)).site.tolist() == ["mast", "mast", "", "mast"]
    assert read("rss\n-60\n", sites=str(sites)).site.tolist() == ["roof"]
    read("rss\n-60\n", sites="enodeb")
    assert "puts no emitter" in caplog.text
    sites.write_text("emitter,site\na,one\na,two\n")
    with pytest.raises(InputError, match="line 3: 'a' is already in 'one'"):
        read(OPENCELLID, sites=str(sites))


@pytest.mark.parametrize(
    ("pattern", "count", "first"),
    [
        ("opencellid*/OpenCellID*", 200, ("lte:302-720-29100-9552457", -84, 45.4288136)),
        ("opencellid*/vehicular*", 447, ("lte:740-02-20700-11379203", -104, -1.2463822)),
        ("gnettrack_log/*.txt", 2501, (CELL, -81, 14.665338)),
        ("wigle_csv_1.4/*.csv", 144, ("02:98:c4:b4:df:09", -91, 32.17228106)),
    ],
)
def test_real_surveys(shared_data, pattern, count, first):
    log = read_log(next((shared_data / "formats").glob(pattern)))
    assert (len(log), (log.emitter.tolist()[0], log.rss[0], log.lat[0])) == (count, first)
    assert np.isfinite(log.time).all()


ACCESS_POINT, PHONE, WIRED = "02:00:00:00:00:0A", "02:00:00:00:00:0B", "02:00:00:00:00:0C"
# An empty radiotap header, then a data frame that the access point relays from its network.
RELAYED = bytes.fromhex("0000080000000000" + "08020000" + "ff" * 6 + "02000000000a02000000000c")


@pytest.fixture
def kismet(tmp_path):
    def write(version=9, scale=1):
        path = tmp_path / "drive #1?.kismet"
        beacon = {"dot11.device.last_beaconed_ssid_record": {"dot11.advertisedssid.ssid": "=1+1"}}
        with closing(sqlite3.connect(path)) as database, database:
            database.executescript(
                f"""CREATE TABLE KISMET (db_version INT); INSERT INTO KISMET VALUES ({version});
                CREATE TABLE devices (devmac TEXT, type TEXT, device BLOB);
                CREATE TABLE packets (sourcemac TEXT, signal INT, lat REAL, lon REAL, error INT,
                    packet BLOB, ts_sec INT DEFAULT 1700000000, ts_usec INT DEFAULT 250000,
                    frequency REAL DEFAULT 2437000, datasource TEXT DEFAULT 'wlan0',
                    dlt INT DEFAULT 127);
                CREATE TABLE data (ts_sec INT, devmac TEXT, lat REAL, lon REAL, signal INT);"""
            )
            database.executemany(
                "INSERT INTO devices VALUES (?, ?, ?)",
                [
                    (ACCESS_POINT, "Wi-Fi AP", json.dumps({"dot11.device": beacon}).encode()),
                    (PHONE, "Wi-Fi Client", b"{}"),
                    (WIRED, "Wi-Fi Bridged", b"not JSON"),
                ],
            )
            here = (48.5 * scale, 11.25 * scale)
            database.executemany(
                "INSERT INTO packets (sourcemac, signal, lat, lon, error, packet) "
                "VALUES (?, ?, ?, ?, ?, ?)",
                [
                    (ACCESS_POINT, -60, *here, 0, None),
                    (WIRED, -61, *here, 0, RELAYED),
                    (PHONE, -70, *here, 0, b""),
                    (ACCESS_POINT, 0, *here, 0, None),
                    (ACCESS_POINT, -62, 0, 0, 0, None),
                    (ACCESS_POINT, -63, *here, 1, None),
                    ("00:00:00:00:00:00", -64, *here, 0, None),
                ],
            )
            database.execute("INSERT INTO data VALUES (1700000001, 'C2:01', ?, ?, -80)", here)
        return path

    return write


@pytest.mark.parametrize(("version", "scale"), [(10, 1), (4, 100_000)])
def test_kismet_gives_a_reading_for_each_packet(kismet, tmp_path, caplog, version, scale):
    (tmp_path / "key").write_text("0123456789abcdef")
    log = read_log(kismet(version, scale), LogSettings(key_file=str(tmp_path / "key")))
    first, relayed, phone, beacon = log.emitter.tolist()
    assert first == relayed == ACCESS_POINT.lower()
    assert ":" not in phone + beacon
    assert (log.rss.tolist(), log.name.tolist()) == ([-60, -61, -70, -80], ["=1+1"] * 2 + [""] * 2)
    assert (log.time[0], log.lat[0], log.frequency[0]) == (1700000000.25, 48.5, 2437e6)
    assert "skipped 4 of 8 packets" in caplog.text


def test_a_newer_or_damaged_kismet_log_is_refused(kismet):
    path = kismet(version=11)
    with pytest.raises(InputError, match="version 11 is newer"):
        read_log(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="cannot be read"):
        read_log(path)
