import numpy as np
import pytest
from filterpy.kalman import IMMEstimator, KalmanFilter
from scipy.linalg import expm

from radioloc.estimation.tracking.imm import ImmBank, pedestrian_modes

MODES = pedestrian_modes(2.0)
SHARES = np.array([mode.share for mode in MODES])
SWITCHING_S = 15.0
ONE = np.array([0])


def discretised(mode, step_s):
    """Van Loan's method, which owes nothing to our closed form."""
    drift = np.kron([[0, 1], [0, -1 / mode.memory_s]], np.eye(2))
    noise = np.diag([0, 0, 1, 1]) * 2 * mode.speed_m_s**2 / mode.memory_s
    blocks = expm(step_s * np.block([[-drift, noise], [np.zeros((4, 4)), drift.T]]))
    return blocks[4:, 4:].T, blocks[4:, 4:].T @ blocks[:4, 4:]


def peer_step(filters, probabilities, step_s, fix_m, noise_m2, lag_s):
    for kalman, mode in zip(filters, MODES, strict=True):
        kalman.F, kalman.Q = discretised(mode, step_s)
        kalman.H, kalman.R = np.hstack([np.eye(2), -lag_s * np.eye(2)]), noise_m2
    peer = IMMEstimator(filters, probabilities, expm(step_s / SWITCHING_S * (SHARES - np.eye(3))))
    peer.predict()
    peer.update(fix_m)
    return peer


def test_it_matches_filterpy_with_irregular_steps_and_late_fixes():
    rng, slots = np.random.default_rng(0), np.array([4, 0, 2])
    bank = ImmBank(5, MODES, SWITCHING_S)
    bank.start(slots, rng.normal(size=(3, 2)), np.tile(4 * np.eye(2), (3, 1, 1)))
    filters = [[KalmanFilter(4, 2) for _ in MODES] for _ in slots]
    for slot, own in zip(slots, filters, strict=True):
        for mode, kalman in enumerate(own):
            kalman.x, kalman.P = bank.means[slot, mode].copy(), bank.covariances[slot, mode].copy()
    probabilities = [SHARES] * 3
    for step in range(40):
        steps_s, lags_s = rng.uniform(0.05, 3, 3), rng.uniform(0, 2, 3) * (step % 2)
        fixes_m, roots_m = step + rng.normal(size=(3, 2)), rng.normal(size=(3, 2, 2))
        noises_m2 = roots_m @ roots_m.transpose(0, 2, 1) + np.eye(2)
        bank.predict(slots, steps_s)
        bank.update(slots, fixes_m, noises_m2, lags_s)
        means, covariances = bank.combined(slots)
        for row, slot in enumerate(slots):
            peer = peer_step(
                filters[row],
                probabilities[row],
                steps_s[row],
                fixes_m[row],
                noises_m2[row],
                lags_s[row],
            )
            probabilities[row] = peer.mu
            np.testing.assert_allclose(means[row], peer.x, rtol=0, atol=1e-10)
            np.testing.assert_allclose(covariances[row], peer.P, rtol=0, atol=1e-10)
            np.testing.assert_allclose(
                np.exp(bank.log_probabilities[slot]), peer.mu, rtol=0, atol=1e-10
            )


def likeliest_mode_after(fixes_m):
    bank, noise_m2 = ImmBank(1, MODES), 0.01 * np.eye(2)[None]
    bank.start(ONE, np.zeros((1, 2)), noise_m2)
    for fix_m in fixes_m:
        bank.predict(ONE, np.ones(1))
        bank.update(ONE, np.array([fix_m], float), noise_m2, np.zeros(1))
    assert np.exp(bank.log_probabilities).sum() == pytest.approx(1)
    assert np.isfinite(bank.combined(ONE)[1]).all()
    return ["standing", "walking", "turning"][bank.log_probabilities.argmax()]


def test_modes_follow_the_motion_and_survive_a_fix_that_none_expects():
    straight_m = [(step, 0) for step in range(1, 20)]
    assert likeliest_mode_after([(0, 0)] * 20) == "standing"
    assert likeliest_mode_after(straight_m) == "walking"
    assert likeliest_mode_after([*straight_m, (19, 1.2)]) == "turning"
    assert likeliest_mode_after([*straight_m, (1e5, 0)]) == "turning"
