"""The mean power everywhere on a floor, by shooting and bouncing rays in the plane.

At a wall a ray splits into a reflected and a transmitted one. A weight window (Spanier and
Gelbard, "Monte Carlo Principles and Neutron Transport Problems", 1969) then thins out rays that
are weak for their place and multiplies the strong, so that a far room is sampled as well as a near.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from radioloc.core.arrays import Bools, Floats
from radioloc.core.compiled import compiled
from radioloc.floorplan.plan import FloorPlan
from radioloc.floorplan.rays import crossings

PATCH_M = 0.5  # of the result, roughly
PATH_STEP_M = 0.25  # of the table of gains by the length of a path
_RAYS_A_PATCH = 12.0  # the most that are worth keeping
_MOST_RAYS = 400_000
_FAINTEST = 1e-13  # of the source's power
_ONE_FACE_M = 0.5  # a thicker solid has two walls, and a space between them


class Materials(NamedTuple):
    """What walls and rooms do to a ray."""

    permittivity: float
    reflected_share: float  # of what one smooth face would reflect; a wall has two
    scattered_share: float  # of the reflection, which leaves in any direction
    clutter_db_per_m: float
    solid_db_per_m: float


def launch_rays(
    plan: FloorPlan,
    source_m: Floats,
    pattern: Floats,
    path_gains: Floats,
    wall_losses_db: Floats,
    materials: Materials,
    rng: np.random.Generator,
) -> tuple[Floats, int]:
    """Return the power in square patches against that at 1 m, and a patch's side in cells.

    `pattern` has a gain for each ray, all round. `path_gains` adds what happens in height: it is
    1 / length in free space. `wall_losses_db` is a coarse grid that is stretched over the floor.
    """
    side = max(1, round(PATCH_M / plan.resolution_m + 0.01))
    blocked = np.pad(plan.blocked, [(0, -size % side) for size in plan.blocked.shape], "edge")
    shape = blocked.shape[0] // side, blocked.shape[1] // side
    angles_rad = np.linspace(0, math.tau, len(pattern), endpoint=False) + rng.random()
    rays = np.empty((_MOST_RAYS, 6))
    first = rays[: len(pattern)]
    first[:, :2], first[:, 2], first[:, 3] = (
        plan.to_grid(source_m),
        np.cos(angles_rad),
        np.sin(angles_rad),
    )
    first[:, 4], first[:, 5] = pattern / len(pattern), 0.0
    power, hits = _trace(
        blocked, side, plan.resolution_m, rays, len(first), path_gains, wall_losses_db,
        np.array(materials), rng,
    )  # fmt: skip
    areas_m2 = (~blocked).reshape(shape[0], side, -1, side).sum(axis=(1, 3)) * plan.resolution_m**2
    density = power / np.maximum(areas_m2, 1e-9)
    blurred = ndimage.gaussian_filter(power, 1.0) / (ndimage.gaussian_filter(areas_m2, 1.0) + 1e-9)
    return math.tau * np.where(hits < 4, blurred, density), side


@compiled
def _normal(blocked: Bools, row: int, column: int, reach: int) -> tuple[float, float]:
    """Find which way a wall faces, from the solid cells round a free one beside it."""
    x = y = 0.0
    for down in range(max(row - reach, 0), min(row + reach + 1, blocked.shape[0])):
        for across in range(max(column - reach, 0), min(column + reach + 1, blocked.shape[1])):
            x += blocked[down, across] * (column - across)
            y += blocked[down, across] * (row - down)
    length = math.sqrt(x * x + y * y) + 1e-9
    return x / length, y / length


@compiled
def _trace(
    blocked: Bools,
    side: int,
    cell_m: float,
    rays: Floats,
    count: int,
    path_gains: Floats,
    wall_losses_db: Floats,
    materials: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Follow rays in the order of their birth. A row is x, y, dx, dy, weight and metres gone."""
    permittivity, reflected_share, scattered_share, clutter_db_per_m, solid_db_per_m = materials
    rows, columns = blocked.shape
    power = np.zeros((rows // side, columns // side))
    flux, hits = np.zeros_like(power), np.zeros_like(power)
    patch_of = np.arange(max(rows, columns)) // side
    clutter = clutter_db_per_m * math.log(10) / 10
    first_rays = count
    for ray in range(len(rays)):
        if ray == count:
            break
        x, y, dx, dy, weight, gone_m = rays[ray]
        column, column_step, next_x, spacing_x = crossings(x, dx)
        row, row_step, next_y, spacing_y = crossings(y, dy)
        at, entered, is_across = 0.0, -1.0, False
        while 0 <= row < rows and 0 <= column < columns:
            if not blocked[row, column]:
                patch = patch_of[row], patch_of[column]
                if entered >= 0:  # out on the far side of a wall
                    depth_m = max((at - entered) * cell_m - _ONE_FACE_M, 0.0)
                    loss_db = solid_db_per_m * depth_m + min(depth_m, 1.0) * _loss_db(
                        wall_losses_db, row / rows, column / columns
                    )
                    weight *= 10 ** (-loss_db / 10)
                    at += 1e-4
                    born = x + at * dx, y + at * dy, dx, dy, weight, gone_m + at * cell_m
                    count = _bear(rays, count, born, flux[patch] / (side * cell_m), rng)
                    break
                length_m = (min(next_x, next_y) - at) * cell_m
                weight *= 1 - clutter * length_m
                step = min(int((gone_m + at * cell_m) / PATH_STEP_M), len(path_gains) - 1)
                flux[patch] += weight * length_m
                power[patch] += weight * length_m * path_gains[step]
                hits[patch] += length_m / (side * cell_m) * (1 + 3 * (ray < first_rays))
            elif entered < 0:
                entered = at
                if at == 0:
                    break
                from_row, from_column = (
                    row - row_step * (not is_across),
                    column - column_step * is_across,
                )
                normal_x, normal_y = _normal(blocked, from_row, from_column, 1 + (cell_m < 0.15))
                if dx * normal_x + dy * normal_y > -0.02:
                    normal_x, normal_y = -column_step * is_across, -row_step * (not is_across)
                cosine = -(dx * normal_x + dy * normal_y)
                inside = math.sqrt(permittivity - 1 + cosine * cosine)
                reflected = ((cosine - inside) / (cosine + inside)) ** 2  # Fresnel, upright field
                out_x, out_y = dx + 2 * cosine * normal_x, dy + 2 * cosine * normal_y
                if rng.random() < scattered_share * (0.2 + cosine):  # Lambert's law
                    aside = 2 * rng.random() - 1
                    ahead = math.sqrt(1 - aside * aside)
                    out_x = ahead * normal_x - aside * normal_y
                    out_y = ahead * normal_y + aside * normal_x
                back, kept = at - 1e-4, weight * min(reflected * reflected_share, 0.95)
                born = x + back * dx, y + back * dy, out_x, out_y, kept, gone_m + at * cell_m
                here = flux[patch_of[from_row], patch_of[from_column]]
                count = _bear(rays, count, born, here / (side * cell_m), rng)
                loss_db = _loss_db(wall_losses_db, row / rows, column / columns)
                weight *= (1 - reflected) * 10 ** (-loss_db * math.sqrt(permittivity) / inside / 10)
            is_across = next_x < next_y
            if is_across:
                at, next_x, column = next_x, next_x + spacing_x, column + column_step
            else:
                at, next_y, row = next_y, next_y + spacing_y, row + row_step
    return power, hits


@compiled
def _loss_db(wall_losses_db: Floats, down: float, across: float) -> float:
    rows, columns = wall_losses_db.shape
    return wall_losses_db[int(down * rows), int(across * columns)]


@compiled
def _bear(
    rays: Floats, count: int, born: tuple[float, ...], weight_here: float, rng: np.random.Generator
) -> int:
    """Queue a ray none, one or two times, keeping its expected weight; return the new count."""
    x, y, dx, dy, weight, gone_m = born
    wanted = max(weight_here / _RAYS_A_PATCH, _FAINTEST)
    if weight < wanted:
        if rng.random() * wanted >= weight:
            return count
        weight = wanted
    copies = 2 if weight > 4 * wanted else 1
    for copy in range(min(copies, len(rays) - count)):
        turn = 0.2 * (rng.random() - 0.5) * copy  # or the twins would never part
        scale = 1 / math.sqrt(1 + turn * turn)
        rays[count, 0], rays[count, 1] = x, y
        rays[count, 2], rays[count, 3] = (dx - turn * dy) * scale, (dy + turn * dx) * scale
        rays[count, 4], rays[count, 5] = weight / copies, gone_m
        count += 1
    return count
