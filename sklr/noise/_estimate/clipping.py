"""Finding where white noise was cut off at black or white, and its level there."""

import numpy as np
from scipy.special import ndtr, ndtri

from .._frequencies import SIDE
from .tiles import Tiles, in_blocks

#: Noise piles up at a limit if this share of a block's pixels lies there.
MIN_CLIPPED_SHARE = 0.1
#: Counts of photons pile up at zero too, with no bias, but their level is under this
#: many of their steps. Taking them for clipped loses 5 dB.
_MIN_QUANTISATION_STEPS = 2.2
#: Edges inflate the level at a limit, so it is at most this many times sigma, which
#: clipping has lowered.
_MAX_LEVEL_RATIO = 1.3


def _level_at_limit(heights: np.ndarray) -> float:
    """Return the noise that was clipped at zero in ``[pixel][block]``, or else zero."""
    shares = np.mean(heights == 0, axis=0)
    # A signal that is not beyond the limit leaves little more than half of them there.
    usable = (shares > MIN_CLIPPED_SHARE) & (shares < 2 / 3)
    if usable.sum() < 12:
        return 0
    heights, t = heights[:, usable], -ndtri(shares[usable])
    means = t * ndtr(t) + np.exp(-(t**2) / 2) / np.sqrt(2 * np.pi)  # of max(t + n, 0)
    level = float(np.quantile(heights.mean(axis=0) / means, 1 / 3))  # below the edges
    return level if level > _MIN_QUANTISATION_STEPS * heights[heights > 0].min() else 0


def find_clipping(
    tiles: Tiles, piled: np.ndarray, sigma: np.ndarray
) -> np.ndarray | None:
    """Return `NoiseModel.clipping` from the blocks that reach a limit."""
    found, blocks = np.zeros((len(sigma), 2, 2)), None
    for c in np.flatnonzero(piled.any(axis=(1, 2, 3)) & (sigma > 0)):
        blocks = in_blocks(tiles.pixels) if blocks is None else blocks
        pixels = blocks[:, :, c][:, :, piled[c]].reshape(SIDE**2, -1)
        for end, limit in enumerate((pixels.min(), pixels.max())):
            level = _level_at_limit(np.abs(pixels - limit)) * tiles.units[c]
            value = limit * tiles.units[c] + tiles.offsets[c]
            found[c, end] = value, min(level, _MAX_LEVEL_RATIO * sigma[c])
    return found if found[..., 1].any() else None
