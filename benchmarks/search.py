"""The shipped search policy: against its rivals, in real buildings, and on other channels."""

import argparse
from functools import partial
from pathlib import Path

from markdown_table import print_header, print_row

from radioloc.cli.progress import with_progress
from radioloc.core.parallel import ParallelSettings, ordered_map
from radioloc.learning.evaluation import Trial, spl_lead
from radioloc.learning.flight import Conditions
from radioloc.navigation.policies.registry import load_policy
from radioloc.reports.search_text import evaluation_table
from radioloc.simulation.indoor_channel import ChannelSettings
from radioloc.simulation.mission import Floors
from radioloc.simulation.sensors import SensorSettings

REAL_MAPS = Path(__file__).resolve().parents[2] / "shared" / "data" / "maps"
# Those far behind fly most of their budget, and a few floors are enough to show it.
RIVALS = {
    "belief-planner": 200,
    "infotaxis": 100,
    "gradient": 50,
    "untrained": 30,
    "random-walk": 30,
    "rss-table": 30,
}
MISMATCHES = {
    "Exponent 2.8, 2 dB a wall, Rician K = 6": Conditions(
        channel=ChannelSettings(path_loss_exponent=2.8, wall_loss_db=2.0, fading_k=6.0)
    ),
    "Exponent 4.3, 6 dB a wall, Rician K = 1": Conditions(
        channel=ChannelSettings(path_loss_exponent=4.3, wall_loss_db=6.0, fading_k=1.0)
    ),
    "A burst every 2 s, 3 cm range noise, 2 cm drift a metre": Conditions(
        channel=ChannelSettings(burst_period_s=2.0),
        sensors=SensorSettings(range_noise_m=0.03, odometry_noise_m=0.02),
    ),
}


def fly(trial, name, episodes, options):
    """Return the outcomes of a trial's first episodes."""
    policy = load_policy(options.policy if name == "shipped" else name)
    processes = ParallelSettings(workers=options.workers)
    flights = ordered_map(partial(trial.fly, policy), range(episodes), processes)
    return list(with_progress(flights, episodes, name))


def print_result(label, trial, outcomes, *, is_first=False, lead=None):
    """Print a row of `radioloc evaluate`'s table, and its header before the first."""
    header, (row,) = evaluation_table([{"policy": label} | trial.summary(outcomes)])
    if is_first:
        print_header("", "flights", *header[1:], *["our lead in SPL"] * (lead is not None))
    print_row(label, len(outcomes), *row[1:], *[lead] * (lead is not None))


def rivals(options):
    """Fly the benchmark's floors with each policy, and compare them floor by floor."""
    trial = Trial(Floors([], Conditions().mission))
    ours = fly(trial, "shipped", 200, options)
    print_result("shipped", trial, ours, is_first=True, lead="")
    for name, episodes in RIVALS.items():
        theirs = fly(trial, name, episodes, options)
        lead = "{:.3f} ({:.3f} to {:.3f})".format(*spl_lead(ours[:episodes], theirs))
        print_result(name, trial, theirs, lead=lead)


def real(options):
    """Fly in each real building."""
    every = []
    for path in sorted(REAL_MAPS.glob("*/map.yaml")):
        trial = Trial(Floors([path], Conditions().mission))
        outcomes = fly(trial, "shipped", 25, options)
        print_result(path.parent.name, trial, outcomes, is_first=not every)
        every += outcomes
    if every:
        print_result("all", trial, every)
    else:
        print(f"There are no maps in {REAL_MAPS}.")


def mismatch(options):
    """Fly the benchmark's first floors in conditions that training never met."""
    for row, (label, conditions) in enumerate(MISMATCHES.items()):
        trial = Trial(Floors([], conditions.mission), conditions)
        print_result(label, trial, fly(trial, "shipped", 50, options), is_first=not row)


def main():
    parts = {part.__name__: part for part in (rivals, real, mismatch)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=list(parts))
    parser.add_argument("--policy", default="shipped", help="a file to fly in its place")
    parser.add_argument("--workers", type=int, default=0)
    options = parser.parse_args()
    for name in options.only or parts:
        parts[name](options)


if __name__ == "__main__":
    main()
