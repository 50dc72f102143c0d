"""A small perceptron in NumPy, and Adam to fit it (Kingma and Ba, "Adam", 2015)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from radioloc.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Network:
    """Rectified layers and a linear output. A layer's last row holds its biases."""

    layers: list[Floats]

    @classmethod
    def drawn(cls, rng: np.random.Generator, widths: Sequence[int]) -> "Network":
        """Start from small random weights."""
        shapes = [(inputs + 1, outputs) for inputs, outputs in pairwise(widths)]
        return cls([rng.normal(0, shape[0] ** -0.5, shape).astype(np.float32) for shape in shapes])

    def activations(self, inputs: Floats) -> list[Floats]:
        """Return the values at every depth, from the inputs (rows, features) to the outputs."""
        values = [inputs]
        for layer in self.layers:
            sums = values[-1] @ layer[:-1] + layer[-1]
            values.append(sums if layer is self.layers[-1] else np.maximum(sums, 0))
        return values

    def gradients(self, activations: list[Floats], slopes: Floats) -> list[Floats]:
        """Carry a loss's slopes at the outputs back to every layer."""
        gradients = []
        for depth in reversed(range(len(self.layers))):
            gradients.append(np.vstack([activations[depth].T @ slopes, slopes.sum(axis=0)]))
            if depth:
                slopes = slopes @ self.layers[depth][:-1].T * (activations[depth] > 0)
        return gradients[::-1]


class Adam:
    """Changes a network's weights in place, shrinking them a little at each step."""

    def __init__(self, network: Network, decay: float) -> None:
        self._network, self._decay, self._steps = network, decay, 0
        self._means = [np.zeros_like(layer) for layer in network.layers]
        self._squares = [np.zeros_like(layer) for layer in network.layers]

    def step(self, gradients: list[Floats], rate: float) -> None:
        """Take one step downhill."""
        self._steps += 1
        unbiased = (1 - 0.99**self._steps) ** 0.5 / (1 - 0.9**self._steps)
        moments = zip(self._network.layers, gradients, self._means, self._squares, strict=True)
        for layer, gradient, mean, square in moments:
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            layer *= 1 - rate * self._decay
            layer -= rate * unbiased * mean / (np.sqrt(square) + 1e-8)
