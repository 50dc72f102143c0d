"""Sector sweeps beside Ciftler, "Wireless positioning and tracking for Internet of Things in
GPS-denied environments", ch. 3, and bearings on a real router's patterns.

The room is config/setups/sweep_room.yaml. Give two numbers to change the places and the trials.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from markdown_table import print_header, print_row

from radioloc.core.readings import Readings
from radioloc.estimation.bounds import service_at
from radioloc.estimation.tags.locator import SweepSettings, TagLocator
from radioloc.estimation.tags.sweep import bearings_deg
from radioloc.formats.sector_patterns import read_sector_patterns
from radioloc.jobs.setup_files import read_setup
from radioloc.radio.beams import MeasuredPatterns
from radioloc.radio.setups.sweep import SweepRadio
from radioloc.simulation.tags import simulate_readings

ROOT = Path(__file__).resolve().parents[1]
ROOM = read_setup(ROOT / "config/setups/sweep_room.yaml")
TALON = ROOT.parent / "shared/data/mmwave/talon_ad7200"
PUBLISHED = {4: "0.87 (0.74)", 8: "0.17 (0.11)"}
NOTES = """
- The paper gives no noise; 1 dB is assumed, and every figure is in proportion to it.
- It turns power into dB with 20 log10, which doubles each slope and so halves its bound, and it
  loses most side lobes below the sensitivity. Its array factor is not the one that it derives.
- It does not say where least squares starts; here, between the strongest sector and its neighbours.
  Every null of every sector is a ridge in its cost, so it is often trapped even from there."""


def room_with(elements):
    return replace(ROOM, beams=replace(ROOM.beams, elements=elements, sector_count=elements))


def rmse_by_place_m(setup, method, places_m, trials):
    """Each method gets the same sweeps; least squares is slow, and takes the first five."""
    rng, locator = (
        np.random.default_rng(0),
        TagLocator(setup, SweepSettings(method=method, particles=200)),
    )
    rmse_m = []
    for place_m in places_m:
        log = simulate_readings(setup, dict.fromkeys(map(str, range(trials)), place_m), rng)
        if method == "least-squares":
            log = log[log.emitter.codes < 5]
        misses_m = [estimate.position_m - place_m for estimate in locator.locate(log)]
        rmse_m.append(np.sqrt(np.square(misses_m).sum(axis=1).mean()))
    return np.array(rmse_m)


def simulated(places, trials):
    places_m = ROOM.area.draw(np.random.default_rng(1), places)
    titles = "Bound (m)", "Ours (m)", "Ratio", "Least squares (m)", "Published (its bound)"
    print_header("Median RMSE, by elements", *titles)
    for elements in (4, 8, 16, 32):
        setup = room_with(elements)
        bound_m = np.median(service_at(setup, places_m).bound_m)
        ours_m, theirs_m = (
            np.median(rmse_by_place_m(setup, method, places_m, trials))
            for method in ("posterior", "least-squares")
        )
        ratio, published = f"{ours_m / bound_m:.2f}", PUBLISHED.get(elements, "")
        print_row(elements, bound_m, ours_m, ratio, theirs_m, published, decimals=3)
    print(NOTES)


def real_errors_deg(folder, step=1):
    """Take each complete row of the spherical table as a sweep, and match it to the planar cuts."""
    table = np.genfromtxt(folder / "spherical.csv", delimiter=",", names=True)
    beams = MeasuredPatterns(read_sector_patterns(folder / "planar"))
    sweeps_db = np.column_stack([table[f"s{sector:0>2}"] for sector in beams.sectors])
    rows = np.flatnonzero(np.isfinite(sweeps_db).all(axis=1))[::step]
    count = len(beams.sectors)
    log = Readings(
        sweeps_db[rows].ravel(), emitter=rows.repeat(count), channel=beams.sectors * len(rows)
    )
    locator = TagLocator(replace(ROOM, radio=SweepRadio(), beams=beams))
    ours_deg = [bearings_deg(observation)["ap"] for observation in locator.observations(log)]
    found_deg = np.array([ours_deg, by_correlation_deg(folder, sweeps_db[rows])])
    tilt_deg, pan_deg = np.degrees([table["tilt_rad"][rows], table["pan_rad"][rows]])
    return tilt_deg, pan_deg, np.abs((found_deg - pan_deg + 180) % 360 - 180)


def by_correlation_deg(folder, sweeps_db):
    patterns = list(read_sector_patterns(folder / "planar").values())
    cuts_db = np.column_stack([levels_db for _, levels_db in patterns])
    cuts_db -= cuts_db.mean(axis=1, keepdims=True)
    return np.degrees(patterns[0][0][(sweeps_db @ cuts_db.T / cuts_db.std(axis=1)).argmax(axis=1)])


def real():
    tilt_deg, pan_deg, errors_deg = real_errors_deg(TALON)
    is_level, is_ahead = np.abs(tilt_deg) < 0.1, np.abs(pan_deg) < 90.01
    print_header("Talon AD7200 sweeps", "Count", "Ours: median / RMS (deg)", "Correlation")
    for title, rows in {
        "level, pan within 90 deg": is_level & is_ahead,
        "level, all pans": is_level,
        "tilt within 10 deg, pan within 90 deg": (np.abs(tilt_deg) <= 10) & is_ahead,
        "all directions": np.isfinite(tilt_deg),
    }.items():
        cells = [
            f"{np.median(one):.2f} / {np.sqrt(np.mean(one**2)):.2f}" for one in errors_deg[:, rows]
        ]
        print_row(title, rows.sum(), *cells)


if __name__ == "__main__":
    simulated(*map(int, sys.argv[1:] or (40, 25)))
    if TALON.is_dir():
        real()
