"""Search-v1 as stable-baselines3 sees it: its own checks, then PPO against chance."""

import argparse
from pathlib import Path

import gymnasium
import numpy as np
from markdown_table import print_header, print_row
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env

OFFICES = Path(__file__).resolve().parents[1] / "maps" / "offices.yaml"


def mean_spl(env, act, flights=40):
    spls = []
    for seed in range(1000, 1000 + flights):
        (observation, _), is_over = env.reset(seed=seed), False
        while not is_over:
            observation, _, is_terminal, is_cut, _ = env.step(act(observation))
            is_over = is_terminal or is_cut
        spls.append(env.unwrapped.flight.spl)
    return f"{np.mean(spls):.2f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=8192)
    env = gymnasium.make("radioloc.navigation:radioloc/Search-v1", maps=[OFFICES])
    check_env(env)
    scaled = gymnasium.wrappers.TransformReward(env, lambda reward_m: reward_m / 5)
    model = PPO("MultiInputPolicy", scaled, n_steps=512, gamma=0.5, seed=0)
    model.learn(parser.parse_args().steps)
    env.action_space.seed(0)
    print_header("Agent", "SPL")
    print_row("Chance", mean_spl(env, lambda seen: env.action_space.sample(seen["mask"])))
    print_row("PPO", mean_spl(env, lambda seen: model.predict(seen, deterministic=True)[0]))


if __name__ == "__main__":
    main()
