"""The estimator: it chooses a route for each image, and runs each block along it."""

from typing import ClassVar

import numpy as np

from ..._arrays.images import Outline
from ..._arrays.sampling import Sample, take_sample
from ..._arrays.types import ImageLike, Pixels
from ..._denoiser.loop import Round
from ..._denoiser.scene import Scene
from ..._denoiser.summary import Summary
from ..._estimator.base import with_parameters
from ..._estimator.parameters import NotNegative, Positive, Range, Share, Switch, Whole
from ..._run.tiling import Footprint
from ..._run.workers import Workers
from ...noise import NoiseModel
from ...patches._filter import FIELDS
from .._engine.grouping import GroupingDenoiser
from .._penalties import TNF
from .algorithm import denoise_scene
from .footprint import footprint, levels_of, levels_of_any_route
from .groupings import Effort
from .route import Route
from .routing import Options, choose_route

#: The side of the sample from which a draft estimates the noise. The usual sample would
#: add half to its time.
_DRAFT_SAMPLE_SIDE = 192


@with_parameters
class FastDtNFM(GroupingDenoiser[Route]):
    """The recommended denoiser: a closed-form tNF solve, then a Wiener filter.

    This method is sklr's own, and is not in the DtNFM paper. It whitens the noise
    and rotates to the principal colour axes, so that one decomposition for each axis
    of a patch group replaces ADMM. That result guides a Wiener filter of the noisy
    groups. Camera noise and strong noise are also treated at half and quarter size.
    Volumes and videos are grouped across planes. Many bands, and a series of volumes,
    are denoised in their principal components, and a movie of a still scene along all
    of its time.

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
    effort : {"draft", "fast", "default", "best"}, default="default"
        Trades time for quality. "draft" is the tNF solve alone, for previews and
        video. "best" adds gentle passes on the first axis.
    chroma_scale : float, default=1.0
        Multiplies the noise assumed on all colour axes but the first. Raise it if
        blotches of colour are left.
    grain : float, default=0.0
        The share of the removed luma that is put back, so that wood, skin or tissue
        need not look like wax. At 1, only the colour noise is removed.
    protect : bool, default=True
        Test what was removed, and restore what cannot be noise, such as faint stars
        and spikes. Also leave an exactly constant background as it is.
    patch_size, group_size, stride, search_radius : int, optional
        The grouping of the tNF solve, as in `PatchGrouper`. By default it follows
        ``effort``, the noise, and how alike the planes of a stack are.
    {grouper}
    {common}

    {example}
    """

    lam: NotNegative = 1.0
    alpha: NotNegative = 6.0
    t: Whole = 0
    wiener: Positive = 0.7
    effort: Effort = "default"
    chroma_scale: Positive = 1.0
    grain: Share = 0.0
    protect: Switch = True

    _stacks: ClassVar = True
    _series: ClassVar = True
    _camera_gain: ClassVar = 0.86
    search_space: ClassVar = {
        "lam": Range(0.6, 1.8, log=True),
        "alpha": Range(1.0, 16.0, log=True),
        "t": Range(0, 2),
        "wiener": Range(0.3, 1.5, log=True),
    }

    def route_for(self, X: ImageLike) -> Route | list[Route | None] | None:
        """Return what `transform` would do, as an object to print.

        It tells which channels go together, the pyramid levels, and the grouping of
        each step. Its fields and its text may change between releases.

        Parameters
        ----------
        X : array-like, PIL image, Dask array, DataArray, or list of these
            As for `transform`.

        Returns
        -------
        object, or a list with one for each image of a batch
            None for an image in which no noise is found, as that stays as it is.
        """
        images = self._check(X)
        routes = [self._survey_image(image).plan for image in images]
        return routes[0] if images.single else routes

    def _options(self) -> Options:
        steps = TNF(self.alpha, self.t), self.lam, self.wiener, self._given_grouping()
        return Options(self.effort, *steps, self.chroma_scale, bool(self.protect))

    def _plan(self, summary: Summary) -> Route:
        return choose_route(summary, self._options())

    def _plan_round(self, summary: Summary, round: Round) -> Route:
        options = self._options()._replace(protect=False, is_rough=round.is_rough)
        return choose_route(summary.with_white_noise(round.level), options)

    def _denoise(self, scene: Scene, plan: Route, workers: Workers) -> np.ndarray:
        return denoise_scene(scene, plan, workers)

    def _footprint(self, outline: Outline, plan: Route | None) -> Footprint:
        given = self._given_grouping()
        if plan is None:
            levels = levels_of_any_route(outline, self.effort, given.get("stride", 1))
        else:
            levels = levels_of(plan)
        return footprint(outline, levels, given.get("search_radius", 0))

    def _chosen(self, plan: Route) -> dict[str, object]:
        shrink = plan.usual_pyramid.levels[0].shrink
        return {name: getattr(shrink, name) for name in FIELDS}

    def _keeps_background(self) -> bool:
        return bool(self.protect)

    def _grain(self) -> float:
        return self.grain

    def _advice_if_unchanged(self) -> str | None:
        if not self.noise_scale and self.chroma_scale != 1:
            return (
                "chroma_scale multiplies noise_scale, which is 0. To remove only the "
                "colour noise, set grain=1 (on the command line, --grain 1)."
            )
        return super()._advice_if_unchanged()

    def _main_sample(self, pixels: Pixels) -> Sample:
        if self.effort == "draft":
            return take_sample(pixels, _DRAFT_SAMPLE_SIDE)
        return take_sample(pixels)

    def _gain(self, noise: NoiseModel) -> float:
        return super()._gain(noise) if noise.psd is None else 1
