"""Errors on the real UHF RFID sets in ../shared/data/rfid, with default settings."""

import csv
import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
from markdown_table import print_header, print_row

from radioloc.estimation.tags.locator import TagLocator
from radioloc.formats.logs import read_log
from radioloc.jobs.setup_files import read_rfid_antennas

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "rfid"
TARGETS = {
    "r420_5m_square": "median 0.75",
    "r420_2m_square": "median 0.25",
    "thuas_moving_antenna": "RMS 0.35",
}


def rows_of(path):
    with path.open() as stream:
        return list(csv.DictReader(stream))


def cases(folder):
    """Yield each tag's observation, with where it really was."""
    if (folder / "receivers.csv").exists():
        locator = TagLocator(read_rfid_antennas(folder / "receivers.csv"))
        for path in sorted((folder / "cases").iterdir()):
            yield (
                next(locator.observations(read_log(path))),
                rows_of(folder / "truth" / path.name)[0],
            )
        return
    for truth in rows_of(folder / "truth.csv"):
        observations = TagLocator().observations(
            read_log(folder / "cases" / f"{truth['case']}.csv")
        )
        yield next(one for one in observations if one.emitter == truth["tag"]), truth


def calibrated(pairs):
    """Remove the antennas' offsets, as measured at all the other points."""
    misses_db = np.full((len(pairs), len(pairs[0][0].counts)), np.nan)
    for miss_db, (observation, truth) in zip(misses_db, pairs, strict=True):
        level_dbm = observation.setup.predict(
            np.array([[float(truth["x"]), float(truth["y"])]])
        ).level_dbm
        miss_db[observation.is_heard] = observation.mean_dbm - level_dbm[0, observation.is_heard]
    for row, (observation, truth) in enumerate(pairs):
        offsets_db = np.nanmean(np.delete(misses_db, row, axis=0), axis=0)
        offsets_db -= offsets_db.mean()
        yield (
            replace(observation, rss_dbm=observation.rss_dbm - offsets_db[observation.link]),
            truth,
        )


def errors_and_radii_m(folder, with_offsets=False):
    pairs, results = list(cases(folder)), []
    for observation, truth in calibrated(pairs) if with_offsets else pairs:
        estimate = TagLocator().estimate(observation)
        miss_m = estimate.position_m - [float(truth["x"]), float(truth["y"])]
        results.append((np.hypot(*miss_m), estimate.radius95_m))
    return np.array(results).T


def main():
    logging.disable(logging.WARNING)
    print_header(
        "Set",
        "Cases",
        "Median (m)",
        "RMS (m)",
        "Target (m)",
        "Inside radius95",
        "Median radius (m)",
    )
    runs = [(name, target, False) for name, target in TARGETS.items()]
    for name, target, with_offsets in [*runs, *((name, "", True) for name, _, _ in runs[:2])]:
        errors_m, radii_m = errors_and_radii_m(DATA / name, with_offsets)
        title = f"`{name}`" + ", antennas calibrated" * with_offsets
        figures_m = np.median(errors_m), np.sqrt(np.mean(errors_m**2))
        inside = f"{np.mean(errors_m <= radii_m):.0%}"
        print_row(title, len(errors_m), *figures_m, target, inside, np.median(radii_m), decimals=3)


if __name__ == "__main__":
    main()
