"""The drivers' speed on one core: an SDR against real time, and captures beside scapy."""

import struct
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scapy.layers.dot11 import Dot11, RadioTap
from scapy.utils import PcapReader

from radioloc.protocols.iq.meter import PowerMeter
from radioloc.protocols.iq.samples import CU8
from radioloc.protocols.iq.settings import SdrSettings
from radioloc.protocols.wifi.capture import read_capture

RATE_HZ, CENTRE_HZ = 2.4e6, 868e6
SDR_TARGET, CAPTURE_TARGET = 15.0, 20.0
_BLOCK_BYTES = 2**18  # as rtl_tcp sends them
_SDR_CASES = {
    "one channel": SdrSettings(frequency_hz=(868.4e6,)),
    "eight channels": SdrSettings(frequency_hz=tuple(868.1e6 + 1e5 * np.arange(8))),
    "bursts": SdrSettings(frequency_hz=(868.4e6,), mode="burst"),
    "scatter radio": SdrSettings(frequency_hz=(868.4e6,), mode="scatter", subcarrier_hz=(250e3,)),
}


def least_cpu_s(work: Callable[[], object]) -> float:
    """Return the CPU time of the quickest of three runs."""
    times_s = []
    for _ in range(3):
        started_s = time.process_time()
        work()
        times_s.append(time.process_time() - started_s)
    return min(times_s)


def sdr_times_real_time(settings: SdrSettings, duration_s: float = 3.0) -> float:
    """Measure eight-bit samples of a carrier, a sideband and noise."""
    turns = 2j * np.pi * np.arange(_BLOCK_BYTES // 2) / RATE_HZ
    samples = 60 * np.exp(400e3 * turns) + 2 * np.exp(650e3 * turns)
    noise = np.random.default_rng(0).normal(127.5, 1, _BLOCK_BYTES)
    block = np.rint(samples.view(float) + noise).astype(np.uint8).tobytes()
    blocks = round(duration_s * RATE_HZ * 2 / _BLOCK_BYTES)

    def work() -> None:
        meter = PowerMeter(settings, CU8, RATE_HZ, CENTRE_HZ, settings.channels_hz, Counter())
        assert sum(len(meter.feed(block)) for _ in range(blocks)) > 20

    return blocks * _BLOCK_BYTES / 2 / RATE_HZ / least_cpu_s(work)


def write_capture(path: Path, count: int) -> None:
    """Write probe requests, acknowledgements and data frames; each probe has a new address."""
    random = np.random.default_rng(0)
    elements = b"\0\0\1\4\2\4\x0b\x16\3\1\6\x2d\x1a" + bytes(26) + b"\x7f\x08" + bytes(8)
    records = [struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 65535, 127)]
    for index in range(count):
        frame = [
            b"\x40\0\0\0" + b"\xff" * 6 + random.bytes(6) + b"\xff" * 6 + bytes(2) + elements,
            b"\xd4" + bytes(9),
            b"\x08\x41" + bytes(22) + random.bytes(400),
        ][index % 3]
        level = int(random.integers(-90, -30))
        packet = struct.pack("<BxHIBxHHb", 0, 15, 0b101010, 0, 2437, 0xA0, level) + frame
        records.append(struct.pack("<4I", 1_700_000_000, index, len(packet), len(packet)) + packet)
    path.write_bytes(b"".join(records))


def capture_times_scapy(path: Path) -> float:
    """Read each frame's level and sender both ways, and check that the levels agree."""
    theirs: list[tuple[int, str]] = []

    def with_scapy() -> None:
        with PcapReader(str(path)) as frames:
            theirs[:] = [(each[RadioTap].dBm_AntSignal, each[Dot11].addr2) for each in frames]

    ratio = least_cpu_s(with_scapy) / least_cpu_s(lambda: read_capture(path))
    assert read_capture(path).rss.tolist() == [level for level, _ in theirs]
    return ratio


def measure() -> list[tuple[str, str, float, float]]:
    """Return rows of work, peer, our ratio and the target."""
    rows = [
        (f"SDR at 2.4 MS/s, {name}", "real time", sdr_times_real_time(settings), SDR_TARGET)
        for name, settings in _SDR_CASES.items()
    ]
    with tempfile.TemporaryDirectory() as folder:
        write_capture(Path(folder, "frames.pcap"), 3000)
        ratio = capture_times_scapy(Path(folder, "frames.pcap"))
    return [*rows, ("Reading a WiFi capture", "scapy's PcapReader", ratio, CAPTURE_TARGET)]


if __name__ == "__main__":
    for work, peer, ratio, target in measure():
        print(f"{work}: {ratio:.0f} times as fast as {peer} (target {target:.0f})")
