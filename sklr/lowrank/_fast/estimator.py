"""The estimator, which puts the steps together."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np

from ..._core.parameters import Count, NotNegative, Positive, Range, Whole
from ..._core.tiling import Footprint, Workers
from ..._denoiser.base import Denoiser
from ..._denoiser.scene import Scene
from ...noise._blocks import SCALES
from ...patches._filter import Grouping
from .._engine.axes import on_principal_axes
from .._engine.passes import run_passes
from .._penalties import TNF
from .plans import PLANS
from .scales import across_scales
from .steps import KAISER, refine, shrink_step, wiener_step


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

    lam: NotNegative = 1.03
    alpha: NotNegative = 6.0
    t: Whole = 0
    wiener: Positive = 0.6
    effort: Literal["fast", "default", "best"] = "default"
    patch_size: Count | None = None
    group_size: Count | None = None
    stride: Count | None = None
    search_radius: Whole | None = None

    _camera_gain: ClassVar = 0.88
    search_space: ClassVar = {
        "lam": Range(0.6, 1.8, log=True),
        "alpha": Range(1.0, 16.0, log=True),
        "t": Range(0, 2),
        "wiener": Range(0.3, 1.5, log=True),
    }

    def _defaults(self, scene: Scene) -> dict[str, Any]:
        defaults = PLANS[self.effort].shrink._asdict()
        if scene.correlated:  # near patches share their noise, so look further
            defaults["search_radius"] += 16
        elif scene.sigma_255 > 33 and len(scene.planes) == 1:
            defaults["patch_size"] += 1
        return defaults

    def _denoise(self, scene: Scene, workers: Workers) -> np.ndarray:
        scales = SCALES if scene.correlated else 1
        workers.stages = scales * (2 + len(PLANS[self.effort].refine))
        one = partial(self._one_scale, workers=workers)
        return on_principal_axes(scene, partial(across_scales, one, workers))

    def _one_scale(self, scene: Scene, workers: Workers) -> np.ndarray:
        s, plan, noisy = self._settings(scene), PLANS[self.effort], scene.planes
        grouping = Grouping.of(s)
        pilot = shrink_step(scene, grouping, TNF(s.alpha, s.t), s.lam, workers)

        strengths = np.full(len(noisy), 2 * s.wiener, np.float32)  # chroma is smoother
        strengths[0] = s.wiener
        result = wiener_step(scene, pilot, plan.wiener, strengths, workers)
        if not plan.refine:
            return result

        refined = run_passes(
            scene._replace(planes=noisy[:1], sigma=scene.sigma[:1]),
            plan.refine,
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
        plan = PLANS[self.effort]
        strides = [step.stride for step in (plan.shrink, plan.wiener, *plan.refine)]
        period = math.lcm(*strides, self.stride or 1) * 2 ** (SCALES - 1)
        return Footprint(max(80, 2 * (self.search_radius or 0) + 24), period)
