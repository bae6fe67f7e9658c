"""FastDtNFM, this project's own method."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._base import Denoiser
from .._parameters import Range
from .._scene import Scene
from .._tiling import Footprint, Workers
from ..noise._blocks import SCALES
from ..patches import PatchGrouper
from ._axes import on_principal_axes
from ._passes import run_passes
from ._penalties import TNF
from ._scales import across_scales
from ._steps import KAISER, refine, shrink_step, wiener_step

_GROUPING = ("patch_size", "group_size", "stride", "search_radius")


class _Plan(NamedTuple):
    """The steps of one effort, each as values for `_GROUPING`."""

    shrink: tuple[int, ...]
    wiener: tuple[int, ...]
    refine: tuple[tuple[int, ...], ...] = ()


_PLANS = {
    "fast": _Plan((8, 32, 8, 11), (6, 28, 6, 11)),
    "default": _Plan((6, 60, 5, 15), (7, 48, 5, 19)),
    "best": _Plan(
        (6, 60, 4, 23),
        (8, 48, 4, 29),
        tuple((9 - i, 54 - 4 * i, 3, 32) for i in range(5)),
    ),
}


def _grouper(values: Any) -> PatchGrouper:
    return PatchGrouper(**dict(zip(_GROUPING, values, strict=True)))


@dataclass(kw_only=True, eq=False, repr=False)
class FastDtNFM(Denoiser):
    """The recommended denoiser: a closed-form tNF solve, then a Wiener filter.

    This method is sklr's own, and is not in the DtNFM paper. It whitens the noise
    and rotates to the principal colour axes, so that one decomposition for each axis
    of a patch group replaces ADMM. That result guides a Wiener filter of the noisy
    groups. Camera noise is also treated at half and quarter size.

    Parameters
    ----------
    lam : float, default=1.03
        The threshold, as a multiple of the largest singular value of pure noise.
    alpha : float, default=6.0
        The weight of the Frobenius term. Larger values shrink strong components less.
    t : int, default=0
        How many leading components are never shrunk.
    wiener : float, default=0.6
        The share of the noise variance that the Wiener filter assumes.
    effort : {"fast", "default", "best"}, default="default"
        Trades time for quality. "best" adds five gentle passes on the first axis.
    patch_size, group_size, stride, search_radius : int, optional
        The grouping of the tNF solve, as in `PatchGrouper`. By default it follows
        ``effort`` and the noise.
    {common}

    Examples
    --------
    >>> from skimage.data import astronaut
    >>> from sklr.metrics import psnr
    >>> from sklr.noise import add_noise
    >>> clean = astronaut()[:128, 150:278]
    >>> noisy = add_noise(clean, 25, random_state=0)
    >>> psnr(clean, FastDtNFM().fit_transform(noisy)) > psnr(clean, noisy) + 10
    True
    """

    lam: float = 1.03
    alpha: float = 6.0
    t: int = 0
    wiener: float = 0.6
    effort: str = "default"
    patch_size: int | None = None
    group_size: int | None = None
    stride: int | None = None
    search_radius: int | None = None

    _camera_gain: ClassVar = 0.88
    search_space: ClassVar = {
        "lam": Range(0.6, 1.8, log=True),
        "alpha": Range(1.0, 16.0, log=True),
        "t": Range(0, 2),
        "wiener": Range(0.3, 1.5, log=True),
    }

    def _defaults(self, scene: Scene) -> dict[str, Any]:
        defaults = dict(zip(_GROUPING, _PLANS[self.effort].shrink, strict=True))
        if scene.correlated:  # near patches share their noise, so look further
            defaults["search_radius"] += 16
        elif scene.sigma_255 > 33 and len(scene.planes) == 1:
            defaults["patch_size"] += 1
        return defaults

    def _denoise(self, scene: Scene, workers: Workers) -> np.ndarray:
        scales = SCALES if scene.correlated else 1
        workers.stages = scales * (2 + len(_PLANS[self.effort].refine))
        one = partial(self._one_scale, workers=workers)
        return on_principal_axes(scene, partial(across_scales, one, workers))

    def _one_scale(self, scene: Scene, workers: Workers) -> np.ndarray:
        s, plan, noisy = self._settings(scene), _PLANS[self.effort], scene.planes
        grouper = _grouper(getattr(s, name) for name in _GROUPING)
        pilot = shrink_step(scene, grouper, TNF(s.alpha, s.t), s.lam, workers)

        strengths = np.full(len(noisy), 2 * s.wiener, np.float32)  # chroma is smoother
        strengths[0] = s.wiener
        result = wiener_step(scene, pilot, _grouper(plan.wiener), strengths, workers)
        if not plan.refine:
            return result

        refined = run_passes(
            scene._replace(planes=noisy[:1], sigma=scene.sigma[:1]),
            [_grouper(step) for step in plan.refine],
            refine,
            workers,
            start=(result[:1] + noisy[:1]) / 2,
            delta=0.07,
            gamma=0.54,
            kaiser=KAISER,
        )
        result[:1] += np.float32(0.8) * (refined - result[:1])
        return result

    def _footprint(self) -> Footprint:
        plan = _PLANS[self.effort]
        strides = [step[2] for step in (plan.shrink, plan.wiener, *plan.refine)]
        period = math.lcm(*strides, self.stride or 1) * 2 ** (SCALES - 1)
        return Footprint(max(80, 2 * (self.search_radius or 0) + 24), period)
