"""Interleaved I and Q values, as complex samples on a full scale of 1."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]
_SIGMF_NAMES = {"cu8": "cu8", "cs8": "ci8", "cs16": "ci16_le", "cf32": "cf32_le"}
_RAIL = 0.999  # of full scale, so that 12 bits shifted into 16 count too


@dataclass(frozen=True)
class SampleFormat:
    """How one I or Q value is stored."""

    dtype: np.dtype

    @classmethod
    def named(cls, name: str) -> "SampleFormat | None":
        """Look a format up by its usual suffix or its SigMF name."""
        pattern = r"c(?:([iu])(8|16|32)|(f)(32|64))(_le|_be)?"
        match = re.fullmatch(pattern, _SIGMF_NAMES.get(name, name))
        if not match:
            return None
        kind, bits = match[1] or match[3], int(match[2] or match[4])
        return cls(np.dtype(f"{'>' if match[5] == '_be' else '<'}{kind}{bits // 8}"))

    @property
    def sample_bytes(self) -> int:
        """The size of one complex sample."""
        return 2 * self.dtype.itemsize

    def decode(self, data: bytes) -> tuple[Samples, int]:
        """Return the samples, and how many values lie at the converter's limits."""
        stored = np.frombuffer(data, self.dtype)
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.astype(np.float32)
        if self.dtype.kind == "f":  # floats have no known limit
            return values.view(np.complex64), 0
        limits = np.iinfo(self.dtype)
        zero = limits.max / 2 if self.dtype.kind == "u" else 0
        values -= np.float32(zero)
        values *= np.float32(1 / (zero - limits.min))
        margin = int((1 - _RAIL) * limits.max)
        low, high = limits.min + margin, limits.max - margin
        is_clipped = len(stored) and (stored.min() <= low or stored.max() >= high)
        clipped = np.count_nonzero((stored <= low) | (stored >= high)) if is_clipped else 0
        return values.view(np.complex64), int(clipped)


CU8 = SampleFormat(np.dtype("u1"))
