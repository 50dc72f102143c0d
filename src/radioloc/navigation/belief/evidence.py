"""All that speaks for or against each candidate, as a row of numbers.

None depends on the readings' offset, or on where the map's origin is.
"""

import math

import numpy as np

from radioloc.core.arrays import Floats, Ints
from radioloc.core.compiled import compiled
from radioloc.navigation.belief.candidates import REACHABLE, UNEXPLORED, Candidates, shares_around
from radioloc.navigation.belief.clusters import MOST_CLUSTERS, Clusters
from radioloc.navigation.belief.explanations import FINDINGS, LAWS, Links, explain
from radioloc.navigation.belief.signal_log import SignalLog
from radioloc.navigation.mapping.distance_transform import LANES, NO_WAY, STEP_M, step_costs, sweep
from radioloc.navigation.mapping.obstruction import obstruction
from radioloc.navigation.mapping.occupancy import BLOCK_M, DiscoveredMap

_MAP = (
    *("is_reachable", "is_seen", "side", "filled", "depth", "beyond_seen", "span", "long_span"),
    *("seen_area", "seen_a_metre", "seen_share", "to_trail", "open_around", "unexplored_around"),
)
_SILENCE = ("to_silence", "way_to_silence", "silence_10m", "silence_30m", "silent_way")
_HEARING = ("has_heard", "peak", "lowest", "heard_way", "roughness", "fades", "silence_at_peak")
_NEIGHBOURS = (
    *("to_peak", "walls_to_peak", "unseen_to_peak", "detour_to_peak", "to_nearest", "nearest"),
    *("way_to_nearest", "nearest_by_way", "to_visible", "visible", "loudest_visible"),
    *("share_visible", "level_around", "level_by_way", "uphill", "uphill_by_way"),
)
EVIDENCE = (
    *_MAP,
    *_SILENCE,
    *_HEARING,
    *_NEIGHBOURS,
    *(f"{law}_{finding}" for law in LAWS for finding in FINDINGS),
)

_SILENT_LANE, _REACHABLE_LANE = MOST_CLUSTERS, MOST_CLUSTERS + 1
_THROUGH_A_WALL_M = 35.0  # what the way of a signal pays for one
_FAR_M = 200.0
_MOST_POINTS = 300  # of the trail


def evidence_for(
    candidates: Candidates, clusters: Clusters | None, log: SignalLog, discovered: DiscoveredMap
) -> Floats:
    """Return a row of `EVIDENCE` for each candidate. What needs readings is zero without them."""
    places_m, silent_m = candidates.places_m, log.silent_m
    ways_m = _ways_m(candidates, clusters, silent_m)
    to_silence_m, *crowding = nearness(places_m, silent_m)
    columns = [
        *_describe_map(candidates, ways_m[_REACHABLE_LANE], log.trail_m),
        np.log1p(to_silence_m) - 3,
        np.log1p(ways_m[_SILENT_LANE]) - 3,
        *(np.log(0.03 + metres) / 2 for metres in crowding),
        math.log1p(len(silent_m) / 5) / 2,
    ]
    if clusters is not None:
        axes_m = (np.array(part.T, np.float32, order="C") for part in (places_m, clusters.places_m))
        offsets_m = next(axes_m)[:, None] - next(axes_m)[..., None]
        ranges_m = np.sqrt(offsets_m[0] ** 2 + offsets_m[1] ** 2 + 0.01)
        walls, unseen_m = obstruction(discovered, clusters.places_m, offsets_m, ranges_m)
        heard_ways_m = ways_m[: len(ranges_m)]
        along_axes_m = np.abs(offsets_m[0]) + np.abs(offsets_m[1])
        detours_m = np.maximum(heard_ways_m - along_axes_m - 0.5 * unseen_m - 1, 0)
        links = Links(ranges_m, walls, unseen_m, detours_m)
        columns += [
            1,
            clusters.peak_db / 30,
            clusters.levels_db.min() / 30,
            math.log1p((len(log.trail_m) - len(silent_m)) / 5) / 2,
            math.log(clusters.roughness_db),
            math.log(clusters.fades_a_spot) / 2,
            math.log1p(nearness(clusters.places_m[:1].astype(np.float32), silent_m)[0, 0]) - 3,
            *_describe_neighbours(clusters.levels_db, links, heard_ways_m),
            *explain(clusters, links),
        ]
    evidence = np.zeros((len(EVIDENCE), len(places_m)), np.float32)
    for row, column in zip(evidence, columns, strict=False):
        row[:] = column
    return evidence.clip(-8, 8, out=evidence).T


def nearness(places_m: Floats, trail_m: Floats) -> Floats:
    """Return three rows: the range to a trail, and about how much of it is within 10 and 30 m."""
    stride = 1 + len(trail_m) // _MOST_POINTS
    x, y = np.array(places_m.T, np.float32, order="C")
    return _nearness(x, y, np.ascontiguousarray(trail_m[::stride]), np.float32(stride))


@compiled
def _nearness(xs: Floats, ys: Floats, points_m: Floats, each_m: np.float32) -> Floats:
    least_m2 = np.full(len(xs), _FAR_M**2, np.float32)
    near_m, far_m, one = np.zeros_like(xs), np.zeros_like(xs), np.float32(1)
    for point in range(len(points_m)):
        x, y = points_m[point, 0], points_m[point, 1]
        for at in range(len(xs)):
            range_m2 = (xs[at] - x) * (xs[at] - x) + (ys[at] - y) * (ys[at] - y)
            least_m2[at] = range_m2 if range_m2 < least_m2[at] else least_m2[at]
            near, far = one + range_m2 / np.float32(10**2), one + range_m2 / np.float32(30**2)
            near_m[at] += each_m / (near * near)
            far_m[at] += each_m / (far * far)
    return np.stack((np.sqrt(least_m2), near_m, far_m))


