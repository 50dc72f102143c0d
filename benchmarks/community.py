"""The cell-tower papers' comparison of methods, on simulated communities, with our default.

Each community has one three-sector site. Its most-heard cell is located from that cell's readings
alone, except in the last row. The papers' methods are told the cell's power, its frequency and
the square kilometre that holds it; the default estimator is told nothing.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from markdown_table import print_header, print_row

from radioloc.core.files import write_atomically
from radioloc.core.readings import Readings
from radioloc.estimation.community import methods
from radioloc.estimation.community.settings import CommunitySettings
from radioloc.estimation.estimate import Estimate
from radioloc.estimation.particles import normalised, systematic_resample
from radioloc.estimation.source import SourceLocator, SourceSettings
from radioloc.estimation.source.baselines import baseline_estimate
from radioloc.reports.page import new_figure, png_bytes
from radioloc.simulation.community import AREA_M, level_at_home, simulate_community

DEFAULT, PAPERS_BEST = "radioloc's default", "sector filter"
SCENARIOS = {
    "5 phones": {"phones": 5},
    "20 phones": {"phones": 20},
    "50 phones": {"phones": 50},
    "20 phones, stepped antenna": {"phones": 20, "stepped_pattern": True},
}
_AREA_M = np.array([[0, 0], [AREA_M, AREA_M]])


def default_estimate(readings: Readings, antenna: str = "auto") -> Estimate:
    """Run what a plain `radioloc locate` runs."""
    locator = SourceLocator(SourceSettings(antenna=antenna))
    locator.update(readings)
    return locator.estimates()[0]


def informed_estimate(heard: Readings, is_stepped: bool) -> Estimate:
    """Weigh the phones' mean levels by the simulator's own laws, with only the power unknown.

    This is about the best that an estimator can do from one cell's levels with no calibration.
    """
    rng, groups = np.random.default_rng(0), [rows for _, rows in heard.receiver.groups()]
    homes_m = np.array([(heard.x[rows[0]], heard.y[rows[0]]) for rows in groups], np.float32)
    levels_dbm = np.array([heard.rss[rows].mean() for rows in groups], np.float32)
    towers_m = rng.uniform(0, AREA_M, (100_000, 1, 2)).astype(np.float32)
    boresights_rad = rng.uniform(0, 2 * np.pi, (len(towers_m), 1)).astype(np.float32)
    means_dbm, variances_db2 = level_at_home(homes_m - towers_m, boresights_rad, is_stepped)
    misses_db, precisions = levels_dbm - means_dbm, 1 / variances_db2
    squares = (precisions * misses_db**2 + np.log(variances_db2)).sum(axis=1)
    squares -= (precisions * misses_db).sum(axis=1) ** 2 / precisions.sum(axis=1)
    weights = normalised(-(squares + np.log(precisions.sum(axis=1))) / 2)
    return Estimate.from_samples("", towers_m[systematic_resample(rng, weights, 2000), 0], 0)


def contestants(
    settings: CommunitySettings, whole_site: Readings, is_stepped: bool
) -> dict[str, Callable[[Readings], Estimate]]:
    """List the methods in the order of the letter's table, and then ours."""
    return {
        "top-K centroid": lambda heard: methods.top_k_centroid(heard, settings),
        "strongest reading": lambda heard: baseline_estimate("strongest", "", heard),
        "grid voting": lambda heard: methods.grid_voting(heard, settings, area_m=_AREA_M),
        "isotropic filter": lambda heard: methods.isotropic_filter(heard, settings, area_m=_AREA_M),
        PAPERS_BEST: lambda heard: methods.sector_filter(heard, settings, area_m=_AREA_M),
        "Bayes, told the simulator's laws": lambda heard: informed_estimate(heard, is_stepped),
        DEFAULT: default_estimate,
        f"{DEFAULT}, --antenna sector": lambda heard: default_estimate(heard, "sector"),
        f"{DEFAULT}, three sectors as a site": lambda _: default_estimate(whole_site),
    }


def compare(scenario: str, communities: int, runs: int) -> dict[str, np.ndarray]:
    """Return each method's error, CPU time and radius, with a row for each community."""
    results: dict[str, list[tuple[float, float, float]]] = {}
    for seed in range(communities):
        community = simulate_community(np.random.default_rng(seed), **SCENARIOS[scenario])
        _, heard = max(community.readings.by_emitter(), key=lambda named: len(named[1]))
        whole_site = community.readings.replace(site="site")
        is_stepped = "stepped_pattern" in SCENARIOS[scenario]
        settings = CommunitySettings(filter_runs=runs)
        for name, method in contestants(settings, whole_site, is_stepped).items():
            started_s = time.process_time()
            estimates = {name: (estimate := method(heard))}
            spent_s = time.process_time() - started_s
            if name == PAPERS_BEST:  # the same runs, averaged in the report's other way
                best_m = methods.least_straying(estimate.samples_m).mean(axis=0)
                estimates[f"{name}, best 5 %"] = replace(estimate, position_m=best_m)
            for variant, result in estimates.items():
                error_m = float(np.hypot(*(result.position_m - community.cells[0].position_m)))
                results.setdefault(variant, []).append((error_m, spent_s, result.radius95_m))
    return {name: np.array(rows) for name, rows in results.items()}


def draw(results: dict[str, dict[str, np.ndarray]], path: Path) -> None:
    """Draw each method's median error as a bar, and each community's as a dot."""
    figure = new_figure(12, 3.8)
    panels = figure.subplots(1, len(results), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (scenario, by_method) in zip(panels, results.items(), strict=True):
        for name, rows in by_method.items():
            colour = "tab:orange" if name.startswith(DEFAULT) else "lightsteelblue"
            axes.barh(name, np.median(rows[:, 0]), color=colour)
            axes.plot(rows[:, 0], [name] * len(rows), "k.", markersize=3)
        axes.set_title(scenario, fontsize=9)
        axes.set_xlabel("error (m)")
    panels[0].invert_yaxis()
    write_atomically(path, png_bytes(figure))


def main() -> None:
    """Print a table for each scenario."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--communities", type=int, default=20)
    parser.add_argument("--runs", type=int, default=10, help="of each filter; the papers made 2000")
    parser.add_argument("--scenario", choices=SCENARIOS, action="append")
    parser.add_argument("--picture", type=Path, metavar="PNG")
    arguments = parser.parse_args()
    compare("5 phones", 1, 1)  # compiles
    results = {}
    for scenario in arguments.scenario or SCENARIOS:
        results[scenario] = compare(scenario, arguments.communities, arguments.runs)
        papers_m = np.median(results[scenario][PAPERS_BEST][:, 0])
        print_header(scenario, "Median error, m", "Over the sector filter's", "CPU s", "In circle")
        for name, rows in results[scenario].items():
            error_m, spent_s, _ = np.median(rows, axis=0)
            inside = f"{np.mean(rows[:, 0] <= rows[:, 2]):.0%}"
            print_row(name, f"{error_m:.0f}", error_m / papers_m, spent_s, inside)
    if arguments.picture:
        draw(results, arguments.picture)


if __name__ == "__main__":
    main()
