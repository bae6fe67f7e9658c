"""Deblurring with a known point spread function."""

from dataclasses import field, replace
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from .._arrays.images import Images, Outline
from .._arrays.missing import interpolate
from .._arrays.sampling import Samples
from .._arrays.types import ImageLike, Window
from .._denoiser.backgrounds import on_background
from .._denoiser.base import Denoiser, Planned
from .._denoiser.block import changed_block, prepare
from .._denoiser.loop import plug_and_play
from .._denoiser.scene import Noise, Scene
from .._denoiser.survey import Survey
from .._estimator.base import with_parameters
from .._estimator.parameters import Count, Positive, Range, Switch, check_parameter
from .._estimator.scores import dtype_range
from .._run.tiling import ENDLESS, Footprint
from .._run.workers import Workers
from .._support.warning import warn
from ..lowrank import FastDtNFM
from ..noise import NoiseModel
from ..noise._model import model_of_psd, pixel_sigma, psd_of
from ._blur import Blurred, Observed
from ._prior import (
    ESTIMATOR,
    N_ITER,
    Function,
    check_prior,
    prior_of,
    schedule_for,
    weight_of_result,
)
from ._psf import checked_psfs, laid_out, warn_of_faults
from ._sensor import Gamma, Response, is_blocky, response_of

#: The pixels of context that the prior needs, beside the PSF's own side.
_HALO = 48
#: The planes of context, beside the PSF's depth.
_PLANES = 8
#: The loop holds many copies of a block, so blocks are this many times smaller.
_BULK = 2
#: A JPEG, or a picture in which no noise is found, is taken to have this share of its
#: range. The errors of a JPEG are that large, and with far less they grow by 15 dB.
_NOMINAL_NOISE = 0.012
#: Any picture has at least this share, as no PSF is exact.
_MIN_NOISE = 1e-3
#: And a photograph this share, as its lens is known only roughly.
_MIN_PHOTO_NOISE = 0.008
#: That range leaves out this share of the pixels at each end, such as a star.
_RARE_SHARE = 0.01
#: The usual range of an 8-bit photograph, as for `Summary.sigma_255`.
_SPAN_OF_8_BITS = 200
#: A hot pixel stands this many deviations above its surroundings. Its neighbours have
#: under the second share of what the PSF would give them.
_MIN_HOT_HEIGHT = 10
_MAX_HOT_SPREAD = 0.3
#: A peak is worth a warning if it passes the type's limit by this share of that.
_MAX_OVERSHOOT = 0.2


class _Restoration(NamedTuple):
    """The plan: what is known of how each channel of an image was formed."""

    psfs: np.ndarray
    responses: dict[int, Response]


