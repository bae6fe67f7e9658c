"""Poisson-Gaussian noise: its estimation, and the Anscombe transform."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from .._core.axes import ChannelAxis
from .._core.images import Reading, one_image
from .._core.parameters import NotNegative, Number, Positive
from .._core.sampling import Sample, take_sample
from ._blocks import analyse
from ._wrapper import Wrapper


class PhotonNoise(NamedTuple):
    """Noise of variance ``gain * (value - offset) + read_noise ** 2``, by channel."""

    gain: np.ndarray
    read_noise: np.ndarray
    offset: np.ndarray


def estimate_photon_noise(
    image: Any,
    *,
    channel_axis: ChannelAxis = "auto",
    axes: str | None = None,
    nan_policy: str = "raise",
) -> PhotonNoise:
    """Fit a line to the variance of flat blocks against their brightness.

    One image cannot tell an offset from read noise, and only their sum matters to
    `Anscombe`. The offset is zero unless the line needs one.

    Parameters
    ----------
    image : array-like
        One grey or colour image, linear in the light.
    channel_axis : int, "auto" or None, default="auto"
        The axis of the channels. "auto" takes a last axis of one to four.
    axes : str, optional
        A letter for each dimension, as for the denoisers.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether NaN is an error, or a missing pixel.

    Returns
    -------
    tuple of ndarray
        ``gain``, ``read_noise`` and ``offset``, each with a value for each channel. The
        gain is zero where no noise is found.
    """
    item, _ = one_image(image, Reading(channel_axis, axes, nan_policy))
    return _fit(take_sample(item).completed(), None, None, 0.0)


def _variance_curve(
    means: np.ndarray, coefficients: np.ndarray, share: float
) -> np.ndarray:
    """Return (brightness, variance) from the flattest ``share`` at each brightness."""
    cut = coefficients.shape[1] * 9 // 16 or 1
    energies = np.square(coefficients, dtype=float)
    rough, fine = energies[:, 1:cut].sum(axis=1), energies[:, cut:].sum(axis=1)
    fine /= max(coefficients.shape[1] - cut, 1)
    points = []
    for members in np.array_split(np.argsort(means), np.clip(len(means) // 40, 1, 24)):
        flat = members[np.argsort(rough[members])[: int(len(members) * share) + 1]]
        points.append((means[flat].mean(), fine[flat].mean()))
    return np.array(points)


def fit_line(
    points: np.ndarray, gain: float | None, base: float | None
) -> tuple[float, float]:
    """Fit ``variance = gain * brightness + base``, for whichever of the two is None."""
    x, y = points.T
    weights = 1 / y**2
    for _ in range(8):
        if gain is None:
            x0, y0 = (0, base) if base is not None else np.average(points, 0, weights)
            slope = weights @ ((x - x0) * (y - y0)) / (weights @ (x - x0) ** 2 + 1e-300)
            slope = max(slope, 1e-4 * y.mean() / (np.ptp(x) + np.sqrt(y.mean())))
        else:
            slope = gain
        start = np.average(y - slope * x, weights=weights) if base is None else base
        fitted = np.maximum(slope * x + start, 0.1 * y)
        # Points well above the line are texture.
        weights = 1 / fitted**2 / (1 + (np.maximum(y / fitted - 1, 0) / 0.1) ** 2)
    return slope, start


def _fit(
    sample: Sample, gain: float | None, read_noise: float | None, offset: float
) -> PhotonNoise:
    found = np.empty((3, sample.pixels.shape[3]))
    found.T[:] = gain or 0, read_noise or 0, offset
    if gain is not None and read_noise is not None:
        return PhotonNoise(*found)
    analysis = analyse(sample)
    blocks = analysis.scales[0]
    means = blocks.means * analysis.scale + analysis.centres[:, None] - offset
    for c, live in enumerate(analysis.live):
        # A few photons look like spikes on a still ground. Then all blocks count, as
        # the flat ones are just those that caught none.
        spiky = (analysis.peak[c] > 0.14) & (analysis.still[c] < 1)
        sparse = spiky.sum() > max(0.5 * np.sum(analysis.still[c] < 1), 0.2 * len(live))
        if not (sparse or analysis.noisy[c]):
            continue
        live = live | spiky if sparse else live
        points = _variance_curve(
            means[c, live], blocks.coefficients[c, live], 1 if sparse else 1 / 3
        )
        points = points[points[:, 1] > 1e-12] * (1, analysis.scale**2)
        if len(points):
            floor = None if read_noise is None else read_noise**2
            slope, base = fit_line(points, gain, floor)
            found[:, c] = slope, np.sqrt(max(base, 0)), offset + max(-base, 0) / slope
    return PhotonNoise(*found)


def _photons(stable: np.ndarray) -> np.ndarray:
    """Invert the transform's mean, by the closed form of Mäkitalo and Foi."""
    root = 1.5**0.5
    d = np.maximum(stable, root)  # the mean of the transform in the dark
    return d**2 / 4 + root / 4 / d - 11 / 8 / d**2 + 5 * root / 8 / d**3 - 1 / 8


