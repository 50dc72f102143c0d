"""The waypoints that a policy chooses among: edges of seen space, and likely places within it."""

from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.core.compiled import compiled
from radioloc.navigation.belief.samples import GUESSES, BeliefSamples
from radioloc.navigation.belief.search_state import SearchState
from radioloc.navigation.mapping.distance_transform import NO_WAY, STEP_M, UNSEEN_COST
from radioloc.navigation.mapping.occupancy import BLOCK_M
from radioloc.navigation.mapping.roadmap import WAYS, blocks_on_route

MOST_WAYPOINTS = 12
NEAREST_M = 0.8
SHORTEST_LEG_M = 3.0

_FARTHEST_M = 400.0  # stands for no way at all
_TOLERANCE_M = 4.0  # a detour of this much halves a guess's vote


@dataclass(frozen=True)
class Waypoints:
    """One row a waypoint, most promising first. Columns of two-dimensional arrays are guesses."""

    samples: BeliefSamples
    blocks: Ints
    places_m: Floats
    routes_m: Floats
    is_frontier: Bools
    onward_m: Floats  # from the waypoint to each guess
    leads_to: Bools  # whether that way runs on into unseen space, or the guess is the waypoint
    best_m: Floats  # from the vehicle to each guess, by its best waypoint
    legs_m: Floats  # how much of the route is flown before choosing again
    leg_end_blocks: Ints
    leg_ends_m: Floats
    leg_gains_m: Floats  # how much nearer the leg brings each guess
    straight_on: Floats  # the cosine of the turn that the route begins with
    retraced: Floats  # the share of the leg that was flown before

    @classmethod
    def of(cls, state: SearchState, samples: BeliefSamples) -> "Waypoints | None":
        """Pick well-spread waypoints on short ways to the guesses; None if there is none."""
        reach, steps = samples.reach, samples.steps_to_guesses()
        guesses = samples.blocks[samples.guesses()]
        blocks, is_frontier = _candidates(reach.seen, reach.closed, reach.routes_m, guesses)
        if len(blocks) == 0:
            return None
        routes_m = reach.routes_m[blocks[:, 0], blocks[:, 1]]
        onward_m, leads_to = _onward(steps, reach.seen, reach.closed, blocks)
        totals_m = routes_m[:, None] + onward_m
        best_m = totals_m.min(axis=0)
        is_hopeful = onward_m < _FARTHEST_M
        votes = (0.1 * is_hopeful + leads_to) / (1 + ((totals_m - best_m) / _TOLERANCE_M) ** 2)
        order = np.argsort(1e-6 * routes_m - votes.sum(axis=1), kind="stable")
        kept = _spread_apart(blocks, routes_m, order)
        blocks, routes_m = blocks[kept], routes_m[kept]
        wanted_m = np.maximum((routes_m - 10) / 2, max(SHORTEST_LEG_M, state.retraced_m / 2))
        visits = state.visits[state.map.window()]
        marks, retraced = _legs(reach.came_by, reach.routes_m, visits, blocks, wanted_m)
        starts, first_steps, ends = marks
        gains = steps[starts[:, 0], starts[:, 1]] - steps[ends[:, 0], ends[:, 1]]
        legs_m = reach.routes_m[ends[:, 0], ends[:, 1]]
        nodes_m = state.roadmap.nodes_m(reach, np.vstack([blocks, ends, first_steps]))
        places_m, leg_ends_m, first_steps_m = nodes_m.reshape(3, -1, 2)
        first_m = first_steps_m - state.position_m
        return cls(
            samples,
            blocks,
            places_m,
            routes_m,
            is_frontier[kept],
            onward_m[kept],
            leads_to[kept],
            best_m,
            legs_m,
            np.ascontiguousarray(ends),
            leg_ends_m,
            np.clip(gains * STEP_M, -2 * legs_m[:, None], 2 * legs_m[:, None]),
            first_m @ state.heading / np.maximum(np.hypot(*first_m.T), 1e-6),
            retraced,
        )

    @property
    def detours_m(self) -> Floats:
        """How much longer the way to each guess is by each waypoint than by the best."""
        return self.routes_m[:, None] + self.onward_m - self.best_m