@with_parameters
class Deblur(Denoiser[_Restoration]):
    """Undo a known blur, with a denoiser as the prior.

    The picture is the sharp light, convolved with ``psf``, encoded, and given noise.
    The plug-and-play loop alternates a step towards these data with the denoiser. It
    finds the noise at each brightness, clipped and hot pixels, and a constant border
    by itself. Raise ``noise_scale`` if the result rings.

    Parameters
    ----------
    {estimator}
    psf : array-like or float
        The point spread function, which is scaled to a sum of one. It has 2 dimensions,
        or 3 for a volume. Its centre is at index ``n // 2`` along each axis, also where
        ``n`` is even. A number is the deviation of a 2-D Gaussian in pixels, and two or
        three numbers are one for each axis. `prepare_psf` makes one from a bead.
    psf_axes : str, optional
        A letter for each of its dimensions: Y, X, Z, and C if each channel has its own.
        By default they are in the order of the image's, and all channels share it.
    gamma : float or "srgb", default=1
        How the values encode light, which is their power of ``gamma``. A photograph
        needs "srgb". Its white is the limit of its type; for floats, 1 or 255.
    nonnegative : bool or "auto", default="auto"
        True keeps light above zero. "auto" keeps it above the picture's own floor: a
        level background if it has one, or else zero, unless it has negative values.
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

    estimator: Denoiser | Function | None = field(default=None, kw_only=False)
    psf: ArrayLike | None = field(default=None, kw_only=False)
    psf_axes: str | None = None
    gamma: Gamma = 1
    nonnegative: bool | Literal["auto"] = "auto"
    boundary: Literal["unknown", "wrap"] = "unknown"
    n_iter: Count = 12
    noise_scale: Positive = 1.0

    _stacks: ClassVar = True
    _shared_docs: ClassVar = {"estimator": ESTIMATOR, "n_iter": N_ITER}
    search_space: ClassVar = {"noise_scale": Range(0.5, 3.0, log=True)}

    def _check_settings(self) -> None:
        check_prior(self.estimator)
        checked_psfs(self.psf, self.psf_axes)
        if self.gamma != "srgb":
            check_parameter("gamma", self.gamma, Positive)
        if self.nonnegative != "auto":
            check_parameter("nonnegative", self.nonnegative, Switch)
        super()._check_settings()

    def _psfs(self, outline: Outline) -> np.ndarray:
        return laid_out(checked_psfs(self.psf, self.psf_axes), self.psf_axes, outline)

    def _check(self, X: ImageLike) -> Images:
        images = super()._check(X)
        for _, _, members in images.by_array():
            self._psfs(members[0].outline)
        return images

    def _chosen(self, plan: _Restoration) -> dict[str, object]:
        return {"estimator": FastDtNFM()}

    def _advice_if_unchanged(self) -> None:
        return None

    def _noise(self, outline: Outline, samples: Samples) -> NoiseModel:
        """Return the noise, raised to cover the errors of the file and of the PSF."""
        noise, some = super()._noise(outline, samples), samples.main.pixels[:, ::2, ::2]
        spans = np.ptp(np.quantile(some, [_RARE_SHARE, 1 - _RARE_SHARE], (0, 1, 2)), 0)
        sigma = pixel_sigma(noise)
        if self.sigma is None:
            is_compressed = (noise.sigma == 0) | is_blocky(samples.main)
            if is_compressed.all():
                return NoiseModel("white", np.maximum(sigma, _NOMINAL_NOISE * spans))
            sigma = np.where(noise.sigma, sigma, _NOMINAL_NOISE * spans)
        is_photograph = self.sigma is None and self.gamma != 1
        sigma = np.maximum(
            sigma, (_MIN_PHOTO_NOISE if is_photograph else _MIN_NOISE) * spans
        )
        white = NoiseModel("white", sigma)
        plain = white if noise.spectrum is None else model_of_psd(sigma, psd_of(noise))
        if noise.kind != "varying":
            return plain
        return replace(plain, kind="varying", profile=noise.profile, curve=noise.curve)

    def _survey(
        self, outline: Outline, samples: Samples, noise: NoiseModel | None = None
    ) -> Planned[_Restoration]:
        noise = noise or self._noise(outline, samples)
        noise = replace(noise, sigma=noise.sigma * self.noise_scale)
        psfs, pixels = self._psfs(outline), samples.main.pixels
        for psf in psfs:
            warn_of_faults(psf)
        of_floats = 1 if np.quantile(pixels, 1 - _RARE_SHARE) < 2 else 255
        white = dtype_range([np.empty(0, outline.dtype)]) or of_floats
        encoding = self.gamma, white, self.nonnegative
        responses = {
            c: response_of(
                samples.main.of_channels([c]), noise.of_channels([c]), *encoding
            )
            for c in np.flatnonzero(noise.sigma).tolist()
        }
        survey = Survey.of(outline, samples, replace(noise, curve=None), 1, 1)
        psfs = np.broadcast_to(psfs, (outline.shape[3], *psfs.shape[1:]))
        return Planned(survey, _Restoration(psfs, responses))

    def _denoise_block(
        self,
        block: np.ndarray,
        window: Window,
        planned: Planned[_Restoration],
        workers: Workers,
    ) -> np.ndarray:
        (survey, plan), fill = planned, self.nan_policy == "fill"
        if plan is None or (prepared := prepare(block, window, survey, fill)) is None:
            return block.copy()
        scene, units, _, pixels, channels, _ = prepared
        centres, change = survey.centres[channels], np.zeros_like(scene.planes)
        # A constant channel has no response, and only holes to fill.
        live = [k for k, c in enumerate(channels) if c in plan.responses]
        blurred, borders = [], []
        for k in live:
            c, response = channels[k], plan.responses[channels[k]]
            values = scene.planes[k] * units.unit[k] + centres[k]
            is_border = _border(pixels[..., c], survey.backgrounds[c], response)
            is_unseen = is_border | _hot_pixels(values, plan.psfs[c], response)
            if is_unseen.any():
                values = interpolate(values, is_unseen)
            if scene.missing is not None:
                is_unseen |= scene.missing[k]
            np.copyto(
                values, response.ceiling, where=pixels[..., c] >= response.ceiling
            )
            psd = None if scene.noise.psd is None else scene.noise.psd[0]
            observed = Observed(values, ~is_unseen, scene.noise_map, psd)
            blurred.append(
                Blurred(observed, plan.psfs[c], response, self.boundary == "wrap")
            )
            borders.append(is_border)
        sharp = (
            self._restore(blurred, channels[live], survey, plan, workers)
            if live
            else ()
        )
        for k, even, is_border in zip(live, sharp, borders, strict=True):
            values = plan.responses[channels[k]].convert(even, "even", "values")
            if self.gamma == 1:  # a photograph's highlights are meant to clip
                _warn_of_overflow(values, pixels[..., channels[k]])
            moved = (values - centres[k]) / units.unit[k] - scene.planes[k]
            change[k] = np.where(is_border, 0, moved)
        return changed_block(change, prepared, fill)

    def _restore(
        self,
        blurred: list[Blurred],
        channels: np.ndarray,
        survey: Survey,
        plan: _Restoration,
        workers: Workers,
    ) -> np.ndarray:
        """Run the loop, and return the frame on the prior's scale."""

        def data_step(target: np.ndarray, weight: float, z: np.ndarray) -> np.ndarray:
            def one(k: int) -> np.ndarray:
                return blurred[k].data_step(target[k], weight, z[k])

            return np.array(workers.together(one, range(len(blurred))))

        responses = [plan.responses[c] for c in channels]
        noise = Noise(np.ones(len(channels), np.float32))
        sigma_255 = _SPAN_OF_8_BITS / float(np.mean([r.span for r in responses]))
        summary = survey.summary(channels)._replace(noise=noise, sigma_255=sigma_255)
        schedule = schedule_for(
            summary, self.n_iter, max(r.peak_span / r.span for r in responses)
        )
        zeros = np.array([r.convert(np.zeros(()), "even", "values") for r in responses])
        prior = prior_of(
            self.estimator, summary, survey.noise.sigma[channels].mean(), zeros
        )
        start = Scene(np.array([each.start for each in blurred]), noise)
        z = plug_and_play(data_step, prior, start, schedule, workers)
        return data_step(z, weight_of_result(schedule), z)[:, *blurred[0].inside]

    def _footprint(self, outline: Outline, plan: _Restoration | None) -> Footprint:
        if self.boundary == "wrap":  # each edge needs the opposite one
            return ENDLESS
        _, depth, *sides = self._psfs(outline).shape
        return Footprint(_HALO + max(sides), depth_halo=_PLANES + depth, bulk=_BULK)


