"""Draws of the source's place, and the way to each through seen and unseen space."""

from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Floats, Ints
from radioloc.navigation.belief.posterior import Posterior
from radioloc.navigation.mapping.distance_transform import (
    LANES,
    NO_WAY,
    STEP_M,
    UNSEEN_COST,
    step_costs,
    sweep,
)
from radioloc.navigation.mapping.occupancy import BLOCK_M
from radioloc.navigation.mapping.roadmap import Reach, Roadmap

GUESSES = LANES
_DRAWS = 8 * GUESSES


@dataclass(frozen=True)
class BeliefSamples:
    """Equally likely draws, in order of their bearing from the vehicle."""

    reach: Reach
    draws_m: Floats
    blocks: Ints  # of the window, nearest to each draw: row and column
    routes_m: Floats  # to each draw, through seen space; infinite if there is none
    unexamined: Floats  # from 0 on the track to 1 where it has not come near

    @classmethod
    def of(
        cls, posterior: Posterior, chances: Floats, roadmap: Roadmap, position_m: Floats
    ) -> "BeliefSamples":
        """Sample the candidates systematically, by chances that need not add up to one."""
        candidates, reach = posterior.candidates, posterior.candidates.reach
        totals = np.cumsum(chances)
        chosen = np.searchsorted(totals, (np.arange(_DRAWS) + 0.5) / _DRAWS * totals[-1])
        blocks = candidates.scattered(chosen)
        draws_m = roadmap.nodes_m(reach, blocks)
        offsets_m = draws_m - position_m
        order = np.argsort(np.arctan2(offsets_m[:, 1], offsets_m[:, 0]), kind="stable")
        blocks = candidates.within_window(blocks[order])
        routes_m = reach.routes_m[blocks[:, 0], blocks[:, 1]]
        return cls(reach, draws_m[order], blocks, routes_m, posterior.unexamined[chosen[order]])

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
        sweep(steps, *step_costs(reach.seen, reach.closed, NO_WAY))
        return steps
