"""How well a set-up serves its area, and a search for the placement that serves it best."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from radioloc.core.arrays import Bools, Floats
from radioloc.core.errors import InputError
from radioloc.core.settings import Settings, setting
from radioloc.estimation.bounds import Service, refuse_if_blind, service_at
from radioloc.radio.setups.base import Setup
from radioloc.radio.setups.layout import Antennas, Area
from radioloc.radio.setups.rfid import RfidSetup

_MAP_CELLS, _SEARCH_CELLS = 10_000, 600
_LOST_SHARE = 0.25  # of the area's diagonal: an error no better than guessing the centre
_STARTS = 8
_AIM_RAD, _TILT_RAD = np.pi, np.radians([-20.0, 90.0])


@dataclass(frozen=True, kw_only=True)
class PlanSettings(Settings):
    """How placements are searched."""

    mounting: str = setting(
        "auto",
        "where antennas may go; auto keeps directional ones to the walls",
        choices=("auto", "walls", "anywhere"),
    )
    trials: int = setting(2000, "placements to try; 0 only maps the given one", low=0, high=10**6)
    seed: int = setting(0, "seed of the random numbers", low=0)


@dataclass(frozen=True, eq=False)
class Coverage:
    """A set-up's service over a grid of its area. Arrays run along the rows of the grid."""

    setup: Setup
    shape: tuple[int, int]
    service: Service

    @classmethod
    def of(cls, setup: Setup, cells: int = _MAP_CELLS) -> "Coverage":
        """Map the area in about this many cells."""
        grid_m = setup.area.grid(cells)
        return cls(setup, grid_m.shape[:2], service_at(setup, grid_m.reshape(-1, 2)))

    @property
    def is_localisable(self) -> Bools:
        """Where two links are heard, and the bound is better than a guess."""
        return self.service.bound_m < lost_m(self.setup.area)

    def figures(self) -> dict[str, float | None]:
        """Sum the map up. The median is None if most of the area is not localisable."""
        median_m = float(np.median(self.service.bound_m))
        return {
            "covered": round(float(np.mean(self.service.links_heard > 0)), 4),
            "localisable": round(float(self.is_localisable.mean()), 4),
            "median_bound_m": round(median_m, 4) if median_m < lost_m(self.setup.area) else None,
            "mean_bound_m": round(self.mean_bound_m, 4),
        }

    @property
    def mean_bound_m(self) -> float:
        """What the search lowers. A point that is not localisable counts as `lost_m`."""
        return _mean_bound_m(self.service, self.setup.area)


def lost_m(area: Area) -> float:
    """Return the bound from which a point counts as not localisable."""
    return _LOST_SHARE * area.diagonal_m


def plan(
    setup: Setup,
    settings: PlanSettings | None = None,
    progress: Callable[[range], Iterable[int]] = iter,
) -> tuple[Coverage, Coverage]:
    """Map the given placement and the best one found, which is never worse. Heights stay."""
    settings = settings or PlanSettings()
    if not len(setup.antennas) or (isinstance(setup, RfidSetup) and not setup.is_area_given):
        raise InputError("a plan needs both 'area' and 'antennas'")
    refuse_if_blind(setup)
    given = Coverage.of(setup)
    if not settings.trials:
        return given, given
    found = Coverage.of(_Search(setup, settings).run(progress(range(settings.trials))))
    return given, min(given, found, key=lambda coverage: coverage.mean_bound_m)


