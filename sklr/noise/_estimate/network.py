"""The neural networks of the noise estimate. `training` makes their weights."""

import json
from functools import cache
from pathlib import Path

import numpy as np

from .._frequencies import product

#: A matrix for each layer, whose last row is the bias.
Network = list[np.ndarray]

WEIGHTS = Path(__file__).with_name("weights.npz")


def predict(network: Network, features: np.ndarray) -> np.ndarray:
    """Apply a network to the last axis of ``features``."""
    values = features
    for i, layer in enumerate(network):
        values = product(np.maximum(values, 0, out=values) if i else values, layer[:-1])
        values += layer[-1]
    return values


def save(path: Path, probes: dict[str, float], **networks: Network) -> None:
    """Write networks by name, at half precision, with `training.probe_features`."""
    layers = {
        f"{name}{i}": layer.astype(np.float16)
        for name, network in networks.items()
        for i, layer in enumerate(network)
    }
    np.savez_compressed(path, allow_pickle=False, probes=json.dumps(probes), **layers)


@cache
def load(name: str, path: Path = WEIGHTS) -> Network:
    """Read one of the networks that `save` wrote."""
    with np.load(path) as file:
        return [file[k].astype(np.float32) for k in sorted(file) if k[:-1] == name]
