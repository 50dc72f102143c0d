"""Live WiFi: pipes, `iw`, and a monitor interface of our own in a network namespace of our own."""

import os
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from stand_in_links import Listener
from stand_in_wifi import pcap_header, pcap_record, pcapng_header, pcapng_record, radiotap

from radioloc.devices import pipes
from radioloc.protocols.troubles import GARBAGE_BYTES
from radioloc.protocols.wifi import iw

LINK = "Connected to 02:00:5e:10:00:01 (on test0)\n"
LINK += "\tSSID: signal: -1 dBm\n\tfreq: 5180.0\n\tsignal: -47 dBm\n"
STATION = "Station 02:00:5e:10:00:02 (on test0)\n"
STATION += "\tsignal:  \t-58 [-60, -62] dBm\n\tsignal avg:\t-57 dBm\n"


def write_to(fifo, data):
    with fifo.open("wb") as stream:
        stream.write(data)


@pytest.fixture
def fifo(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    return tmp_path / "fifo"


def test_a_pipe_survives_silence_garbage_and_its_writer_restarting(fifo):
    with Listener(f"pipe:{fifo}", timeout_s=0.5) as listener:
        listener.until(lambda _: listener.supervisor.is_silent)
        assert "tcpdump -U" in listener.supervisor.device.advice
        record = pcap_record(time.time(), radiotap(-50))
        write_to(fifo, pcap_header() + record + b"ssh: warning\n" + record + record[:-3])
        assert listener.until_fault("pipe was closed").rss.tolist() == [-50, -50]
        assert (listener.troubles[GARBAGE_BYTES], listener.troubles[pipes.CUT_SHORT]) == (13, 1)
        writer = os.open(fifo, os.O_RDWR)
        os.write(writer, pcapng_header() + pcapng_record(time.time(), radiotap(-60)))
        assert listener.take(1).rss.tolist() == [-60]
        os.close(writer)


@pytest.mark.parametrize("restamp", [False, True])
def test_a_sniffer_whose_clock_is_not_set(fifo, restamp):
    writer = os.open(fifo, os.O_RDWR)
    os.write(
        writer, pcap_header() + pcap_record(7, radiotap(-50)) + pcap_record(7.5, radiotap(-51))
    )
    with Listener(f"pipe:{fifo}", restamp=restamp) as listener:
        first_s, second_s = listener.take(2).time
    os.close(writer)
    assert second_s - first_s == pytest.approx(0.5, abs=1e-5)
    assert second_s == pytest.approx(time.time() if restamp else 7.5, abs=5)
    assert listener.troubles[pipes.OTHER_TIME] == (0 if restamp else 2)


def test_iw_text_gives_dbm_alone_and_no_name_passes_for_a_field():
    troubles = Counter()
    percent = "BSS 02:00:5e:10:00:03(on test0)\n\tfreq: 2412\n\tsignal: 60/100\n\tBSS Load:\n"
    found = iw.entries(LINK + STATION + percent, troubles)
    assert [(each.address[-1], each.rss_dbm) for each in found] == [("1", -47), ("2", -58)]
    assert (found[0].frequency_hz, troubles[iw.NOT_DBM]) == (5180e6, 1)


@given(st.lists(st.sampled_from((LINK + STATION).splitlines()) | st.text(), max_size=12))
def test_any_text_gives_only_levels_that_it_holds(lines):
    assert {each.rss_dbm for each in iw.entries("\n".join(lines), Counter())} <= {-47, -58}


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Put shell scripts in the place of all programs."""
    monkeypatch.setenv("PATH", str(tmp_path))

    def install(name, script):
        (tmp_path / "draft").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "draft").chmod(0o755)
        (tmp_path / "draft").replace(tmp_path / name)

    return install


def test_the_link_is_followed_through_leaving_and_joining(program):
    with Listener("link:test0", target="02:00:5e:10:00:01") as listener:
        listener.until_fault("sudo apt install iw")
        program("iw", "echo Not connected.")
        listener.until_fault("not joined to a network")
        program("iw", f"printf '{LINK}'")
        readings = listener.take(2)
    assert (readings.rss.tolist(), readings.emitter.names) == ([-47, -47], ("02:00:5e:10:00:01",))


def test_a_scan_without_root_asks_network_manager_and_skips_old_entries(program, tmp_path):
    record = "BSS 02:00:5e:10:00:0{}(on test0)\n\tsignal: -{}.00 dBm\n\tlast seen: {} ms ago\n"
    listing = record.format(1, 50, 2000) + record.format(2, 60, 25_000)
    refusal = "echo 'command failed: Operation not permitted (-1)' >&2; exit 255"
    program("iw", f"if [ $4 = dump ]; then printf '{listing}'; else {refusal}; fi")
    program("nmcli", f"echo $* > '{tmp_path}/asked'")
    with Listener("scan:test0") as listener:
        readings = listener.take(1)
    assert readings.rss.tolist() == [-50]
    assert readings.time[0] < time.time() - 1.9
    assert (tmp_path / "asked").read_text() == "device wifi rescan ifname test0\n"


def test_monitor_mode_through_the_kernel():
    private = ["unshare", "--map-root-user", "--net"]
    if (
        not os.access("/dev/net/tun", os.W_OK)
        or subprocess.run(["env", *private, "true"]).returncode
    ):
        pytest.skip("needs /dev/net/tun and a network namespace")
    script = Path(__file__).parents[1] / "stand_in_monitor.py"
    done = subprocess.run([*private, sys.executable, script], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "passed\n"), done.stderr
