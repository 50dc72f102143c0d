"""The posterior over one position, by quadrature on a grid that splits where it is dense."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.estimation.particles import normalised
from radioloc.estimation.source import blend
from radioloc.estimation.source.blend import Evidence, Ground, Peers, Witness
from radioloc.estimation.source.fitting import Fit, joined
from radioloc.estimation.source.grid import Grid
from radioloc.estimation.source.outline import Outline
from radioloc.estimation.source.silence import Silence

_MOST_ROUNDS = 7
_MOST_SPLITS = 80  # in a round


class Heard(NamedTuple):
    """One emitter, ready to be blended."""

    fit: Fit
    witness: Witness
    silence: Silence | None


@dataclass(frozen=True)
class Posterior:
    """A grid with each square's probability, and what it was made from."""

    heard: Sequence[Heard]
    outline: Outline
    grid: Grid
    evidence: list[Evidence]
    weights: Floats
    cautious_weights: Floats  # for the samples and the circle
    own_log_odds: float  # that the source was passed, before other emitters have their say

    @classmethod
    def of(
        cls, heard: Sequence[Heard], peers: Peers, least_reach_m: float, heaviest: float
    ) -> "Posterior":
        """Split squares until none holds more than the share `heaviest` of either account."""
        outline = Outline.of([one.fit.link.cells for one in heard], least_reach_m)
        grid = Grid.around(outline.peak_m, 0.1 * outline.extent_m, 20 * outline.reach_m)
        if walls := heard[0].fit.link.walls:
            grid = walls.refined(grid)
        evidence = [one.fit.evidence(grid.xy_m, one.silence) for one in heard]
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            ground = ground_of(grid, outline, heard)
            links = [(said, one.witness) for said, one in zip(evidence, heard, strict=True)]
            blended = blend.blend(ground, links, peers, blend.CHOSEN)
            masses = np.exp(np.maximum(blended.passed, blended.beyond) + ground.log_area)
            is_split = masses > max(heaviest, np.sort(masses)[-_MOST_SPLITS:][0])
            if not rounds_left or not is_split.any():
                break
            finer = grid[is_split].quartered()
            grid = grid[~is_split].joined(finer)
            evidence = [
                joined([_kept(said, ~is_split), one.fit.evidence(finer.xy_m, one.silence)])
                for said, one in zip(evidence, heard, strict=True)
            ]
        weights = normalised(blended.log_density(peers, blend.CHOSEN) + ground.log_area)
        aid = max(one.witness.aid for one in heard)
        cautious = blend.cautious(
            weights, ground, blended.log_odds(peers, blend.CHOSEN).item(), aid
        )
        return cls(heard, outline, grid, evidence, weights, cautious, blended.own_log_odds.item())

    def chances(self, number: int) -> Floats:
        """Say how likely each explanation of one emitter's levels is."""
        witness = self.heard[number].witness
        temper = blend.temper(witness, self.outline.shape, blend.CHOSEN)
        tempered = temper * self.evidence[number].log_likelihoods + witness.log_chances
        shares = np.exp(tempered - tempered.max(axis=0))
        return shares / shares.sum(axis=0) @ self.weights


def ground_of(grid: Grid, outline: Outline, heard: Sequence[Heard]) -> Ground:
    """Describe the squares before any law is applied."""
    log_area, standing = 2 * np.log(grid.side_m), outline.standing(grid.xy_m)
    if walls := heard[0].fit.link.walls:
        log_area += walls.log_room(grid)
        # On a floor, a room that nobody entered is as far beyond the survey as any.
        standing = standing._replace(outside=np.zeros(len(grid)))
    return Ground(log_area, standing, outline.shape)


def _kept(evidence: Evidence, is_kept: np.ndarray) -> Evidence:
    return Evidence(*(rows[..., is_kept] for rows in evidence))
