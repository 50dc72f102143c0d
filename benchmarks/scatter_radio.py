"""Scatter radio beside Vestakis, "Localization in environmental scatter radio networks".

Every method gets the same readings: 100 from each carrier, of tags placed at random in
config/setups/scatter_field.yaml. Give a number to change the count of tags.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from markdown_table import print_header, print_row

from radioloc.estimation.bounds import service_at
from radioloc.estimation.particles import normalised
from radioloc.estimation.tags.locator import TagLocator, TagSettings
from radioloc.estimation.tags.scatter_filters import FILTERS
from radioloc.jobs.setup_files import read_setup
from radioloc.simulation.tags import simulate_readings, simulate_scatter

FIELD = read_setup(Path(__file__).resolve().parents[1] / "config/setups/scatter_field.yaml")
NOTES = """
Published: RMSE down to 1.6 m with known path loss, and about 20 m with unknown exponents.
- The thesis gives no layout, heights or fading shapes, and its RMSE is after averaging many epochs;
  each figure here is of one. So only the order of the methods can be compared.
- Its filters have 100 particles that do not refine, which leaves them metres above the bound.
- Where each path has its own exponent, four levels face seven unknowns. The readings cannot
  settle them: that row's bound is the error of a Bayesian estimate told how they are drawn."""


def told(**radio):
    return replace(FIELD, radio=replace(FIELD.radio, **radio))


def rmse_m(setup, method, logs, tags_m):
    misses_m = [
        TagLocator(setup, TagSettings(method=method, seed=seed)).locate(log)[0].position_m - tag_m
        for seed, (log, tag_m) in enumerate(zip(logs, tags_m, strict=True))
    ]
    return float(np.sqrt(np.mean(np.square(misses_m).sum(axis=1))))


def best_possible_m(logs, tags_m):
    """The posterior mean on a grid, told how each path's exponent is drawn, with normal errors."""
    setup, points_m = told(path_loss="unknown"), FIELD.area.grid(2500).reshape(-1, 2)
    range_m = setup.antennas.range_m(np.column_stack([points_m, np.ones(len(points_m))]))
    path_db2 = (10 * np.log10(range_m)) ** 2 * 0.5**2 / 12
    own_db2 = path_db2[:, 1:] + setup.noise_db**2 / setup.radio.readings_per_link
    covariance = own_db2[..., None] * np.eye(len(setup.links)) + path_db2[:, :1, None]
    misses_m = []
    for log, tag_m in zip(logs, tags_m, strict=True):
        power = np.bincount(log.channel.codes, 10 ** (log.rss / 10)) / setup.radio.readings_per_link
        miss_db = (10 * np.log10(power) - setup.level_dbm(range_m, 2.25))[..., None]
        squares = (miss_db * np.linalg.solve(covariance, miss_db)).sum(axis=(1, 2))
        misses_m.append(
            normalised(-(squares + np.linalg.slogdet(covariance)[1]) / 2) @ points_m - tag_m
        )
    return np.sqrt(np.mean(np.square(misses_m).sum(axis=1)))


def compare(title, bound, setup, logs, tags_m):
    learning = replace(setup, radio=replace(setup.radio, fading_shapes=()))
    ours_m = [rmse_m(one, "posterior", logs, tags_m) for one in (setup, learning)]
    theirs_m = [rmse_m(setup, method, logs, tags_m) for method in FILTERS]
    print_row(title, bound, *ours_m, *theirs_m)


def main(count):
    rng = np.random.default_rng(0)
    tags_m = FIELD.area.draw(rng, count)
    print_header("RMSE (m)", "Bound", "Ours", "Ours, shapes learned", *FILTERS)
    for path_loss in ("free-space", "two-ray"):
        setup = told(path_loss=path_loss)
        logs = [simulate_readings(setup, {"tag": tag_m}, rng) for tag_m in tags_m]
        bound_m = np.sqrt(np.mean(service_at(setup, tags_m).bound_m ** 2))
        compare(path_loss, bound_m, setup, logs, tags_m)
    for title, size in (("one for the field", 1), ("one for each path", len(FIELD.antennas))):
        logs = [simulate_scatter(FIELD, tag_m, rng.uniform(2, 2.5, size), rng) for tag_m in tags_m]
        bound_m = best_possible_m(logs, tags_m) if size > 1 else ""
        compare(f"unknown exponents, {title}", bound_m, told(path_loss="unknown"), logs, tags_m)
    print(NOTES)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
