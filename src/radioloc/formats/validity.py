"""Which values of a log are real: "no reading" placeholders, and positions with no lock."""

import numpy as np

from radioloc.core.arrays import Bools, Floats

PLACEHOLDERS = (0.0, 127.0, -128.0, -256.0)
_FILLERS = (-1.0, 1.0, 99.0, 100.0, 255.0, -127.0, -200.0, -255.0)  # only when far from all others
_FLOORS = (-100.0, -110.0, -120.0, -130.0, -140.0, -150.0)  # the same, in a log with many levels
_IMPOSSIBLE_DB = 999.0  # Android writes 2147483647 for "unavailable"; loggers write -999
_NEARBY_DB, _FAR_DB = 6.0, 15.0
_NULL_ISLAND_DEG = 0.01


def is_placeholder(rss: Floats) -> Bools:
    """Tell which values mean "no reading", judging each against the rest of its log.

    A value is real when other readings lie close to it, as with LoRa at -128 dBm or an SDR's
    0 dB, and it does not tower over them in number.
    """
    is_false = (rss >= _IMPOSSIBLE_DB) | (rss <= -_IMPOSSIBLE_DB)
    is_suspect = (rss >= -1) | (rss <= -127) | (rss == np.fmin.reduce(rss, initial=0))
    is_suspect[is_suspect] = np.isin(rss[is_suspect], PLACEHOLDERS + _FILLERS + _FLOORS)
    if not is_suspect.any():
        return is_false
    others = rss[~np.isin(rss, PLACEHOLDERS) & ~is_false & ~np.isnan(rss)]
    usual = others[~np.isin(others, _FILLERS)]
    for value in np.intersect1d(rss[is_suspect], _FILLERS) if len(usual) else ():
        if (rss == value).sum() > 10 * (np.abs(usual - value) <= _FAR_DB).sum():
            is_false |= rss == value
            others = others[others != value]
    lowest = others.min(initial=0)
    if lowest in _FLOORS and (others <= lowest + _FAR_DB).sum() == (rss == lowest).sum() >= 3:
        is_false |= (rss == lowest) & (len(np.unique(others)) > 10)
    for value in np.intersect1d(rss[is_suspect], PLACEHOLDERS):
        is_value = rss == value
        nearby = int((np.abs(others - value) <= _NEARBY_DB).sum())
        is_surrounded = value == 0 and (others > 0).sum() > len(others) / 10 and others.min() < 0
        if is_value.sum() > 3 * nearby + 2 * is_surrounded:
            is_false |= is_value
    return is_false


def has_no_lock(lat_deg: Floats, lon_deg: Floats) -> Bools:
    """Tell which fixes are the 0, 0 that receivers report before they lock.

    One zero alone counts too, unless the rest of the log is near the equator or the meridian.
    """
    is_false = (lat_deg == 0) & (lon_deg == 0)
    if lat_deg.all() and lon_deg.all():
        return is_false
    for angle_deg in (lat_deg, lon_deg):
        is_zero = angle_deg == 0
        if is_zero.any():
            others_deg = np.abs(angle_deg[~is_zero & np.isfinite(angle_deg)])
            is_false |= is_zero & (len(others_deg) > 0 and others_deg.min() > 1)
    is_real_nearby = ~is_false & (np.hypot(lat_deg, lon_deg) < _NULL_ISLAND_DEG)
    return is_false & ~is_real_nearby.any()  # a simulator may well put its origin there
