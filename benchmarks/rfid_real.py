"""Errors on the real UHF RFID sets in ../shared/data/rfid, with default settings."""

import csv
import logging
from pathlib import Path

import numpy as np
from markdown_table import print_header, print_row

from radioloc.estimation.tags.locator import TagLocator
from radioloc.formats.logs import read_log
from radioloc.setup_files import read_rfid_antennas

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
    """Yield each tag's sighting, with where it really was."""
    if (folder / "receivers.csv").exists():
        locator = TagLocator(read_rfid_antennas(folder / "receivers.csv"))
        for path in sorted((folder / "cases").iterdir()):
            yield next(locator.sightings(read_log(path))), rows_of(folder / "truth" / path.name)[0]
        return
    for truth in rows_of(folder / "truth.csv"):
        sightings = TagLocator().sightings(read_log(folder / "cases" / f"{truth['case']}.csv"))
        yield next(one for one in sightings if one.emitter == truth["tag"]), truth


def errors_and_radii_m(folder):
    results = []
    for sighting, truth in cases(folder):
        estimate = TagLocator().estimate(sighting)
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
    for name, target in TARGETS.items():
        errors_m, radii_m = errors_and_radii_m(DATA / name)
        figures_m = np.median(errors_m), np.sqrt(np.mean(errors_m**2))
        inside = f"{np.mean(errors_m <= radii_m):.0%}"
        print_row(
            f"`{name}`", len(errors_m), *figures_m, target, inside, np.median(radii_m), decimals=3
        )


if __name__ == "__main__":
    main()
