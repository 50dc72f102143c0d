"""The sector antenna of a cell tower, after 3GPP TR 36.814, table A.2.1.1-2."""

import numpy as np
from numpy.typing import ArrayLike

from radioloc.core.arrays import Floats


def sector_gain_db(
    off_axis_rad: ArrayLike, beam_width_rad: ArrayLike, front_to_back_db: ArrayLike = 20.0
) -> Floats:
    """Gain against the boresight's: 3 dB down at half the beam width, and level at the back."""
    turns = np.asarray(off_axis_rad) / (2 * np.pi)
    beam_widths = (turns - np.rint(turns)) * (2 * np.pi / np.asarray(beam_width_rad))
    return -np.minimum(12 * beam_widths**2, front_to_back_db)
