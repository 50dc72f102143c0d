"""Interacting multiple models, for many devices at once.

After Blom and Bar-Shalom, "The interacting multiple model algorithm for systems with Markovian
switching coefficients". Every mode has the state (x, y, vx, vy) and a velocity that reverts to
zero (Ornstein-Uhlenbeck); modes differ in how fast that velocity is and how long it lasts. Modes
switch in continuous time, so a step may have any length.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Floats, Ints
from radioloc.core.compiled import compiled

_RAREST_LOG = -60.0  # no mode ever becomes impossible


@dataclass(frozen=True)
class Mode:
    """A way of moving: the spread of its velocity along an axis, and its share of the time."""

    speed_m_s: float
    memory_s: float
    share: float


def pedestrian_modes(top_speed_m_s: float) -> tuple[Mode, Mode, Mode]:
    """Return standing, walking and turning."""
    return (
        Mode(0.05 * top_speed_m_s, 1.0, 0.35),
        Mode(0.3 * top_speed_m_s, 30.0, 0.5),
        Mode(0.4 * top_speed_m_s, 3.0, 0.15),
    )


class ImmBank:
    """The filters of up to `capacity` devices. Each call works on the given distinct slots."""

    def __init__(self, capacity: int, modes: Sequence[Mode], switching_s: float = 15.0) -> None:
        """A device draws its mode afresh, by the shares, every `switching_s` on average."""
        self._modes = np.array(
            [[mode.speed_m_s, mode.memory_s, mode.share] for mode in modes], float
        )
        self._modes[:, 2] /= self._modes[:, 2].sum()
        self._switching_s = switching_s
        self.means = np.zeros((capacity, len(modes), 4))
        self.covariances = np.zeros((capacity, len(modes), 4, 4))
        self.log_probabilities = np.zeros((capacity, len(modes)))

    def start(self, slots: Ints, positions_m: Floats, covariances_m2: Floats) -> None:
        """Begin at these positions, with unknown velocities and modes."""
        self.means[slots] = self.covariances[slots] = 0
        self.means[slots, :, :2] = positions_m[:, None]
        self.covariances[slots, :, :2, :2] = covariances_m2[:, None]
        self.covariances[slots, :, 2, 2] = self.covariances[slots, :, 3, 3] = self._modes[:, 0] ** 2
        self.log_probabilities[slots] = np.log(self._modes[:, 2])

    def predict(self, slots: Ints, durations_s: Floats) -> None:
        """Mix the modes, and move each device on by its own time step."""
        _predict(
            self.means,
            self.covariances,
            self.log_probabilities,
            slots,
            durations_s,
            self._modes,
            self._switching_s,
        )

    def update(self, slots: Ints, fixes_m: Floats, noises_m2: Floats, lags_s: Floats) -> None:
        """Use position fixes. One that is `lag` old is compared with position - lag * velocity."""
        _update(
            self.means, self.covariances, self.log_probabilities, slots, fixes_m, noises_m2, lags_s
        )

    def combined(self, slots: Ints) -> tuple[Floats, Floats]:
        """Return each device's mean and covariance over all its modes."""
        return _combined(self.means, self.covariances, self.log_probabilities, slots)


@compiled
def mode_motion(
    speed_m_s: float, memory_s: float, duration_s: float
) -> tuple[float, float, float, float, float]:
    """Along one axis: F is [[1, a], [0, b]] and Q is [[p, c], [c, v]]. Return a, b, p, c, v."""
    ratio = duration_s / memory_s
    lost = -math.expm1(-ratio)
    variance = speed_m_s * speed_m_s
    position = variance * memory_s * memory_s * max(2 * (ratio - lost) - lost * lost, 0.0)
    return (
        memory_s * lost,
        1 - lost,
        position,
        variance * memory_s * lost * lost,
        variance * lost * (2 - lost),
    )


@compiled
def _mix(
    means: Floats,
    covariances: Floats,
    slot: int,
    weights: Floats,
    to_means: Floats,
    to_covariances: Floats,
    row: int,
) -> None:
    """Write the moments of a weighted mixture of one device's modes."""
    for i in range(4):
        total = 0.0
        for mode in range(len(weights)):
            total += weights[mode] * means[slot, mode, i]
        to_means[row, i] = total
    for i in range(4):
        for j in range(i + 1):
            total = 0.0
            for mode in range(len(weights)):
                spread = (means[slot, mode, i] - to_means[row, i]) * (
                    means[slot, mode, j] - to_means[row, j]
                )
                total += weights[mode] * (covariances[slot, mode, i, j] + spread)
            to_covariances[row, i, j] = to_covariances[row, j, i] = total


