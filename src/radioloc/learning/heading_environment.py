"""The search as Ciftler poses it, as a Gymnasium environment."""

import math
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from radioloc.core.arrays import Bools, Floats
from radioloc.core.compiled import compiled
from radioloc.core.errors import InputError
from radioloc.floorplan.plan import FloorPlan
from radioloc.floorplan.rays import is_clear
from radioloc.learning.flight import Conditions
from radioloc.navigation.policies.tabular import AVERAGED_WINDOWS, HEADINGS, STATES, state_of
from radioloc.simulation.mission import Floors
from radioloc.simulation.paper_channel import PaperChannel, hear
from radioloc.simulation.picture import RENDERING, picture_of


class HeadingEnv(gymnasium.Env[np.int64, np.int64]):
    """`radioloc/Headings-v0`: the paper's observation, with no scan, map or belief.

    Observation: one of ten levels of the RSS, averaged over each of the last few windows.
    Action: one of eight headings along the map's axes, flown for one window. If a wall is in the
    way another is drawn, and if all are blocked the step is halved.
    Reward: the change in the averaged RSS, in dB.
    End: terminated on success; truncated when the budget is spent.
    Info: `action`, the heading really flown.
    Reset options: `start_m` and `source_m`.
    """

    metadata = RENDERING

    def __init__(
        self,
        maps: Sequence[FloorPlan | str | Path] = (),
        conditions: Conditions | None = None,
        window_s: float = 1.0,
        averaged_windows: int = AVERAGED_WINDOWS,
        render_mode: str | None = None,
    ) -> None:
        """With no maps, each flight has a new generated floor."""
        if not (0 < window_s <= 600 and averaged_windows >= 1):
            raise InputError("window_s must be from 0 to 600, and averaged_windows at least 1")
        self._conditions = conditions or Conditions()
        self._floors = Floors(maps, self._conditions.mission)
        self._window_s, self._averaged_windows = float(window_s), averaged_windows
        self.render_mode = render_mode
        self.action_space = spaces.Discrete(len(HEADINGS))
        self.observation_space = spaces.Discrete(STATES)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin a new mission, after listening for one window."""
        super().reset(seed=seed)
        options, rng, rules = options or {}, self.np_random, self._conditions.mission
        planner = self._floors.planner(rng)
        self.mission = planner.draw(rng, options.get("start_m"), options.get("source_m"))
        plan, self.time_s = self.mission.plan, 0.0
        channel = PaperChannel(plan, self.mission.source_m, self._conditions.channel, rng)
        readings = max(1, round(self._window_s * self._conditions.sensors.reading_rate_hz))
        step_m = rules.speed_mps * self._window_s
        numbers = np.array([plan.resolution_m, step_m, self._window_s, readings, rules.success_m])
        source = plan.to_grid(self.mission.source_m)
        self._world = ~planner.passable, plan.blocked, source, numbers, *channel.model
        self._path = [tuple(plan.to_grid(self.mission.start_m).tolist())]
        self._last_s = rules.budget_m / rules.speed_mps
        heard_dbm = channel.rss_dbm(0.0, self.mission.start_m)[0]
        self._rss_dbm = float(np.fmax(heard_dbm, self._conditions.channel.receiver_floor_dbm))
        self._windows_dbm = deque([self._rss_dbm], maxlen=self._averaged_windows)
        return state_of(self._rss_dbm), {}

    def step(self, action: np.int64) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Fly for one window."""
        x, y = self._path[-1]
        x, y, flown, heard_dbm, is_found = _step(
            x, y, int(action) % len(HEADINGS), self.np_random.random(), self.time_s, *self._world
        )
        self._path.append((x, y))
        self.time_s += self._window_s
        if not math.isnan(heard_dbm):
            self._windows_dbm.append(heard_dbm)
        before_dbm, self._rss_dbm = self._rss_dbm, sum(self._windows_dbm) / len(self._windows_dbm)
        is_spent = self.time_s >= self._last_s and not is_found
        return (
            state_of(self._rss_dbm),
            self._rss_dbm - before_dbm,
            is_found,
            is_spent,
            {"action": flown},
        )

    def render(self) -> Any:
        """Draw the floor, the path so far and the source."""
        if self.render_mode is None:
            return None
        return picture_of(self.mission, self.mission.plan.to_world(self._path))


@compiled
def _open_move(
    too_tight: Bools, x: float, y: float, action: int, luck: float, step: float
) -> tuple[int, float]:
    """Find the heading to fly, and how far in cells."""
    for _ in range(8):
        free = count = 0
        for turn in range(len(HEADINGS)):
            heading = (action + turn) % len(HEADINGS)
            if is_clear(
                too_tight, x, y, x + step * HEADINGS[heading, 0], y + step * HEADINGS[heading, 1]
            ):
                if turn == 0:
                    return action, step
                free, count = free | heading << 3 * count, count + 1  # a list, in three bits each
        if count:
            return free >> 3 * int(luck * count) & 7, step
        step /= 2
    return action, 0.0


@compiled
def _step(
    x: float,
    y: float,
    action: int,
    luck: float,
    time_s: float,
    too_tight: Bools,
    blocked: Bools,
    source: Floats,
    numbers: Floats,
    walls: Bools,
    shadow_waves: Floats,
    fading_waves: Floats,
    channel_numbers: Floats,
) -> tuple[float, float, int, float, bool]:
    """Move, in cells; return the place, the heading, the mean reading and whether it is found."""
    cell_m, step_m, window_s, count, success_m = numbers
    action, step = _open_move(too_tight, x, y, action, luck, step_m / cell_m)
    dx, dy = step * HEADINGS[action, 0] / count, step * HEADINGS[action, 1] / count
    times_s, places_m, is_found = np.empty(int(count)), np.empty((int(count), 2)), False
    for reading in range(int(count)):
        x, y = x + dx, y + dy
        times_s[reading] = time_s + window_s * (reading + 1) / count
        places_m[reading, 0], places_m[reading, 1] = x * cell_m, y * cell_m
        if (x - source[0]) ** 2 + (y - source[1]) ** 2 <= (success_m / cell_m) ** 2:
            is_found |= is_clear(blocked, x, y, source[0], source[1])
    total_dbm, heard = 0.0, 0
    for rss_dbm in hear(walls, shadow_waves, fading_waves, channel_numbers, times_s, places_m):
        if not math.isnan(rss_dbm):
            total_dbm, heard = total_dbm + rss_dbm, heard + 1
    return x, y, action, total_dbm / heard, is_found
