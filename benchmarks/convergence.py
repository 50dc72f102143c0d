"""Redraw Ciftler's study of convergence time against averaging window and speed (figure 5.4).

As in the paper, UAV and source are at opposite corners of a 75 x 120 m floor of aisles, and the
channel is path loss and Rayleigh fading alone. The floor is ours, as the paper's is not given.
"""

import argparse
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from markdown_table import print_header, print_row

from radioloc.cli.progress import with_progress
from radioloc.core.files import write_atomically
from radioloc.core.parallel import ParallelSettings, ordered_map
from radioloc.floorplan.map_files import load_floor_plan
from radioloc.learning.flight import Conditions
from radioloc.learning.heading_environment import HeadingEnv
from radioloc.navigation.policies.tabular import TabularLearner
from radioloc.reports.page import new_figure, png_bytes
from radioloc.simulation.indoor_channel import ChannelSettings
from radioloc.simulation.mission import MissionSettings

LEARNERS = {
    "varying rate": TabularLearner,
    "fixed rate 0.5": partial(TabularLearner, 0.5),
    "fixed rate 1": partial(TabularLearner, 1.0),
    "single state": partial(TabularLearner, 0.5, has_states=False),
}
SPEEDS_MPS = (0.5, 1.0, 2.0)
WINDOWS_S = (0.5, 1.0, 2.0, 4.0, 8.0)
LONGEST_S = 10_000.0
CHANNEL = ChannelSettings(power_spread_db=0.0, wall_loss_db=0.0, shadow_spread_db=0.0)


def convergence_times_s(runs, case):
    """Fly one learner at one speed and window; a flight cut short counts as the longest."""
    name, speed_mps, window_s = case
    plan = load_floor_plan(Path(__file__).parents[1] / "maps" / "aisles.yaml")
    places_m = plan.centres_m(plan.passable(0.8))
    ends = {
        "start_m": places_m[places_m.sum(1).argmin()],
        "source_m": places_m[places_m.sum(1).argmax()],
    }
    rules = MissionSettings(speed_mps=speed_mps, budget_m=LONGEST_S * speed_mps)
    env, times_s = HeadingEnv([plan], Conditions(rules, CHANNEL), window_s), []
    for run in range(runs):
        learner, (state, _), is_over = LEARNERS[name](), env.reset(seed=run, options=ends), False
        while not is_over:
            after, reward_db, is_found, is_cut, info = env.step(
                learner.choose(state, env.np_random)
            )
            learner.learn(state, info["action"], reward_db, after)
            state, is_over = after, is_found or is_cut
        times_s.append(min(env.time_s, LONGEST_S))
    return times_s


def judge(claim, sooner_s, later_s):
    """Say whether some times are shorter than others, by the ratio of their geometric means."""
    logs = np.log(sooner_s), np.log(later_s)
    error = np.sqrt(sum(part.var(axis=-1, ddof=1).mean() / part.size for part in logs))
    ratio, low, high = np.exp(logs[0].mean() - logs[1].mean() + np.array([0, -1.96, 1.96]) * error)
    verdict = "holds" if high < 1 else "the reverse holds" if low > 1 else "not shown"
    print_row(claim, f"{ratio:.2f} ({low:.2f} to {high:.2f})", verdict)


def print_conclusions(times_s):
    """Test each of the paper's conclusions. Axes are learner, speed, window and run."""
    varying, half, whole, single = times_s
    print_header("The paper's conclusion", "Ratio of times", "Verdict")
    judge("A varying rate is sooner than a fixed rate of 0.5", varying, half)
    judge("A varying rate is sooner than a fixed rate of 1", varying, whole)
    judge("At the lowest speed, ten states are sooner than one", varying[0], single[0])
    # Half the runs pick each speed's window and the others test it, so that luck cannot do both.
    bests = 1 + np.log(varying[:, 1:-1, ::2]).mean(axis=2).argmin(axis=1)
    slowest, *_, fastest = varying[range(len(bests)), bests, 1::2]
    judge("At their best windows, the highest speed is sooner than the lowest", fastest, slowest)
    for speed_mps, by_window, best in zip(SPEEDS_MPS, varying, bests, strict=True):
        for end in (0, -1):
            claim = (
                f"At {speed_mps:g} m/s, a {WINDOWS_S[best]:g} s window beats {WINDOWS_S[end]:g} s"
            )
            judge(claim, by_window[best, 1::2], by_window[end])


def draw(times_s):
    """Plot the geometric mean time for each learner."""
    figure = new_figure(11, 3.3)
    for axes, name, by_speed in zip(
        figure.subplots(1, 4, sharey=True), LEARNERS, times_s, strict=True
    ):
        for speed_mps, by_window in zip(SPEEDS_MPS, by_speed, strict=True):
            axes.loglog(
                WINDOWS_S, np.exp(np.log(by_window).mean(1)), "o-", label=f"{speed_mps:g} m/s"
            )
        axes.set_xticks(WINDOWS_S, [f"{window_s:g}" for window_s in WINDOWS_S])
        axes.set_xticks([], minor=True)
        axes.set(title=name, xlabel="averaging window (s)")
    figure.axes[0].set_ylabel("convergence time (s)")
    figure.axes[0].legend()
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10, help="flights for each point; at least 4")
    parser.add_argument("--out", type=Path, default=Path("convergence.png"))
    parser.add_argument("--workers", type=int, default=0)
    options = parser.parse_args()
    cases = list(product(LEARNERS, SPEEDS_MPS, WINDOWS_S))
    fly, processes = (
        partial(convergence_times_s, options.runs),
        ParallelSettings(workers=options.workers),
    )
    times_s = np.array(
        list(with_progress(ordered_map(fly, cases, processes), len(cases), "points"))
    )
    times_s = times_s.reshape(len(LEARNERS), len(SPEEDS_MPS), len(WINDOWS_S), -1)
    write_atomically(options.out, png_bytes(draw(times_s)))
    print(f"{(times_s < LONGEST_S).mean():.0%} of flights arrive within {LONGEST_S:.0f} s.")
    print_conclusions(times_s)


if __name__ == "__main__":
    main()
