"""A building's radio, drawn at random: its materials, its clutter and its source's antenna."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from radioloc.core.arrays import Floats
from radioloc.floorplan.plan import FloorPlan
from radioloc.radio.fading import decibels
from radioloc.simulation.ray_launching import PATH_STEP_M, Materials, launch_rays

_RAYS = 1440
_LONGEST_PATH_M = 400.0
_CEILING_M, _RECEIVER_M = 3.0, 1.3
_SLAB_PERMITTIVITY = 5.3  # concrete, after ITU-R P.2040
_SAME_MATERIAL_M = 8.0
_FURNISHED_SHARE = 0.55


@dataclass(frozen=True, kw_only=True)
class Building:
    """The defaults are an empty building of brick, with a dipole on a desk."""

    wall_loss_db: float = 6.0  # inside one wall, met squarely
    wall_spread: float = 0.0  # of that loss's logarithm, from place to place
    materials: Materials = Materials(3.9, 1.3, 0.15, 0.0, 0.0)  # noqa: RUF009
    slab_share: float = 1.0  # of what bare floor and ceiling would reflect
    source_height_m: float = 0.8
    overhead_gain: float = 0.1  # against the gain towards the horizon
    halo_m: float = 0.0  # size of what scatters round the antenna, which flattens the peak
    lobes_db: float = 0.0  # spread of the antenna's gain by bearing
    shadow_db: float = 0.0  # people and furniture, over a few metres
    speckle_db: float = 0.0  # standing waves that a local mean does not remove
    patchy_db: float = 0.0  # the same where only a few weak paths arrive
    dropout_db: float = 0.0  # how far above its sensitivity a receiver starts to miss places

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> "Building":
        """Draw anything from bare plasterboard to a crowded floor of reinforced concrete."""
        use = rng.uniform(0.3, 1) * (rng.random() < _FURNISHED_SHARE)
        return cls(
            wall_loss_db=math.exp(rng.uniform(math.log(1.5), math.log(20))),
            wall_spread=rng.uniform(0, 0.5),
            materials=Materials(
                permittivity=rng.uniform(2.5, 7),
                reflected_share=rng.uniform(0.9, 1.7) * (1 - use * rng.uniform(0, 0.7)),
                scattered_share=rng.uniform(0.05, 0.4),
                clutter_db_per_m=use * rng.uniform(0, 1) ** 2,
                solid_db_per_m=use * rng.uniform(0.5, 3),
            ),
            slab_share=1 - use * rng.uniform(0, 0.8),
            source_height_m=rng.uniform(2.2, 2.95) if rng.random() < use else rng.uniform(0.4, 1.6),
            overhead_gain=rng.uniform(0.05, 1),
            halo_m=use * rng.uniform(0, 3.5),
            lobes_db=rng.uniform(0, 1 + 2.5 * use),
            shadow_db=rng.uniform(0, 0.7) + use * rng.uniform(0.5, 3),
            speckle_db=rng.uniform(1, 5.5) if use else rng.uniform(0, 1.2),
            patchy_db=rng.uniform(0, 5),
            dropout_db=use * rng.uniform(0, 30) * (rng.random() < 0.5),
        )


@dataclass(frozen=True, eq=False)
class TracedField:
    """The mean level in each square patch of a floor."""

    plan: FloorPlan
    patch_cells: int
    levels_dbm: Floats

    def mean_dbm(self, points_m: Floats) -> Floats:
        """Read the level at world points (n, 2)."""
        columns, rows = (self.plan.to_grid(points_m) / self.patch_cells).astype(np.intp).T
        return self.levels_dbm.take(rows * self.levels_dbm.shape[1] + columns, mode="clip")


def trace_field(
    plan: FloorPlan,
    source_m: Floats,
    building: Building,
    at_1m_dbm: float,
    sensitivity_dbm: float,
    rng: np.random.Generator,
) -> TracedField:
    """Trace a source whose level 1 m away in free space is given."""
    blocks = [math.ceil(side_m / _SAME_MATERIAL_M) for side_m in plan.size_m[::-1]]
    losses_db = building.wall_loss_db * rng.lognormal(0, building.wall_spread, blocks)
    pattern, path_gains = _pattern(building.lobes_db, rng), _path_gains(building)
    gains, cells = launch_rays(
        plan, source_m, pattern, path_gains, losses_db, building.materials, rng
    )

    def noise(length_m: float) -> Floats:
        white = rng.standard_normal(gains.shape, np.float32)
        smooth = ndimage.gaussian_filter(white, length_m / (cells * plan.resolution_m), mode="wrap")
        return smooth / max(smooth.std(), 1e-9)

    levels_dbm = at_1m_dbm + decibels(gains)
    weakness = ((at_1m_dbm - levels_dbm - 25) / 30).clip(0, 1)
    levels_dbm += building.patchy_db * weakness * noise(0.7)
    levels_dbm += building.shadow_db * noise(rng.uniform(1, 3)) + building.speckle_db * noise(0.45)
    if building.dropout_db:
        needed_dbm = sensitivity_dbm + building.dropout_db * (0.6 + 0.3 * noise(0.6))
        levels_dbm[levels_dbm < needed_dbm] = -np.inf
    return TracedField(plan, cells, levels_dbm)


def _pattern(spread_db: float, rng: np.random.Generator) -> Floats:
    angles_rad = np.linspace(0, math.tau, _RAYS, endpoint=False)
    lobes = np.arange(1, 4)[:, None] * angles_rad + rng.uniform(0, math.tau, (3, 1))
    return 10 ** (spread_db * rng.normal(0, (1.1, 0.75, 0.5)) @ np.cos(lobes) / 10)


def _path_gains(building: Building) -> Floats:
    """Sum the source's images in floor and ceiling, for each length of path in the plane."""
    lengths_m = np.arange(PATH_STEP_M / 2, _LONGEST_PATH_M, PATH_STEP_M)
    orders = np.arange(-6, 7)[:, None]
    height_m = building.source_height_m
    heights_m = orders * _CEILING_M + np.where(orders % 2, _CEILING_M - height_m, height_m)
    ranges_m2 = lengths_m**2 + np.maximum((heights_m - _RECEIVER_M) ** 2, 0.3**2)
    level = lengths_m**2 / ranges_m2  # the square of the elevation's cosine
    steep, inside = _SLAB_PERMITTIVITY * np.sqrt(1 - level), np.sqrt(_SLAB_PERMITTIVITY - level)
    reflected = building.slab_share * ((steep - inside) / (steep + inside)) ** 2
    antennas = building.overhead_gain + (1 - building.overhead_gain) * level**2
    return (
        antennas * reflected ** np.abs(orders) * lengths_m / (ranges_m2 + building.halo_m**2)
    ).sum(axis=0)
