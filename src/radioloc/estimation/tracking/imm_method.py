"""The IMM tracker: levels become position fixes, and all devices are stepped as one batch."""

import numpy as np

from radioloc.arrays import Floats, Ints
from radioloc.estimation.tracking import channel as model
from radioloc.estimation.tracking.channel import OFFSETS, POWER, SLOPE, WALL, Channel
from radioloc.estimation.tracking.imm import ImmBank, pedestrian_modes
from radioloc.estimation.tracking.settings import TrackSettings
from radioloc.estimation.tracking.site import Site
from radioloc.estimation.tracking.window import (
    Links,
    States,
    Window,
    gaussian_points,
    gaussian_radius95_m,
)

_POINTS = 128
_SHADOWING_S = 4.0  # how long a walker's shadowing lasts
_LEAST_POWER_SPREAD_DB = 2.0
_POWER_MEMORY = 20
_WILD_SPREADS = 3.0
_BIAS_SPACINGS = 0.06  # offsets that are still unknown shift a whole track, and never average out


class ImmMethod:
    """Standing, walking and turning filters for each device."""

    def __init__(self, site: Site, channel: Channel, settings: TrackSettings) -> None:
        self._site, self._channel = site, channel
        self._bank = ImmBank(settings.most_devices, pedestrian_modes(settings.top_speed_m_s))
        self._points = gaussian_points(_POINTS)
        self._times_s, self._fixed_s, self._powers_db, self._fixes = np.zeros(
            (4, settings.most_devices)
        )
        self.step(Window(0.0, *np.zeros((2, 0), np.intp), *np.zeros((2, 0))), np.zeros(0, np.intp))
        self._bank.update(np.zeros(0, np.intp), np.zeros((0, 2)), np.zeros((0, 2, 2)), np.zeros(0))

    def forget(self, slot: int) -> None:
        """Make the slot ready for another device."""
        self._fixes[slot] = 0

    def step(self, window: Window, reported: Ints) -> States:
        """Predict every reported device, and update those that were heard."""
        if len(window.slots):
            self._start_new(window.links, window.end_s)
        self._bank.predict(reported, window.end_s - self._times_s[reported])
        self._times_s[reported] = window.end_s
        if len(window.slots):
            links = window.links
            self._bank.update(links.slots, *self._fix(links, window.end_s), links.lags_s)
        means, covariances = self._bank.combined(reported)
        bias_m = (
            _BIAS_SPACINGS
            * self._site.spacing_m
            * np.sqrt(self._channel.variances[OFFSETS:].mean())
        )
        covariances_m2 = covariances[:, :2, :2] + bias_m**2 * np.eye(2)
        positions_m = self._site.confined(means[:, :2])
        return States(
            positions_m, means[:, 2:], covariances_m2, gaussian_radius95_m(covariances_m2)
        )

    def _start_new(self, links: Links, time_s: float) -> None:
        """Start new devices, and those long silent, around their weighted centroid."""
        site = self._site
        spreads_m2 = self._bank.covariances[links.slots, :, 0, 0].min(axis=1)
        silences_s = time_s - self._fixed_s[links.slots]
        is_new = (
            (self._fixes[links.slots] == 0)
            | (silences_s > 60)
            | (spreads_m2 > 4 * site.spacing_m**2)
        )
        slots = links.slots[is_new]
        centres_m = links.centroids_m(site.positions_m, self._channel.means[OFFSETS:])[is_new]
        self._bank.start(
            slots, centres_m, np.full((len(slots), 1, 1), site.spacing_m**2 / 2) * np.eye(2)
        )
        self._times_s[slots], self._fixed_s[slots] = time_s, -np.inf
        self._powers_db[slots[self._fixes[slots] == 0]] = self._channel.means[POWER]

    def _fix(self, links: Links, time_s: float) -> tuple[Floats, Floats]:
        """Find the position fixes, and their noise, that say what the levels say.

        Points around each prediction are weighed by the levels. The fix is the measurement that
        would turn the points' Gaussian into their weighted one, so a single receiver gives a fix
        that is sharp in range and vague across it.
        """
        means, covariances = self._bank.combined(links.slots)
        centres_m = means[:, :2] - links.lags_s[:, None] * means[:, 2:]
        scales_m = np.linalg.cholesky(
            covariances[:, :2, :2] + (0.1 * self._site.spacing_m) ** 2 * np.eye(2)
        )
        points_m = centres_m[:, None] + self._points @ scales_m.transpose(0, 2, 1)
        weights = self._weigh(links, points_m, time_s)
        shifts = weights @ self._points
        spreads = (self._points.T * weights[:, None]) @ self._points - shifts[:, :, None] * shifts[
            :, None
        ]
        variances, axes = np.linalg.eigh(spreads)
        variances = np.clip(variances, 0.05, 0.98)
        noises = (axes * (variances / (1 - variances))[:, None]) @ axes.transpose(0, 2, 1)
        fixes_m = centres_m + (scales_m @ (noises + np.eye(2)) @ shifts[..., None])[..., 0]
        return fixes_m, scales_m @ noises @ scales_m.transpose(0, 2, 1)

    def _weigh(self, links: Links, points_m: Floats, time_s: float) -> Floats:
        """Weigh points (devices, points, 2) with each device's power integrated out."""
        site, means, slots = self._site, self._channel.means, links.slots
        where = (
            points_m[links.devices, :, 0],
            points_m[links.devices, :, 1],
            links.receivers[:, None],
        )
        errors_db = means[SLOPE] * site.spreading_db(*where) + means[WALL] * site.walls(*where)
        errors_db += (
            links.levels_db
            - means[OFFSETS + links.receivers]
            - self._powers_db[slots][links.devices]
        )[:, None]
        precisions = self._precisions(links, errors_db, time_s)
        fixes = np.minimum(self._fixes[slots], _POWER_MEMORY)
        power_db2 = self._channel.variances[POWER] / (1 + fixes) + _LEAST_POWER_SPREAD_DB**2
        pulls = np.add.reduceat(precisions[:, None] * errors_db, links.starts)
        corrections_db = (
            pulls / (np.add.reduceat(precisions, links.starts) + 1 / power_db2)[:, None]
        )
        misfits = (
            np.add.reduceat(precisions[:, None] * errors_db**2, links.starts)
            - pulls * corrections_db
        )
        misfits += site.remoteness(points_m[..., 0], points_m[..., 1])
        weights = np.exp(-0.5 * (misfits - misfits.min(axis=1, keepdims=True)))
        weights /= weights.sum(axis=1, keepdims=True)
        self._powers_db[slots] += (weights * corrections_db).sum(axis=1) / (1 + fixes / 4)
        self._fixes[slots] += 1
        self._fixed_s[slots] = time_s
        return weights

    def _precisions(self, links: Links, errors_db: Floats, time_s: float) -> Floats:
        """Weigh each level. Fixes in quick succession share one shadowing, and so its weight."""
        repeats = np.maximum(_SHADOWING_S / (time_s - self._fixed_s[links.slots]), 1)[links.devices]
        lasting_db2 = model.SHADOWING_DB**2 + self._channel.variances[OFFSETS + links.receivers]
        fading_db2 = model.FADING_DB**2 / links.fades
        least_db2 = (errors_db**2).min(axis=1) * (self._fixes[links.slots] > 0)[links.devices]
        wildness = np.maximum(least_db2 / (_WILD_SPREADS**2 * (fading_db2 + lasting_db2)), 1) ** 2
        return 1 / ((fading_db2 + repeats * lasting_db2) * wildness)
