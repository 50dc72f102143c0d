"""How often the 95 % circle holds a simulated source, over varied channels and places."""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from radioloc.estimation.source import SourceLocator
from radioloc.simulation.survey import OutdoorChannelSettings, OutdoorSource, lawnmower_path_m

SIDE_M = 200.0
# The source's range from the middle, in half sides and as a square's norm; the shadowing in dB.
SCENARIOS = {
    "inside the survey": ((0.0, 0.9), (2.0, 8.0)),
    "10 to 100 m outside it": ((1.1, 2.0), (2.0, 8.0)),
}


def trial(rng: np.random.Generator, reach: tuple, shadowing_db: tuple) -> tuple[float, float]:
    """Return the error and the radius for one random channel and source."""
    channel = OutdoorChannelSettings(
        level_at_1m_dbm=rng.uniform(-50, 0),
        exponent=rng.uniform(2.0, 3.5),
        shadowing_db=rng.uniform(*shadowing_db),
        correlation_m=rng.uniform(5, 30),
        rician_k=rng.uniform(0, 5),
    )
    direction = rng.normal(size=2)
    xy_m = SIDE_M / 2 * (1 + rng.uniform(*reach) * direction / np.abs(direction).max())
    source = OutdoorSource([*xy_m, rng.uniform(0, 8)], channel, rng)
    locator = SourceLocator()
    locator.update(source.survey(lawnmower_path_m(SIDE_M, lanes=6, count=1000, height_m=1.0)))
    (estimate,) = locator.estimates()
    return np.hypot(*(estimate.position_m - xy_m)), estimate.radius95_m


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print(
        "| Source | Inside the circle | Median error (m) | Median radius (m) |\n|---|---|---|---|"
    )
    for name, scenario in SCENARIOS.items():
        rng = np.random.default_rng(arguments.seed)
        errors_m, radii_m = np.array([trial(rng, *scenario) for _ in range(arguments.trials)]).T
        share = np.mean(errors_m <= radii_m)
        margin = 1.96 * np.sqrt(share * (1 - share) / arguments.trials)
        print(
            f"| {name} | {share:.1%} ± {margin:.1%} | {np.median(errors_m):.1f} "
            f"| {np.median(radii_m):.1f} |"
        )


if __name__ == "__main__":
    main()
