"""Estimating noise, making noise, and wrappers for the noise of particular sensors."""

from ._bayer import Bayer
from ._estimate import estimate_noise, estimate_sigma
from ._model import NoiseModel
from ._photon import Anscombe, estimate_photon_noise
from ._rician import Rician
from ._speckle import Speckle
from ._synthesis import add_noise

__all__ = [
    "Anscombe",
    "Bayer",
    "NoiseModel",
    "Rician",
    "Speckle",
    "add_noise",
    "estimate_noise",
    "estimate_photon_noise",
    "estimate_sigma",
]
