"""The particle-filter core that every measurement model shares.

Weights are logarithms throughout. `sample_posterior` is the tempered sampler of Del Moral,
Doucet and Jasra, "Sequential Monte Carlo samplers" (2006): static particles never collapse,
because evidence comes in steps small enough to survive and each step ends with Metropolis moves.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from radioloc.core.arrays import Floats, Ints

LogDensity = Callable[[Floats], Floats]
_MOST_STAGES = 80


class StaticModel(Protocol):
    """A prior and a likelihood over states of shape (particles, dimensions)."""

    def draw_prior(self, rng: np.random.Generator, count: int) -> Floats: ...

    def log_prior(self, states: Floats) -> Floats: ...

    def log_likelihood(self, states: Floats) -> Floats: ...


@dataclass(frozen=True)
class Posterior:
    """Equally weighted states, their log-likelihoods, and the model's log evidence."""

    states: Floats
    log_likelihoods: Floats
    log_evidence: float


def log_sum_exp(log_values: Floats) -> float:
    """Sum numbers given as logarithms."""
    peak = float(log_values.max())
    return peak + float(np.log(np.exp(log_values - peak).sum())) if np.isfinite(peak) else peak


def normalised(log_weights: Floats) -> Floats:
    """Turn log weights into weights that sum to one; equal ones if nothing is possible."""
    peak = log_weights.max()
    weights = log_weights - peak if np.isfinite(peak) else np.zeros_like(log_weights)
    np.exp(weights, out=weights)
    weights *= 1 / weights.sum()
    return weights


def effective_sample_size(weights: Floats) -> float:
    """Count how many equally weighted particles these normalised weights are worth."""
    return float(1 / (weights @ weights))


def systematic_resample(rng: np.random.Generator, weights: Floats, count: int) -> Ints:
    """Choose particles in proportion to their weights, with a single random number."""
    cumulative = np.cumsum(weights, dtype=np.float64)
    pointers = (rng.random() + np.arange(count)) * (cumulative[-1] / count)
    return np.minimum(np.searchsorted(cumulative, pointers, side="right"), len(weights) - 1)


def sample_posterior(
    model: StaticModel, rng: np.random.Generator, count: int, moves: int = 3, surplus: int = 4
) -> Posterior:
    """Carry `count` particles from prior to posterior, starting with `surplus` times as many."""
    states = model.draw_prior(rng, count * surplus)
    log_likelihoods = _finite_or_impossible(model.log_likelihood(states))
    temperature, log_evidence = 0.0, 0.0
    for stages_left in range(_MOST_STAGES, 0, -1):
        remaining = 1.0 - temperature
        step = (
            _survivable_step(log_likelihoods, remaining, count / 2)
            if stages_left > 1
            else remaining
        )
        log_evidence += log_sum_exp(step * log_likelihoods) - float(np.log(len(states)))
        temperature += step
        chosen = systematic_resample(rng, normalised(step * log_likelihoods), count)
        states, log_likelihoods = states[chosen], log_likelihoods[chosen]
        for _ in range(moves):
            metropolis_move(model, rng, states, log_likelihoods, temperature)
        if step == remaining:
            break
    return Posterior(states, log_likelihoods, log_evidence)


def metropolis_move(
    model: StaticModel,
    rng: np.random.Generator,
    states: Floats,
    log_likelihoods: Floats,
    temperature: float = 1.0,
) -> None:
    """Move particles in place, leaving their distribution as it is.

    Each proposal is a share of the difference between two other particles (ter Braak's
    differential evolution), so it follows the cloud's shape and can jump between mirror images.
    """
    count, dimensions = states.shape
    difference = states[rng.integers(count, size=count)] - states[rng.integers(count, size=count)]
    share = 2.4 / np.sqrt(2 * dimensions) * np.exp(rng.uniform(-2.5, 0.3, count))
    share[rng.random(count) < 0.1] = 1.0
    proposals = states + share[:, None] * difference
    log_ratio = model.log_prior(proposals) - model.log_prior(states)
    rows = np.flatnonzero(log_ratio > -np.inf)
    if len(rows) == 0:
        return
    proposed = _finite_or_impossible(model.log_likelihood(proposals[rows]))
    with np.errstate(invalid="ignore"):  # impossible before and after: stay
        gain = log_ratio[rows] + temperature * (proposed - log_likelihoods[rows])
    accepted = -rng.exponential(size=len(rows)) < gain
    states[rows[accepted]] = proposals[rows[accepted]]
    log_likelihoods[rows[accepted]] = proposed[accepted]


def _finite_or_impossible(log_likelihoods: Floats) -> Floats:
    return np.where(np.isfinite(log_likelihoods), log_likelihoods, -np.inf).astype(np.float64)


def _survivable_step(log_likelihoods: Floats, remaining: float, survivors: float) -> float:
    """Find the largest rise in temperature that leaves this effective sample size."""
    survivors = min(survivors, np.isfinite(log_likelihoods).sum() / 2)
    if effective_sample_size(normalised(remaining * log_likelihoods)) >= survivors:
        return remaining
    low, high = np.log(remaining) - 25, np.log(remaining)
    for _ in range(10):
        middle = (low + high) / 2
        if effective_sample_size(normalised(np.exp(middle) * log_likelihoods)) >= survivors:
            low = middle
        else:
            high = middle
    return float(np.exp(low))
