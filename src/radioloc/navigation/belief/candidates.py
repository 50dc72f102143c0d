"""The places where the source may be: the leaves of a quadtree, finest where it matters now."""

from typing import NamedTuple

import numpy as np

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.core.compiled import compiled
from radioloc.navigation.mapping.occupancy import BLOCK_M
from radioloc.navigation.mapping.roadmap import Reach, Roadmap

SEALED, UNEXPLORED, REACHABLE = range(3)

_ROOT_BLOCKS = 64
_SIDES_AWAY = 3.3  # a square splits if a focus is within this many of its sides
_MOST = 6000
_TRIES = 4


class Candidates(NamedTuple):
    """A square gives one candidate for its reachable part, and one for its unexplored part.

    Blocks are rows and columns of the reach's window, and may lie beyond it.
    """

    reach: Reach
    kinds: Ints  # of each block of the window
    squares: Ints  # the first row and column, the side, and the kind
    blocks: Ints  # the one nearest to the square's middle stands for it
    places_m: Floats
    areas_m2: Floats

    @classmethod
    def of(
        cls, roadmap: Roadmap, reach: Reach, foci_m: Floats, side_m: float, trail_m: Floats | None
    ) -> "Candidates":
        """Cover the disc that fits the map, less what walls seal off from the trail, if given."""
        is_reachable = reach.routes_m < np.inf
        is_open = is_reachable | (trail_m is None)
        if trail_m is not None:  # a gap that was flown through may look shut from the other side
            blocks = (trail_m[:, ::-1] / BLOCK_M).astype(np.intp) - reach.corner
            rows, columns = blocks.clip(0, np.array(is_open.shape) - 1).T
            is_open[rows, columns] |= reach.seen[rows, columns] & (
                reach.closed[rows, columns] < 255
            )
            _flood(is_open.ravel(), reach.closed.ravel(), is_open.shape[1])
        kinds = is_open.view(np.int8) + is_reachable
        foci = foci_m[:, ::-1] / BLOCK_M - reach.corner
        found = _cover(kinds, reach.corner, foci, int(side_m / BLOCK_M))
        places_m = roadmap.nodes_m(reach, found[:, 4:6]).astype(np.float32)
        return cls(reach, kinds, found[:, :4], found[:, 4:6], places_m, found[:, 6] * BLOCK_M**2)

    @property
    def has_unexplored(self) -> bool:
        """Whether any way still leads into unseen space."""
        return bool((self.squares[:, 3] == UNEXPLORED).any())

    def within_window(self, blocks: Ints) -> Ints:
        """Find the block of the window that is nearest to each of these."""
        return np.minimum(np.maximum(blocks, 0), np.array(self.kinds.shape) - 1)

    def holding(self, point_m: Floats) -> int | None:
        """Find the candidate that a point belongs to; None if it is taken to be sealed off."""
        block = (point_m[::-1] // BLOCK_M).astype(int) - self.reach.corner
        offsets, kind = block - self.squares[:, :2], self.kinds[tuple(self.within_window(block))]
        is_inside = ((offsets >= 0) & (offsets < self.squares[:, 2:3])).all(axis=1)
        found = np.flatnonzero(is_inside & (self.squares[:, 3] == kind))
        return int(found[0]) if len(found) else None

    def scattered(self, chosen: Ints) -> Ints:
        """Pick a block in each chosen candidate, spread evenly over those chosen many times."""
        return _scatter(self.kinds, self.squares[chosen], self.blocks[chosen])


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
def _kind_at(kinds: Ints, row: int, column: int) -> int:
    """Look a block up; beyond the window, the kind at its edge goes on."""
    return kinds[min(max(row, 0), kinds.shape[0] - 1), min(max(column, 0), kinds.shape[1] - 1)]


@compiled
def shares_around(kinds: Ints, blocks: Ints, kind: int, reach: int) -> Floats:
    """Sample the share of one kind in the square that reaches this many blocks round each."""
    shares, offsets = np.zeros(len(blocks)), np.linspace(-reach, reach, 7).astype(np.int64)
    for at in range(len(blocks)):
        for down in offsets:
            for across in offsets:
                shares[at] += _kind_at(kinds, blocks[at, 0] + down, blocks[at, 1] + across) == kind
    return shares / len(offsets) ** 2


@compiled
def _cover(kinds: Ints, corner: Ints, foci: Floats, blocks: int) -> Ints:
    """List each candidate's square, its kind, its own block and its number of blocks."""
    found, count = np.empty((_MOST, 7), np.int64), 0
    roots = range(blocks // 2 % _ROOT_BLOCKS - _ROOT_BLOCKS, blocks, _ROOT_BLOCKS)
    squares = [(top - corner[0], left - corner[1], _ROOT_BLOCKS) for top in roots for left in roots]
    while squares and count < _MOST - 1:
        top, left, side = squares.pop()
        row, column, half = top + side / 2, left + side / 2, side // 2
        nearest = np.inf
        for focus in range(len(foci)):
            nearest = min(nearest, (foci[focus, 0] - row) ** 2 + (foci[focus, 1] - column) ** 2)
        if side > 1 and nearest < (_SIDES_AWAY * side) ** 2:
            for quarter in range(4):
                squares.append((top + quarter // 2 * half, left + quarter % 2 * half, half))
            continue
        from_middle = (row + corner[0] - blocks / 2) ** 2 + (column + corner[1] - blocks / 2) ** 2
        if from_middle > (blocks / 2 - side / 2) ** 2:
            continue
        stride = 1 + side // 16  # a large square is only sampled
        for kind in (UNEXPLORED, REACHABLE):
            least, size = np.inf, 0
            for down in range(top, top + side, stride):
                for across in range(left, left + side, stride):
                    if _kind_at(kinds, down, across) == kind:
                        size += stride * stride
                        apart = (down + 0.5 - row) ** 2 + (across + 0.5 - column) ** 2
                        if apart < least:
                            least, found[count, 4], found[count, 5] = apart, down, across
            found[count, 0], found[count, 1], found[count, 2] = top, left, side
            found[count, 3], found[count, 6] = kind, size
            count += size > 0
    return found[:count]


@compiled
def _scatter(kinds: Ints, squares: Ints, blocks: Ints) -> Ints:
    for draw in range(len(blocks)):
        top, left, side, kind = squares[draw]
        for turn in range(draw, draw + _TRIES * len(blocks), len(blocks)):
            # The plastic number's sequence fills a square more evenly than chance does.
            row = top + int(turn * 0.7548776662 % 1 * side)
            column = left + int(turn * 0.5698402910 % 1 * side)
            if _kind_at(kinds, row, column) == kind:
                blocks[draw, 0], blocks[draw, 1] = row, column
                break
    return blocks
