"""Fitting a network by Adam. The losses are not ones that scikit-learn has."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from ..network import Network

#: Given outputs and targets, returns the slope of the loss by each output.
Slope = Callable[[np.ndarray, np.ndarray], np.ndarray]
Examples = tuple[np.ndarray, np.ndarray]


def train(
    examples: Examples, sizes: Sequence[int], slope: Slope, epochs: int, decay: float
) -> Network:
    """Fit layers of these sizes, with a weight decay."""
    rng, (features, targets) = np.random.default_rng(0), examples
    centre, spread = features.mean(axis=0), features.std(axis=0) + 0.05
    features = (features - centre) / spread
    layers = [
        (rng.standard_normal((m + 1, n)) / (m + 1) ** 0.5).astype(np.float32)
        for m, n in pairwise([features.shape[1], *sizes])
    ]
    moments = [np.zeros((2, *layer.shape), np.float32) for layer in layers]
    size = int(np.clip(len(features) // 300, 32, 512))
    steps = epochs * max(len(features) // size, 1)
    for step in range(steps):
        rate = 3e-3 * min((step + 1) / 200, 1 - step / steps)
        picks = rng.integers(len(features), size=size)
        inputs = [features[picks]]
        for layer in layers:
            outputs = inputs[-1] @ layer[:-1] + layer[-1]
            inputs.append(np.maximum(outputs, 0))
        error = slope(outputs, targets[picks]).astype(np.float32) / size
        for layer, (mean, square), x in zip(
            layers[::-1], moments[::-1], inputs[-2::-1], strict=True
        ):
            gradient = np.vstack([x.T @ error, error.sum(axis=0)])
            error = np.where(x > 0, error @ layer[:-1].T, 0)
            mean += 0.1 * (gradient - mean) + 1e-20
            square += 0.01 * (gradient**2 - square) + 1e-20
            layer -= rate * (mean / (np.sqrt(square) + 1e-8) + decay * layer)
    layers[0][:-1] /= spread[:, None]
    layers[0][-1] -= centre @ layers[0][:-1]
    return [layer.astype(np.float16).astype(np.float32) for layer in layers]
