"""The speed of the two environments, in CPU time on one core."""

import time

import gymnasium
import numpy as np
from markdown_table import print_header, print_row

from radioloc.navigation.policies.registry import load_policy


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


def times_real_time(seeds):
    """Fly whole missions with the shipped policy; return flight time over the steps' CPU time."""
    env, policy = gymnasium.make("radioloc/Search-v0"), load_policy()
    flown_s = spent_s = 0.0
    for seed in seeds:
        observation, _ = env.reset(seed=seed)
        started_s = time.process_time()
        while not env.unwrapped.flight.is_over:
            features = observation["features"][observation["mask"] == 1]
            observation, *_ = env.step(policy.advantages_m(features).argmax())
        spent_s += time.process_time() - started_s
        flown_s += env.unwrapped.flight.time_s
    return flown_s / spent_s


def measure() -> list[tuple[str, str, float, float]]:
    """Return (work, peer, our speed over the peer's, the target for that)."""
    envs = gymnasium.make("radioloc/Headings-v0"), gymnasium.make("CartPole-v1")
    # Episodes are too short for the CPU clock. The median of many brief runs leaves out load.
    ours, theirs = np.median(
        [[step_rate_hz(env, seed, 60) for env in envs] for seed in range(101)], 0
    )
    times_real_time([0])
    full_step = "A step with scan, map, belief and the shipped policy"
    return [
        ("A step with the paper's observation", "Gymnasium's CartPole-v1", ours / theirs, 0.5),
        (full_step, "the flight time it stands for", times_real_time(range(1, 21)), 1000.0),
    ]


if __name__ == "__main__":
    print_header("Work", "Peer", "Our speed over the peer's", "Target")
    for row in measure():
        print_row(*row)
