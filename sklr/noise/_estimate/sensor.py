"""A sensor's line: the variance of the noise against the brightness."""

from typing import NamedTuple

import numpy as np

from ..._arrays.sampling import Sample
from .picture import run_network

#: The least slope, as a share of one that would double the variance over the range.
_MIN_SLOPE = 1e-4


class PhotonNoise(NamedTuple):
    """Noise of variance ``gain * (value - offset) + read_noise ** 2``, by channel."""

    gain: np.ndarray
    read_noise: np.ndarray
    offset: np.ndarray


def _variances(sample: Sample) -> np.ndarray:
    """Return rows of brightness, variance and weight, for one channel."""
    observed = run_network(sample)
    if observed is None or observed.reading.clean[0] > 1 / 2:
        return np.empty((0, 3))
    tiles, blocks, reading = observed
    live = blocks.live[0]
    means = blocks.means[0, live]
    levels, weights = reading.levels[0, live], reading.weights[0, live]
    rows = []
    for members in np.array_split(np.argsort(means), np.clip(len(means) // 30, 1, 24)):
        mean = np.average(means[members], weights=weights[members])
        level = np.exp(np.average(levels[members], weights=weights[members]))
        rows.append((mean, level**2, weights[members].sum()))
    unit = tiles.units[0]
    return np.multiply(rows, (unit, unit**2, 1)) + np.array([tiles.offsets[0], 0, 0])


def _fit_line(
    points: np.ndarray, gain: float | None, base: float | None
) -> tuple[float, float]:
    """Fit ``variance = gain * brightness + base``, for whichever of the two is None."""
    x, y, trust = points.T
    fitted, slope = y, gain or 0
    for _ in range(8):  # the errors are relative, so the weights follow the line
        weights = trust / fitted**2
        if gain is None:
            x0, y0, _ = np.average(points, 0, weights) if base is None else (0, base, 0)
            slope = weights @ ((x - x0) * (y - y0)) / (weights @ (x - x0) ** 2 or 1)
            least = _MIN_SLOPE * y.mean() / (np.ptp(x) + np.sqrt(y.mean()))
            slope = max(slope, least)
        start = np.average(y - slope * x, weights=weights) if base is None else base
        fitted = np.maximum(slope * x + start, y / 10)
    return slope, start


def find_photon_noise(
    sample: Sample,
    gain: float | None = None,
    read_noise: float | None = None,
    offset: float = 0,
) -> PhotonNoise:
    """Estimate what is not given, for each channel."""
    found = np.empty((sample.pixels.shape[3], 3))
    found[:] = gain or 0, read_noise or 0, offset
    if gain is not None and read_noise is not None:
        return PhotonNoise(*found.T)
    for c in range(len(found)):
        if len(points := _variances(sample.of_channels([c]))):
            points[:, 0] -= offset
            given = None if read_noise is None else read_noise**2
            slope, base = _fit_line(points, gain, given)
            # A base under zero is a further offset, under all of the picture.
            darkest = max(
                float(np.quantile(sample.pixels[:, ::3, ::3, c], 0.01)) - offset, 0
            )
            if base < -slope * darkest:
                points[:, 0] -= darkest
                slope, _ = _fit_line(points, gain, 0)
                base = -slope * darkest
            found[c] = slope, np.sqrt(max(base, 0)), offset + max(-base, 0) / slope
    return PhotonNoise(*found.T)
