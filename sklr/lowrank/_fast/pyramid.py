"""Denoising at several sizes, for the noise that is coarser than a patch.

The sizes go from the smallest up. Each result takes some coarse noise out of the next
size before that is denoised, and gives it its low frequencies afterwards.
Planes are ``[axis][plane][row][column]``, with the luma first.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays.filtering import filtered, gaussian_taps
from ..._arrays.resampling import add_enlarged, enlarge, halve
from ..._denoiser.scene import Method, Scene
from ..._run.workers import Workers
from .whitening import coarse_level, whitened


class _Blend(NamedTuple):
    """How far a size follows the next smaller one."""

    #: The share of the smaller one's change that is made before denoising.
    share_before: float
    #: Afterwards it counts half where its detail is this many times its noise.
    edge: float


#: Correlated noise is strongest in the low frequencies, so it follows the more.
_CORRELATED = _Blend(share_before=0.35, edge=1.0)
#: White noise must stay white, so nothing is taken out of it beforehand.
_WHITE = _Blend(share_before=0, edge=0.5)
#: The width of the blur that tells detail from the rest, and of that which pools it.
_WIDTH = 1.0
#: An axis whose finest detail has under this share of the noise's energy takes its
#: first result from the half size. That saves up to a fifth of the time.
_PLAIN = 0.06
#: A picture is not halved once a side is shorter than this.
_SHORTEST = 32


def _halved(scene: Scene) -> Scene:
    return scene._replace(
        planes=halve(scene.planes),
        level=None if scene.level is None else halve(scene.level),
        motion=scene.motion and scene.motion.halved(),
        halvings=scene.halvings + 1,
    )


def _flatness(smaller: Scene, luma: np.ndarray, edge: float) -> np.ndarray:
    """Return one where a smaller size's result is flat, and zero at its edges."""
    blur = gaussian_taps(_WIDTH)
    detail = luma - filtered(luma, blur)
    detail /= edge * coarse_level(smaller)
    if smaller.level is not None:
        detail /= smaller.level
    return 1 / (1 + filtered(np.square(detail, out=detail), blur))


def _count_plain_axes(scene: Scene) -> int:
    """Return how many of the last axes have next to no detail at full size."""
    if scene.correlated or scene.halvings:
        return 0
    energies = np.linalg.eigvalsh(scene.detail)[:-1] * scene.noise_scale**2 / 2
    # With far less than its noise, as after clipping, an axis may hide any detail.
    return int(np.cumprod(np.abs(energies - 1) < _PLAIN).sum())


def coarse_to_fine(
    scene: Scene, count: int, method: Method, workers: Workers
) -> np.ndarray:
    """Denoise at ``count`` sizes, if they fit, by a ``method`` for white noise."""
    if count == 1 or min(scene.planes.shape[2:]) < _SHORTEST:
        white, from_white = whitened(scene, workers)
        return from_white(method(white, workers))
    blend, smaller = _CORRELATED if scene.correlated else _WHITE, _halved(scene)
    coarse = coarse_to_fine(smaller, count - 1, method, workers)

    if blend.share_before:
        scene = scene._replace(planes=scene.planes.copy())
        add_enlarged(blend.share_before * (coarse - smaller.planes), scene.planes)
    if plain := _count_plain_axes(scene):
        scene = scene._replace(pilot=enlarge(coarse[-plain:], scene.planes.shape))
    fine = coarse_to_fine(scene, 1, method, workers)

    change = coarse - halve(fine)
    change *= _flatness(smaller, coarse[0], blend.edge)
    add_enlarged(change, fine)
    return fine