@compiled
def _candidates(seen: Bools, closed: Ints, routes_m: Floats, guesses: Ints) -> tuple[Ints, Bools]:
    rows, columns = seen.shape
    is_guess = np.zeros(seen.shape, np.bool_)
    for guess in range(len(guesses)):
        is_guess[guesses[guess, 0], guesses[guess, 1]] = True
    blocks, is_frontier = np.empty((seen.size, 2), np.int64), np.empty(seen.size, np.bool_)
    count = 0
    for row in range(1, rows - 1):
        for column in range(1, columns - 1):
            if not NEAREST_M <= routes_m[row, column] < np.inf:
                continue
            is_edge = False
            for way in range(8):
                is_seen = seen[row + WAYS[way, 0], column + WAYS[way, 1]]
                is_edge |= not (is_seen or closed[row, column] >> way & 1)
            if is_edge or is_guess[row, column]:
                blocks[count, 0], blocks[count, 1], is_frontier[count] = row, column, is_edge
                count += 1
    return blocks[:count], is_frontier[:count]


@compiled
def _onward(steps: Ints, seen: Bools, closed: Ints, blocks: Ints) -> tuple[Floats, Bools]:
    onward_m = np.empty((len(blocks), GUESSES), np.float32)
    leads_to = np.empty((len(blocks), GUESSES), np.bool_)
    beyond = np.empty(GUESSES, np.int16)
    for index in range(len(blocks)):
        row, column = blocks[index, 0], blocks[index, 1]
        beyond.fill(NO_WAY)
        for way in range(8):
            to_row, to_column = row + WAYS[way, 0], column + WAYS[way, 1]
            if not (seen[to_row, to_column] or closed[row, column] >> way & 1):
                for guess in range(GUESSES):
                    beyond[guess] = min(beyond[guess], steps[to_row, to_column, guess])
        for guess in range(GUESSES):
            here_m = steps[row, column, guess] * STEP_M
            beyond_m = beyond[guess] * STEP_M
            onward_m[index, guess] = min(here_m, beyond_m + 2 * UNSEEN_COST * BLOCK_M, _FARTHEST_M)
            leads_to[index, guess] = beyond_m < here_m or here_m < 2.0
    return onward_m, leads_to


@compiled
def _spread_apart(blocks: Ints, routes_m: Floats, order: Ints) -> Ints:
    """Take candidates in order, passing over those that look like one already taken."""
    kept, count = np.empty(MOST_WAYPOINTS, np.int64), 0
    for index in order:
        is_distinct = True
        for taken in range(count):
            other = kept[taken]
            apart = (blocks[index, 0] - blocks[other, 0]) ** 2 + (
                blocks[index, 1] - blocks[other, 1]
            ) ** 2
            least_m = min(1.0 + 0.3 * min(routes_m[index], routes_m[other]), 6.0)
            is_near = apart * BLOCK_M**2 < least_m**2
            if is_near and abs(routes_m[index] - routes_m[other]) < 1.5 * least_m:
                is_distinct = False
                break
        if is_distinct:
            kept[count] = index
            count += 1
            if count == MOST_WAYPOINTS:
                break
    return kept[:count]


@compiled
def _legs(
    came_by: Ints, routes_m: Floats, visits: Ints, blocks: Ints, wanted_m: Floats
) -> tuple[Ints, Floats]:
    """Find where each route starts, where it is after a first step, and where its leg ends."""
    marks, retraced = np.empty((3, len(blocks), 2), np.int64), np.zeros(len(blocks))
    for index in range(len(blocks)):
        row, column = blocks[index, 0], blocks[index, 1]
        route = blocks_on_route(came_by, row, column)
        end = 0
        while end < len(route) - 1 and routes_m[route[end, 0], route[end, 1]] < wanted_m[index]:
            end += 1
            retraced[index] += visits[route[end, 0], route[end, 1]] > 0
        retraced[index] /= max(end, 1)
        for mark, step in enumerate((0, min(2, end), end)):
            marks[mark, index, 0], marks[mark, index, 1] = route[step, 0], route[step, 1]
    return marks, retraced
