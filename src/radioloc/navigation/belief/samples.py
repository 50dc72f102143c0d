"""Likely places of the source, and the way to each through seen and unseen space."""

from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.core.compiled import compiled
from radioloc.navigation.belief.search_state import SearchState
from radioloc.navigation.mapping.distance_transform import LANES, sweep
from radioloc.navigation.mapping.occupancy import BLOCK_M
from radioloc.navigation.mapping.roadmap import Reach

GUESSES = LANES
UNSEEN_COST = 1.5  # a metre of unseen space, which hides detours, in metres of seen space
NO_WAY = 12_000

_DRAWS = 8 * GUESSES
_SEEN_STEP, _UNSEEN_STEP = 2, round(2 * UNSEEN_COST)
STEP_M = BLOCK_M / _SEEN_STEP
_UNSEEN_ODDS = 0.6  # unseen space may turn out to be solid, or outdoors
_SEALED_ODDS = 1e-6


@dataclass(frozen=True)
class BeliefSamples:
    """Equally likely draws of the source's place, given that it can be reached."""

    reach: Reach
    draws_m: Floats
    blocks: Ints  # of the window, nearest to each draw: row and column
    routes_m: Floats  # to each draw, through seen space; infinite if there is none

    @classmethod
    def of(cls, state: SearchState, reach: Reach) -> "BeliefSamples":
        """Draw from the belief, leaving out what walls have sealed off."""
        is_open = reach.routes_m < np.inf
        _flood(is_open.ravel(), reach.closed.ravel(), is_open.shape[1])
        draws_m, blocks = _draw(*state.belief.cells, is_open, reach.seen, reach.corner)
        offsets_m = draws_m - state.position_m
        order = np.argsort(np.arctan2(offsets_m[:, 1], offsets_m[:, 0]), kind="stable")
        draws_m, blocks = draws_m[order], blocks[order]
        return cls(reach, draws_m, blocks, reach.routes_m[blocks[:, 0], blocks[:, 1]])

    def guesses(self) -> slice:
        """Select `GUESSES` of the draws, evenly by bearing."""
        return slice(_DRAWS // GUESSES // 2, None, _DRAWS // GUESSES)

    def steps_to_guesses(self) -> Ints:
        """Count steps of `STEP_M` from each block to each guess: (rows, columns, guesses).

        Routes run along the map's axes, as corridors tend to. Beyond the window nothing is known.
        """
        reach, blocks = self.reach, self.blocks[self.guesses()]
        centres_m = ((blocks + reach.corner)[:, ::-1] + 0.5) * BLOCK_M
        beyond_m = np.abs(self.draws_m[self.guesses()] - centres_m).sum(axis=1)
        steps = np.full((*reach.seen.shape, GUESSES), NO_WAY, np.int16)
        steps[blocks[:, 0], blocks[:, 1], np.arange(GUESSES)] = beyond_m * UNSEEN_COST / STEP_M
        costs = np.int16(_UNSEEN_STEP) - reach.seen * np.int16(_UNSEEN_STEP - _SEEN_STEP)
        # The cost of entering each block from the one before it in its row, and in its column.
        across, down = (costs + (reach.closed >> way & 1) * np.int16(NO_WAY) for way in (4, 6))
        sweep(steps, across, down)
        return steps


@compiled
def _flood(is_open: Bools, closed: Ints, columns: int) -> None:
    """Spread the open blocks along every way that is not closed, through unseen space too."""
    stack, size = np.empty(len(closed) + 1, np.uint32), 0
    for block in range(len(closed)):
        stack[size] = block
        size += is_open[block]
    while size:
        size -= 1
        block = stack[size]
        for way, offset in ((0, 1), (2, columns), (4, -1), (6, -columns)):
            there = np.uint32(min(max(block + offset, 0), len(closed) - 1))
            is_new = (closed[block] >> way & 1 == 0) & (not is_open[there])
            stack[size] = there
            is_open[there] |= is_new
            size += is_new


@compiled
def _draw(
    xs: Floats,
    ys: Floats,
    sides_m: Floats,
    weights: Floats,
    is_open: Bools,
    seen: Bools,
    corner: Ints,
) -> tuple[Floats, Ints]:
    """Sample systematically from the quarters of the belief's cells, each times its odds."""
    rows, columns = seen.shape
    draws_m, blocks = np.empty((_DRAWS, 2)), np.empty((_DRAWS, 2), np.int64)
    spacing, least = np.inf, weights.max() * _SEALED_ODDS / 100
    for _ in range(2):  # once to total the weights, and once to draw
        total, drawn = 0.0, 0
        for cell, weight in enumerate(weights):
            for quarter in range(4 if weight > least else 0):
                x = xs[cell] + sides_m[cell] * (quarter % 2 - 0.5) / 2
                y = ys[cell] + sides_m[cell] * (quarter // 2 - 0.5) / 2
                row = min(max(int(y / BLOCK_M) - corner[0], 0), rows - 1)
                column = min(max(int(x / BLOCK_M) - corner[1], 0), columns - 1)
                odds = 1.0 if seen[row, column] else _UNSEEN_ODDS
                total += weight * (odds if is_open[row, column] else _SEALED_ODDS)
                while drawn < _DRAWS and total > (drawn + 0.5) * spacing:
                    draws_m[drawn, 0], draws_m[drawn, 1] = x, y
                    blocks[drawn, 0], blocks[drawn, 1] = row, column
                    drawn += 1
        spacing = total / _DRAWS
    return draws_m, blocks
