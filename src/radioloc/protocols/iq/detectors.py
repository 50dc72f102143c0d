"""Ways to turn spectra into readings: steady power, and the power of bursts."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from radioloc.core.arrays import Bools, Floats
from radioloc.protocols.iq.spectrum import Spectrogram, noise_per_bin

TOO_WEAK = "levels too near the noise to report"
_BURST_THRESHOLD = 10 ** (8 / 10)  # noise alone passes this in under one frame in a billion
_EDGE_FRAMES = 2  # at each end of a burst, these also hold some of the silence
_QUIET_QUANTILE, _QUIET_OVER_MEAN = 0.1, 0.6  # for noise summed over a channel's bins


class Level(NamedTuple):
    """A measurement in linear power. Time counts from the first frame."""

    time_s: float
    frequency_hz: float
    power: float
    noise: float
    slot: str = ""


class Channel(NamedTuple):
    """Where a frequency lies in a spectrogram."""

    frequency_hz: float
    bins: slice
    shares: Floats


class Detector(Protocol):
    """Takes one interval's frames at a time."""

    def add(self, frames: Floats, start_s: float) -> Iterator[Level]:
        """Yield the levels that these frames complete. `start_s` is the first one's time."""

    def finish(self) -> Iterator[Level]:
        """Yield what is still held, as the samples end."""


def is_above_noise(signal: float, noise: float, independent_values: float) -> bool:
    """Tell whether power beyond the noise is too much to be its chance variation."""
    spread = 1 / math.sqrt(max(independent_values, 1))
    return signal > noise * max(0.5, 6 * spread)  # a real floor ripples by a decibel or so


class SteadyDetector:
    """One level an interval for each channel, with or without the noise in it."""

    def __init__(
        self, channels: list[Channel], step_s: float, less_noise: bool, troubles: Counter[str]
    ) -> None:
        self._channels, self._step_s = channels, step_s
        self._less_noise, self._troubles = less_noise, troubles

    def add(self, frames: Floats, start_s: float) -> Iterator[Level]:
        spectrum = frames.mean(axis=0)
        floor = noise_per_bin(spectrum, len(frames))
        time_s = start_s + (len(frames) - 1) / 2 * self._step_s
        for frequency_hz, bins, shares in self._channels:
            power, noise = float(spectrum[bins] @ shares), floor * float(shares.sum())
            if not self._less_noise:
                yield Level(time_s, frequency_hz, power, noise)
            elif is_above_noise(power - noise, noise, len(frames) * len(shares) / 2):
                yield Level(time_s, frequency_hz, power - noise, noise)
            else:
                self._troubles[TOO_WEAK] += 1

    def finish(self) -> Iterator[Level]:
        yield from ()


class BurstDetector:
    """One level for each burst in one channel, or for each interval of a longer one."""

    def __init__(self, channel: Channel, spectrogram: Spectrogram) -> None:
        self._channel, self._step_s = channel, spectrogram.step_s
        self._unfinished: Floats = np.empty(0)
        self._end_s = self._noise = 0.0

    def add(self, frames: Floats, start_s: float) -> Iterator[Level]:
        _, bins, shares = self._channel
        powers = frames[:, bins] @ shares
        # The first estimate fails for a burst as wide as the band, the second for one without end.
        beside = noise_per_bin(frames.mean(axis=0), len(frames)) * float(shares.sum())
        between = float(np.quantile(powers, _QUIET_QUANTILE)) / _QUIET_OVER_MEAN
        self._noise = between if between < beside / 2 else beside
        self._end_s = start_s + len(frames) * self._step_s
        powers = np.concatenate([self._unfinished, powers])
        self._unfinished = powers[:0]
        for first, end in runs(powers > _BURST_THRESHOLD * self._noise):
            if end == len(powers) and end - first < max(len(frames), 4 * _EDGE_FRAMES):
                self._unfinished = powers[first:]
            else:
                yield from self._level(powers[first:end], len(powers) - end)

    def finish(self) -> Iterator[Level]:
        yield from self._level(self._unfinished, 0)

    def _level(self, burst: Floats, frames_since: int) -> Iterator[Level]:
        if len(burst) > 2 * _EDGE_FRAMES:
            time_s = self._end_s - (frames_since + (len(burst) + 1) / 2) * self._step_s
            power = float(burst[_EDGE_FRAMES:-_EDGE_FRAMES].mean()) - self._noise
            yield Level(time_s, self._channel.frequency_hz, power, self._noise)


def runs(flags: Bools) -> list[list[int]]:
    """Return the start and end of each run of true values."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
