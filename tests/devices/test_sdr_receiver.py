"""The live SDR driver, against a stand-in rtl_tcp on a real socket and a stand-in rtl_sdr."""

import sys
import time

import numpy as np
import pytest
from stand_in_links import Listener, Server, received
from stand_in_sdr import RtlTcp, scatter_air

from radioloc.core.errors import InputError
from radioloc.devices.sdr.receiver import STALE

SLOW = {"frequency_hz": 433.92e6, "sample_rate_hz": 250e3}


def beacon(_):
    return [(433.92e6, -20)]


def test_it_fixes_the_gain_tunes_beside_the_channel_and_adds_the_offset():
    settings = SLOW | {"gain_db": 19.7, "ppm": -12, "offset_db": -50, "receiver": "mast"}
    with RtlTcp(beacon) as server, Listener(server.address, **settings) as listener:
        started_s = time.time()
        readings = listener.take(3)
        centre_hz = server.commands.pop(1)
        assert server.commands == {2: 250_000, 3: 1, 4: 197, 5: 2**32 - 12, 8: 0}
    assert 20e3 < abs(centre_hz - 433.92e6) < 80e3
    assert readings.rss == pytest.approx(-70, abs=0.1)
    assert readings.noise == pytest.approx(-101.6, abs=0.5)
    assert set(readings.receiver.tolist()) == {"mast"}
    assert started_s < readings.time.min() and readings.time.max() < time.time()


@pytest.mark.parametrize(("tuner_type", "tenths"), [(1, 290), (2, 192), (5, 297), (0, 300)])
def test_the_gain_is_one_that_the_tuner_has(tuner_type, tenths):
    with RtlTcp(beacon, tuner_type=tuner_type) as server, Listener(server.address, **SLOW) as sdr:
        sdr.take(1)
        assert server.commands[4] == tenths


def test_hopping_never_gives_one_frequency_the_level_of_another():
    levels_db = {433.92e6: -10, 868.1e6: -35}
    settings = SLOW | {"frequency_hz": tuple(levels_db)}
    with RtlTcp(lambda _: levels_db.items()) as server, Listener(server.address, **settings) as sdr:
        readings = sdr.until(lambda heard: np.count_nonzero(np.diff(heard.frequency)) >= 2)
    assert readings.rss == pytest.approx([levels_db[hz] for hz in readings.frequency], abs=0.2)


def test_scatter_slots_are_labelled_live():
    air = scatter_air(868e6, 250e3, [-40, -46, -34], slot_s=0.1)
    settings = {"frequency_hz": 868e6, "subcarrier_hz": 250e3, "sample_rate_hz": 1.024e6}
    with (
        RtlTcp(air) as server,
        Listener(server.address, mode="scatter", slots=3, **settings) as sdr,
    ):
        readings = sdr.take(3)
    assert readings.channel.tolist()[:3] == ["1", "2", "3"]
    assert readings.rss[:3] == pytest.approx([-40, -46, -34], abs=0.3)


def test_a_backlog_is_dropped_not_reported():
    with RtlTcp(beacon) as server, Listener(server.address, **SLOW) as listener:
        listener.take(1)
        time.sleep(1.0)
        server.air = lambda _: [(433.92e6, -30)]
        time.sleep(1.5)
        woken_s = time.time()
        readings = listener.take(3)
        assert listener.troubles[STALE]
    assert readings.rss == pytest.approx(-30, abs=0.2)
    assert readings.time.min() > woken_s - 1.2


def test_it_recovers_from_a_restart_silence_and_a_slow_link():
    with RtlTcp(beacon) as server, Listener(server.address, timeout_s=1.5, **SLOW) as listener:
        listener.take(1)
        server.hang_up()
        listener.until_fault("closed the connection")
        assert listener.take(1).rss == pytest.approx(-20, abs=0.1)
        server.is_mute = True
        listener.until_fault("no samples for 1.5 s")
        server.is_mute, server.speed = False, 0.4
        listener.until_fault("lower sample_rate_hz")
        server.speed = 1.0
        assert listener.take(1).rss == pytest.approx(-20, abs=0.1)
        assert listener.supervisor.fault is None


def test_another_kind_of_server_is_named_and_retried_ever_more_slowly():
    class Web(Server):
        def serve(self, client):
            times_s.append(time.monotonic())
            client.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")
            received(client, 5)

    times_s = []
    with Web() as server, Listener(f"rtl_tcp://127.0.0.1:{server.port}", **SLOW) as listener:
        assert len(listener.until(lambda _: len(times_s) == 4)) == 0
        assert "not rtl_tcp" in str(listener.supervisor.fault)
    assert np.all(np.diff(times_s) > [0.15, 0.45, 0.95])


def test_what_rtl_tcp_would_silently_ignore_is_refused():
    with RtlTcp(beacon) as server:
        with pytest.raises(InputError, match="225001 to 300000"):
            Listener(server.address, frequency_hz=433.92e6, sample_rate_hz=500e3)
        with pytest.raises(InputError, match="given in Hz"):
            Listener(server.address, frequency_hz=433.92)
        with pytest.raises(InputError, match="R820T tuner covers 24 to 1766 MHz"):
            Listener(server.address, frequency_hz=2e9).take(1)


RTL_SDR = """
import cmath, sys, time
flags = dict(zip(sys.argv[1::2], sys.argv[2::2]))
if flags["-d"] != "0" or float(flags["-g"]) * 10 < 1:
    sys.exit("usb_claim_interface error -6\\nFailed to open rtlsdr device #1.")
rate = int(flags["-s"])
turn = 2j * cmath.pi * (433.92e6 - int(flags["-f"])) / rate
samples = [12.75 * cmath.exp(turn * n) for n in range(rate // 10)]
block = bytes(round(127.5 + part) for each in samples for part in (each.real, each.imag))
started = time.monotonic()
for count in range(1, 600):
    sys.stdout.buffer.write(block)
    time.sleep(max(0, started + count / 10 - time.monotonic()))
"""


def test_a_local_dongle_is_read_through_rtl_sdr(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with Listener("rtlsdr", **SLOW) as listener:
        listener.until_fault("sudo apt install rtl-sdr")
        (tmp_path / "rtl_sdr").write_text(f"#!{sys.executable}\n{RTL_SDR}")
        (tmp_path / "rtl_sdr").chmod(0o755)
    with Listener("rtlsdr", gain_db=0, **SLOW) as listener:
        assert listener.take(2).rss == pytest.approx(-20, abs=0.2)
    with Listener("rtlsdr:1", **SLOW) as listener:
        listener.until_fault("Failed to open rtlsdr device #1. (close other SDR programs")
