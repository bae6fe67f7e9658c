"""Estimating noise, making noise, and denoising photon noise."""

from ._estimate import estimate_noise, estimate_sigma
from ._model import NoiseModel
from ._photon import Anscombe, estimate_photon_noise
from ._synthesis import add_noise

__all__ = [
    "Anscombe",
    "NoiseModel",
    "add_noise",
    "estimate_noise",
    "estimate_photon_noise",
    "estimate_sigma",
]
