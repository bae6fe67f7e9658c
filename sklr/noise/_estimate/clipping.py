"""Finding where noise was cut off at black or white, and its level there."""

import numpy as np
from scipy.special import ndtr, ndtri

from .blocks import Analysis

#: A block tells the level if a share between these of its pixels lies at the limit.
PILED, _DROWNED = 0.1, 0.65
#: Edges inflate the blocks' levels, so this low quantile is taken, and it is held to
#: that multiple of sigma. Without the cap, text loses 10 dB.
_QUANTILE, _MOST = 0.35, 1.05
#: Counts of photons pile up at zero too, with no bias, but their level is under this
#: many of their steps. Taking them for clipped loses 5 dB.
_STEPS = 2.2


def _level_at_limit(heights: np.ndarray) -> float:
    """Return the noise that was clipped at zero in ``[block][pixel]``, or else zero."""
    shares = np.mean(heights == 0, axis=1)
    telling = (shares > PILED) & (shares < _DROWNED)
    if telling.sum() < 12:
        return 0
    heights, t = heights[telling], -ndtri(shares[telling])
    means = t * ndtr(t) + np.exp(-(t**2) / 2) / np.sqrt(2 * np.pi)  # of max(t + n, 0)
    level = float(np.quantile(heights.mean(axis=1) / means, _QUANTILE))
    return level if level > _STEPS * heights[heights > 0].min() else 0


def find_clipping(analysis: Analysis, sigma: np.ndarray) -> np.ndarray | None:
    """Return `NoiseModel.clipping`. ``sigma`` caps what edges inflate."""
    found = np.zeros((len(sigma), 2, 2))
    for c, pixels in enumerate(analysis.fine.pixels):
        piled = pixels[analysis.live[c] & (analysis.clipped[c] > PILED)]
        for end, limit in enumerate(analysis.limits[c] if len(piled) else ()):
            level = _level_at_limit(np.abs(piled - limit)) * analysis.scale
            place = float(limit) * analysis.scale + analysis.centres[c]
            found[c, end] = place, min(level, _MOST * sigma[c])
    return found if found[..., 1].any() else None
