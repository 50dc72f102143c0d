"""From a log and a set-up to an estimate for each tag or device."""

import logging
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.geodesy import LocalFrame
from radioloc.core.positions import has_position, in_metres
from radioloc.core.readings import Readings
from radioloc.core.settings import Settings, setting
from radioloc.estimation.bounds import fisher_information, refuse_if_blind
from radioloc.estimation.estimate import Estimate
from radioloc.estimation.particles import sample_posterior, systematic_resample
from radioloc.estimation.tags.diagnostics import warnings_about
from radioloc.estimation.tags.least_squares import grid_search, sweep_least_squares
from radioloc.estimation.tags.measurements import Observation, fixed_observations
from radioloc.estimation.tags.poses import pose_observations
from radioloc.estimation.tags.rfid import RfidModel
from radioloc.estimation.tags.scatter import ScatterModel
from radioloc.estimation.tags.scatter_filters import FILTERS, run_filter
from radioloc.estimation.tags.sweep import SweepModel, bearings_deg
from radioloc.radio.setups.base import Setup
from radioloc.radio.setups.layout import Antennas
from radioloc.radio.setups.rfid import RfidSetup

_log = logging.getLogger(__name__)
_MODELS: dict[str, Any] = {"rfid": RfidModel, "scatter": ScatterModel, "sweep": SweepModel}
_MOVES = {"rfid": 3, "sweep": 3, "scatter": 10}  # scatter has more unknowns, and cheap moves
_BASELINES = {"rfid": ("grid",), "scatter": FILTERS, "sweep": ("least-squares",)}


@dataclass(frozen=True, kw_only=True)
class TagSettings(Settings):
    """How tags are located."""

    method: str = setting(
        "posterior",
        "the estimator; grid is the RFID baseline, and the rest are scatter radio's",
        choices=("posterior", "grid", *FILTERS),
    )
    particles: int = setting(1000, "particles for each tag or device", low=100, high=100_000)
    seed: int = setting(0, "seed of the random numbers", low=0)


@dataclass(frozen=True, kw_only=True)
class SweepSettings(TagSettings):
    """How swept devices are located."""

    method: str = setting(
        "posterior",
        "the estimator; least-squares is the baseline",
        choices=("posterior", "least-squares"),
    )


class TagLocator:
    """Locates every tag or swept device in a log. With no set-up, the log is a moving reader's."""

    def __init__(self, setup: Setup | None = None, settings: TagSettings | None = None) -> None:
        self.setup = setup or RfidSetup.around(Antennas.at(np.empty((0, 3))))
        self._settings = settings or TagSettings()
        kind, method = self.setup.kind, self._settings.method
        if kind not in _MODELS:
            raise InputError(f"a set-up of kind {kind!r} is only for planning")
        if method not in (methods := ("posterior", *_BASELINES[kind])):
            raise InputError(f"method {method!r} is not for {kind}; use {', '.join(methods)}")
        if len(self.setup.antennas):
            refuse_if_blind(self.setup)

    def locate(self, readings: Readings) -> list[Estimate]:
        """Return an estimate for each emitter, in order of first appearance."""
        return [self.estimate(observation) for observation in self.observations(readings)]

    def observations(self, readings: Readings) -> Iterator[Observation[Setup]]:
        """Split the readings by emitter, and match them to antennas or poses."""
        readings = readings[np.isfinite(readings.rss)]
        if not len(readings):
            return iter(())
        if isinstance(self.setup, RfidSetup) and not len(self.setup.antennas):
            placed, frame = _with_metres(readings)
            return (replace(one, frame=frame) for one in pose_observations(placed, self.setup))
        return fixed_observations(readings, self.setup)

    def estimate(self, observation: Observation[Any]) -> Estimate:
        """Locate one emitter. The other emitters of the log do not change its random numbers."""
        rng = np.random.default_rng(
            [self._settings.seed, zlib.crc32(ascii(observation.emitter).encode())]
        )
        details: dict[str, Any] = {}
        if self._settings.method == "posterior":
            model = _MODELS[observation.setup.kind](observation)
            moves = _MOVES[observation.setup.kind]
            states = sample_posterior(model, rng, self._settings.particles, moves).states
            estimate = Estimate.from_samples(
                observation.emitter, states[:, :2], observation.readings
            )
            if isinstance(model, ScatterModel):
                details = model.learned(states)
        else:
            estimate = self._baseline(observation, rng)
        if observation.setup.kind == "sweep":
            details["bearings_deg"] = bearings_deg(observation)
        warnings = warnings_about(observation, estimate)
        return replace(estimate, warnings=warnings, frame=observation.frame, details=details)

    def _baseline(self, observation: Observation[Any], rng: np.random.Generator) -> Estimate:
        method, count = self._settings.method, self._settings.particles
        if method in FILTERS:
            particles_m, weights = run_filter(observation, method, rng)
            position_m: Floats = weights @ particles_m
            samples_m = particles_m[systematic_resample(rng, weights, count)]
        else:
            position_m = (grid_search if method == "grid" else sweep_least_squares)(observation)
            samples_m = _spread_by_bound(observation, position_m, rng, count)
        misses_m = samples_m - position_m
        radius95_m = float(np.quantile(np.hypot(*misses_m.T), 0.95))
        covariance_m2 = misses_m.T @ misses_m / count
        return Estimate(
            observation.emitter,
            position_m,
            covariance_m2,
            radius95_m,
            observation.readings,
            samples_m=samples_m,
        )


def _spread_by_bound(
    observation: Observation[Setup], position_m: Floats, rng: np.random.Generator, count: int
) -> Floats:
    """Give a point estimate the spread of the bound at it, which the area's size limits."""
    information = fisher_information(observation.setup, position_m[None], observation.counts)[0]
    information += np.eye(2) * 12 / observation.setup.area.diagonal_m**2
    return rng.multivariate_normal(position_m, np.linalg.inv(information), count)


def _with_metres(readings: Readings) -> tuple[Readings, LocalFrame | None]:
    """Keep the readings that have a position, in metres."""
    if not has_position(readings).any():
        raise InputError(
            "the readings have no antenna position (x, y or lat, lon), "
            "and neither a set-up nor a receivers file gives one"
        )
    readings, frame = in_metres(readings, prefer_metres=True)
    readings = readings.replace(z=None) if frame else readings
    is_placed = np.isfinite(readings.x + readings.y)
    if not is_placed.all():
        _log.warning("left out %d readings with no position", (~is_placed).sum())
    return readings[is_placed], frame
