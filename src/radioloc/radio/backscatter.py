"""The fade of a backscatter link: the product of two unit-mean Nakagami power fades.

After Vestakis, "Localization in environmental scatter radio networks", eq. 3.3. The
density is given for the fade in dB, where a link's mean level only shifts it.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from radioloc.core.arrays import Floats
from radioloc.radio.fading import Shape, decibels, nakagami_gain

_NEPERS_PER_DB = np.log(10) / 10
_DEEPEST_DB, _HIGHEST_DB = -150.0, 100.0  # the Bessel term overflows far beyond these


def draw_fade_db(rng: np.random.Generator, shapes: tuple[float, float], size: Shape) -> Floats:
    """Draw the fades of the way out and the way back, multiplied."""
    return decibels(nakagami_gain(rng, shapes[0], size) * nakagami_gain(rng, shapes[1], size))


def fade_log_density(fade_db: ArrayLike, shapes: tuple[float, float]) -> Floats:
    """Return the logarithm of the fade's density, per dB."""
    out_m, back_m = shapes
    log_scaled = np.log(out_m * back_m) + _NEPERS_PER_DB * np.clip(
        fade_db, _DEEPEST_DB, _HIGHEST_DB
    )
    argument = 2 * np.exp(log_scaled / 2)
    order = abs(out_m - back_m)
    log_bessel = np.log(special.kve(order, argument)) - argument
    if not np.isfinite(log_bessel).all():  # a high order near zero, where the first term is exact
        leading = special.gammaln(order) - np.log(2) - order * log_scaled / 2
        log_bessel = np.where(np.isfinite(log_bessel), log_bessel, leading)
    constant = np.log(2 * _NEPERS_PER_DB) - special.gammaln(out_m) - special.gammaln(back_m)
    return constant + (out_m + back_m) / 2 * log_scaled + log_bessel


@lru_cache(maxsize=64)
def equivalent_spread_db(shapes: tuple[float, float]) -> float:
    """Return the spread of the Gaussian noise that tells as much about a level as this fade."""
    fade_db, step_db = np.linspace(-120, 30, 7501, retstep=True)
    log_density = fade_log_density(fade_db, shapes)
    information = np.exp(log_density) @ np.gradient(log_density, step_db) ** 2 * step_db
    return float(information**-0.5)
