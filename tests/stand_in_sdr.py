"""Synthetic IQ, and a stand-in for rtl_tcp that tunes as it is told and keeps to real time."""

import functools
import struct
import time

import numpy as np
from stand_in_links import Server, received

BLOCK = 8192


def tone(offset_hz, level_db, rate_hz, count, first=0):
    """A complex tone, from sample number `first` on."""
    phase = np.exp(2j * np.pi * (offset_hz / rate_hz * first % 1))
    return _phasor(offset_hz / rate_hz, count) * np.complex64(10 ** (level_db / 20) * phase)


@functools.lru_cache(maxsize=8)
def _phasor(cycles_per_sample, count):
    return np.exp(2j * np.pi * cycles_per_sample * np.arange(count)).astype(np.complex64)


def noise(level_db, count, seed=0):
    """White noise of this total power."""
    values = np.random.default_rng(seed).standard_normal(2 * count, np.float32)
    return values.view(np.complex64) * np.float32(10 ** (level_db / 20) / np.sqrt(2))


def stored(samples, iq_format="cu8"):
    """Round and clip samples as a converter would."""
    values = samples.astype(np.complex64).view(np.float32)
    if iq_format == "cf32":
        return values.tobytes()
    kind, scale, zero = {
        "cu8": ("u1", 127.5, 127.5),
        "cs8": ("i1", 128, 0),
        "cs16": ("<i2", 32768, 0),
    }[iq_format]
    limits = np.iinfo(kind)
    return np.clip(np.rint(values * scale + zero), limits.min, limits.max).astype(kind).tobytes()


def scatter_air(carrier_hz, subcarrier_hz, tag_levels_db, slot_s, carrier_db=-6.0):
    """The air while each carrier emitter takes its turn, followed by a silent slot."""

    def air(time_s):
        slot = int(time_s / slot_s) % (len(tag_levels_db) + 1)
        if slot == len(tag_levels_db):
            return []
        sidebands = [(carrier_hz + side * subcarrier_hz, tag_levels_db[slot]) for side in (-1, 1)]
        return [(carrier_hz, carrier_db), *sidebands]

    return air


class RtlTcp(Server):
    """`air(seconds since connecting)` lists the (frequency in Hz, level in dBFS) on the air."""

    def __init__(self, air, noise_db=-42.0, tuner_type=5):
        super().__init__()
        self.air, self._tuner_type = air, tuner_type
        self.address = f"rtl_tcp://127.0.0.1:{self.port}"
        self.commands = {}
        self.speed = 1.0  # below 1, the link carries less than the dongle makes
        self._noise = noise(noise_db, 32 * BLOCK) + np.complex64(0.02)  # with a DC spike

    def serve(self, client):
        client.sendall(b"RTL0" + struct.pack(">II", self._tuner_type, 29))
        self.commands = {1: 100_000_000, 2: 2_048_000}
        started_s, time_s, sent, unread = time.monotonic(), 0.0, 0, b""
        self.connected_at_s = time.time()
        while self.is_serving:
            wait_s = started_s + time_s / self.speed - time.monotonic()
            unread += received(client, 0.05 if self.is_mute else max(wait_s, 0))
            while len(unread) >= 5:
                code, value = struct.unpack(">BI", unread[:5])
                self.commands[code], unread = value, unread[5:]
            if not self.is_mute:
                block = stored(self._samples(time_s, sent))
                client.sendall(block[:1001])  # a read may end between I and Q
                client.sendall(block[1001:])
                time_s, sent = time_s + BLOCK / self.commands[2], sent + BLOCK

    def _samples(self, time_s, first):
        centre_hz, rate_hz = self.commands[1], self.commands[2]
        samples = self._noise[first % len(self._noise) :][:BLOCK]
        for frequency_hz, level_db in self.air(time_s):
            if abs(frequency_hz - centre_hz) < rate_hz / 2:
                samples = samples + tone(frequency_hz - centre_hz, level_db, rate_hz, BLOCK, first)
        return samples
