"""The estimator, which puts the steps together."""

from typing import ClassVar, Literal

import numpy as np

from ..._arrays.axes import MANY_BANDS
from ..._arrays.images import Outline
from ..._arrays.sampling import Sample, take_sample
from ..._arrays.types import Pixels
from ..._denoiser.block import Options
from ..._denoiser.protection import give_back
from ..._denoiser.scene import Scene
from ..._estimator.base import with_parameters
from ..._estimator.parameters import NotNegative, Positive, Range, Switch, Whole
from ..._run.tiling import Footprint
from ..._run.workers import Workers
from ...noise import NoiseModel
from ...patches._filter import FIELDS
from .._engine.axes import to_colour_axes
from .._engine.grouping import GroupingDenoiser, GroupSettings
from .._penalties import TNF
from .apart import fall_back, keep_alternation, related_channels
from .coloured import needs_loop, without_coloured_noise
from .footprint import footprint
from .movies import to_changes
from .plans import MOVING, Plan, count_sizes, plan_for
from .pyramid import coarse_to_fine
from .shots import shots
from .steps import refine_step, tnf_step, wiener_step
from .subspace import to_subspace

#: How far the result moves towards that of the joint colour filter, as their errors
#: partly cancel. That gains 0.06 dB on pictures and 0.2 dB on video.
_TO_JOINT = 0.8
#: The same for the refining passes of a grey picture.
_TO_REFINED_GREY = 0.8
#: The same for those of a colour picture.
_TO_REFINED_COLOUR = 0.6
#: A draft finds the noise in tiles that make a picture of this side.
_DRAFT_SIDE = 192
#: For each effort, that of the early rounds of a loop.
_ROUGH = {"draft": "draft", "fast": "draft", "default": "fast", "best": "default"}


def _joined(parts: list[np.ndarray], axis: int) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis)


@with_parameters
class FastDtNFM(GroupingDenoiser):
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
        Multiplies the noise assumed on all colour axes but the first. Raise it, and
        lower ``noise_scale``, to remove blotches of colour and keep the grain.
    protect : bool, default=True
        Test what was removed, and give back what cannot be noise, such as faint stars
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
    effort: Literal["draft", "fast", "default", "best"] = "default"
    chroma_scale: Positive = 1.0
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

    def _options(self) -> Options:
        return (
            super()
            ._options()
            ._replace(protect=bool(self.protect), is_hasty=self.effort == "draft")
        )

    def _main_sample(self, pixels: Pixels) -> Sample:
        if self.effort == "draft":
            return take_sample(pixels, _DRAFT_SIDE)
        return take_sample(pixels)

    def _plan(self, scene: Scene) -> Plan:
        return plan_for(scene, _ROUGH[self.effort] if scene.is_rough else self.effort)

    def _gain(self, noise: NoiseModel) -> float:
        return super()._gain(noise) if noise.psd is None else 1

    def _settings(self, scene: Scene) -> GroupSettings:
        planned = self._plan(scene).shrink
        defaults = GroupSettings(*(getattr(planned, name) for name in FIELDS))
        return defaults.overruled_by(self.grouper, self)

    def _denoise(self, scene: Scene, workers: Workers) -> np.ndarray:
        """Denoise a scene whose noise has been measured and evened out.

        `denoise_block` then gives back what was not noise, and undoes any bias.
        """
        parts = related_channels(scene) if self.chroma_scale == 1 else [scene]
        plan = self._plan(parts[0])
        has_no_colour_step = len(parts[0].planes) == 1 and plan.colour is not None
        steps = len(plan.steps) - has_no_colour_step
        workers.stages = len(parts) * steps * count_sizes(parts[0], self.effort)
        result = _joined([self._together(part, workers) for part in parts], axis=0)
        if scene.along[1] == "T" and len(result) >= MANY_BANDS:
            keep_alternation(scene, result, self._alone, workers)
        if scene.is_stack:  # whose planes or bands may have misled each other
            fall_back(scene, result, self._at_each_size, workers)
        return result

    def _together(self, scene: Scene, workers: Workers) -> np.ndarray:
        """Denoise all the channels and planes of a scene together."""
        has_bands = len(scene.planes) >= MANY_BANDS
        # Many bands or volumes hold their signal in a few components.
        scene, from_subspace = to_subspace(scene, workers)
        # On these axes, most of the detail is in the first.
        scene, from_colour_axes = to_colour_axes(scene, self.chroma_scale)
        done = []
        # Patches follow the motion, and none should lie across a cut.
        for shot in shots(scene, MOVING[self.effort].cells, workers):
            # In a still scene, the frames together know the picture far better.
            shot, from_changes = to_changes(shot, self._at_each_size, workers)
            done.append(from_changes(self._at_each_size(shot, workers)))
        result = _joined(done, axis=1)
        if has_bands:  # where a faint feature may have any pattern across them
            for c, planes in enumerate(result):
                planes[:] = self._protected(scene.channel(c), planes[None])
        return from_subspace(from_colour_axes(result))

    def _alone(self, scene: Scene, workers: Workers) -> np.ndarray:
        return self._protected(scene, self._at_each_size(scene, workers))

    def _protected(self, scene: Scene, result: np.ndarray) -> np.ndarray:
        if not self.protect:
            return result
        change = result - scene.planes
        give_back(change, scene, holes=None)
        return np.add(change, scene.planes, out=change)

    def _at_each_size(self, scene: Scene, workers: Workers) -> np.ndarray:
        if needs_loop(scene):
            return without_coloured_noise(scene, self._shrink_and_filter, workers)
        count = count_sizes(scene, self.effort)
        return coarse_to_fine(scene, count, self._shrink_and_filter, workers)

    def _shrink_and_filter(self, scene: Scene, workers: Workers) -> np.ndarray:
        plan, grey = self._plan(scene), len(scene.planes) == 1
        luma = scene._replace(planes=scene.planes[:1], sigma=scene.sigma[:1])
        grouping = self._settings(scene).grouping(plan.shrink.depth)
        if "search_radius" not in self._chosen_grouping():
            grouping = grouping._replace(search_rows=plan.shrink.search_rows)

        # A first result, from the noisy groups alone.
        given = 0 if scene.pilot is None else len(scene.pilot)
        rest = scene._replace(planes=scene.planes[: len(scene.planes) - given])
        result = tnf_step(rest, grouping, TNF(self.alpha, self.t), self.lam, workers)
        if scene.pilot is not None:
            result = np.concatenate([result, scene.pilot])
        # It gives better matches, and the covariance that a Wiener filter needs.
        if plan.wiener:
            result[:1] = wiener_step(
                luma, result[:1], plan.wiener, self.wiener, workers
            )
        if plan.colour and not grey:  # the colours share their edges
            joint = wiener_step(scene, result, plan.colour, self.wiener, workers)
            joint -= result
            result += np.multiply(joint, _TO_JOINT, out=joint)
        if plan.refine:
            refined = refine_step(luma, result[:1], plan.refine, plan.gamma, workers)
            change = refined - result[:1]
            result[:1] += change * (_TO_REFINED_GREY if grey else _TO_REFINED_COLOUR)
        return result

    def _footprint(self, outline: Outline) -> Footprint:
        chosen = self._chosen_grouping()
        stride, radius = chosen.get("stride"), chosen.get("search_radius")
        return footprint(outline.shape, outline.axes, self.effort, stride, radius)
