"""Floors as robots map them: furnished, half explored, or just a few long corridors."""

import math

import numpy as np
from PIL import Image, ImageDraw

from radioloc.core.arrays import Floats
from radioloc.floorplan.generate import RESOLUTION_M
from radioloc.floorplan.plan import FREE, OCCUPIED, UNKNOWN, FloorPlan, largest_space
from radioloc.floorplan.rays import cast_rays
from radioloc.floorplan.routes import RouteField, distances_along_m

_MAPPED_M = 9.0


def furnished(plan: FloorPlan, rng: np.random.Generator, m2_a_piece: float) -> FloorPlan:
    """Strew boxes over a floor. Some may shut a door."""
    cells = plan.cells.copy()
    count = round(math.prod(plan.size_m) / m2_a_piece)
    corners = rng.integers(cells.shape, size=(count, 2))
    sizes = np.ceil(rng.lognormal(-0.8, 0.7, (count, 2)) / plan.resolution_m).astype(int)
    for (row, column), (rows, columns) in zip(corners, sizes, strict=True):
        piece = cells[row : row + rows, column : column + columns]
        piece[piece == FREE] = OCCUPIED
    return FloorPlan(cells, plan.resolution_m, plan.origin, plan.name)


def as_mapped(plan: FloorPlan, rng: np.random.Generator, trips: int) -> FloorPlan:
    """Keep what a mapping robot sees on a few trips; ragged fans reach into other rooms."""
    passable, angles_rad = plan.passable(0.2), np.linspace(0, math.tau, 360, endpoint=False)
    places_m = plan.centres_m(largest_space(passable))
    image = Image.new("1", plan.cells.shape[::-1])
    pen, ways = ImageDraw.Draw(image), np.column_stack([np.cos(angles_rad), np.sin(angles_rad)])
    for hub_m in rng.choice(places_m, 3):
        routes = RouteField(plan, passable, hub_m)
        for end_m in rng.choice(places_m, trips // 3):
            if (corners_m := routes.route_m(end_m)) is None:
                continue
            gone_m = distances_along_m(corners_m)
            stops_m = [np.interp(np.arange(0, gone_m[-1] + 2, 2), gone_m, at) for at in corners_m.T]
            for stop_m in np.transpose(stops_m):
                ranges_m = np.minimum(cast_rays(plan, stop_m, angles_rad, _MAPPED_M), _MAPPED_M)
                pen.polygon(plan.to_grid(stop_m + ranges_m[:, None] * ways).ravel().tolist(), 1)
    cells = np.where(np.asarray(image), plan.cells, UNKNOWN).astype(np.int8)
    return FloorPlan(cells, plan.resolution_m, plan.origin, plan.name)


def generate_corridors(rng: np.random.Generator) -> FloorPlan:
    """Make a tree of corridors with a few lobbies, between rooms that are all shut."""
    longest_m, width_m = rng.uniform(20, 75), rng.uniform(2.2, 4.5)
    ends, heading_rad = [np.zeros(2)], 0.0
    pieces: list[tuple[Floats, Floats, float]] = []
    for _ in range(rng.integers(2, 8)):
        start_m = ends[-1]
        if pieces and rng.random() < 0.35:  # a branch
            first_m, second_m, _ = pieces[rng.integers(len(pieces))]
            start_m = first_m + rng.random() * (second_m - first_m)
        length_m = longest_m * rng.uniform(0.25, 1)
        step_m = length_m * np.array([math.cos(heading_rad), math.sin(heading_rad)])
        ends.append((start_m + step_m).clip((-65, -40), (65, 40)))
        pieces.append((start_m, ends[-1], width_m * rng.uniform(0.8, 1.2)))
        is_square = rng.random() < 0.8
        heading_rad += rng.choice([-1, 1]) * (math.pi / 2 if is_square else rng.uniform(0.3, 1.2))
    low_m = np.min(ends, axis=0) - 8
    image = Image.new("1", tuple(((np.max(ends, axis=0) + 8 - low_m) / RESOLUTION_M).astype(int)))
    pen = ImageDraw.Draw(image)
    for *line_m, wide_m in pieces:
        line, width = (np.array(line_m) - low_m) / RESOLUTION_M, round(wide_m / RESOLUTION_M)
        pen.line(line.ravel().tolist(), 1, width)
        for end in line:
            half = rng.uniform(2, 7, 2) / RESOLUTION_M if rng.random() < 0.12 else width / 2
            pen.rectangle([*(end - half), *(end + half)], 1)
    cells = np.where(np.asarray(image), FREE, UNKNOWN).astype(np.int8)
    return FloorPlan(cells, RESOLUTION_M, name="corridors")
