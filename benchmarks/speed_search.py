"""The speed of the search, in CPU time on one core."""

import time

import gymnasium
import numpy as np
from markdown_table import print_header, print_row

from radioloc.learning.evaluation import Trial
from radioloc.learning.flight import Conditions, Flight
from radioloc.navigation.policies.registry import load_policy
from radioloc.simulation.mission import Floors


def step_rate_hz(env, seed, steps):
    """Take random steps, timing them and not the resets between episodes."""
    actions, spent_s = (
        np.random.default_rng(seed).integers(env.action_space.n, size=steps).tolist(),
        0,
    )
    while actions:
        env.reset(seed=seed + len(actions))
        is_over, started_s = False, time.perf_counter()
        while actions and not is_over:
            *_, is_terminal, is_cut, _ = env.step(actions.pop())
            is_over = is_terminal or is_cut
        spent_s += time.perf_counter() - started_s
    return steps / spent_s


def timed_flights(episodes):
    """Fly the benchmark; return the CPU time of each decision, and flight time over CPU time."""
    trial, policy = Trial(Floors([], Conditions().mission)), load_policy()
    decisions_s, flown_s, spent_s = [], 0.0, 0.0
    for episode in episodes:
        mission, rng = trial.mission(episode)
        flight = Flight(mission, policy, trial.conditions, rng)
        started_s = time.process_time()
        while not flight.is_over:
            before, asked_s = flight.pilot.state.posterior, time.process_time()
            route_m = flight.pilot.route_m()
            if flight.pilot.state.posterior is not before:
                decisions_s.append(time.process_time() - asked_s)
            if not flight.is_over:
                flight.advance(route_m)
        spent_s, flown_s = spent_s + time.process_time() - started_s, flown_s + flight.time_s
    return decisions_s, flown_s / spent_s


def measure() -> list[tuple[str, str, float, float]]:
    """Return (work, peer, our speed over the peer's, the target for that)."""
    envs = gymnasium.make("radioloc/Headings-v0"), gymnasium.make("CartPole-v1")
    # Episodes are too short for the CPU clock. The median of many brief runs leaves out load.
    ours, theirs = np.median(
        [[step_rate_hz(env, seed, 60) for env in envs] for seed in range(101)], 0
    )
    timed_flights([0])
    decisions_s, times_real_time = timed_flights(range(1, 31))
    slowest_s = np.quantile(decisions_s, 0.99)
    full_step = "A step with scan, map, belief and the shipped policy"
    return [
        ("A step with the paper's observation", "Gymnasium's CartPole-v1", ours / theirs, 0.5),
        (full_step, "the flight time it stands for", times_real_time, 1000.0),
        ("A decision, at the 99th percentile", "100 ms", 0.1 / slowest_s, 1.0),
    ]


if __name__ == "__main__":
    print_header("Work", "Peer", "Our speed over the peer's", "Target")
    for row in measure():
        print_row(*row)