def _terms(noise: PhotonNoise) -> tuple[np.ndarray, ...]:
    gain = np.where(noise.gain > 0, noise.gain, 1)
    return noise.gain > 0, gain, (noise.read_noise / gain) ** 2, noise.offset


def stabilise(values: np.ndarray, noise: PhotonNoise) -> np.ndarray:
    """Apply the generalised Anscombe transform. Channels with no noise become zero."""
    noisy, gain, extra, offset = _terms(noise)
    return noisy * 2 * np.sqrt(np.maximum((values - offset) / gain + 3 / 8 + extra, 0))


def restore(stable: np.ndarray, values: np.ndarray, noise: PhotonNoise) -> np.ndarray:
    """Undo `stabilise` for a denoised image, without darkening it."""
    noisy, gain, extra, offset = _terms(noise)
    return np.where(noisy, (_photons(stable) - extra) * gain + offset, values)


@dataclass(eq=False, repr=False)
class Anscombe(Wrapper):
    """Denoise photon noise with a denoiser for Gaussian noise.

    The data is ``gain * Poisson + offset`` plus Gaussian read noise. The generalised
    Anscombe transform gives it noise of level one, and the unbiased inverse brings
    the result back without darkening it.

    Parameters
    ----------
    estimator : transformer
        The denoiser. If it has a ``sigma``, a copy with ``sigma=1`` is used.
    gain : float, optional
        Image units for each photon. By default it is estimated for each channel.
    read_noise : float, optional
        The deviation of the Gaussian part, in image units. By default estimated.
    offset : float, default=0.0
        The value of a pixel in the dark.
    {reading}

    Examples
    --------
    >>> import numpy as np
    >>> from sklr import FastDtNFM
    >>> counts = np.random.default_rng(0).poisson(4.0, (96, 96)).astype(float)
    >>> result = Anscombe(FastDtNFM(), gain=1, read_noise=0).fit_transform(counts)
    >>> print(result.mean().round(1), counts.std().round(), result.std().round())
    4.0 2.0 0.0
    """

    _: KW_ONLY
    gain: Positive | None = None
    read_noise: NotNegative | None = None
    offset: Number = 0.0

    def _find(self, sample: Sample, dtype: np.dtype) -> tuple[np.ndarray, ...]:
        gain, read_noise, offset = _fit(sample, self.gain, self.read_noise, self.offset)
        return PhotonNoise(gain, read_noise, offset)

    def _forward(self, values: np.ndarray, found: Any) -> np.ndarray:
        return stabilise(values, found)

    def _backward(self, stable: np.ndarray, values: np.ndarray, found: Any) -> Any:
        return restore(stable, values, found)
