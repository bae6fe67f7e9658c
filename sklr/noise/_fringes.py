"""Finding fringes in a residual, which are too faint to show in any one place.

Structured light and interference shift from plane to plane, so a filter across planes
takes them for noise. In the spectrum of one plane they are sharp peaks.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import binary_dilation, uniform_filter

#: Noise passes the test in about one search of this many.
_FALSE_ALARM_PERIOD = 1000
#: The side of the squares of frequencies whose mean is taken for the noise there.
_NOISE_WINDOW = 13
#: Beside a peak, a frequency of this many times the noise's energy belongs to it.
_MIN_SKIRT_ENERGY = 2.5
#: How many frequencies from a peak its skirt may reach.
_SKIRT_REACH = 3
#: The planes of each channel in which fringes are sought first.
_SAMPLED_PLANES = 3
#: The side of their middle part, which is searched.
_SAMPLED_SIDE = 128


def _fringes(planes: np.ndarray) -> np.ndarray | None:
    """Return the peaks in the spectra of ``[...][row][column]``, if there are any."""
    spectrum = fft.rfft2(planes)
    energy = np.square(spectrum.real) + np.square(spectrum.imag)
    limit = np.log(_FALSE_ALARM_PERIOD * energy.size)
    if not (energy > limit * planes.shape[-2] * planes.shape[-1]).any():
        return None
    noise = uniform_filter(
        energy, _NOISE_WINDOW, mode=("wrap", "mirror"), axes=(-2, -1)
    )
    noise = np.maximum(noise, planes.shape[-2] * planes.shape[-1])
    peaks = energy > limit * noise
    if not peaks.any():
        return None
    skirts = energy > _MIN_SKIRT_ENERGY * noise
    neighbours = np.ones((1,) * (planes.ndim - 2) + (3, 3))
    peaks = binary_dilation(peaks, neighbours, _SKIRT_REACH, skirts)
    return fft.irfft2(np.where(peaks, spectrum, 0), planes.shape[-2:])


def subtract_fringes(residual: np.ndarray) -> None:
    """Take fringes out of ``[channel][plane][row][column]``, in units of the noise."""
    top, left = (max(n - _SAMPLED_SIDE, 0) // 2 for n in residual.shape[2:])
    channels, planes = (
        slice(None, None, -(-n // _SAMPLED_PLANES)) for n in residual.shape[:2]
    )
    some = residual[
        channels, planes, top : top + _SAMPLED_SIDE, left : left + _SAMPLED_SIDE
    ]
    if _fringes(some) is None:
        return
    for at in np.ndindex(residual.shape[:2]):
        if (fringes := _fringes(residual[at])) is not None:
            residual[at] -= fringes
