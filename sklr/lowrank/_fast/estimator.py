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
from ...patches._filter import FIELDS, Grouping
from .._engine.axes import on_principal_axes
from .._engine.passes import run_passes
from .._penalties import TNF
from .plans import COLOUR, CUBES, GREY, SLABS, plan_for
from .scales import Step, across_scales
from .shots import shot_by_shot
from .steps import KAISER, refine, tnf_step, wiener_step
from .subspace import in_subspace


@dataclass(kw_only=True, eq=False, repr=False)
class FastDtNFM(Denoiser):
    """The recommended denoiser: a closed-form tNF solve, then a Wiener filter.

    This method is sklr's own, and is not in the DtNFM paper. It whitens the noise
    and rotates to the principal colour axes, so that one decomposition for each axis
    of a patch group replaces ADMM. That result guides a Wiener filter of the noisy
    groups. Camera noise is also treated at half and quarter size. Volumes and films
    are grouped across planes, and many bands are denoised in a spectral subspace.

    Parameters
    ----------
    lam : float, default=1.0
        The threshold, as a multiple of the largest singular value of pure noise.
    alpha : float, default=6.0
        The weight of the Frobenius term. Larger values shrink strong components less.
    t : int, default=0
        How many leading components are never shrunk.
    wiener : float, default=0.7
        The share of the noise variance that the Wiener filter assumes.
    effort : {"fast", "default", "best"}, default="default"
        Trades time for quality. "best" adds five gentle passes on the first axis.
    chroma_scale : float, default=1.0
        Multiplies the noise assumed on all colour axes but the first. Raise it, and
        lower ``noise_scale``, to remove blotches of colour and keep the grain.
    patch_size, group_size, stride, search_radius : int, optional
        The grouping of the tNF solve, as in `PatchGrouper`. By default it follows
        ``effort``, the noise, and how alike the planes of a stack are.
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

    lam: NotNegative = 1.0
    alpha: NotNegative = 6.0
    t: Whole = 0
    wiener: Positive = 0.7
    effort: Literal["fast", "default", "best"] = "default"
    chroma_scale: Positive = 1.0
    patch_size: Count | None = None
    group_size: Count | None = None
    stride: Count | None = None
    search_radius: Whole | None = None

    _stacks: ClassVar = True
    _camera_gain: ClassVar = 0.88
    search_space: ClassVar = {
        "lam": Range(0.6, 1.8, log=True),
        "alpha": Range(1.0, 16.0, log=True),
        "t": Range(0, 2),
        "wiener": Range(0.3, 1.5, log=True),
    }

    def _defaults(self, scene: Scene) -> dict[str, Any]:
        grouping = plan_for(scene, self.effort).shrink
        defaults = {name: getattr(grouping, name) for name in FIELDS}
        if not (scene.correlated or grouping.depth[0] > 1) and len(scene.planes) == 1:
            defaults["patch_size"] += scene.sigma_255 > (
                33 if self.effort == "best" else 18
            )
        return defaults

    def _denoise(self, scene: Scene, workers: Workers) -> np.ndarray:
        scales = SCALES if scene.correlated else 1
        workers.stages = scales * (
            2 + (len(scene.planes) > 1) + len(plan_for(scene, self.effort).refine)
        )
        one = partial(self._one_scale, workers=workers)
        scaled = partial(shot_by_shot, partial(across_scales, one, workers))
        scaled = partial(self._with_chroma, scaled)
        return in_subspace(scene, partial(on_principal_axes, denoise=scaled))

    def _with_chroma(self, denoise: Step, scene: Scene) -> np.ndarray:
        if self.chroma_scale == 1:
            return denoise(scene)
        scales = np.full((len(scene.planes), 1, 1, 1), self.chroma_scale, np.float32)
        scales[0] = 1
        return denoise(scene._replace(planes=scene.planes / scales)) * scales

    def _one_scale(self, scene: Scene, workers: Workers) -> np.ndarray:
        s, plan = self._settings(scene), plan_for(scene, self.effort)
        grouping, noisy = Grouping.of(s, plan.shrink.depth), scene.planes
        # Under faint noise, what lies near the threshold is more often texture. A
        # level that varies within a patch lifts the noise's edge.
        lam = s.lam * float(np.interp(scene.sigma_255, [2, 6], [0.9, 1]))
        lam = lam if scene.level is None else 1.05 * s.lam
        result = tnf_step(scene, grouping, TNF(s.alpha, s.t), lam, workers)

        luma = scene._replace(planes=noisy[:1], sigma=scene.sigma[:1])
        variances = np.tile([s.wiener, 6 * s.wiener], (len(noisy), 1))
        variances[0, 1] = 1.8 * s.wiener**2  # the mean patch of chroma is smoother
        result[:1] = wiener_step(luma, result[:1], plan.wiener, variances[0], workers)
        if len(noisy) > 1:
            joint = wiener_step(scene, result, plan.colour, variances, workers)
            joint -= result
            result += np.multiply(joint, 0.63, out=joint)
        if not plan.refine:
            return result

        refined = run_passes(
            luma,
            plan.refine,
            refine,
            workers,
            start=(result[:1] + noisy[:1]) / 2,
            delta=0.07,
            gamma=0.54,
            kaiser=KAISER,
        )
        result[:1] += np.float32(0.8 if len(noisy) == 1 else 0.6) * (
            refined - result[:1]
        )
        return result

    def _footprint(self, deep: bool) -> Footprint:
        plans = [own[self.effort] for own in (GREY, COLOUR, *(CUBES, SLABS) * deep)]
        steps = [step for plan in plans for step in (*plan[:3], *plan.refine)]
        period = math.lcm(*(step.stride for step in steps), self.stride or 1)
        halo = max(32 if deep else 80, 2 * (self.search_radius or 0) + 24)
        if deep:
            return Footprint(halo, period, (12, math.lcm(*(s.depth[1] for s in steps))))
        return Footprint(halo, period * 2 ** (SCALES - 1))
