"""Deblurring with a known point spread function."""

from dataclasses import field
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.images import Images, Outline
from .._arrays.sampling import Samples
from .._arrays.types import ImageLike
from .._denoiser.base import Denoiser
from .._denoiser.loop import plug_and_play
from .._denoiser.scene import Scene
from .._denoiser.summary import Summary
from .._estimator.base import with_parameters
from .._estimator.parameters import Count, Positive, Range
from .._run.tiling import ENDLESS, Footprint
from .._run.workers import Workers
from ..lowrank import FastDtNFM
from ..noise import NoiseModel
from ..noise._model import model_of_psd, pixel_sigma, psd_of
from ._blur import Blurred, checked_psf, oriented
from ._prior import (
    ESTIMATOR,
    N_ITER,
    check_prior,
    prior_of,
    schedule_for,
    weight_of_result,
)

#: The pixels of context that the prior needs, beside the PSF's own side.
_HALO = 48
#: The planes of context, beside the PSF's depth.
_PLANES = 8
#: The loop holds several copies of a block, so blocks are this many times smaller.
_BULK = 2
#: A picture in which no noise is found is taken to have this share of its range. The
#: errors of a JPEG are that large, and with far less they are amplified by 15 dB.
_NOMINAL_NOISE = 0.012
#: Any picture has at least this share, as no PSF is exact.
_MIN_NOISE = 1e-3


@with_parameters
class Deblur(Denoiser[Summary]):
    """Undo a known blur, with a denoiser as the prior.

    The picture is the sharp one, convolved with ``psf``, plus noise. The plug-and-play
    loop alternates a regularised inverse filter with the denoiser. Raise
    ``noise_scale`` if the result rings, as it does when the PSF is not exact.

    Parameters
    ----------
    {estimator}
    psf : array-like or float
        The point spread function, which is scaled to a sum of one; or the standard
        deviation of a 2-D Gaussian, in pixels. It has 2 dimensions, or 3 for a volume,
        in the order of the image's axes, and serves all channels. Its centre is at
        index ``n // 2`` along each axis, also where ``n`` is even.
    boundary : {"unknown", "wrap"}, default="unknown"
        Whether the scene goes on beyond the frame, as real ones do, or wraps around,
        as in simulations by FFT.
    {n_iter}
    {common}

    Examples
    --------
    >>> from scipy.ndimage import gaussian_filter
    >>> from skimage.data import camera
    >>> from sklr.metrics import psnr
    >>> from sklr.noise import add_noise
    >>> sharp = camera()[80:176, 180:276]
    >>> blurred = add_noise(gaussian_filter(sharp * 1.0, 1.5), 2, random_state=0)
    >>> psnr(sharp, Deblur(psf=1.5).fit_transform(blurred)) > psnr(sharp, blurred) + 3
    True
    """

    estimator: Denoiser | None = field(default=None, kw_only=False)
    psf: ArrayLike | None = field(default=None, kw_only=False)
    boundary: Literal["unknown", "wrap"] = "unknown"
    n_iter: Count = 12
    noise_scale: Positive = 1.0

    _stacks: ClassVar = True
    _handles_missing: ClassVar = True
    _shared_docs: ClassVar = {"estimator": ESTIMATOR, "n_iter": N_ITER}
    search_space: ClassVar = {"noise_scale": Range(0.5, 3.0, log=True)}

    def _check_settings(self) -> None:
        check_prior(self.estimator)
        checked_psf(self.psf)
        super()._check_settings()

    def _check(self, X: ImageLike) -> Images:
        images = super()._check(X)
        for _, _, members in images.by_array():
            oriented(checked_psf(self.psf), members[0].outline)
        return images

    def _gain(self, noise: NoiseModel) -> float:
        return 1

    def _noise(self, outline: Outline, samples: Samples) -> NoiseModel:
        """Keep only the level and the spectrum: stabilising the rest is not linear."""
        noise, pixels = super()._noise(outline, samples), samples.main.pixels
        spans = np.ptp(pixels[:, ::4, ::4].astype(float), axis=(0, 1, 2))
        sigma = np.maximum(pixel_sigma(noise), _MIN_NOISE * spans)
        if self.sigma is None:
            sigma = np.where(noise.sigma, sigma, _NOMINAL_NOISE * spans)
        if noise.spectrum is None:
            return NoiseModel("white", sigma)
        return model_of_psd(sigma, psd_of(noise))

    def _plan(self, summary: Summary) -> Summary:
        return summary  # from which the prior plans each round

    def _chosen(self, plan: Summary) -> dict[str, object]:
        return {"estimator": FastDtNFM()}

    def _denoise(self, scene: Scene, plan: Summary, workers: Workers) -> np.ndarray:
        psf = oriented(checked_psf(self.psf), plan.outline)
        blurred = Blurred(scene, psf, self.boundary == "wrap")
        start = Scene(blurred.canvas.copy(), scene.noise)
        schedule, prior = (
            schedule_for(plan, self.n_iter),
            prior_of(self.estimator, plan),
        )
        sharp = plug_and_play(blurred.data_step, prior, start, schedule, workers)
        sharp = blurred.data_step(sharp, weight_of_result(schedule))
        return sharp[blurred.inside]

    def _footprint(self, outline: Outline, plan: Summary | None) -> Footprint:
        if self.boundary == "wrap":  # each edge needs the opposite one
            return ENDLESS
        depth, *sides = oriented(checked_psf(self.psf), outline).shape
        return Footprint(_HALO + max(sides), depth_halo=_PLANES + depth, bulk=_BULK)
