"""Refit the network that weighs the search's evidence, and replace the shipped one.

Run it after any change to the evidence, and then train the shipped policy again.
"""

import argparse

from radioloc.cli.progress import with_progress
from radioloc.core.parallel import ParallelSettings, ordered_map
from radioloc.learning.belief_fitting import fit_belief, write_belief
from radioloc.navigation.belief.posterior import SHIPPED_PATH
from radioloc.navigation.policies import load_policy

ROUNDS = (200, 400, 1000, 1400)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=0)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    def mapper(fly, flights):
        flown = ordered_map(fly, flights, ParallelSettings(workers=options.workers))
        return with_progress(flown, len(flights), f"flights {flights.start + 1} to {flights.stop}")

    *_, network = fit_belief(load_policy("belief-planner"), ROUNDS, options.seed, mapper)
    write_belief(network, SHIPPED_PATH)


if __name__ == "__main__":
    main()
