"""Making correlated noise look white: a filter on its spectrum, and smaller scales.

Planes are ``[axis][plane][row][column]``, with the luma first.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft

from ..._core.resampling import enlarge, halve, pad
from ..._core.tiling import Workers
from ..._denoiser.scene import Scene
from ...noise._blocks import BANDS, SCALES, band_frequencies

Step = Callable[[Scene], np.ndarray]

#: Correlated noise that comes with no spectrum falls by this much at each halving.
_USUAL_FALL = np.float32(0.56)
#: An axis with no noise is taken to have this much.
_FAINTEST = 0.01
_TABLE = 4096


def _filter(amplitudes: np.ndarray, scale: int, chroma: int) -> np.ndarray:
    """Return what to divide each band by, so that the noise is nearly white and one.

    Whitening it fully would raise faint detail, and the errors of the spectrum.
    """
    energies = amplitudes**2 + _FAINTEST**2
    energies = np.maximum(energies, 0.05 * energies.mean())
    divisors = energies ** (0.25 if scale else 0.42)
    left = np.sort(energies / divisors**2)[BANDS // 2 :].mean()
    # Neighbouring patches share correlated noise, which a group takes for signal.
    steepness = np.clip(np.log(energies[:3].mean() / energies[4:].mean()) / 3, 0, 1)
    gain = (1.22 + 0.2 * steepness) * (0.94 if chroma else 1)
    return divisors * np.sqrt(left) * gain / 2**scale


def _response(divisors: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Spread the bands over the DCT of a plane, by a table of the squared frequency."""
    squares = np.arange(_TABLE) / _TABLE / 2
    table = np.exp(np.interp(squares**0.5, band_frequencies(), np.log(divisors)))
    down, across = (np.arange(n) ** 2 * (_TABLE // 2) // n**2 for n in shape)
    return table.astype(np.float32).take(down[:, None] + across)


def _filtered(planes: np.ndarray, responses: list[np.ndarray], workers: Workers) -> Any:
    """Multiply the luma's spectrum by the first response, and the rest by the last."""
    height, width = planes.shape[2:]
    rim = (0, responses[0].shape[0] - height), (0, responses[0].shape[1] - width)

    def one(axis: int) -> np.ndarray:
        spectrum = fft.dctn(pad(planes[axis], *rim, "symmetric"), axes=(1, 2))
        spectrum *= responses[min(axis, 1)]
        return fft.idctn(spectrum, axes=(1, 2), overwrite_x=True)[:, :height, :width]

    return np.stack(list(workers.map(one, range(len(planes)), progress=False)))


def _at_one_scale(scene: Scene, denoise: Step, workers: Workers, scale: int) -> Any:
    planes = scene.planes
    if scene.spectrum is None:
        level = _USUAL_FALL**scale
        return denoise(scene._replace(planes=planes / level)) * level
    shape = tuple(fft.next_fast_len(n, real=True) for n in planes.shape[2:])
    spectra = scene.spectrum[: len(planes), scale]
    responses = [_response(_filter(s, scale, k), shape) for k, s in enumerate(spectra)]
    white = _filtered(planes, [1 / response for response in responses], workers)
    change = denoise(scene._replace(planes=white))
    change -= white
    return planes + _filtered(change, responses, workers)


def across_scales(
    denoise: Step, workers: Workers, scene: Scene, scale: int = 0
) -> np.ndarray:
    """Denoise, taking the low frequencies from the result at half the size."""
    if not scene.correlated:
        return denoise(scene)
    fine = _at_one_scale(scene, denoise, workers, scale)
    if scale + 1 == SCALES or min(fine.shape[2:]) < 32:
        return fine
    level = None if scene.level is None else halve(scene.level)
    half = scene._replace(planes=halve(scene.planes), level=level)
    coarse = across_scales(denoise, workers, half, scale + 1)
    return fine + enlarge(coarse - halve(fine), fine.shape)