class _Search:
    """Nudges antennas at random, in ever smaller steps, and keeps what helps.

    It follows several placements and drops the worse half again and again. A placement has a
    row for each antenna: x and y as shares of the area, yaw from the centre's direction, tilt.
    """

    def __init__(self, setup: Setup, settings: PlanSettings) -> None:
        self._setup, self._trials = setup, settings.trials
        self._rng = np.random.default_rng(settings.seed)
        is_auto = settings.mounting == "auto"
        self._is_on_walls = setup.is_directional if is_auto else settings.mounting == "walls"
        grid_m = setup.area.grid(_SEARCH_CELLS)
        cell_m = setup.area.size_m / grid_m.shape[1::-1]
        # Jitter keeps narrow beams from being fitted to the rows of the grid.
        self._points_m = (grid_m + cell_m * self._rng.uniform(-0.5, 0.5, grid_m.shape)).reshape(
            -1, 2
        )

    def run(self, trials: Iterable[int]) -> Setup:
        """Return the best set-up after these trials."""
        candidates = [(self._cost_m(start), start) for start in map(self._start, range(_STARTS))]
        for trial in trials:
            done = trial / self._trials
            if len(candidates) > (left := max(_STARTS >> int(5 * done), 1)):
                candidates = sorted(candidates, key=lambda candidate: candidate[0])[:left]
            cost_m, placement = candidates[trial % len(candidates)]
            nudged = self._nudged(placement, 0.25 * 0.04**done)
            if (nudged_cost_m := self._cost_m(nudged)) < cost_m:
                candidates[trial % len(candidates)] = nudged_cost_m, nudged
        return self._placed(min(candidates, key=lambda candidate: candidate[0])[1])

    def _start(self, number: int) -> Floats:
        """Begin where the antennas are, or in an even ring, facing the centre."""
        antennas, area = self._setup.antennas, self._setup.area
        shares = (antennas.position_m[:, :2] - area.low_m) / area.size_m
        if number:
            turns = (np.arange(len(antennas)) + (number - 1) / (_STARTS - 2) / 2) / len(antennas)
            ring = np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])
            shares = 0.5 + 0.4 * ring / np.abs(ring).max(axis=1, keepdims=True)
        drop_m = antennas.position_m[:, 2] - self._setup.height_m
        tilt_rad = np.arctan2(drop_m, area.diagonal_m / 2)
        return self._allowed(np.column_stack([shares, np.zeros(len(antennas)), tilt_rad]))

    def _nudged(self, placement: Floats, reach: float) -> Floats:
        rng, nudged = self._rng, placement.copy()
        steps = reach * rng.standard_t(3, 4) * [1, 1, 2, 1]
        is_changed = rng.random(4) < 0.5
        is_changed[rng.integers(4 if self._setup.is_directional else 2)] = True
        nudged[rng.integers(len(nudged))] += steps * is_changed
        return self._allowed(nudged)

    def _allowed(self, placement: Floats) -> Floats:
        placement = np.clip(
            placement, [0, 0, -_AIM_RAD, _TILT_RAD[0]], [1, 1, _AIM_RAD, _TILT_RAD[1]]
        )
        if self._is_on_walls:
            rows, axes = np.arange(len(placement)), np.abs(placement[:, :2] - 0.5).argmax(axis=1)
            placement[rows, axes] = np.rint(placement[rows, axes])
        return placement

    def _placed(self, placement: Floats) -> Setup:
        setup, given = self._setup, self._setup.antennas
        plan_m = setup.area.low_m + setup.area.size_m * placement[:, :2]
        inward_m = setup.area.size_m * (0.5 - placement[:, :2])
        yaw_rad = np.arctan2(inward_m[:, 1], inward_m[:, 0]) + placement[:, 2]
        angles_rad = np.angle(np.exp(1j * yaw_rad)), placement[:, 3]
        if not setup.is_directional:
            angles_rad = given.yaw_rad, given.tilt_rad
        elif setup.kind == "sweep":  # sectors are known in one plane only, so tilt has no model
            angles_rad = angles_rad[0], given.tilt_rad
        position_m = np.column_stack([plan_m, given.position_m[:, 2]])
        return replace(setup, antennas=Antennas(given.names, position_m, *angles_rad))

    def _cost_m(self, placement: Floats) -> float:
        return _mean_bound_m(service_at(self._placed(placement), self._points_m), self._setup.area)


def _mean_bound_m(service: Service, area: Area) -> float:
    return float(np.minimum(service.bound_m, lost_m(area)).mean())
