"""Random streams that never overlap, so that no floor serves both to train and to test."""

import numpy as np

_EVALUATION, _TRAINING, _FITTING, _BELIEF = 1001, 1002, 1003, 1004


def evaluation_rng(seed: int, episode: int) -> np.random.Generator:
    """Draw an evaluation's floor, mission and noise. Seed 0 is the benchmark."""
    return _stream(seed, _EVALUATION, episode)


def training_rng(seed: int, flight: int) -> np.random.Generator:
    """Draw a training flight's floor, mission, noise and exploration."""
    return _stream(seed, _TRAINING, flight)


def belief_rng(seed: int, flight: int) -> np.random.Generator:
    """Draw a flight that the belief is fitted to."""
    return _stream(seed, _BELIEF, flight)


def fitting_rng(seed: int, flights: int) -> np.random.Generator:
    """Draw the first weights and the batches of a fit to this many flights."""
    return _stream(seed, _FITTING, flights)


def _stream(seed: int, use: int, index: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(use, index)))
