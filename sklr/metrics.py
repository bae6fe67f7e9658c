"""PSNR, SSIM, SURE, their scorers for scikit-learn, and a check of the residual."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import joblib
import numpy as np
from sklearn.base import BaseEstimator

from ._arrays.axes import ChannelAxis
from ._arrays.images import Images, Reading, computed
from ._arrays.missing import as_floats
from ._arrays.types import ImageLike
from ._arrays.values import distinct_channels
from ._check import ResidualReport, check_residual
from ._estimator.nested import reading_of
from ._estimator.parameters import Seed, generator_of
from ._estimator.scores import mean_quality, peak_snr, psnr_score, similarity
from .noise._estimate import noise_of_image
from .noise._given import Sigma, check_sigma, given_noise
from .noise._model import levels_in, warn_unless_white

__all__ = [
    "ResidualReport",
    "check_residual",
    "psnr",
    "psnr_scorer",
    "ssim",
    "ssim_scorer",
    "sure",
    "sure_scorer",
]

#: The size of SURE's probe, in units of the noise. A much smaller one would miss
#: the jumps that patch matching makes.
_PROBE = 0.1


def psnr(
    clean: ImageLike,
    image: ImageLike,
    *,
    data_range: float | None = None,
    channel_axis: ChannelAxis = "auto",
    axes: str | None = None,
    nan_policy: str = "raise",
) -> float:
    """Return the peak signal-to-noise ratio in dB; for several images, the mean.

    Values are compared as they are, with no rescaling or clipping.

    Parameters
    ----------
    clean, image : array-like or list of array-like
        The reference, and the image to judge.
    data_range : float, optional
        The peak. If ``clean`` holds 8- or 16-bit integers, the default is 255 or
        65535. Otherwise it is guessed from ``clean``, with a warning.
    channel_axis : int, "auto" or None, default="auto"
        As for the denoisers.
    axes : str, optional
        As for the denoisers. A volume or a video is one image.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether NaN is an error, or is left out, as masked pixels always are.

    Examples
    --------
    >>> import numpy as np
    >>> psnr(np.zeros((4, 4)), np.ones((4, 4)), data_range=10)
    20.0
    """
    return mean_quality(
        peak_snr, clean, image, data_range, Reading(channel_axis, axes, nan_policy)
    )


def ssim(
    clean: ImageLike,
    image: ImageLike,
    *,
    data_range: float | None = None,
    channel_axis: ChannelAxis = "auto",
    axes: str | None = None,
    nan_policy: str = "raise",
) -> float:
    """Return the structural similarity; the mean over channels and images.

    It uses an 11 x 11 Gaussian window of deviation 1.5, and population covariance.

    Parameters
    ----------
    clean, image : array-like or list of array-like
        The reference, and the image to judge.
    data_range : float, optional
        As in `psnr`.
    channel_axis, axes, nan_policy
        As in `psnr`.
    """
    return mean_quality(
        similarity, clean, image, data_range, Reading(channel_axis, axes, nan_policy)
    )


def _apply(estimator: BaseEstimator, X: ImageLike) -> ImageLike:
    if hasattr(estimator, "transform"):
        return estimator.transform(X)
    return estimator.predict(X)


def sure(
    estimator: BaseEstimator,
    X: ImageLike,
    *,
    sigma: Sigma | None = None,
    random_state: Seed = 0,
) -> float:
    """Estimate a denoiser's mean squared error with no clean image.

    This is Stein's unbiased risk estimate, with the divergence from one random probe
    (Ramani, Blu and Unser), so it denoises twice. It holds for independent Gaussian
    noise, and warns if the noise is not white.

    Parameters
    ----------
    estimator : transformer
        Any denoiser or fitted pipeline that keeps the image's shape and scale. It is
        given float64, so that rounding cannot hide the probe.
    X : array-like or list of array-like
        Noisy images. For several, the mean is returned.
    sigma : float, array-like or NoiseModel, optional
        The true noise, as for the denoisers. By default it is estimated from the
        image. The estimator's own ``sigma`` is never used, as it may be under test.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the probe. Use the same seed for settings that you compare.

    Returns
    -------
    float
        In squared image units. Being an estimate, it can be negative.
    """
    reading = reading_of(estimator)
    images, generator = Images(X, reading), generator_of(random_state)
    if sigma is not None:
        check_sigma(sigma, images)
    inputs, levels, probes = [], [], []
    for image in images:
        item = computed(image.pixels)
        if sigma is None:
            noise = noise_of_image(image._replace(pixels=item))
        else:
            noise = given_noise(sigma, image.outline)
        if sigma is None or noise.kind == "correlated":
            warn_unless_white(noise)
        inputs.append(item.astype(float))
        levels.append(levels_in(noise, as_floats(item), by_brightness=True))
        signs = generator.choice([-1.0, 1.0], item.shape)
        probes.append(signs[..., distinct_channels(as_floats(item))] * levels[-1])

    nudged = [x + _PROBE * probe for x, probe in zip(inputs, probes, strict=True)]
    results = []
    for version in (inputs, nudged):
        output = Images(_apply(estimator, images.pack(version)), reading)
        results.append([as_floats(computed(f)) for _, f in images.pair_with(output)])
    risks = [
        np.nanmean((f - as_floats(x)) ** 2 - level**2 + 2 * probe * (g - f) / _PROBE)
        for x, level, probe, f, g in zip(inputs, levels, probes, *results, strict=True)
    ]
    return float(np.mean(risks))


#: For each living estimator: its last scorer, a hash of it and ``X``, and the result.
_LAST_SCORED: WeakKeyDictionary[object, tuple[str, str, ImageLike]] = (
    WeakKeyDictionary()
)


def _apply_once(scorer: str, estimator: BaseEstimator, X: ImageLike) -> ImageLike:
    """Do `_apply`, unless the other scorer has just done so for the very same call."""
    try:
        last, digest = _LAST_SCORED.pop(estimator, None), joblib.hash((estimator, X))
    except Exception:  # it cannot be pickled, or referred to weakly
        return _apply(estimator, X)
    if last and last[0] != scorer and last[1] == digest:
        return last[2]
    result = _apply(estimator, X)
    _LAST_SCORED[estimator] = scorer, digest, result
    return result


@dataclass(frozen=True)
class _QualityScorer:
    name: str
    data_range: float | None = None

    @property
    def __name__(self) -> str:
        """What scikit-learn's displays write on their axis."""
        return self.name.upper()

    def with_options(self, *, data_range: float | None) -> "_QualityScorer":
        """Return a scorer with this ``data_range``; see `psnr`."""
        return replace(self, data_range=data_range)

    def __call__(
        self,
        estimator: BaseEstimator,
        X: ImageLike,
        y: ImageLike | None = None,
    ) -> float:
        measure = psnr_score if self.name == "psnr" else similarity
        result, reading = _apply_once(self.name, estimator, X), reading_of(estimator)
        return mean_quality(measure, y, result, self.data_range, reading)


@dataclass(frozen=True, eq=False)
class _SureScorer:
    sigma: Sigma | None = None
    random_state: Seed = 0

    @property
    def __name__(self) -> str:
        return "minus SURE"

    def with_options(
        self, *, sigma: Sigma | None = None, random_state: Seed = 0
    ) -> "_SureScorer":
        """Return a scorer with this ``sigma`` and ``random_state``; see `sure`."""
        return _SureScorer(sigma, random_state)

    def __call__(
        self, estimator: BaseEstimator, X: ImageLike, y: ImageLike | None = None
    ) -> float:
        return -sure(estimator, X, sigma=self.sigma, random_state=self.random_state)


#: Mean PSNR against the clean ``y``, counting an image at 100 dB at most. For float
#: images, use ``psnr_scorer.with_options(data_range=...)``.
psnr_scorer = _QualityScorer("psnr")
#: Mean SSIM against the clean ``y``. It has the same ``with_options``.
ssim_scorer = _QualityScorer("ssim")
#: Minus `sure`, so that greater is better; ``y`` is not needed. Set the true noise
#: with ``sure_scorer.with_options(sigma=..., random_state=...)``.
sure_scorer = _SureScorer()
