"""Likely places of the source, and the way to each through seen and unseen space."""

from dataclasses import dataclass

import numpy as np

from radioloc.arrays import Bools, Floats, Ints
from radioloc.compiled import compiled
from radioloc.navigation.discovered_map import BLOCK_M
from radioloc.navigation.knowledge import Knowledge
from radioloc.navigation.roadmap import ALL_CLOSED, WAYS, Reach
from radioloc.navigation.sweeps import LANES, sweep

GUESSES = LANES
UNSEEN_COST = 1.5  # a metre of unseen space, which hides detours, in metres of seen space
NO_WAY = 12_000

_DRAWS = 8 * GUESSES
_SEEN_STEP, _UNSEEN_STEP = 2, round(2 * UNSEEN_COST)
STEP_M = BLOCK_M / _SEEN_STEP
_UNSEEN_ODDS = 0.6  # unseen space may turn out to be solid, or outdoors
_SEALED_ODDS = 1e-6


@dataclass(frozen=True)
class Outlook:
    """Equally likely draws of the source's place, given that it can be reached."""

    reach: Reach
    draws_m: Floats
    blocks: Ints  # of the window, nearest to each draw: row and column
    routes_m: Floats  # to each draw, through seen space; infinite if there is none

    @classmethod
    def of(cls, knowledge: Knowledge, reach: Reach) -> "Outlook":
        """Draw from the belief, leaving out what walls have sealed off."""
        is_open = _flood(reach.closed, reach.routes_m)
        odds = np.where(is_open, np.where(reach.seen, 1.0, _UNSEEN_ODDS), _SEALED_ODDS)
        draws_m, blocks = _draw(*knowledge.belief.cells, odds, reach.corner)
        offsets_m = draws_m - knowledge.position_m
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
        costs = np.where(reach.seen, np.int16(_SEEN_STEP), np.int16(_UNSEEN_STEP))
        # The cost of entering each block from the one before it in its row, and in its column.
        across, down = (
            np.where(reach.closed & (1 << way), np.int16(NO_WAY), costs) for way in (4, 6)
        )
        sweep(steps, across, down)
        return steps


@compiled
def _flood(closed: Ints, routes_m: Floats) -> Bools:
    """Mark the blocks that may be reachable if unseen space is open."""
    rows, columns = closed.shape
    is_open = routes_m < np.inf
    stack, size = np.empty((rows * columns, 2), np.int16), 0
    for row in range(rows):
        for column in range(columns):
            if is_open[row, column]:
                stack[size, 0], stack[size, 1] = row, column
                size += 1
    while size:
        size -= 1
        row, column = stack[size, 0], stack[size, 1]
        for way in range(0, 8, 2):
            to_row, to_column = row + WAYS[way, 0], column + WAYS[way, 1]
            is_inside = 0 <= to_row < rows and 0 <= to_column < columns
            if is_inside and not is_open[to_row, to_column] and not closed[row, column] >> way & 1:
                is_open[to_row, to_column] = True
                stack[size, 0], stack[size, 1] = to_row, to_column
                size += 1
    return is_open & (closed != ALL_CLOSED)


@compiled
def _draw(
    xs: Floats, ys: Floats, sides_m: Floats, weights: Floats, odds: Floats, corner: Ints
) -> tuple[Floats, Ints]:
    """Sample systematically from the quarters of the belief's cells, each times its odds."""
    rows, columns = odds.shape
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
                total += weight * odds[row, column]
                while drawn < _DRAWS and total > (drawn + 0.5) * spacing:
                    draws_m[drawn, 0], draws_m[drawn, 1] = x, y
                    blocks[drawn, 0], blocks[drawn, 1] = row, column
                    drawn += 1
        spacing = total / _DRAWS
    return draws_m, blocks
