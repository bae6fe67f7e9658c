"""Noise that was cut off at black or white, which shifts the mean of what is left."""

import numpy as np
from scipy.special import ndtr, ndtri

from ._blocks import Analysis

#: Distances of the signal from the limit, in units of the noise.
_DISTANCES = np.linspace(0, 3.5, 36)


def _clipped_mean(t: np.ndarray) -> np.ndarray:
    """Return the mean of ``max(t + n, 0)`` for standard normal ``n``."""
    return t * ndtr(t) + np.exp(-(t**2) / 2) / np.sqrt(2 * np.pi)


def _level_at_limit(heights: np.ndarray) -> float:
    """Return the noise that was clipped at zero in ``[block][pixel]``, or else zero."""
    shares = np.mean(heights == 0, axis=1)
    telling = (shares > 0.1) & (shares < 0.65)
    # Counts of photons pile up at zero too, with no bias. They go on piling up in the
    # dark, where clipped noise stays at a half, and they come in large steps.
    if telling.sum() < max(12, 3 * np.sum(shares > 0.7)):
        return 0.0
    heights, t = heights[telling], -ndtri(shares[telling])
    level = float(np.quantile(heights.mean(axis=1) / _clipped_mean(t), 0.35))
    return level if level > 2.2 * heights[heights > 0].min() else 0.0


def find_clipping(analysis: Analysis, sigma: np.ndarray) -> np.ndarray | None:
    """Return `NoiseModel.clipping`. ``sigma`` caps what edges inflate."""
    found = np.zeros((len(sigma), 2, 2))
    for c, pixels in enumerate(analysis.scales[0].pixels):
        piled = pixels[analysis.live[c] & (analysis.clipped[c] > 0.1)]
        for end, limit in enumerate(analysis.limits[c] if len(piled) else ()):
            level = _level_at_limit(np.abs(piled - limit)) * analysis.scale
            place = float(limit) * analysis.scale + analysis.centres[c]
            found[c, end] = place, min(level, 1.05 * sigma[c])
    return found if found[..., 1].any() else None


def unclip(values: np.ndarray, clipping: np.ndarray) -> None:
    """Turn means of clipped noise, ``[pixel][channel]``, into the signal, in place."""
    means = _clipped_mean(_DISTANCES)
    for channel, ends in zip(values.T, clipping, strict=True):
        for inwards, (limit, level) in zip((1, -1), ends, strict=True):
            if level:
                heights = (channel - limit) * (inwards / level)
                near = np.flatnonzero((heights < means[-1]) & (heights > -3))
                distances = np.interp(heights[near], means, _DISTANCES)
                channel[near] = limit + inwards * level * distances
