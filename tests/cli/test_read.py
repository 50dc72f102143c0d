"""`radioloc read` on live devices and pipes, and its recordings."""

import os
import resource
import signal
import subprocess
import sys
import threading

import pytest
from stand_in_links import Port, Server, wait_until
from stand_in_rfid import LlrpReader, Module
from stand_in_sdr import stored, tone
from stand_in_wifi import capture, radiotap

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.formats.logs import read_log
from radioloc.formats.recording import Recording

EPC = bytes.fromhex("e28068900000500e88c6a4a7")


def started(*words, **options):
    command = [sys.executable, "-m", "radioloc", "read", *map(str, words)]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options)


@pytest.fixture
def module(tmp_path):
    with Module(tmp_path / "port", lambda: [(EPC, -55)] * 3) as stand_in:
        yield stand_in


@pytest.fixture
def piped(cli, tmp_path):
    def read(content, *words):
        os.mkfifo(tmp_path / "fifo")
        threading.Thread(
            target=(tmp_path / "fifo").write_bytes, args=[content], daemon=True
        ).start()
        return cli("read", tmp_path / "fifo", *words)

    return read


def test_a_device_gives_csv_and_the_meter_beside_it(cli, module):
    outcome = cli("read", f"m100:{module.path}", "--duration-s", 2, "--meter")
    header, first, *_ = outcome.out.splitlines()
    assert (outcome.status, header) == (0, "time,rss,emitter,receiver,channel")
    assert first.endswith(f",-55,{EPC.hex()},1,1")
    assert EPC.hex() in outcome.err and "-55.0" in outcome.err


def test_a_bare_port_is_read_as_lines_and_silence_gets_advice(cli, tmp_path):
    with Port(tmp_path / "port") as port:
        outcome = cli("read", port.path, "--duration-s", 1.5, "--timeout-s", 0.5)
    assert (outcome.status, outcome.out) == (0, "time,rss,emitter\n")
    assert "no readings; check baud" in outcome.err


def test_a_device_that_never_answers_is_bad_input(cli, tmp_path, module):
    assert "no such port" in cli("read", f"serial:{tmp_path}/absent").refusal()
    assert "or try m100:PORT" in cli("read", f"r200:{module.path}", "--timeout-s", 0.5).refusal()
    with Server() as closed:
        pass
    assert "cannot connect" in cli("read", f"llrp://127.0.0.1:{closed.port}").refusal()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("rtl-tcp://127.0.0.1", "devices are rtlsdr[:INDEX], rtl_tcp://"),
        ("llrp://127.0.0.1:port", "write llrp://HOST[:5084]"),
        ("monitor:", "write monitor:INTERFACE"),
        ("rtlsdr", "--frequency-hz"),
    ],
)
def test_a_wrong_name_is_refused_before_connecting(cli, name, cause):
    assert cause in cli("read", name).refusal()


def test_a_piped_capture_is_streamed_to_its_last_whole_frame(piped):
    outcome = piped(
        capture([radiotap(-50), radiotap(-51), radiotap(-52)])[:-5], "--receiver", "hall"
    )
    assert [line.split(",")[1::2][:2] for line in outcome.out.splitlines()[1:]] == [
        ["-50", "hall"],
        ["-51", "hall"],
    ]
    assert outcome.status == 0 and "cut short" in outcome.err


def test_piped_samples_are_streamed(piped):
    samples = stored(tone(1e4, -20, 1e6, 200_000), "cf32")
    outcome = piped(samples, "--iq-format", "cf32", "--sample-rate-hz", "1e6")
    assert [line.split(",")[1] for line in outcome.out.splitlines()] == ["rss", "-20", "-20"]


def test_any_other_pipe_is_read_as_a_file(piped):
    assert piped(b"RSSI;x;y\n-61,5;1;2\n").out == "rss,x,y\n-61.5,1,2\n"


def test_a_file_is_converted_but_never_onto_itself(cli, tmp_path):
    (tmp_path / "in").write_bytes(capture([radiotap(-50)]))
    assert cli("read", tmp_path / "in", "--out", tmp_path / "out.csv").out == ""
    assert (
        read_log(tmp_path / "out.csv").fingerprint.names
        == read_log(tmp_path / "in").fingerprint.names
    )
    assert "would replace" in cli("read", tmp_path / "in", "--out", tmp_path / "in").refusal()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_stopping_parts_properly_from_a_reader(how):
    with LlrpReader() as reader:
        reader.read(EPC, -50)
        process = started(
            reader.address,
            stdout=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        assert (
            process.stdout.readline().startswith("time,") and ",-50," in process.stdout.readline()
        )
        process.send_signal(how)
        assert "1 readings" in process.communicate()[1]
        assert (process.returncode, reader.kinds()[-1]) == (0, "CLOSE_CONNECTION")


def test_a_recording_survives_a_kill_and_then_a_full_disk(module, tmp_path):
    path = tmp_path / "tags.csv"
    process = started(f"m100:{module.path}", "--out", path)
    wait_until(lambda: path.exists() and path.stat().st_size > 500)
    process.kill()
    process.communicate()
    before = path.read_bytes()
    assert before.endswith(b"\n")
    limit = (len(before) + 2001,) * 2
    process = started(
        f"m100:{module.path}",
        "--out",
        path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit),
    )
    assert "it keeps what it had" in process.communicate()[1] and process.returncode == 2
    after = path.read_bytes()
    assert after.startswith(before) and after.endswith(b",1,1\n") and after.count(b"time") == 1
    assert set(read_log(path).rss) == {-55}


def test_a_recording_mends_a_torn_line_and_spares_other_files(tmp_path):
    path = tmp_path / "levels.csv"
    path.write_text("time,rss\n1,-50\n2,-5")
    recording = Recording(path, ["time", "rss"])
    with pytest.raises(InputError, match="another recording"):
        Recording(path, ["time", "rss"])
    recording.write(Readings(time=[3], rss=[-52]))
    recording.close()
    with pytest.raises(InputError, match="choose a new file"):
        Recording(path, ["time", "rss", "emitter"])
    assert path.read_text() == "time,rss\n1,-50\n3,-52\n"
