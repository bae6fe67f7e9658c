"""Making correlated noise look white: a filter on its spectrum, and smaller scales.

Planes are ``[axis][plane][row][column]``, with the luma first.
"""

import numpy as np
from scipy import fft

from ..._arrays.resampling import enlarge, halve, pad
from ..._denoiser.scene import Scene, Undo, unchanged
from ..._run.workers import Workers
from ...noise._frequencies import BANDS, SCALES, SIDE, band_frequencies, product

#: Correlated noise that comes with no spectrum falls by this much at each halving.
_USUAL_FALL = np.float32(0.56)
#: An axis with no noise is taken to have this much.
_FAINTEST = 0.01
#: The power of the energy that is divided out. Whitening fully, at 0.5, raises faint
#: detail and the errors of the spectrum, and loses 0.03 dB on each real set.
_FINE_POWER = 0.42
#: The same at half and quarter size.
_COARSE_POWER = 0.25
#: The power of the directions' amplitude that is divided out.
_DIRECTION_POWER = 0.8
#: Neighbouring patches share correlated noise, which a group takes for signal. So the
#: level is raised by the log of the spectrum's fall, which gains 0.1 dB on JPEGs.
_GAIN = (0, 3), (1.22, 1.42)
#: A group across the planes of a stack shares less of it, so it needs only this share
#: of that level. That gains 0.3 dB on volumes.
_IN_STACKS = 0.88
#: Chroma was not matched on, so it needs less. That gains 0.1 dB after demosaicing.
_CHROMA = 0.94
#: A picture is not halved once a side is shorter than this.
_SHORTEST = 32
#: The entries of the table from which a response is read.
_TABLE = 4096


def _divisors(amplitudes: np.ndarray, scale: int) -> np.ndarray:
    """Return what to divide each band by, so that the noise is nearly white and one."""
    energies = amplitudes**2 + _FAINTEST**2
    divisors = energies ** (_COARSE_POWER if scale else _FINE_POWER)
    left = np.sort(energies / divisors**2)[BANDS // 2 :].mean()
    gain = np.interp(np.log(energies[:3].mean() / energies[4:].mean()), *_GAIN)
    return divisors * np.sqrt(left) * gain / 2**scale


def _response(divisors: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Spread the bands over the DCT of a plane, by a table of the squared frequency."""
    squares = np.arange(_TABLE) / _TABLE / 2
    table = np.exp(np.interp(np.sqrt(squares), band_frequencies(), np.log(divisors)))
    down, across = (np.arange(n) ** 2 * (_TABLE // 2) // n**2 for n in shape)
    return table.astype(np.float32).take(down[:, None] + across)


def _by_direction(directions: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Spread a block's table over the DCT of a plane."""
    table = directions.astype(np.float32) ** _DIRECTION_POWER
    for length in shape:
        at = np.arange(length, dtype=np.float32) * (SIDE / length)
        hats = 1 - np.abs(
            np.minimum(at, SIDE - 1) - np.arange(SIDE, dtype="f4")[:, None]
        )
        table = product(table.T, hats.clip(0))
    return table


def _filtered(
    planes: np.ndarray, responses: list[np.ndarray], workers: Workers
) -> np.ndarray:
    """Multiply the luma's spectrum by the first response, and the rest by the last."""
    height, width = planes.shape[2:]
    rim = (0, responses[0].shape[0] - height), (0, responses[0].shape[1] - width)

    def one(axis: int) -> np.ndarray:
        spectrum = fft.dctn(pad(planes[axis], *rim, "symmetric"), axes=(1, 2))
        spectrum *= responses[min(axis, 1)]
        return fft.idctn(spectrum, axes=(1, 2), overwrite_x=True)[:, :height, :width]

    return np.stack(list(workers.map(one, range(len(planes)), progress=False)))


def whitened(scene: Scene, scale: int, workers: Workers) -> tuple[Scene, Undo]:
    """Filter one of the `sizes`, so that its noise is nearly white and of level one."""
    planes = scene.planes
    if not scene.correlated:
        return scene, unchanged
    if scene.spectrum is None:
        level = _USUAL_FALL**scale
        return scene._replace(planes=planes / level), lambda result: result * level
    shape = tuple(fft.next_fast_len(n, real=True) for n in planes.shape[2:])
    is_stack = planes.shape[1] > 1 and scene.likeness.allows_deep_patches
    share = _IN_STACKS if is_stack else 1
    luma, chroma = (
        share * _divisors(bands, scale) for bands in scene.spectrum[:, scale]
    )
    divisors = (luma, _CHROMA * chroma)[: len(planes)]
    responses = [_response(bands, shape) for bands in divisors]
    if scene.directions is not None:
        for response, table in zip(responses, scene.directions[:, scale], strict=False):
            response *= _by_direction(table, shape)
    white = _filtered(planes, [1 / response for response in responses], workers)

    def undo(result: np.ndarray) -> np.ndarray:
        result -= white
        return planes + _filtered(result, responses, workers)

    return scene._replace(planes=white), undo


def sizes(scene: Scene) -> list[Scene]:
    """Return the scene, and for correlated noise also its half and quarter size."""
    found = [scene]
    for _ in range(SCALES - 1 if scene.correlated else 0):
        if min(scene.planes.shape[2:]) < _SHORTEST:
            break
        level = None if scene.level is None else halve(scene.level)
        motion = scene.motion and scene.motion.halved()
        scene = scene._replace(
            planes=halve(scene.planes), level=level, motion=motion, halvings=len(found)
        )
        found.append(scene)
    return found


def merge_sizes(results: list[np.ndarray]) -> np.ndarray:
    """Give each result the low frequencies of the next smaller one."""
    coarse = results[-1]
    for fine in results[-2::-1]:
        coarse = fine + enlarge(coarse - halve(fine), fine.shape)
    return coarse
