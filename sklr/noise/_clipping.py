"""Noise that was cut off at black or white, which shifts the mean of what is left."""

import numpy as np
from scipy.special import ndtr

#: Distances of the signal from the limit, in units of the noise.
_DISTANCES = np.linspace(0, 3.5, 36)


def clipped_mean(t: np.ndarray) -> np.ndarray:
    """Return the mean of ``max(t + n, 0)`` for standard normal ``n``."""
    return t * ndtr(t) + np.exp(-(t**2) / 2) / np.sqrt(2 * np.pi)


def unclip(values: np.ndarray, clipping: np.ndarray) -> None:
    """Turn means of clipped noise, ``[pixel][channel]``, into the signal, in place."""
    means = clipped_mean(_DISTANCES)
    for channel, ends in zip(values.T, clipping, strict=True):
        for inwards, (limit, level) in zip((1, -1), ends, strict=True):
            if level:
                heights = (channel - limit) * (inwards / level)
                near = np.flatnonzero((heights < means[-1]) & (heights > -3))
                distances = np.interp(heights[near], means, _DISTANCES)
                channel[near] = limit + inwards * level * distances
