"""Files past a reader's limits are refused clearly, under a cap on memory and processor time."""

import gzip
import resource
import struct
import subprocess
import sys

import pytest

MOST_BYTES, MOST_CPU_S = 1 << 30, 30
ALIASES = "a0: &a0 [1, 1]\n" + "".join(
    f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 40)
)
ENTITIES = "".join(f'<!ENTITY e{n} "&e{n - 1};&e{n - 1};">' for n in range(1, 40))
PCAP = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 127)
MAP = b"image: big\nresolution: 0.05\norigin: [0, 0, 0]\n"
WORLD, TRACK = "world map.yaml --out w", "read log.csv --track big"
CASES = {
    "a map of ten billion pixels": (WORLD, b"P5\n100000 100000\n255\n"),
    "YAML aliases that multiply": ("plan big", ALIASES.encode()),
    "deep YAML": ("world big --out w", b"a: " + b"[" * 100_000),
    "a deep policy": ("evaluate ./big", b"[" * 1_000_000),
    "a huge policy": ("evaluate ./big", b"[" + b"0," * 5_000_000 + b"0]"),
    "XML entities": (
        TRACK,
        f'<!DOCTYPE gpx [<!ENTITY e0 "a">{ENTITIES}]><gpx>&e39;</gpx>'.encode(),
    ),
    "deep XML": (TRACK, b"<gpx>" + b"<a>" * 1_000_000),
    "a packet of 4 GB": ("count big", PCAP + struct.pack("<IIII", 1, 0, 2**32 - 1, 2**32 - 1)),
    "one endless row, packed": (
        "read big",
        gzip.compress(b"rss,x\n") + gzip.compress(b"1" * 2**22) * 700,
    ),
}


def cap_resources():
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_CPU_S, MOST_CPU_S))


@pytest.mark.parametrize("case", CASES)
def test_the_refusal_is_one_line_that_names_the_file(tmp_path, case):
    words, content = CASES[case]
    for name, data in {"big": content, "map.yaml": MAP, "log.csv": b"time,rss\n1,-50\n"}.items():
        (tmp_path / name).write_bytes(data)
    command = [sys.executable, "-m", "radioloc", *words.split()]
    finished = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, preexec_fn=cap_resources
    )
    assert finished.returncode == 2, finished.stderr
    assert "Traceback" not in finished.stderr
    assert "big" in finished.stderr.splitlines()[-1]
