"""The three-step sector pattern of Alimpertis et al., "Community RF Sensing" (2014), eq. 2."""

import numpy as np

from radioloc.core.arrays import Floats

HALF_MAIN_LOBE_RAD = np.radians(30.0)
SIDE_LOBE_DB, BACK_LOBE_DB = -3.0, -23.0


def stepped_sector_gain_db(off_axis_rad: Floats) -> Floats:
    """Gain: 0 dB within 30 degrees of the boresight, -3 dB within 60, and -23 dB elsewhere."""
    turns = off_axis_rad / (2 * np.pi)
    lobes = np.abs(turns - np.rint(turns)) * 2 * np.pi / HALF_MAIN_LOBE_RAD
    return np.select([lobes <= 1, lobes <= 2], [0.0, SIDE_LOBE_DB], BACK_LOBE_DB)
