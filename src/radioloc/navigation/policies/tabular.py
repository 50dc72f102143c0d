"""The learner of Ciftler's dissertation, and its single-state rival.

See chapter 5 of "Wireless Positioning and Tracking for Internet of Things in GPS-denied
Environments" (2017).
It learns during the flight, from nothing but the RSS: ten levels are its states, eight headings
its actions, and the latest change in the averaged RSS its reward.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.navigation.belief.search_state import SearchState
from radioloc.navigation.policies.base import Leg, Policy

STATES = 10
HEADINGS = np.array([(math.cos(k * math.pi / 4), math.sin(k * math.pi / 4)) for k in range(8)])
AVERAGED_WINDOWS = 3  # line 3 of Algorithm 1

# The paper gives neither of these.
_EXPLORATION = 0.1
_DISCOUNT = 0.5
_SILENCE_DBM = -130.0


def state_of(rss_dbm: float) -> int:
    """Table 5.1, counted from zero: above -40 dBm, then each 10 dB, then below -120 dBm."""
    return 0 if rss_dbm > -40 else max(1, min(math.ceil((-40 - rss_dbm) / 10), STATES - 1))


class TabularLearner:
    """Epsilon-greedy Q-learning. With no fixed rate, it rises from 0.1 to 1 with the signal."""

    def __init__(self, fixed_rate: float | None = None, has_states: bool = True) -> None:
        self._fixed_rate, self._has_states = fixed_rate, has_states
        self.table = [[0.0] * len(HEADINGS) for _ in range(STATES)]

    def choose(self, state: int, rng: np.random.Generator) -> int:
        """Pick the best heading, breaking ties at random; now and then, any heading."""
        values = self.table[state * self._has_states]
        least = -math.inf if rng.random() < _EXPLORATION else max(values)
        actions = [action for action, value in enumerate(values) if value >= least]
        return actions[int(rng.random() * len(actions))]

    def learn(self, state: int, action: int, reward_db: float, next_state: int) -> None:
        """Apply the Q-learning update."""
        rate = self._fixed_rate or (STATES - state) / STATES
        values = self.table[state * self._has_states]
        target = reward_db + _DISCOUNT * max(self.table[next_state * self._has_states])
        values[action] += rate * (target - values[action])


@dataclass
class TabularPolicy(Policy):
    """The learner as a policy for the pilot. Each step is one averaging window long."""

    name: str
    fixed_rate: float | None = None
    has_states: bool = True
    step_m: float = 2.0

    def __post_init__(self) -> None:
        self._learner = TabularLearner(self.fixed_rate, self.has_states)
        self._windows_dbm: deque[float] = deque(maxlen=AVERAGED_WINDOWS)
        self._last: tuple[float, int] | None = None  # the averaged RSS, and the action then taken

    def for_new_flight(self) -> "TabularPolicy":
        """Start with an empty table."""
        return TabularPolicy(self.name, self.fixed_rate, self.has_states, self.step_m)

    def next_leg(self, state: SearchState, rng: np.random.Generator) -> Leg | None:
        """Learn from the step just flown, and take another; at random if the chosen is blocked."""
        if heard := state.recent_rss_dbm:
            self._windows_dbm.append(sum(heard) / len(heard))
            heard.clear()
        windows_dbm = self._windows_dbm or [_SILENCE_DBM]
        rss_dbm = sum(windows_dbm) / len(windows_dbm)
        if self._last is not None:
            last_dbm, action = self._last
            self._learner.learn(state_of(last_dbm), action, rss_dbm - last_dbm, state_of(rss_dbm))
        actions = [self._learner.choose(state_of(rss_dbm), rng), *rng.permutation(len(HEADINGS))]
        for step_m in self.step_m / np.array([1, 2, 4, 8]):
            for action in actions:
                corners_m = state.position_m + np.outer([0, step_m], HEADINGS[action])
                if _can_fly(state, corners_m):
                    self._last = (rss_dbm, action) if self._windows_dbm else None
                    return Leg(corners_m, np.inf)
        return None


def _can_fly(state: SearchState, corners_m: Floats) -> bool:
    end_m, roadmap = corners_m[1], state.roadmap
    return (
        state.map.contains(end_m) and roadmap.is_roomy(end_m, end_m) and roadmap.is_open(corners_m)
    )
