"""The estimator that runs the low-rank papers as their authors' scripts do."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.axes import ChannelAxis
from .._arrays.images import Image, Images, computed
from .._arrays.types import ImageLike
from .._arrays.values import cast
from .._estimator.base import ImageTransformer, snapshot, with_parameters
from .._estimator.parameters import (
    AtLeastOne,
    Count,
    Jobs,
    NotNegative,
    Positive,
    Range,
    Share,
    Switch,
    Whole,
)
from .._run.workers import Workers
from .._support.warning import warn
from ..lowrank._engine.admm_solver import growing_rhos
from ..noise._estimate.chen import chen_sigmas
from ..noise._given import check_sigma, levels_for
from ._models import MODELS, ModelName, ModelSettings
from ._passes import PEAK, LevelRule, LoopSettings, run_passes

#: An image that stays under this share of ``data_range``, or goes beyond this
#: multiple of it, is probably on another scale.
_LEAST_SHARE_OF_RANGE = 0.02
_MOST_RANGES = 4


@with_parameters
class PaperScript(ImageTransformer):
    """A low-rank paper's method, as the script behind its tables runs it.

    Get one from `preset`. Unlike `sklr.DtNFM` and its relatives, it adapts nothing to
    the image: its settings suit one experiment. It holds a picture in memory, and
    takes no missing pixels.

    Parameters
    ----------
    model : str, default="dtnfm"
        What is solved for each group: "dtnfm", "dtnfm-varying", "dtnfm-camera",
        "nnfnm", "mcwnnm", "mcwnnm-one-level", "wnnm", "mcwsnm" or "mwspnm".
    sigma : float or array-like, optional
        The noise in the image's own units: a number, or one for each channel. None
        takes the estimate of Chen, Zhu and Heng, on patches of ``patch_size``.
    data_range : float, default=255
        The value of white. The scripts' thresholds hold on the scale 0-255, so the
        image is brought to that, and back.
    lam, alpha, t : float, float, int
        The strength; and for tNF, the weight of the Frobenius term and how many
        leading components are never shrunk.
    p : float, optional
        For DtNFM, the share of ``C`` in the weights, which by default each group
        chooses. For a Schatten norm, its power.
    rho, mu, n_iter : float, float, int
        ADMM's first penalty, what multiplies it at each iteration, and the iterations.
    patch_size, group_size, stride, search_radius, n_passes, delta
        As in `sklr.DtNFM`.
    noise_scale, gamma : float
        Multiply the levels of the first pass, and those of the later ones.
    later_levels : {"left", "left-or-zero", "removed", "removed-by-channel"}
        "left" is the root of the noise's variance less the mean square of what is gone
        from a patch, whatever its sign; "left-or-zero" takes zero if it is negative.
        "removed" is the root mean square of what the last pass took from the group.
        "removed-by-channel" takes that for channels, and what is left for patches.
    match_every : int, default=1
        The passes that one matching of patches serves.
    from_noisy : bool, default=False
        Whether each pass takes its groups from the input, not from the last estimate.
    clip : bool, default=True
        Whether each pass ends by clipping to the range from 0 to ``data_range``.
    separate_channels : bool, default=False
        Denoise each channel as a grey picture.
    channel_axis, axes, image_shape, n_jobs, verbose
        As in `sklr.DtNFM`.
    """

    model: ModelName = "dtnfm"
    sigma: ArrayLike | None = None
    data_range: Positive = PEAK
    lam: NotNegative = 1.0
    alpha: NotNegative = 0.0
    t: Whole = 0
    p: Share | None = None
    rho: Positive = 1.0
    mu: AtLeastOne = 1.002
    n_iter: Count = 10
    patch_size: Count = 6
    group_size: Count = 60
    stride: Count = 5
    search_radius: Whole = 20
    n_passes: Count = 2
    delta: Share = 0.1
    noise_scale: NotNegative = 1.0
    gamma: NotNegative = 1.0
    later_levels: LevelRule = "left"
    match_every: Count = 1
    from_noisy: Switch = False
    clip: Switch = True
    separate_channels: Switch = False
    channel_axis: ChannelAxis = "auto"
    axes: str | None = None
    image_shape: Sequence[int] | None = None
    n_jobs: Jobs | None = None
    verbose: Whole = False

    _stacks: ClassVar = False
    search_space: ClassVar = {"lam": Range(0.3, 3.0, log=True)}

    def transform(self, X: ImageLike) -> ImageLike:
        """Denoise one image, a batch or a list, and return the same form and dtype."""
        return deque(self.staged_transform(X), maxlen=1)[0]

    def staged_transform(self, X: ImageLike) -> Iterator[ImageLike]:
        """Yield what `transform` would return if it stopped after each pass."""
        self = snapshot(self)
        images = self._check(X)
        with Workers(self.n_jobs, self.model if self.verbose else None) as workers:
            share = workers.with_share(1 / len(images) / self.n_passes)
            stages = [self._stages(image, share) for image in images]
            for results in zip(*stages, strict=True):
                yield images.pack(results)

    def _check(self, X: ImageLike) -> Images:
        images = super()._check(X)
        if self.sigma is not None:
            check_sigma(self.sigma, images)
        return images

    def _stages(self, image: Image, workers: Workers) -> Iterator[np.ndarray]:
        pixels, scale = computed(image.pixels), PEAK / self.data_range
        if np.ma.is_masked(pixels) or not np.isfinite(pixels).all():
            raise ValueError(
                "The papers' scripts take no alpha channel and no missing pixels. Drop "
                "them, or use the method's own class, such as sklr.DtNFM."
            )
        self._warn_of_scale(float(pixels.max()))
        noisy = np.ascontiguousarray(np.moveaxis(pixels, 3, 0) * scale, np.float32)
        sigma = (self._levels(image, pixels) * scale).astype(np.float32)
        loop = LoopSettings(
            **{f.name: getattr(self, f.name) for f in fields(LoopSettings)}
        )
        rhos = growing_rhos(self.rho, self.mu, self.n_iter)
        settings = ModelSettings(self.lam, self.alpha, self.t, self.p, rhos)
        model = MODELS[self.model]
        n_parts = len(noisy) if self.separate_channels else 1
        parts = [
            run_passes(
                planes, levels, model, settings, loop, workers.with_share(1 / n_parts)
            )
            for planes, levels in zip(
                np.split(noisy, n_parts), np.split(sigma, n_parts), strict=True
            )
        ]
        for estimates in zip(*parts, strict=True):
            estimate = np.moveaxis(np.concatenate(estimates), 0, 3)
            yield cast(estimate / np.float64(scale), pixels.dtype)

    def _levels(self, image: Image, pixels: np.ndarray) -> np.ndarray:
        """Return the noise of each channel, in the image's units."""
        if self.sigma is None:
            return chen_sigmas(pixels, self.patch_size)
        levels = levels_for(self.sigma, image.outline)
        if levels[..., 0].size > 1:
            raise ValueError(
                "The papers' scripts take one sigma for each channel, and no map. The "
                "method's own class, such as sklr.DtNFM, takes one."
            )
        return np.broadcast_to(levels.ravel(), pixels.shape[3])

    def _warn_of_scale(self, brightest: float) -> None:
        if not _LEAST_SHARE_OF_RANGE < brightest / self.data_range < _MOST_RANGES:
            warn(
                f"The image's values reach {brightest:.3g}, but data_range is "
                f"{self.data_range:g}. Set data_range, and sigma, in the image's units."
            )
