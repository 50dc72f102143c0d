"""The trackers' errors on real BLE tracks and on the simulated floor of Ciftler's thesis.

python benchmarks/tracking_accuracy.py [real] [left-out] [floor]
"""

import dataclasses
import itertools
import sys
from pathlib import Path
from unittest import mock

import numpy as np
from markdown_table import print_header, print_row

from radioloc.estimation.occupancy.zones import Zones
from radioloc.estimation.tracking import channel, walkers
from radioloc.estimation.tracking.settings import METHODS, TrackSettings
from radioloc.estimation.tracking.site import Site
from radioloc.estimation.tracking.smoothing import smooth
from radioloc.estimation.tracking.survey import calibrate
from radioloc.estimation.tracking.tracker import track
from radioloc.formats.logs import read_log
from radioloc.formats.receivers import read_receivers
from radioloc.formats.table import read_table
from radioloc.jobs.site_files import load_floor
from radioloc.simulation.walks import SNIFFERS_M, ZONES_M, Building, Walk, random_walk

DATA = Path(__file__).resolve().parents[2] / "shared/data/track/ble_tetam"
WALKS, WALK_S = 20, 300.0


def real_cases():
    site = load_floor(read_receivers(DATA / "receivers.csv")).site
    cases = {}
    for path in sorted((DATA / "cases").glob("*.csv")):
        truth = read_table(DATA / "truth" / path.name)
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


def real():
    site, cases = real_cases()
    fits = {
        name: calibrate(log, site, walk.times_s, walk.corners_m).calibration
        for name, (log, walk) in cases.items()
    }

    def alone(follow, **settings):
        return [
            scored(follow(log, site, TrackSettings(**settings)), walk)
            for log, walk in cases.values()
        ]

    def calibrated(on, method="particle"):
        others = [case for name, case in cases.items() if name != on]
        return [
            scored(track(log, site, TrackSettings(method=method), fits[on]), walk)
            for log, walk in others
        ]

    print_header("Method", "Median, m", "RMS, m", "Inside radius95", "Median radius, m")
    for method in METHODS:
        print_row(method, *summary(alone(track, method=method)))
    by_fit = {on: calibrated(on) for on in cases}
    print_row("particle, calibrated", *summary(list(itertools.chain(*by_fit.values()))))
    print_row(
        "imm, calibrated", *summary([score for on in cases for score in calibrated(on, "imm")])
    )
    fits.update({name: dataclasses.replace(fit, shadowing=None) for name, fit in fits.items()})
    scores = [score for on in cases for score in calibrated(on)]
    print_row("particle, calibrated with no shadowing map", *summary(scores))
    print_row("particle, smoothed", *summary(alone(smooth)))
    print_header(
        "Track", "Median, m", "Inside radius95", "Median of the others, calibrated on it, m"
    )
    for name, score in zip(cases, alone(track), strict=True):
        print_row(name, summary([score])[0], summary([score])[2], summary(by_fit[name])[0])
    print("\nSeeds 0 to 4:", *(f"{summary(alone(track, seed=seed))[0]:.2f}" for seed in range(5)))


def left_out():
    """Choose among constants either side of the defaults on eight tracks; score the ninth."""
    site, cases = real_cases()
    runs = []
    for exponent, offset_db, shadowing_db, turns in itertools.product(
        (2, 3), (1.5, 3), (2.5, 4), (0.03, 0.1)
    ):
        with (
            mock.patch.multiple(
                channel, EXPONENT=exponent, OFFSET_DB=offset_db, SHADOWING_DB=shadowing_db
            ),
            mock.patch.object(walkers, "_TURNS_PER_S", turns),
        ):
            runs.append([scored(track(log, site), walk) for log, walk in cases.values()])
    chosen = [
        min(runs, key=lambda run: summary(run[:left] + run[left + 1 :])[0])[left]
        for left in range(len(cases))
    ]
    medians_m = [summary(run)[0] for run in runs]
    print(f"\n{len(runs)} choices: medians from {min(medians_m):.2f} to {max(medians_m):.2f} m")
    print("Each track left out: median {:.2f} m, RMS {:.2f} m, {} inside".format(*summary(chosen)))


def floor():
    site, zones = Site(SNIFFERS_M), Zones(ZONES_M)
    told = {"power_at_1m_dbm": -35.0, "exponent": 3.0}
    methods = {
        "lateration, told the path loss": TrackSettings(method="lateration", **told),
        "switched-kalman, told the path loss": TrackSettings(method="switched-kalman", **told),
        "switched-kalman": TrackSettings(method="switched-kalman"),
        "imm": TrackSettings(method="imm"),
        "particle": TrackSettings(),
    }
    buildings = {
        "sparse": Building(hearing=0.22),
        "usual": Building(),
        "clear": Building(hearing=1.0, shadowing_db=1.0, k_factor=20.0),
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