@compiled
def _predict(
    means: Floats,
    covariances: Floats,
    log_probabilities: Floats,
    slots: Ints,
    durations_s: Floats,
    modes: Floats,
    switching_s: float,
) -> None:
    count = len(modes)
    mixed_means, mixed = np.empty((count, 4)), np.empty((count, 4, 4))
    before, weights = np.empty(count), np.empty(count)
    motions, switched, last_duration_s = np.empty((count, 5)), 0.0, -1.0
    for row, slot in enumerate(slots):
        if durations_s[row] != last_duration_s:
            last_duration_s = durations_s[row]
            switched = -math.expm1(-last_duration_s / switching_s)
            for mode in range(count):
                motions[mode] = mode_motion(modes[mode, 0], modes[mode, 1], last_duration_s)
        for mode in range(count):
            before[mode] = math.exp(log_probabilities[slot, mode])
        for mode in range(count):
            stayed, arrived = (1 - switched) * before[mode], switched * modes[mode, 2]
            for source in range(count):
                weights[source] = arrived * before[source] / (stayed + arrived)
            weights[mode] += stayed / (stayed + arrived)
            log_probabilities[slot, mode] = math.log(stayed + arrived)
            _mix(means, covariances, slot, weights, mixed_means, mixed, mode)
        for mode in range(count):
            a, b = motions[mode, 0], motions[mode, 1]
            for i in range(2):
                means[slot, mode, i] = mixed_means[mode, i] + a * mixed_means[mode, i + 2]
                means[slot, mode, i + 2] = b * mixed_means[mode, i + 2]
                for j in range(2):
                    velocity = mixed[mode, i + 2, j + 2]
                    cross = mixed[mode, i, j + 2] + a * velocity
                    position = mixed[mode, i, j] + a * (cross + mixed[mode, i + 2, j])
                    cross = b * cross + (i == j) * motions[mode, 3]
                    covariances[slot, mode, i, j] = position + (i == j) * motions[mode, 2]
                    covariances[slot, mode, i, j + 2] = covariances[slot, mode, j + 2, i] = cross
                    covariances[slot, mode, i + 2, j + 2] = (
                        b * b * velocity + (i == j) * motions[mode, 4]
                    )


@compiled
def _update(
    means: Floats,
    covariances: Floats,
    log_probabilities: Floats,
    slots: Ints,
    fixes_m: Floats,
    noises_m2: Floats,
    lags_s: Floats,
) -> None:
    count = means.shape[1]
    with_x, with_y = np.empty(4), np.empty(4)  # the columns of P times H transposed
    for row, slot in enumerate(slots):
        lag_s, best = lags_s[row], -np.inf
        for mode in range(count):
            for i in range(4):
                with_x[i] = covariances[slot, mode, 0, i] - lag_s * covariances[slot, mode, 2, i]
                with_y[i] = covariances[slot, mode, 1, i] - lag_s * covariances[slot, mode, 3, i]
            xx = with_x[0] - lag_s * with_x[2] + noises_m2[row, 0, 0]
            xy = with_y[0] - lag_s * with_y[2] + noises_m2[row, 0, 1]
            yy = with_y[1] - lag_s * with_y[3] + noises_m2[row, 1, 1]
            determinant = xx * yy - xy * xy
            miss_x = fixes_m[row, 0] - means[slot, mode, 0] + lag_s * means[slot, mode, 2]
            miss_y = fixes_m[row, 1] - means[slot, mode, 1] + lag_s * means[slot, mode, 3]
            for i in range(4):
                gain_x = (with_x[i] * yy - with_y[i] * xy) / determinant
                gain_y = (with_y[i] * xx - with_x[i] * xy) / determinant
                means[slot, mode, i] += gain_x * miss_x + gain_y * miss_y
                for j in range(4):
                    covariances[slot, mode, i, j] -= gain_x * with_x[j] + gain_y * with_y[j]
            misfit = (
                miss_x * miss_x * yy - 2 * miss_x * miss_y * xy + miss_y * miss_y * xx
            ) / determinant
            log_probabilities[slot, mode] -= 0.5 * (misfit + math.log(determinant))
            best = max(best, log_probabilities[slot, mode])
        total = 0.0
        for mode in range(count):
            total += math.exp(log_probabilities[slot, mode] - best)
        log_total = best + math.log(total)
        for mode in range(count):
            log_probabilities[slot, mode] = max(
                log_probabilities[slot, mode] - log_total, _RAREST_LOG
            )


@compiled
def _combined(
    means: Floats, covariances: Floats, log_probabilities: Floats, slots: Ints
) -> tuple[Floats, Floats]:
    to_means, to_covariances = np.empty((len(slots), 4)), np.empty((len(slots), 4, 4))
    weights = np.empty(means.shape[1])
    for row, slot in enumerate(slots):
        for mode in range(len(weights)):
            weights[mode] = math.exp(log_probabilities[slot, mode])
        _mix(means, covariances, slot, weights, to_means, to_covariances, row)
    return to_means, to_covariances
