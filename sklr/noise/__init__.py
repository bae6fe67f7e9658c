"""Estimating noise, making noise, and wrappers for the noise of particular sensors."""

from ._estimate.sensor import PhotonNoise
from ._estimating import estimate_noise, estimate_photon_noise, estimate_sigma
from ._measuring import measure_noise
from ._model import NoiseModel
from ._sensors.anscombe import Anscombe
from ._sensors.bayer import Bayer
from ._sensors.rician import Rician
from ._sensors.speckle import Speckle
from ._synthesis import add_noise, peaks_map

__all__ = [
    "Anscombe",
    "Bayer",
    "NoiseModel",
    "PhotonNoise",
    "Rician",
    "Speckle",
    "add_noise",
    "estimate_noise",
    "estimate_photon_noise",
    "estimate_sigma",
    "measure_noise",
    "peaks_map",
]
