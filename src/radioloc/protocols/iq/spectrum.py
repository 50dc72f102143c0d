"""Short-time power spectra, as in Welch, "The Use of Fast Fourier Transform for the Estimation of
Power Spectra": Hann windows that overlap by half.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from radioloc.core.arrays import Floats
from radioloc.protocols.iq.samples import Samples

USABLE_BAND = 0.8  # of the sample rate; a receiver's anti-alias filter shades the rest
_BINS_PER_CHANNEL = 16
_SIZES = (64, 2**17)


class Spectrogram:
    """Turns a stream of samples into frames whose bins, lowest first, sum to the mean power."""

    def __init__(self, sample_rate_hz: float, bandwidth_hz: float) -> None:
        wanted = 2 ** math.ceil(math.log2(_BINS_PER_CHANNEL * sample_rate_hz / bandwidth_hz))
        self.size = int(np.clip(wanted, *_SIZES))
        self.bin_hz = sample_rate_hz / self.size
        self.step_s = self.size / 2 / sample_rate_hz
        window = np.sin(np.pi * np.arange(self.size) / self.size) ** 2
        window /= math.sqrt(self.size * np.sum(window**2))
        window[1::2] *= -1  # moves 0 Hz to the middle bin
        self._window = np.repeat(window, 2).astype(np.float32)
        self._unused = np.empty(0, np.complex64)

    def frames(self, samples: Samples) -> Floats:
        """Return a row of bin powers for each frame that these samples complete."""
        samples = np.concatenate([self._unused, samples])
        count = max(0, 2 * len(samples) // self.size - 1)
        self._unused = samples[count * self.size // 2 :]
        if not count:
            return np.empty((0, self.size), np.float32)
        from scipy.fft import (
            fft,
        )  # slow to import, and every command that reads a log comes by here

        overlapping = sliding_window_view(samples.view(np.float32), 2 * self.size)[:: self.size]
        windowed = (overlapping * self._window).view(np.complex64)
        parts = fft(windowed, overwrite_x=True).view(np.float32)
        np.square(parts, out=parts)
        return parts[:, ::2] + parts[:, 1::2]

    def band(self, offset_hz: float, width_hz: float) -> tuple[slice, Floats]:
        """Return the bins that a channel touches, and the share of each that lies within it."""
        middle, half = self.size / 2 + offset_hz / self.bin_hz, width_hz / self.bin_hz / 2
        if 2 * half >= self.size:
            return slice(0, self.size), np.ones(self.size, np.float32)
        first, last = max(0, round(middle - half)), min(self.size - 1, round(middle + half))
        shares = np.clip(half + 0.5 - np.abs(np.arange(first, last + 1) - middle), 0, 1)
        return slice(first, last + 1), shares.astype(np.float32)


def noise_per_bin(mean_spectrum: Floats, frame_count: int) -> float:
    """Estimate the noise floor by the median bin, which signals in under half the band leave be."""
    edge = round(len(mean_spectrum) * (1 - USABLE_BAND) / 2)
    median_over_mean = (1 - 1 / (9 * frame_count)) ** 3  # of a Gamma variate; Wilson and Hilferty
    return float(np.median(mean_spectrum[edge:-edge])) / median_over_mean
