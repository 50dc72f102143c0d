import numpy as np
import pytest
from scipy import stats

from radioloc.estimation.particles import normalised, sample_posterior, systematic_resample


class TwoNarrowPeaks:
    """A mirror pair, a thousand times narrower than the prior, with three times the mass at +5."""

    def draw_prior(self, rng, count):
        return rng.normal(0, 10, (count, 2))

    def log_prior(self, states):
        return -(states**2).sum(axis=1) / 200

    def log_likelihood(self, states):
        right, left = (stats.norm.logpdf(states, [x, 0], 0.01).sum(axis=1) for x in (5, -5))
        return np.logaddexp(np.log(0.75) + right, np.log(0.25) + left)


def test_the_sampler_keeps_both_peaks_and_finds_the_evidence():
    posterior = sample_posterior(TwoNarrowPeaks(), np.random.default_rng(0), 2000, moves=6)
    assert np.mean(posterior.states[:, 0] > 0) == pytest.approx(0.75, abs=0.06)
    assert posterior.states[:, 1].std() == pytest.approx(0.01, rel=0.1)
    exact = stats.norm.logpdf([5, 0], 0, 10).sum()
    assert posterior.log_evidence == pytest.approx(exact, abs=0.4)


def test_tiny_likelihoods_do_not_round_to_zero():
    assert normalised(np.array([-1e5, -1e5 + np.log(3)])) == pytest.approx([0.25, 0.75])


def test_resampling_gives_each_particle_its_share():
    chosen = systematic_resample(np.random.default_rng(0), np.array([0.5, 0, 0.2, 0.3]), 10)
    assert np.bincount(chosen).tolist() == [5, 0, 2, 3]
