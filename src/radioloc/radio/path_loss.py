"""Mean path loss in dB. Every function takes scalars or arrays."""

import numpy as np
from numpy.typing import ArrayLike

from radioloc.core.arrays import Floats

SPEED_OF_LIGHT_M_S = 299_792_458.0
_NEAREST_M = 1e-3  # keeps the logarithm finite at zero range


def wavelength_m(frequency_hz: float) -> float:
    """Return the wavelength in air."""
    return SPEED_OF_LIGHT_M_S / frequency_hz


def log_distance_loss_db(
    range_m: ArrayLike, exponent: ArrayLike, loss_at_1m_db: ArrayLike = 0.0
) -> Floats:
    """Loss that grows by 10 * exponent dB for each tenfold range."""
    decades = np.log10(np.maximum(range_m, _NEAREST_M))
    return np.asarray(loss_at_1m_db) + 10 * np.asarray(exponent) * decades


def free_space_loss_db(range_m: ArrayLike, frequency_hz: float) -> Floats:
    """Friis's loss between isotropic antennas."""
    loss_at_1m_db = 20 * np.log10(4 * np.pi / wavelength_m(frequency_hz))
    return log_distance_loss_db(range_m, 2.0, loss_at_1m_db)


def two_ray_envelope_loss_db(
    range_m: ArrayLike,
    frequency_hz: float,
    transmitter_height_m: ArrayLike,
    receiver_height_m: ArrayLike,
) -> Floats:
    """The two-ray model without its nulls: free space up to the crossover, then exponent 4."""
    height_gain_db = 20 * np.log10(np.multiply(transmitter_height_m, receiver_height_m))
    far_loss_db = log_distance_loss_db(range_m, 4.0, -height_gain_db)
    return np.maximum(free_space_loss_db(range_m, frequency_hz), far_loss_db)


def macro_3gpp_loss_db(range_m: ArrayLike) -> Floats:
    """The macro-cell model of 3GPP TR 36.814 at 2 GHz: 128.1 + 37.6 log10(range in km)."""
    return log_distance_loss_db(range_m, 3.76, 128.1 - 3 * 37.6)
