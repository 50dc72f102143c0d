"""The sector antenna of a cell tower, after 3GPP TR 36.814, table A.2.1.1-2."""

import numpy as np
from numpy.typing import ArrayLike

from radioloc.core.arrays import Complexes, Floats


def sector_gain_db(
    off_axis_rad: ArrayLike, beam_width_rad: ArrayLike, front_to_back_db: ArrayLike = 20.0
) -> Floats:
    """Gain against the boresight's: 3 dB down at half the beam width, and level at the back."""
    turns = np.asarray(off_axis_rad) / (2 * np.pi)
    beam_widths = (turns - np.rint(turns)) * (2 * np.pi / np.asarray(beam_width_rad))
    return -np.minimum(12 * beam_widths**2, front_to_back_db)


def pattern_harmonics(gains_db: ArrayLike, count: int) -> Complexes:
    """Take gains at even steps anticlockwise from the boresight, and return a_k + i b_k.

    Less its mean, the gain at an angle t is the sum of a_k cos(k t) + b_k sin(k t), from k = 1.
    """
    gains = np.asarray(gains_db, float)
    angles_rad = np.linspace(0, 2 * np.pi, max(len(gains), 72), endpoint=False)
    given_rad = np.linspace(0, 2 * np.pi, len(gains), endpoint=False)
    gains = np.interp(angles_rad, given_rad, gains, period=2 * np.pi)
    return 2 / len(gains) * np.exp(1j * np.outer(range(1, count + 1), angles_rad)) @ gains
