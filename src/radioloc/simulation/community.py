"""Phones that log the cells they camp on: a community of homes, or a whole city's walks.

The community follows Alimpertis, Fasarakis-Hilliard and Bletsas, "Community RF Sensing for
Source Localization" (2014): a three-sector GSM site, and phones at home in a square kilometre,
each with its own path-loss exponent and noise. The papers give no spreads; those here are ours.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.core.readings import Labels, Readings
from radioloc.radio.antennas import sector_gain_db
from radioloc.radio.fading import decibels, rayleigh_gain
from radioloc.radio.path_loss import free_space_loss_db, log_distance_loss_db
from radioloc.radio.power_control import (
    FULL_POWER_DBM,
    MINUTES_A_DAY,
    POWER_STEP_DB,
    draw_full_power,
)
from radioloc.radio.shadowing import ShadowingField
from radioloc.radio.stepped_sector import stepped_sector_gain_db

AREA_M = 1000.0
SECTORS = 3

_FREQUENCY_HZ = 1.87e9
_MAST_M = 25.0  # above the phones
_BEAM_WIDTH_RAD, _FRONT_TO_BACK_DB = np.radians(70.0), 23.0
_EXPONENT, _EXPONENT_SPREAD = 3.2, 0.2  # 0.2 is 5.4 dB at 500 m
_OFFSET_SPREAD_DB = 2.0
_WEAKEST_DBM = -113.0  # the lowest that a GSM modem reports
_BURST = 10  # readings, a second apart
_CAMPING_DB = 5.0  # a cell that is this much weaker is camped on e times less
_RESTLESS_SHARE = 0.1  # of bursts, in which somebody moves about and the signal fades fast
_SITE_SPACING_M = 800.0
_WALK_STEPS, _STEP_M, _READINGS_A_STEP = 25, 15.0, 4


@dataclass(frozen=True)
class Cell:
    """The truth about one cell."""

    name: str
    site: str
    position_m: Floats
    boresight_rad: float  # anticlockwise from x


@dataclass(frozen=True)
class Community:
    """Readings with `time, rss, emitter, receiver, x, y`, and the cells that sent them."""

    readings: Readings
    cells: tuple[Cell, ...]


def simulate_community(
    rng: np.random.Generator,
    phones: int = 20,
    bursts_per_phone: int = 1500,
    days: int = 7,
    stepped_pattern: bool = False,
) -> Community:
    """Log one site from phones at home. The papers had four or five phones.

    The antennas have the smooth 3GPP pattern, or else the three steps that the papers assume.
    """
    cells = _site_cells(rng, 0, rng.uniform(0, AREA_M, 2))
    homes_m = rng.uniform(0, AREA_M, (phones, 2))
    exponents = rng.normal(_EXPONENT, _EXPONENT_SPREAD, phones)
    from_mast_m = homes_m - cells[0].position_m
    means_dbm = np.column_stack(
        [_mean_dbm(from_mast_m, cell.boresight_rad, exponents, stepped_pattern) for cell in cells]
    ) + rng.normal(0, _OFFSET_SPREAD_DB, (phones, 1))

    phone = np.repeat(np.arange(phones), bursts_per_phone)
    camping = softmax(means_dbm / _CAMPING_DB, axis=1).cumsum(axis=1)
    cell = (rng.random((len(phone), 1)) > camping[phone, :-1]).sum(axis=1)
    minute = rng.integers(days * MINUTES_A_DAY, size=len(phone))
    is_full = draw_full_power(rng, days * MINUTES_A_DAY, SECTORS)[minute, cell]
    shadowing_db = rng.normal(size=len(phone)) * rng.uniform(2, 5, phones)[phone]
    level_dbm = means_dbm[phone, cell] - POWER_STEP_DB * ~is_full + shadowing_db

    shape = (len(phone), _BURST)
    is_restless = rng.random((len(phone), 1)) < _RESTLESS_SHARE
    fading_db = np.where(is_restless, decibels(rayleigh_gain(rng, shape)), rng.normal(0, 1, shape))
    times_s = (60 * minute + rng.uniform(0, 60 - _BURST, len(phone)))[:, None] + np.arange(_BURST)
    phone, cell = np.repeat(phone, _BURST), np.repeat(cell, _BURST)
    levels_dbm = (level_dbm[:, None] + fading_db).ravel()
    readings = _logged(times_s.ravel(), levels_dbm, homes_m[phone], phone, cell, cells)
    return Community(readings[readings.rss >= _WEAKEST_DBM].in_time_order(), tuple(cells))


def simulate_city(
    rng: np.random.Generator,
    cells: int = 1000,
    readings: int = 2_000_000,
    phones: int = 200,
    stray_share: float = 0.01,
) -> Community:
    """Log a city's cells from phones that walk through them; every cell gets as many readings.

    Strays are readings of another cell with the same identifier, some kilometres away.
    """
    sites = -(-cells // SECTORS)
    side = int(np.ceil(np.sqrt(sites)))
    grid = np.column_stack(np.divmod(np.arange(sites), side)) + rng.uniform(-0.3, 0.3, (sites, 2))
    truth = [
        cell
        for site in range(sites)
        for cell in _site_cells(rng, site, _SITE_SPACING_M * grid[site])
    ][:cells]
    offsets_db = rng.normal(0, 2 * _OFFSET_SPREAD_DB, phones)  # phones of every make
    is_full = draw_full_power(rng, MINUTES_A_DAY, cells)
    counts = np.diff(np.arange(cells + 1) * readings // cells)
    parts = [
        _walked_cell(rng, cell, count, offsets_db, is_full[:, index], stray_share)
        for index, (cell, count) in enumerate(zip(truth, counts, strict=True))
    ]
    times_s, levels_dbm, places_m, phone = (
        np.concatenate(part) for part in zip(*parts, strict=True)
    )
    log = _logged(times_s, levels_dbm, places_m, phone, np.repeat(np.arange(cells), counts), truth)
    return Community(log.in_time_order(), tuple(truth))


def level_at_home(
    from_mast_m: Floats, boresight_rad: Floats, is_stepped: bool
) -> tuple[Floats, Floats]:
    """Return the mean, over all possible phones, of the level at a home, and its variance."""
    spread_db = log_distance_loss_db(_range_m(from_mast_m), _EXPONENT_SPREAD)
    mean_dbm = _mean_dbm(from_mast_m, boresight_rad, _EXPONENT, is_stepped)
    return mean_dbm, spread_db**2 + _OFFSET_SPREAD_DB**2


def _site_cells(rng: np.random.Generator, site: int, position_m: Floats) -> list[Cell]:
    boresights_rad = 2 * np.pi * (rng.random() + np.arange(SECTORS) / SECTORS) % (2 * np.pi)
    return [
        Cell(f"cell{SECTORS * site + sector}", f"site{site}", position_m, float(boresight_rad))
        for sector, boresight_rad in enumerate(boresights_rad)
    ]


def _range_m(from_mast_m: Floats) -> Floats:
    return np.sqrt(from_mast_m[..., 0] ** 2 + from_mast_m[..., 1] ** 2 + _MAST_M**2)


def _mean_dbm(
    from_mast_m: Floats, boresight_rad: Floats | float, exponent: Floats | float, is_stepped: bool
) -> Floats:
    off_axis_rad = np.arctan2(from_mast_m[..., 1], from_mast_m[..., 0]) - boresight_rad
    if is_stepped:
        gain_db = stepped_sector_gain_db(off_axis_rad)
    else:
        gain_db = sector_gain_db(off_axis_rad, _BEAM_WIDTH_RAD, _FRONT_TO_BACK_DB)
    loss_at_1m_db = free_space_loss_db(1.0, _FREQUENCY_HZ)
    loss_db = log_distance_loss_db(_range_m(from_mast_m), exponent, loss_at_1m_db)
    return FULL_POWER_DBM + gain_db - loss_db


def _walked_cell(
    rng: np.random.Generator,
    cell: Cell,
    count: int,
    offsets_db: Floats,
    is_full: Bools,
    stray_share: float,
) -> tuple[Floats, Floats, Floats, Ints]:
    """Return the time, level, place and phone of each reading, from straight walks in the cell."""
    walk, second = np.divmod(np.arange(count), _WALK_STEPS * _READINGS_A_STEP)
    walks = count // (_WALK_STEPS * _READINGS_A_STEP) + 1
    bearings_rad = cell.boresight_rad + rng.normal(0, np.radians(35), walks)
    middles = 0.7 * _SITE_SPACING_M * np.sqrt(rng.random(walks)) * np.exp(1j * bearings_rad)
    along_m = _STEP_M * (np.arange(_WALK_STEPS) - _WALK_STEPS / 2)
    steps = middles[:, None] + along_m * np.exp(2j * np.pi * rng.random((walks, 1)))
    steps_m = cell.position_m + np.column_stack([steps.real.ravel(), steps.imag.ravel()])
    exponent = rng.normal(_EXPONENT, _EXPONENT_SPREAD)
    means_dbm = _mean_dbm(steps_m - cell.position_m, cell.boresight_rad, exponent, False)
    means_dbm += ShadowingField(rng, 6.0, 50.0).gain_db(steps_m)

    step, phone = np.arange(count) // _READINGS_A_STEP, rng.integers(len(offsets_db), size=walks)
    times_s = rng.uniform(7 * 3600, 22 * 3600, walks)[walk] + 3.0 * second
    levels_dbm = means_dbm[step] + offsets_db[phone[walk]] + rng.normal(0, 2.5, count)
    levels_dbm -= POWER_STEP_DB * ~is_full[(times_s // 60).astype(int)]
    places_m = steps_m[step] + rng.normal(0, 3, (count, 2))  # GPS error
    far = rng.uniform(3000, 10_000) * np.exp(2j * np.pi * rng.random())
    places_m[rng.random(count) < stray_share] += [far.real, far.imag]
    return times_s, np.maximum(levels_dbm, _WEAKEST_DBM), places_m, phone[walk]


def _logged(
    times_s: Floats,
    levels_dbm: Floats,
    places_m: Floats,
    phone: Ints,
    cell: Ints,
    cells: list[Cell],
) -> Readings:
    """Round the values as a phone's log does."""
    return Readings(
        time=np.round(times_s, 3),
        rss=np.round(levels_dbm),
        emitter=Labels(cell.astype(np.int32), tuple(each.name for each in cells)),
        receiver=Labels(phone.astype(np.int32), tuple(f"phone{n}" for n in range(phone.max() + 1))),
        x=np.round(places_m[:, 0], 2),
        y=np.round(places_m[:, 1], 2),
    )
