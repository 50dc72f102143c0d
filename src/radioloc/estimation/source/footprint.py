"""Evidence from where an emitter was heard, apart from how strongly.

A route says nothing of the source. But when a crowd has been everywhere, the readings trace the
source's own coverage: they blanket an area and thin out with range, furthest along the beam.
"""

import numpy as np

from radioloc.core.arrays import Floats

_INDEPENDENT_PLACES = 18.0  # streets and buildings make the outline far rougher than its count
_FORWARD_REACH = 0.85  # the log of the range along the beam over the range across it
_TAIL_FREEDOM = 4.0
_MEAN_LOG_SQUARE = -0.31  # of a unit Student's t in the plane, in the form used below


def footprint_share(xy_m: Floats) -> float:
    """Say from 0 (a route or a planned sweep) to 1 how much the places look like coverage."""
    offset_m = xy_m - np.median(xy_m, axis=0)
    range_m = np.hypot(*offset_m.T)
    core_m = np.median(range_m) + 1e-9
    squares_heard = np.unique(np.floor(6 * offset_m[range_m < core_m] / core_m) @ [1, 1j])
    blanketed = np.interp(len(squares_heard) / (np.pi * 6**2), [0.6, 0.8], [0, 1])
    thins_out = np.interp(np.quantile(range_m, 0.98) / core_m, [1.9, 2.4], [0, 1])
    return float(blanketed * thins_out)


def footprint_log_likelihood(range_m2: Floats, forwardness: Floats, cell_share: Floats) -> Floats:
    """Score the places as draws from each source's coverage, whose size is fitted.

    Rows are sources and columns cells. `forwardness` is the cosine of the angle off the beam.
    """
    log_reach2 = np.log(range_m2) - np.float32(2 * _FORWARD_REACH) * forwardness
    log_size2 = log_reach2 @ cell_share - np.float32(_MEAN_LOG_SQUARE)
    tails = np.log1p(np.exp(log_reach2 - log_size2[:, None]) / np.float32(_TAIL_FREEDOM / 2))
    log_density = -log_size2 - (_TAIL_FREEDOM / 2 + 1) * (tails @ cell_share)
    return _INDEPENDENT_PLACES * log_density
