"""The trackers' errors on real BLE tracks and on the simulated floor of Ciftler's thesis.

python benchmarks/tracking_accuracy.py [real] [left-out] [floor]
"""

import contextlib
import itertools
import sys
from pathlib import Path
from unittest import mock

import numpy as np
from markdown_table import print_header, print_row

from radioloc.estimation.occupancy.zones import Zones
from radioloc.estimation.tracking import channel, fixes, walkers
from radioloc.estimation.tracking import site as site_module
from radioloc.estimation.tracking.settings import TrackSettings
from radioloc.estimation.tracking.site import Site
from radioloc.estimation.tracking.smoothing import smooth
from radioloc.estimation.tracking.survey import calibrate
from radioloc.estimation.tracking.tracker import track
from radioloc.formats.logs import read_log
from radioloc.formats.receivers import read_receivers
from radioloc.formats.table import read_table
from radioloc.jobs.site_files import load_floor
from radioloc.simulation.walks import SNIFFERS_M, ZONES_M, Building, Walk, random_walk

DATA = Path(__file__).resolve().parents[2] / "shared/data/track"
SETS = ("ble_tetam", "ble_living_room")
WALKS, WALK_S = 10, 300.0


def real_cases(name):
    folder = DATA / name
    site = load_floor(read_receivers(folder / "receivers.csv")).site
    cases = {}
    for path in sorted((folder / "cases").glob("*.csv")):
        truth = read_table(folder / "truth" / path.name)
        corners_m = np.column_stack([truth.numbers("x"), truth.numbers("y")])
        cases[path.stem] = read_log(path), Walk(truth.times(), corners_m)
    return site, cases


def scored(tracks, walk):
    """Return each row's error and radius."""
    return np.array([np.hypot(*(tracks.positions_m - walk.at(tracks.times_s)).T), tracks.radii95_m])


def summary(scores):
    errors_m, radii_m = np.hstack(scores)
    inside = f"{100 * np.mean(errors_m <= radii_m):.0f} %"
    return (
        float(np.median(errors_m)),
        float(np.sqrt(np.mean(errors_m**2))),
        inside,
        float(np.median(radii_m)),
    )


def followed(site, cases, method, follow=track):
    settings = TrackSettings(method=method)
    return summary([scored(follow(log, site, settings), walk) for log, walk in cases.values()])


def calibrated(site, cases, method):
    """Calibrate on each walk, and follow the next."""
    walks, scores = list(cases.values()), []
    for (log, walk), (next_log, next_walk) in zip(walks, walks[1:] + walks[:1], strict=True):
        calibration = calibrate(log, site, walk.times_s, walk.corners_m).calibration
        scores.append(
            scored(track(next_log, site, TrackSettings(method=method), calibration), next_walk)
        )
    return summary(scores)


def print_sets_header():
    print_header("Method", *(f"`{name}`: median, m; RMS, m; inside" for name in SETS))


def cell(figures):
    return "{:.2f}; {:.2f}; {}".format(*figures)


def real():
    sets = list(map(real_cases, SETS))
    print_sets_header()
    for method in ("centroid", "switched-kalman", "particle", "imm"):
        print_row(method, *(cell(followed(*one, method)) for one in sets))
    for method in ("particle", "imm"):
        print_row(f"{method}, smoothed", *(cell(followed(*one, method, smooth)) for one in sets))
    print_row("particle, calibrated", *(cell(calibrated(*one, "particle")) for one in sets))


def left_out():
    """Choose the constants on one set, and score the other."""
    sets = list(map(real_cases, SETS))
    fading = channel, "FADING_DB", (4.5, 5.5)
    choices = {
        "particle": [
            fading,
            (site_module, "_CENTROID_TAIL", (0, 2, 4)),
            (walkers, "_TURNS_PER_SPACING", (0, 0.7)),
        ],
        "imm": [fading, (fixes, "_CENTROID_WEIGHT", (0, 2, 4))],
    }
    print_sets_header()
    for method, constants in choices.items():
        runs = []
        for values in itertools.product(*(tried for _, _, tried in constants)):
            with contextlib.ExitStack() as patches:
                for (module, name, _), value in zip(constants, values, strict=True):
                    patches.enter_context(mock.patch.object(module, name, value))
                runs.append([followed(*one, method) for one in sets])
        chosen = [min(runs, key=lambda run: run[1 - left][1])[left] for left in (0, 1)]
        print_row(f"{method}, set left out", *map(cell, chosen))


def floor():
    site, zones = Site(SNIFFERS_M), Zones(ZONES_M)
    told = {"power_at_1m_dbm": -35.0, "exponent": 3.0}
    methods = {
        "centroid": TrackSettings(method="centroid"),
        "switched-kalman, told the path loss": TrackSettings(method="switched-kalman", **told),
        "imm": TrackSettings(method="imm"),
        "particle": TrackSettings(),
    }
    buildings = {
        "sparse": Building(hearing=0.22),
        "usual": Building(),
    }
    print_header("Method", *(f"{name}: RMSE, m; right zone; inside radius95" for name in buildings))
    for title, settings in methods.items():
        cells = []
        for building in buildings.values():
            results = []
            for seed in range(WALKS):
                rng = np.random.default_rng(1000 + seed)
                walk = random_walk(rng, WALK_S)
                tracks = track(building.hear(rng, {"phone": walk}, WALK_S), site, settings)
                errors_m, radii_m = scored(tracks, walk)
                is_right = (
                    zones.contain(tracks.positions_m) & zones.contain(walk.at(tracks.times_s))
                ).any(axis=1)
                results.append(
                    [
                        np.sqrt(np.mean(errors_m**2)),
                        100 * is_right.mean(),
                        100 * np.mean(errors_m <= radii_m),
                    ]
                )
            cells.append(
                "{:.2f}; {:.0f} %; {:.0f} %".format(
                    *np.median(results, axis=0)[:2], np.mean(results, axis=0)[2]
                )
            )
        print_row(title, *cells)


if __name__ == "__main__":
    parts = {"real": real, "left-out": left_out, "floor": floor}
    for part in sys.argv[1:] or parts:
        parts[part]()
