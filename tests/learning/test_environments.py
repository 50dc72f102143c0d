import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from radioloc.core.errors import InputError
from radioloc.floorplan.generate import generate_floor
from radioloc.floorplan.plan import FloorPlan
from radioloc.learning.flight import Conditions, Flight
from radioloc.navigation.policies.registry import load_policy
from radioloc.navigation.policies.tabular import TabularLearner, state_of
from radioloc.simulation.indoor_channel import ChannelSettings
from radioloc.simulation.mission import MissionPlanner, MissionSettings

NAMES = ["radioloc/Search-v1", "radioloc/Headings-v0", "radioloc/Search-v0"]
OFFICES = generate_floor(5, (40, 25), "offices")
HALL = FloorPlan(np.zeros((200, 200), np.int8), 0.2)
STEADY = Conditions(
    channel=ChannelSettings(power_spread_db=0.0, shadow_spread_db=0.0, fading_k=1e6)
)


@pytest.mark.filterwarnings("error", "ignore:.*out of date")
@pytest.mark.parametrize("name", NAMES)
def test_the_environment_passes_gymnasiums_checks_and_renders(name):
    env = gymnasium.make(name, render_mode="rgb_array")
    check_env(env.unwrapped)
    env.reset(seed=0)
    before = env.render()
    for _ in range(3):
        env.step(2)
    assert before.shape == (376, 600, 3) and (env.render() != before).any()


@pytest.mark.parametrize("name", NAMES)
def test_vector_environments_step_and_begin_again(name):
    short = Conditions(MissionSettings(budget_m=8.0))
    envs = gymnasium.make_vec(name, 2, vectorization_mode="sync", maps=[OFFICES], conditions=short)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    steps = [envs.step(envs.action_space.sample()) for _ in range(20)]
    assert all(observation in envs.observation_space for observation, *_ in steps)
    assert sum(truncated.sum() for *_, truncated, _ in steps) >= 4


def test_an_agent_in_the_environment_flies_just_as_the_pilot_does():
    policy, env = load_policy(), gymnasium.make(NAMES[0], maps=[OFFICES]).unwrapped
    (observation, info), rewards = env.reset(seed=3), []
    while not env.flight.is_over:
        action = policy.advantages_m(observation["features"][observation["mask"] == 1]).argmax()
        observation, reward, *_, info = env.step(action)
        rewards.append(reward)
    rng = np.random.default_rng(3)
    rng.integers(1)  # the environment's choice of map
    mission = MissionPlanner(OFFICES, MissionSettings()).draw(rng)
    assert np.array_equal(
        Flight(mission, policy, Conditions(), rng).fly().path_m, env.flight.path_m
    )
    assert info["is_success"]
    assert sum(rewards) == pytest.approx(mission.shortest_m - info["flown_m"], abs=1.5)


@pytest.mark.parametrize("name", NAMES)
def test_a_start_inside_a_wall_is_refused(name):
    with pytest.raises(InputError, match="inside a wall"):
        gymnasium.make(name, maps=[OFFICES]).reset(options={"start_m": (0.1, 5)})


def test_the_first_version_keeps_its_spaces_and_ends_at_the_source_undeclared():
    policy, env = load_policy(), gymnasium.make(NAMES[2], maps=[OFFICES])
    (observation, info), is_over = env.reset(seed=0), False
    assert observation["features"].shape == (12, 75) and env.action_space.n == 12
    while not is_over:
        action = policy.advantages_m(observation["features"][observation["mask"] == 1]).argmax()
        observation, _, is_over, _, info = env.step(action)
    assert info["is_success"] and not env.unwrapped.flight.pilot.has_arrived


def test_the_states_are_the_papers_table():
    levels = [0, -39.9, -40, -49, -51, -85, -119, -120, -121, -200]
    assert [state_of(level) + 1 for level in levels] == [1, 1, 2, 2, 3, 6, 9, 9, 10, 10]


def test_the_update_is_the_papers_with_a_rate_that_rises_near_the_source():
    varying, fixed, single = TabularLearner(), TabularLearner(0.5), TabularLearner(0.5, False)
    for learner in (varying, fixed, single):
        learner.learn(0, 1, 4.0, 0)
        learner.learn(9, 2, 8.0, 0)
    assert (varying.table[0][1], varying.table[9][2]) == pytest.approx((4, 0.1 * (8 + 2)))
    assert (fixed.table[0][1], fixed.table[9][2]) == pytest.approx((2, 0.5 * (8 + 1)))
    assert single.table[0][:3] == pytest.approx([0, 2, 4.5])


def test_the_reward_is_the_rise_in_rss_and_a_wall_turns_the_vehicle():
    env = gymnasium.make(NAMES[1], maps=[HALL], conditions=STEADY, averaged_windows=1)
    env.reset(seed=0, options={"start_m": (0.5, 20), "source_m": (20.5, 20)})
    assert env.step(4)[4]["action"] in (0, 1, 2, 6, 7)
    env.reset(seed=0, options={"start_m": (0.5, 20), "source_m": (20.5, 20)})
    steps = [env.step(0) for _ in range(17)]
    assert steps[10][1] == pytest.approx(37.6 * np.log10(10.45 / 9.45), abs=0.05)
    assert [step[2] for step in steps] == [False] * 16 + [True]


def test_the_papers_learner_finds_the_source_in_an_empty_hall():
    env, rng = gymnasium.make(NAMES[1], maps=[HALL], conditions=STEADY), np.random.default_rng(0)
    for seed in range(5):
        learner, (state, _), is_found, is_spent = (
            TabularLearner(),
            env.reset(seed=seed),
            False,
            False,
        )
        while not (is_found or is_spent):
            after, reward, is_found, is_spent, info = env.step(learner.choose(state, rng))
            learner.learn(state, info["action"], reward, after)
            state = after
        assert is_found