def _ways_m(candidates: Candidates, clusters: Clusters | None, silent_m: Floats) -> Floats:
    """Measure ways that may pass through walls, at a price, to each candidate: (lanes, them)."""
    reach = candidates.reach

    def blocks_at(points_m: Floats) -> tuple[Ints, ...]:
        blocks = (points_m[:, ::-1] / BLOCK_M).astype(np.intp) - reach.corner
        return tuple(candidates.within_window(blocks).T)

    steps = np.full((*reach.seen.shape, LANES), NO_WAY, np.int16)
    if clusters is not None:
        rows, columns = blocks_at(clusters.places_m)
        steps[rows, columns, np.arange(len(rows))] = 0
    rows, columns = blocks_at(silent_m)
    steps[rows, columns, _SILENT_LANE] = 0
    steps[..., _REACHABLE_LANE][candidates.kinds == REACHABLE] = 0
    sweep(steps, *step_costs(reach.seen, reach.closed, round(_THROUGH_A_WALL_M / STEP_M)))
    inside = candidates.within_window(candidates.blocks)
    beyond_m = (1.5 * BLOCK_M * np.abs(candidates.blocks - inside).sum(axis=1)).astype(np.float32)
    ways_m = np.array(steps[inside[:, 0], inside[:, 1]].T, np.float32, order="C") * STEP_M
    return np.minimum(ways_m + beyond_m, 2 * _FAR_M)


def _describe_map(
    candidates: Candidates, depths_m: Floats, trail_m: Floats
) -> list[Floats | float]:
    seen, blocks = candidates.reach.seen, candidates.blocks
    inside, sides_m = candidates.within_window(blocks), candidates.squares[:, 2] * BLOCK_M
    # How large the building would have to be, to hold both this place and all that was seen.
    spans_m = (np.maximum(blocks, seen.shape) - np.minimum(blocks, 0)) * BLOCK_M
    seen_m2 = np.count_nonzero(seen) * BLOCK_M**2 + 1
    return [
        candidates.squares[:, 3] == REACHABLE,
        seen[inside[:, 0], inside[:, 1]].astype(float),
        np.log(sides_m) / 2,
        np.sqrt(candidates.areas_m2) / sides_m,
        np.log1p(depths_m) / 2,
        np.log1p(np.abs(blocks - inside).sum(axis=1) * BLOCK_M) / 2,
        np.minimum(spans_m[:, 0], spans_m[:, 1]) / 50,
        np.maximum(spans_m[:, 0], spans_m[:, 1]) / 50,
        math.log(seen_m2 / 400),
        math.log(seen_m2 / (len(trail_m) + 20) / 6),
        seen_m2 / (seen.size * BLOCK_M**2) * 3,
        np.log1p(nearness(candidates.places_m, trail_m)[0]) - 2,
        2 * shares_around(candidates.kinds, blocks, REACHABLE, 3),
        2 * shares_around(candidates.kinds, blocks, UNEXPLORED, 9),
    ]


def _describe_neighbours(levels_db: Floats, links: Links, ways_m: Floats) -> list[Floats]:
    """Say how near and how loud the clusters are that each candidate is nearest to, or sees."""
    ranges_m, levels = links.ranges_m, np.arcsinh(levels_db / 6)
    visible_m = ranges_m + 100 * (links.walls + (links.unseen_m > 1))
    nearest = [_nearest(lengths_m, levels) for lengths_m in (ranges_m, ways_m, visible_m)]
    is_visible = (visible_m < 100).astype(np.float32)
    rises_db = levels_db - levels_db.mean()
    uphill = []
    for lengths_m in (ranges_m, ways_m):  # the correlation of level with nearness
        far = np.log(lengths_m + 1)
        variances = np.einsum("kc,kc->c", far, far) / len(far) - far.mean(axis=0) ** 2
        spreads = np.sqrt((variances + 0.003) * (rises_db.var() + 2))
        uphill.append(-2 * (rises_db @ far) / len(far) / spreads)
    return [
        np.log1p(ranges_m[0]) - 2,
        np.minimum(links.walls[0], 3),
        np.log1p(links.unseen_m[0]) / 2,
        np.log1p(links.detours_m[0]) / 2,
        *(part for least_m, level, _ in nearest for part in (np.log1p(least_m) - 2, level)),
        (is_visible * (levels[:, None] + 4)).max(axis=0) - 3,
        is_visible.mean(axis=0),
        *(around for _, _, around in nearest[:2]),
        *uphill,
    ]


@compiled
def _nearest(lengths_m: Floats, levels: Floats) -> tuple[Floats, Floats, Floats]:
    """Find the least length, the level there, and the level by inverse distance."""
    least_m, found = lengths_m[0].copy(), np.full(lengths_m.shape[1], levels[0], np.float32)
    sums, pulls, two = np.zeros_like(found), np.zeros_like(found), np.float32(2)
    for cluster, level in enumerate(levels):
        for at in range(len(found)):
            length_m = lengths_m[cluster, at]
            found[at] = level if length_m < least_m[at] else found[at]
            least_m[at] = length_m if length_m < least_m[at] else least_m[at]
        for at in range(len(found)):
            pull = two / (two + lengths_m[cluster, at] * lengths_m[cluster, at])
            sums[at] += pull * pull * level
            pulls[at] += pull * pull
    return least_m, found, sums / pulls
