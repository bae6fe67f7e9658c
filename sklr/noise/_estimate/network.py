"""The neural networks of the noise estimate. `training` makes their weights."""

import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._frequencies import product

#: A matrix for each layer, whose last row is the bias.
Network = list[np.ndarray]

WEIGHTS = Path(__file__).with_name("weights.npz")


class Networks(NamedTuple):
    """The four networks, in the order of their use."""

    #: The noise's energy in each block.
    level: Network
    #: The share of each band of frequency that is noise, and whether it is white.
    spectrum: Network
    #: As ``level``, for noise that is known to be white.
    white: Network
    #: The factor on the level that gives the best picture.
    strength: Network


def predict(network: Network, features: np.ndarray) -> np.ndarray:
    """Apply a network to the last axis of ``features``."""
    values = features
    for i, layer in enumerate(network):
        values = product(np.maximum(values, 0, out=values) if i else values, layer[:-1])
        values += layer[-1]
    return values


def save(path: Path, networks: Networks, probes: dict[str, float]) -> None:
    """Write the networks at half precision, with the sizes of their features."""
    layers = {
        f"{name}{i}": layer.astype(np.float16)
        for name, network in networks._asdict().items()
        for i, layer in enumerate(network)
    }
    np.savez_compressed(path, allow_pickle=False, probes=json.dumps(probes), **layers)


@cache
def load(path: Path = WEIGHTS) -> Networks:
    """Read the networks that `save` wrote."""
    with np.load(path) as file:
        layers = {
            key: file[key].astype("f4") for key in sorted(file) if key != "probes"
        }
    names = Networks._fields
    return Networks(*([v for k, v in layers.items() if k[:-1] == n] for n in names))
