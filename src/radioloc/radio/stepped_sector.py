"""The three-step sector pattern of Alimpertis et al., "Community RF Sensing" (2014), eq. 2."""

import numpy as np

from radioloc.arrays import Floats

_HALF_MAIN_LOBE_TURNS = 30 / 360
_SIDE_LOBE_DB, _BACK_LOBE_DB = -3.0, -23.0


def stepped_sector_gain_db(off_axis_rad: Floats) -> Floats:
    """Gain: 0 dB within 30 degrees of the boresight, -3 dB within 60, and -23 dB elsewhere."""
    turns = off_axis_rad / (2 * np.pi)
    lobes = np.abs(turns - np.rint(turns)) / _HALF_MAIN_LOBE_TURNS
    gains_db = np.array([0.0, _SIDE_LOBE_DB, _BACK_LOBE_DB], dtype=lobes.dtype)
    return gains_db.take((lobes > 1).view(np.uint8) + (lobes > 2))
