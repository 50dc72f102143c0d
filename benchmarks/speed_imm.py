"""One IMM step for 1,000 devices with three modes, beside filterpy's `IMMEstimator`."""

import time

import numpy as np
from filterpy.kalman import IMMEstimator, KalmanFilter

from radioloc.estimation.tracking.imm import ImmBank, mode_motion, pedestrian_modes

DEVICES = 1000
TARGET_RATIO = 200.0
_SWITCHING_S = 15.0
_MODES = pedestrian_modes(2.0)
_NOISE_M2 = 4 * np.eye(2)


def peer_filter(position_m):
    """Build filterpy's estimator on our models, for steps of one second."""
    filters = []
    for mode in _MODES:
        a, b, position, cross, velocity = mode_motion(mode.speed_m_s, mode.memory_s, 1.0)
        kalman = KalmanFilter(4, 2)
        kalman.F = np.kron([[1, a], [0, b]], np.eye(2))
        kalman.Q = np.kron([[position, cross], [cross, velocity]], np.eye(2))
        kalman.H, kalman.R = np.eye(2, 4), _NOISE_M2
        kalman.x, kalman.P = (
            np.array([*position_m, 0, 0]),
            np.diag([4, 4, *[mode.speed_m_s**2] * 2]),
        )
        filters.append(kalman)
    shares, kept = np.array([mode.share for mode in _MODES]), np.exp(-1 / _SWITCHING_S)
    return IMMEstimator(filters, shares, kept * np.eye(3) + (1 - kept) * shares)


def step_times_s():
    """Return our CPU time for a step (mix, predict, update, combine), and filterpy's."""
    fixes_m = np.random.default_rng(0).normal(0, 2, (4, DEVICES, 2))
    slots, noises_m2 = np.arange(DEVICES), np.tile(_NOISE_M2, (DEVICES, 1, 1))
    durations_s, lags_s = np.ones(DEVICES), np.zeros(DEVICES)
    bank = ImmBank(DEVICES, _MODES, _SWITCHING_S)
    bank.start(slots, fixes_m[0], noises_m2)
    peers = [peer_filter(position_m) for position_m in fixes_m[0]]

    def our_step(step_m):
        bank.predict(slots, durations_s)
        bank.update(slots, step_m, noises_m2, lags_s)
        return bank.combined(slots)[0]

    started_s = time.process_time()
    for step_m in fixes_m[1:]:
        for peer, fix_m in zip(peers, step_m, strict=True):
            peer.predict()
            peer.update(fix_m)
    theirs_s = (time.process_time() - started_s) / 3
    means = [our_step(step_m) for step_m in fixes_m[1:]]
    np.testing.assert_allclose(means[-1], [peer.x for peer in peers], atol=1e-9)
    started_s = time.process_time()
    for step in range(300):
        our_step(fixes_m[step % 4])
    return (time.process_time() - started_s) / 300, theirs_s


def measure() -> list[tuple[str, str, float, float]]:
    """Return (work, peer, our speed over the peer's, the target for that)."""
    ours_s, theirs_s = step_times_s()
    return [
        (
            "One IMM step for 1,000 devices, 3 modes",
            "filterpy's IMMEstimator",
            theirs_s / ours_s,
            TARGET_RATIO,
        )
    ]


if __name__ == "__main__":
    ours_s, theirs_s = step_times_s()
    print(
        f"ours {1e3 * ours_s:.2f} ms, filterpy {1e3 * theirs_s:.0f} ms: "
        f"{theirs_s / ours_s:.0f} times"
    )
