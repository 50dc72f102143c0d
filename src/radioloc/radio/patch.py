"""The gain of a reader's antenna, by the direction in its own frame."""

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.radio.antennas import sector_gain_db
from radioloc.radio.fading import decibels

_PATCH_FLOOR_DB = -30.0  # no real antenna has a perfect null, or a silent back
_FRONT_TO_BACK_DB = 22.0


def patch_gain_db(forward: Floats, left: Floats, up: Floats) -> Floats:
    """Gain of a half-wave patch against its boresight's 8.9 dBi, from direction cosines.

    This is eq. 2.5 of Ciftler, "Wireless positioning and tracking for Internet of Things in
    GPS-denied environments", with cos(alpha) = up and sin(alpha) sin(phi) = left.
    """
    gain = (1 - up**2) * (np.sinc(up / 2) * np.cos(np.pi / 2 * left)) ** 2
    return np.maximum(decibels(np.where(forward > 0, gain, 0.0)), _PATCH_FLOOR_DB)


def beam_gain_db(forward: Floats, beamwidth_rad: float) -> Floats:
    """Gain of a round beam against its boresight's, for an antenna known by its data sheet."""
    return sector_gain_db(np.arccos(np.clip(forward, -1, 1)), beamwidth_rad, _FRONT_TO_BACK_DB)
