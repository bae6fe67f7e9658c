"""The noise's energy in each block, as a logarithm, and how sure that reading is."""

from typing import NamedTuple

import numpy as np

from .features import Features
from .network import Network, predict

#: White noise's spectrum may seem to fall by this much from middle to high bands.
_FALL_BY_CHANCE = 0.15
#: The mean of a logarithm is lower than the logarithm of the mean, here by this.
_LOG_BIAS = 0.1
#: The doubt of an unshared reading: the least, and what multiplies the shared part.
_LEAST_DOUBT, _SHARED_DOUBT = 0.02, 0.3


class Readings(NamedTuple):
    """The noise's energy at ``[channel][block]``, and the variance of its error."""

    values: np.ndarray
    doubts: np.ndarray

    def joined(self, other: "Readings") -> "Readings":
        """Average two readings by their weights. Their errors are not independent."""
        values = self.values * other.doubts + other.values * self.doubts
        doubts = np.minimum(self.doubts, other.doubts)
        return Readings(values / (self.doubts + other.doubts), doubts)


def read_level(inputs: np.ndarray, energy: np.ndarray, network: Network) -> Readings:
    """Apply a level network to the features, whose unit is ``energy``."""
    shift, log_doubt = np.moveaxis(predict(network, inputs), 2, 0)
    return Readings(energy + shift, np.exp(log_doubt.clip(-9, 9)))


def if_white(any_kind: Readings, white: Readings, features: Features) -> Readings:
    """Join the readings of both networks, once the noise is known to be white.

    The first does not know that, so it counts less where the spectrum falls. That gains
    0.2 dB on noisy graphics.
    """
    _, middle, high = features["near energy"]
    falls = (middle - high - _FALL_BY_CHANCE).clip(0)
    return Readings(any_kind.values, any_kind.doubts + falls**2).joined(white)


def unshared(features: Features, energy: np.ndarray) -> Readings:
    """Read what a channel shares with no other, which needs no network.

    A network doubts noise that is far above the rest of the frame, and this does not.
    It gains 0.6 dB on noise that varies over the frame.
    """
    _, middle, high = features["near energy"] + features["near unshared"]
    _, _, shared = features["near unshared"]
    doubts = _LEAST_DOUBT + np.square(middle - high) + np.square(_SHARED_DOUBT * shared)
    return Readings(energy + (middle + high) / 2 + _LOG_BIAS, doubts)
