"""The baselines of Ciftler, "Wireless positioning and tracking for Internet of Things in
GPS-denied environments": a grid search for RFID, and Newton's method for sector sweeps."""

import numpy as np
from scipy import optimize

from radioloc.core.arrays import Floats
from radioloc.estimation.tags.measurements import Observation
from radioloc.radio.setups.base import Setup
from radioloc.radio.setups.layout import Area
from radioloc.radio.setups.rfid import RfidSetup
from radioloc.radio.setups.sweep import SweepSetup

_GRID_STEP_M = 0.05
_MOST_CELLS = 100_000
_BLOCK = 4096


def grid_search(observation: Observation[RfidSetup]) -> Floats:
    """Minimise eq. 2.30 on a 5 cm grid, among the cells where as many links would be heard."""
    setup = observation.setup
    area = setup.area if setup.is_area_given else Area.around(setup.antennas.position_m, 1.0)
    cells = min(round(area.size_m.prod() / _GRID_STEP_M**2), _MOST_CELLS)
    points_m = area.grid(max(cells, 4)).reshape(-1, 2)
    costs, heard_counts = [], []
    for start in range(0, len(points_m), _BLOCK):
        prediction = setup.predict(points_m[start : start + _BLOCK])
        miss_db = prediction.level_dbm[:, observation.is_heard] - observation.mean_dbm
        costs.append((miss_db**2).sum(axis=1))
        heard_counts.append((prediction.level_dbm >= prediction.threshold_dbm).sum(axis=1))
    cost = np.concatenate(costs)
    is_alike = np.concatenate(heard_counts) == observation.is_heard.sum()
    return points_m[np.where(is_alike | ~is_alike.any(), cost, np.inf).argmin()]


def sweep_least_squares(observation: Observation[SweepSetup]) -> Floats:
    """Minimise eq. 3.10 by descent from the strongest sector, ignoring the unheard ones."""
    area = observation.setup.area
    fit = optimize.least_squares(
        _misses_db,
        _first_guess_m(observation),
        bounds=(area.low_m, area.high_m),
        args=[observation],
    )
    return fit.x


def _misses_db(point_m: Floats, observation: Observation[Setup]) -> Floats:
    return (
        observation.setup.predict(point_m[None]).level_dbm[0, observation.is_heard]
        - observation.mean_dbm
    )


def _first_guess_m(observation: Observation[SweepSetup]) -> Floats:
    """Start between the strongest sector and its neighbours, at the range that it implies."""
    setup, beams = observation.setup, observation.setup.beams
    links = np.flatnonzero(observation.is_heard)
    strongest = links[observation.mean_dbm.argmax()]
    antennas, sectors = np.divmod(links, len(beams.sectors))
    antenna = strongest // len(beams.sectors)
    axes_rad = beams.scan_rad[beams.scan_gain_db.argmax(axis=0)][sectors]
    powers = 10 ** ((observation.mean_dbm - observation.mean_dbm.max()) / 10)
    is_near = (antennas == antenna) & (np.abs(links - strongest) <= 1)
    bearing_rad = np.angle((powers * is_near) @ np.exp(1j * axes_rad))
    heading_rad = setup.antennas.yaw_rad[antenna] + bearing_rad
    origin_m = setup.antennas.position_m[antenna, :2]
    step_m = np.array([np.cos(heading_rad), np.sin(heading_rad)])
    at_1m_dbm = setup.predict((origin_m + step_m)[None]).level_dbm[0, strongest]
    start_m = origin_m + step_m * 10 ** ((at_1m_dbm - observation.mean_dbm.max()) / 20)
    return np.clip(start_m, setup.area.low_m, setup.area.high_m)
