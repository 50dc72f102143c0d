"""RFID coverage, bounds and placement beside Ciftler, "Wireless positioning and tracking for
Internet of Things in GPS-denied environments", ch. 2. The room is config/setups/rfid_room.yaml."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from markdown_table import print_header, print_row

from radioloc.estimation.bounds import service_at
from radioloc.estimation.planner import Coverage, plan
from radioloc.estimation.tags.locator import TagLocator, TagSettings
from radioloc.jobs.setup_files import read_setup
from radioloc.radio.setups.layout import Antennas
from radioloc.simulation.tags import simulate_readings

ROOM = read_setup(Path(__file__).resolve().parents[1] / "config/setups/rfid_room.yaml")
PLACES_M = {
    "side": [(4, 0), (8, 4), (4, 8), (0, 4)],
    "corner": [(0, 0), (8, 0), (8, 8), (0, 8)],
}
MODES = {False: "monostatic", True: "bistatic"}
PAPER_TILTS_DEG = (-45, -30, 0)  # its pi/4, pi/3 and pi/2, as its eq. 2.5 reads them
PUBLISHED_COVERAGE = {(False, 1): 17.8, (False, 3): 46.2, (True, 1): 56.4, (True, 3): 80.2}
PUBLISHED_ERRORS = {"side": "0.52 (0.25)", "corner": "0.33 (0.09)"}
NOTES = """
- The paper turns power into dB with 20 log10. That moves both sensitivities (to -10 and -37.5 dBm,
  were it followed) and doubles every slope. We use 10 log10.
- Its table calls the power an EIRP, yet its eq. 2.1 multiplies it by the antenna's 8.9 dBi. Its
  coverage lies between our two readings of that.
- It gives no noise, power transfer or reflection coefficient, and two tag sensitivities. We take
  2 dB, a 9 dB loss in all, and -18 dBm. Bounds are in proportion to the noise.
- By its eq. 2.5, an elevation under pi/2 points the beam at the ceiling, which is why it finds
  level antennas best. So its placements are also given the best tilt downward."""


def room(placement, tilt_deg, **radio):
    places_m = np.array(PLACES_M[placement], dtype=float)
    yaw_rad = np.arctan2(4 - places_m[:, 1], 4 - places_m[:, 0])
    antennas = Antennas.at(
        np.column_stack([places_m, np.full(4, 2.0)]), yaw_rad, np.radians(tilt_deg)
    )
    return replace(ROOM, antennas=antennas, radio=replace(ROOM.radio, **radio))


def paper_coverage(setup):
    """Eq. 2.14: the share of the room with two links heard, each pair of antennas counted once."""
    prediction = setup.predict(setup.area.grid(10_000).reshape(-1, 2))
    hears, sends = setup.ends
    is_heard = prediction.level_dbm >= prediction.threshold_dbm
    return np.mean(is_heard[:, hears >= sends].sum(axis=1) >= 2)


def mean_coverage(**radio):
    rooms = [room(*case, **radio) for case in product(PLACES_M, PAPER_TILTS_DEG)]
    return f"{np.mean([paper_coverage(setup) for setup in rooms]):.0%}"


def print_coverage():
    print_header("Mean coverage", "Power (W)", "Ours", "Ours, power as EIRP", "Published")
    for (bistatic, watts), published in PUBLISHED_COVERAGE.items():
        power_dbm = 30 + 10 * np.log10(watts)
        ours = [
            mean_coverage(bistatic=bistatic, power_dbm=power_dbm - gain_dbi)
            for gain_dbi in (0, ROOM.radio.gain_dbi)
        ]
        print_row(MODES[bistatic], watts, *ours, f"{published:.0f}%")


def median_rmse_m(setup, method, places_m, trials=8):
    rng, locator = np.random.default_rng(0), TagLocator(setup, TagSettings(method=method))
    squares_m2 = []
    for place_m in places_m:
        log = simulate_readings(setup, dict.fromkeys(map(str, range(trials)), place_m), rng)
        misses_m = [estimate.position_m - place_m for estimate in locator.locate(log)]
        squares_m2.append(np.square(misses_m).sum(axis=1).mean())
    return np.sqrt(np.median(squares_m2))


def print_errors():
    titles = "Bound", "Ours", "Grid search", "Published (its bound)"
    print_header("Median RMSE (m): bistatic, level, 3 W", *titles)
    places_m = ROOM.area.draw(np.random.default_rng(1), 30)
    for placement, published in PUBLISHED_ERRORS.items():
        setup = room(placement, 0, power_dbm=34.8)
        errors_m = [median_rmse_m(setup, method, places_m) for method in ("posterior", "grid")]
        print_row(placement, np.median(service_at(setup, places_m).bound_m), *errors_m, published)


def best_tilted(placement, cells=2500, **radio):
    """Return a placement at its best tilt, in steps of 5 degrees."""
    rooms = [room(placement, tilt_deg, **radio) for tilt_deg in range(-45, 65, 5)]
    return min(rooms, key=lambda setup: Coverage.of(setup, cells).mean_bound_m)


def print_placements():
    print_header("Placement, 1 W", "Localisable", "Median bound (m)", "Mean bound (m)")
    for bistatic, mode in MODES.items():
        rooms = {f"{name}, level": room(name, 0, bistatic=bistatic) for name in PLACES_M}
        rooms |= {f"{name}, best tilt": best_tilted(name, bistatic=bistatic) for name in PLACES_M}
        rooms["planned"] = plan(rooms["side, level"])[1].setup
        for title, setup in rooms.items():
            _, localisable, median_m, mean_m = Coverage.of(setup).figures().values()
            print_row(f"{mode}, {title}", f"{localisable:.0%}", median_m, mean_m)


if __name__ == "__main__":
    print_coverage()
    print_errors()
    print_placements()
    print(NOTES)