def _border(pixels: np.ndarray, background: object, response: Response) -> np.ndarray:
    """Mark a constant background, as registration leaves. It has seen no light."""
    if background is None or background == response.ceiling:
        return np.zeros(pixels.shape, bool)
    return on_background(pixels, background)


def _hot_pixels(values: np.ndarray, psf: np.ndarray, response: Response) -> np.ndarray:
    """Mark the pixels that are far sharper than any light behind this PSF could be."""
    ring = np.array([[[1, 1, 1], [1, 0, 1], [1, 1, 1]]], bool)
    beside = ndimage.maximum_filter(psf, footprint=ring, mode="constant")
    spread = beside.flat[psf.argmax()] / psf.max()
    brightest = ndimage.maximum_filter(values, footprint=ring, mode="mirror")
    darkest = ndimage.minimum_filter(values, 3, axes=(1, 2))
    is_sharp = brightest - darkest < _MAX_HOT_SPREAD * spread * (values - darkest)
    high, low = (
        response.convert(x[is_sharp], "values", "even") for x in (values, brightest)
    )
    is_sharp[is_sharp] = high - low > _MIN_HOT_HEIGHT
    return is_sharp


def _warn_of_overflow(values: np.ndarray, pixels: np.ndarray) -> None:
    if pixels.dtype.kind != "f":
        limit = np.iinfo(pixels.dtype).max
        if pixels.max() < limit and values.max() > (1 + _MAX_OVERSHOOT) * limit:
            warn(
                f"Sharp peaks reach {values.max():.0f}, and {pixels.dtype} clips them. "
                "Pass floats (on the command line, --dtype float32)."
            )
