"""Limits that physics sets on the regressors' answers, mostly factors on the level."""

import numpy as np

from .._core.sampling import Sample
from ._blocks import TINY, Analysis
from ._level import Level
from ._spectrum import Spectrum


def spreading_values(analysis: Analysis, level: Level) -> np.ndarray:
    """Spare codes and dithers, which look random but keep to a few values.

    Noise spreads out the bright pixels of a block, or the dark ones, if not both.
    """
    factors, blocks = [], analysis.scales[0]
    sigmas = np.exp(level.at(blocks) / 2)
    for c, live in enumerate(analysis.live):
        some = np.flatnonzero(live)[:: live.sum() // 300 + 1]
        pixels = blocks.pixels[c, some] - blocks.means[c, some, None]
        a, b = pixels[:, :28], pixels[:, 36:]
        gaps = np.abs(a - b)
        step = gaps.min(where=gaps > 0, initial=1)
        gaps = np.maximum(gaps, step / 2) / sigmas[c, some, None]
        sides = gaps[(a > 0) & (b > 0)], gaps[(a < 0) & (b < 0)]
        # Of pure noise, two fifths of those gaps are under 0.42.
        width = max(np.quantile(side, 0.4) if side.size else 0 for side in sides) / 0.42
        factors.append(np.interp(width, [0, 0.3, 0.5], [0, 0.15, 1]))
    return np.array(factors)


def clear_of_texture(found: Spectrum) -> float:
    """Do less where even the flattest blocks are mostly picture."""
    present = np.interp(found.white, [0.15, 0.5], [0, 1])
    return float(present * np.interp(found.share, [0.12, 0.45], [0.35, 1]))


def under_the_top_band(analysis: Analysis, level: Level) -> np.ndarray:
    """Hold even, white noise to what flat blocks have at the highest frequencies.

    Low frequencies choose the blocks, so that weak noise is not what is chosen. What
    the channels have in common there is texture.
    """
    blocks, levels = analysis.scales[0], level.at(analysis.scales[0])
    clear = np.flatnonzero((analysis.live & (analysis.clipped < 0.1)).all(axis=0))
    if len(clear) < 200:
        return np.ones(len(levels))
    rough = np.log(np.square(blocks.coefficients[:, clear, 3:15]).sum(axis=2) + TINY)
    flat = clear[np.argsort(rough.sum(axis=0))[: max(len(clear) // 6, 100)]]
    top = blocks.coefficients[:, flat, 30:].reshape(len(levels), -1)
    covariance = np.einsum("cn,dn->cd", top, top, dtype=float) / top.shape[1]
    own = covariance.diagonal() + TINY
    trust = (1 - np.eye(len(own))) / own
    shared = (covariance * trust).sum(axis=1) / (trust.sum(axis=1) + TINY)
    return np.sqrt(
        np.clip(
            (own - shared.clip(0)) / np.exp(levels[:, flat]).mean(axis=1),
            0.7,
            1.1 if len(own) > 1 else 1,
        )
    )


def looks_white(sample: Sample) -> bool:
    """Tell from the pixels that are not missing whether neighbours share no noise."""
    rows = np.where(np.asarray(sample.missing), np.nan, sample.pixels)[:, ::3]
    steps = (np.abs(rows[:, :, lag:] - rows[:, :, :-lag]) for lag in (1, 2))
    near, far = (np.sort(gaps[gaps >= 0]) for gaps in steps)
    near, far = (
        gaps[: len(gaps) * 2 // 3].sum() / (len(gaps) + 1) for gaps in (near, far)
    )
    return bool(near >= 0.85 * far)
