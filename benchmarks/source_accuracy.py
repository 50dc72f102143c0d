"""Accuracy of `radioloc locate`, with default settings, on the real data in ../shared/data/source.

Each set's logs go to one command, as a user would give them. `--alone` runs each log by itself.
"""

import argparse
import contextlib
import csv
import io
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from radioloc.cli.main import main as radioloc
from radioloc.core.geodesy import ground_distance_m

SOURCES = Path(__file__).resolve().parents[2] / "shared" / "data" / "source"
GENERAL_SETS = (
    "aerpaw_afar_uav",
    "herolab_wifi_robot",
    "ble_indoor_tracks",
    "lora_ufjf_campus",
    "powder_frs_stationary",
)
LTE_SETS = ("lte_city_sectors", "lte_uav_sectors")
# The AERPAW team's on-board errors after ten minutes, in the order of truth.csv.
AERPAW_TEAM_M = (56.8, 37.3, 129.8)


@dataclass
class Score:
    """One set's results, in the order of its truth.csv."""

    sources: list[dict]
    errors_m: np.ndarray
    radii_m: np.ndarray
    baseline_m: float

    @property
    def ratio(self) -> float:
        return np.median(self.errors_m) / self.baseline_m

    @property
    def coverage(self) -> float:
        return np.mean(self.errors_m <= self.radii_m)

    @property
    def caution(self) -> float:
        return np.median(self.radii_m) / np.median(self.errors_m)


def read_rows(path: Path) -> list[dict]:
    with path.open(newline="") as stream:
        return list(csv.DictReader(stream))


def locate(logs: list[Path], flags: list[str]) -> list[dict]:
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(io.StringIO()) as errors:
        if radioloc(["locate", *map(str, logs), "--json", *flags]):
            raise RuntimeError(errors.getvalue())
    return json.loads(printed.getvalue())["sources"]


def error_m(source: dict, truth: dict) -> float:
    if "lat" in truth:
        truth_deg = float(truth["lat"]), float(truth["lon"])
        return ground_distance_m(truth_deg, (source["lat"], source["lon"]))
    return np.hypot(source["x"] - float(truth["x"]), source["y"] - float(truth["y"]))


def score(name: str, alone: bool, flags: list[str]) -> Score:
    truths = read_rows(SOURCES / name / "truth.csv")
    logs = [SOURCES / name / "cases" / f"{truth['case']}.csv" for truth in truths]
    sources = [locate([log], flags)[0] for log in logs] if alone else locate(logs, flags)
    baselines = read_rows(SOURCES / name / "baselines.csv")
    return Score(
        sources,
        np.array([error_m(*pair) for pair in zip(sources, truths, strict=True)]),
        np.array([source["radius95_m"] for source in sources]),
        min(
            np.median([float(row[method]) for row in baselines])
            for method in ("strongest_m", "centroid_m", "nls_m")
        ),
    )


def geometric_mean(values: list[float]) -> float:
    return float(np.exp(np.mean(np.log(values))))


def print_table(scores: dict[str, Score]) -> None:
    print(
        "| Set | Cases | Median error (m) | Best baseline (m) | Ratio | Inside | Radius / error |"
    )
    print("|---|---|---|---|---|---|---|")
    for name, result in scores.items():
        print(
            f"| {name} | {len(result.sources)} | {np.median(result.errors_m):.1f} "
            f"| {result.baseline_m:.1f} | {result.ratio:.2f} | {result.coverage:.0%} "
            f"| {result.caution:.1f} |"
        )
    general = [scores[name] for name in GENERAL_SETS]
    print(
        f"| the five that are not LTE | | | | {geometric_mean([s.ratio for s in general]):.2f} "
        f"| {np.mean([s.coverage for s in general]):.0%} "
        f"| {geometric_mean([s.caution for s in general]):.2f} |"
    )


def print_lte_details(city: Score, uav: Score) -> None:
    antennas = read_rows(SOURCES / "lte_city_sectors" / "antennas.csv")
    true_deg = {row["case"]: float(row["azimuth_deg"]) for row in antennas}
    misses_deg = [
        abs((source["azimuth_deg"] - true_deg[source["emitter"]] + 180) % 360 - 180)
        for source in city.sources
        if "azimuth_deg" in source
    ]
    if misses_deg:
        print(f"City: {len(misses_deg)} sectors, median azimuth error {np.median(misses_deg):.0f}°")
    is_warned = [any("signal" in text for text in source["warnings"]) for source in uav.sources]
    is_honest = (uav.errors_m <= uav.radii_m) | is_warned
    print(f"UAV: {sum(is_warned)} warn of a poor fit; {is_honest.sum()} warn or hold the truth")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to locate.")
    parser.add_argument("--alone", action="store_true")
    arguments, flags = parser.parse_known_args()
    scores = {name: score(name, arguments.alone, flags) for name in GENERAL_SETS + LTE_SETS}
    print_table(scores)
    ours = ", ".join(f"{error:.1f}" for error in scores["aerpaw_afar_uav"].errors_m)
    print(f"\nAERPAW flights: ours {ours} m; the team's {', '.join(map(str, AERPAW_TEAM_M))} m")
    print_lte_details(*(scores[name] for name in LTE_SETS))


if __name__ == "__main__":
    main()
