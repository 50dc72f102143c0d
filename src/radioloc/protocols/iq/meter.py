"""Readings from the bytes of one unbroken stream of samples, at one tuning."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.protocols.iq.detectors import BurstDetector, Channel, Detector, Level, SteadyDetector
from radioloc.protocols.iq.samples import SampleFormat
from radioloc.protocols.iq.scatter import ScatterDetector
from radioloc.protocols.iq.settings import SdrSettings
from radioloc.protocols.iq.spectrum import USABLE_BAND, Spectrogram

CLIPPED = "intervals with clipped samples, whose levels read low; lower the gain"
UNUSABLE = "intervals of samples that are all zero or not finite"
_CLIPPED_SHARE = 1e-4
_PIECE_SAMPLES = 2**15  # small enough for the work on it to stay in the processor's cache
_MOST_INTERVAL_SAMPLES = 2**25


class PowerMeter:
    """Measures the channels at `frequencies_hz`, or the whole band if there are none.

    A full-scale complex tone reads 0 dB. Times are those since the first sample, plus `origin_s`.
    """

    def __init__(
        self,
        settings: SdrSettings,
        sample_format: SampleFormat,
        sample_rate_hz: float,
        centre_hz: float,
        frequencies_hz: Sequence[float],
        troubles: Counter[str],
    ) -> None:
        self.origin_s = 0.0
        self._settings, self._format, self._troubles = settings, sample_format, troubles
        width_hz = settings.bandwidth_hz if frequencies_hz else sample_rate_hz
        carrier_hz = settings.frequency_hz if settings.mode == "scatter" else ()
        _check_fit([*frequencies_hz, *carrier_hz], width_hz, centre_hz, sample_rate_hz)
        if settings.interval_s * sample_rate_hz > _MOST_INTERVAL_SAMPLES:
            longest_s = _MOST_INTERVAL_SAMPLES / sample_rate_hz
            raise InputError(f"at this sample rate, interval_s must be at most {longest_s:.2g}")
        self._spectrogram = spectrogram = Spectrogram(sample_rate_hz, width_hz)
        channels = [
            Channel(hz, *spectrogram.band(hz - centre_hz, width_hz)) for hz in frequencies_hz
        ] or [Channel(centre_hz, *spectrogram.band(0, width_hz))]
        self._detectors = self._detectors_of(channels, centre_hz)
        frame_count = max(1, round(settings.interval_s / spectrogram.step_s))
        self._frames = np.empty((frame_count, spectrogram.size), np.float32)
        self._filled = self._frames_done = self._clipped = 0
        self._odd_bytes = b""

    def _detectors_of(self, channels: list[Channel], centre_hz: float) -> list[Detector]:
        settings, spectrogram = self._settings, self._spectrogram
        if settings.mode == "scatter":
            return [
                ScatterDetector(
                    settings, spectrogram, centre_hz, lambda: self.origin_s, self._troubles
                )
            ]
        if settings.mode == "burst":
            return [BurstDetector(channel, spectrogram) for channel in channels]
        # A wider channel leaves too few bins beside it to tell the noise from the signal.
        is_narrow = len(channels[0].shares) < USABLE_BAND / 2 * spectrogram.size
        less_noise = settings.mode == "signal" and is_narrow
        return [SteadyDetector(channels, spectrogram.step_s, less_noise, self._troubles)]

    @property
    def has_measured(self) -> bool:
        """Whether a whole interval has gone by."""
        return self._frames_done > 0

    def feed(self, data: bytes) -> Readings:
        """Return the readings that these bytes complete. They may end anywhere."""
        data = self._odd_bytes + data
        size = self._format.sample_bytes
        whole = len(data) - len(data) % size
        self._odd_bytes = data[whole:]
        levels: list[Level] = []
        with np.errstate(over="ignore", invalid="ignore"):
            for start in range(0, whole, _PIECE_SAMPLES * size):
                piece = data[start : min(whole, start + _PIECE_SAMPLES * size)]
                samples, clipped = self._format.decode(piece)
                self._clipped += clipped
                levels += self._store(self._spectrogram.frames(samples))
        return self._readings(levels)

    def finish(self) -> Readings:
        """Return the readings of the last, short interval."""
        with np.errstate(over="ignore", invalid="ignore"):
            levels = self._measure() if self._filled else []
        return self._readings(
            [*levels, *(last for each in self._detectors for last in each.finish())]
        )

    def _store(self, frames: Floats) -> list[Level]:
        levels = []
        while len(frames):
            taken = frames[: len(self._frames) - self._filled]
            self._frames[self._filled : self._filled + len(taken)] = taken
            self._filled += len(taken)
            frames = frames[len(taken) :]
            if self._filled == len(self._frames):
                levels += self._measure()
        return levels

    def _measure(self) -> list[Level]:
        frames = self._frames[: self._filled]
        start_s = (self._frames_done + 1) * self._spectrogram.step_s
        if self._clipped > _CLIPPED_SHARE * frames.size:
            self._troubles[CLIPPED] += 1
        self._frames_done += self._filled
        self._filled = self._clipped = 0
        if not 0 < frames.max() < 1e30:
            self._troubles[UNUSABLE] += 1
            return []
        return [level for each in self._detectors for level in each.add(frames, start_s)]

    def _readings(self, levels: Iterable[Level]) -> Readings:
        rows = sorted(level for level in levels if level.power > 0)
        if not rows:
            return Readings(rss=[])
        times_s, frequencies_hz, powers, noises, slots = zip(*rows, strict=True)
        is_known = not math.isnan(frequencies_hz[0])
        return Readings(
            time=np.round(np.add(times_s, self.origin_s), 6),
            rss=_decibels(powers),
            emitter=list(map(self._settings.emitter, frequencies_hz)) if is_known else None,
            frequency=frequencies_hz if is_known else None,
            noise=_decibels(noises),
            channel=slots if self._settings.mode == "scatter" else None,
        )


def _decibels(powers: Sequence[float]) -> Floats:
    return np.round(10 * np.log10(np.where(np.array(powers) > 0, powers, np.nan)), 2)


def _check_fit(
    frequencies_hz: list[float], width_hz: float, centre_hz: float, sample_rate_hz: float
) -> None:
    low_hz, high_hz = centre_hz - sample_rate_hz / 2, centre_hz + sample_rate_hz / 2
    for frequency_hz in frequencies_hz:
        if not low_hz + width_hz / 2 <= frequency_hz <= high_hz - width_hz / 2:
            raise InputError(
                f"a channel {width_hz:g} Hz wide at {frequency_hz:.0f} Hz lies outside the "
                f"sampled band, {low_hz:.0f} to {high_hz:.0f} Hz"
            )
