"""Small-scale fading, as power gains with a mean of one."""

import numpy as np
from numpy.typing import ArrayLike

from radioloc.core.arrays import Floats
from radioloc.radio.path_loss import wavelength_m

_SCATTERERS = 32
Shape = int | tuple[int, ...]

RAYLEIGH_MEAN_DB = -10 * np.euler_gamma / np.log(10)  # -2.51: dB values average below the mean
RAYLEIGH_SPREAD_DB = 10 / np.log(10) * np.pi / np.sqrt(6)  # 5.57


def decibels(power: ArrayLike) -> Floats:
    """Express a power ratio in dB."""
    return 10 * np.log10(np.maximum(power, np.finfo(float).tiny))


def rayleigh_gain(rng: np.random.Generator, size: Shape) -> Floats:
    """Draw fades with no direct ray."""
    return rng.exponential(size=size)


def rician_gain(rng: np.random.Generator, k_factor: float, size: Shape) -> Floats:
    """Draw fades whose direct ray has `k_factor` times the scattered power."""
    spread = np.sqrt(0.5 / (k_factor + 1))
    in_phase = rng.normal(np.sqrt(k_factor / (k_factor + 1)), spread, size)
    return in_phase**2 + rng.normal(0.0, spread, size) ** 2


def nakagami_gain(rng: np.random.Generator, shape_m: float, size: Shape) -> Floats:
    """Draw Nakagami-m fades; m = 1 is Rayleigh, and a larger m is steadier."""
    return rng.gamma(shape_m, 1 / shape_m, size)


def clarke_waves(rng: np.random.Generator, k_factor: float, frequency_hz: float) -> Floats:
    """Draw a standing pattern of fades: a wave from each sector, the first with the direct ray.

    The rows are k_x and k_y (rad/m), phase (rad) and amplitude.
    """
    angles = 2 * np.pi * (np.arange(_SCATTERERS) + rng.random(_SCATTERERS)) / _SCATTERERS
    powers = np.full(_SCATTERERS, 1 / _SCATTERERS)
    powers[0] += k_factor
    phases = rng.uniform(0, 2 * np.pi, _SCATTERERS)
    directions = 2 * np.pi / wavelength_m(frequency_hz) * np.array([np.cos(angles), np.sin(angles)])
    return np.vstack([directions, phases, np.sqrt(powers / powers.sum())])
