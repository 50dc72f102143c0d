"""Readings of tags and swept devices, drawn from a set-up's own physics."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from radioloc.core.arrays import Floats
from radioloc.core.readings import Labels, Readings
from radioloc.radio.setups.base import Setup
from radioloc.radio.setups.layout import Antennas
from radioloc.radio.setups.rfid import RfidSetup
from radioloc.radio.setups.scatter import ScatterSetup

_ROUND_S = 0.1


def simulate_readings(
    setup: Setup, positions_m: Mapping[str, ArrayLike], rng: np.random.Generator
) -> Readings:
    """Try every link `readings_per_link` times on each named device, and keep what is heard.

    Whatever the set-up is unsure of is drawn at random for each device.
    """
    batches = []
    for emitter, position_m in positions_m.items():
        level_dbm, threshold_dbm = _draw_links(setup, position_m, rng)
        batches.append(_heard(setup, level_dbm, threshold_dbm, rng).replace(emitter=emitter))
    return Readings.concatenate(batches).in_time_order()


def simulate_scatter(
    setup: ScatterSetup, position_m: ArrayLike, exponents: Floats, rng: np.random.Generator
) -> Readings:
    """Read a tag through paths with these exponents: the reader's first, then each carrier's."""
    field = replace(setup, radio=replace(setup.radio, path_loss="unknown"))
    range_m = field.antennas.range_m(np.append(position_m, field.height_m)[None])
    level_dbm = field.level_dbm(range_m, exponents)[0]
    return _heard(field, level_dbm, np.full_like(level_dbm, field.radio.sensitivity_dbm), rng)


def simulate_moving_reader(
    setup: RfidSetup, poses: Floats, positions_m: Mapping[str, ArrayLike], rng: np.random.Generator
) -> Readings:
    """Carry the reader's antenna through rows of x, y, z and yaw, past the named tags."""
    stops = replace(setup, antennas=Antennas.at(poses[:, :3], poses[:, 3]))
    readings = simulate_readings(stops, positions_m, rng)
    stop = np.array(readings.receiver.tolist(), dtype=int) - 1
    x_m, y_m, z_m, yaw_rad = poses[stop].T
    time_s = stop * _ROUND_S * setup.radio.readings_per_link + readings.time
    moved = readings.replace(
        time=time_s, x=x_m, y=y_m, z=z_m, yaw=yaw_rad, receiver=None, channel=None
    )
    return moved.in_time_order()


def _draw_links(
    setup: Setup, position_m: ArrayLike, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    prediction = setup.predict(np.array([position_m], dtype=float))
    shared_db = prediction.shared_db[0] @ rng.normal(size=prediction.shared_db.shape[-1])
    own_db = rng.normal(0.0, np.sqrt(prediction.own_variance_db2[0]))
    return prediction.level_dbm[0] + shared_db + own_db, prediction.threshold_dbm[0]


def _heard(
    setup: Setup, level_dbm: Floats, threshold_dbm: Floats, rng: np.random.Generator
) -> Readings:
    rss_dbm = level_dbm + setup.draw_noise_db(rng, (setup.radio.readings_per_link, len(level_dbm)))
    rounds, links = np.nonzero(rss_dbm >= threshold_dbm)
    receivers, channels = map(Labels.of, zip(*setup.links, strict=True))
    return Readings(
        rss_dbm[rounds, links],
        time=rounds * _ROUND_S,
        receiver=receivers[links],
        channel=channels[links],
    )
