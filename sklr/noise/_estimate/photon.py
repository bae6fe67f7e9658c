"""The variance of flat blocks against their brightness, and a sensor's line."""

from typing import Any, NamedTuple

import numpy as np

from ..._core.axes import ChannelAxis
from ..._core.images import Reading, one_image
from ..._core.sampling import Sample, take_sample
from .blocks import ENOUGH, TINY, analyse

#: A block is spiky if one pixel has this share of its energy. Normal noise gives 0.11.
_SPIKY = 0.14
#: The least slope, as a share of one that would double the variance over the range.
_LEAST_SLOPE = 1e-4
#: Variances this much above the line hold texture, which would raise the gain by 10%.
_TEXTURE = 0.1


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
    channel_axis, axes, nan_policy
        As in `estimate_noise`.

    Returns
    -------
    PhotonNoise
        ``gain``, ``read_noise`` and ``offset``, each with a value for each channel. The
        gain is zero where no noise is found.
    """
    item, _ = one_image(image, Reading(channel_axis, axes, nan_policy))
    return find_photon_noise(take_sample(item).completed())


def by_brightness(
    brightness: np.ndarray, roughness: np.ndarray, least: int, most: int
) -> list[np.ndarray]:
    """Sort blocks into bins of like brightness, each with its flattest blocks first.

    There are at most ``most`` bins, of at least ``least`` blocks where there are such.
    """
    bins = np.array_split(
        np.argsort(brightness), np.clip(len(brightness) // least, 1, most)
    )
    return [members[np.argsort(roughness[members])] for members in bins]


def fit_line(
    points: np.ndarray, gain: Any = None, base: Any = None, texture: float = np.inf
) -> tuple[float, float]:
    """Fit ``variance = gain * brightness + base``, for whichever of the two is None.

    A point that lies a share ``texture`` above the line counts half.
    """
    x, y = points.T
    weights, slope = 1 / y**2, gain or 0
    for _ in range(8):
        if gain is None:
            x0, y0 = (0, base) if base is not None else np.average(points, 0, weights)
            slope = weights @ ((x - x0) * (y - y0)) / (weights @ (x - x0) ** 2 or 1)
            slope = max(
                slope, _LEAST_SLOPE * y.mean() / (np.ptp(x) + np.sqrt(y.mean()))
            )
        start = np.average(y - slope * x, weights=weights) if base is None else base
        fitted = np.maximum(slope * x + start, y / 10)
        weights = 1 / (fitted**2 + ((y - fitted).clip(0) / texture) ** 2)
    return slope, start


def line_as_noise(gain: float, base: float, offset: float = 0) -> tuple[float, ...]:
    """Return the fields of `PhotonNoise`. A base under zero is a further offset."""
    return gain, np.sqrt(max(base, 0)), offset + max(-base, 0) / gain


def find_photon_noise(
    sample: Sample, gain: Any = None, read_noise: Any = None, offset: float = 0
) -> PhotonNoise:
    """Estimate what is not given, from the highest frequencies of flat blocks."""
    found = np.empty((sample.pixels.shape[3], 3))
    found[:] = gain or 0, read_noise or 0, offset
    if gain is not None and read_noise is not None:
        return PhotonNoise(*found.T)
    analysis = analyse(sample)
    means = analysis.fine.means * analysis.scale + analysis.centres[:, None] - offset
    energies = np.square(analysis.fine.coefficients, dtype=float)
    cut = energies.shape[2] * 9 // 16 or 1
    rough = energies[..., 1:cut].sum(axis=2)
    fine = energies[..., cut:].sum(axis=2) / max(energies.shape[2] - cut, 1)
    for c, live in enumerate(analysis.live):
        # A few photons look like spikes on a still ground. Then all blocks count, as
        # the flat ones are just those that caught none.
        lit = analysis.still[c] < 1
        spiky = lit & (analysis.peak[c] > _SPIKY)
        sparse = spiky.sum() > max(lit.sum() / 2, len(live) / 5)
        if not (sparse or analysis.noisy[c]):
            continue
        live = live | spiky if sparse else live
        blocks = np.stack([means[c, live], fine[c, live]], axis=1)
        bins = by_brightness(means[c, live], rough[c, live], ENOUGH, 24)
        flat = (
            bins if sparse else [members[: len(members) // 3 + 1] for members in bins]
        )
        points = np.array([blocks[members].mean(axis=0) for members in flat])
        if len(points := points[points[:, 1] > 10 * TINY] * (1, analysis.scale**2)):
            base = None if read_noise is None else read_noise**2
            found[c] = line_as_noise(*fit_line(points, gain, base, _TEXTURE), offset)
    return PhotonNoise(*found.T)
