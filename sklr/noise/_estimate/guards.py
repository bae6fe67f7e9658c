"""Factors on the level that the networks find, which spare what is not noise."""

from dataclasses import replace

import numpy as np

from ..._core.sampling import Sample
from .._model import NoiseModel
from .blocks import TINY, Analysis
from .clipping import PILED
from .level import Level

#: Of pure noise, two fifths of the gaps between bright pixels are under this.
_NOISE_GAP = 0.42
#: The gaps as a share of that, and the factor. It spares noisy graphics 3.7 dB.
_SPREAD = (0, 0.3, 0.5), (0, 0.15, 1)
#: The white amplitude, and the share of the flat blocks that is noise, each with its
#: factor. They spare clean pictures 0.2 dB, and clean graphics 1 dB.
_PRESENT, _SHARE = ((0.15, 0.5), (0, 1)), ((0.12, 0.45), (0.35, 1))
#: The logarithm of the readings' doubt, and the factor. It spares the trees in a small,
#: clean JPEG.
_DOUBT = (-1.35, -0.8), (1, 0.45)
#: The share of the flat blocks that is noise, and how much the doubt then counts. Over
#: one, they hold no texture. It gains up to 10 dB on a widefield microscope's noise.
_TEXTURED = (1, 1.1), (1, 0)
#: The spread of a profile's logarithm, and how much of it is believed. It gains about
#: 0.7 dB on the one picture in thirty where texture makes a false profile.
_WEAK_PROFILE = (0.15, 0.25), (0, 1)
#: The quantile of a profile that stands for the flat blocks, which give the spectrum.
_FLAT = 0.3
#: The top band may change the variance within these factors. It gains 0.08 dB where
#: channels differ. In grey it cannot raise it, as texture is not told from noise there.
_LEAST, _MOST = 0.7, 1.1
#: Noise is white if steps of one pixel are at least this share of steps of two.
_WHITE_STEPS = 0.85


def spreading_values(analysis: Analysis, level: Level) -> np.ndarray:
    """Spare codes and dithers, which look random but keep to a few values.

    Noise spreads out the bright pixels of a block, or the dark ones, if not both.
    """
    factors, blocks = [], analysis.fine
    sigmas = np.exp(level.at(blocks) / 2)
    for c, live in enumerate(analysis.live):
        some = np.flatnonzero(live)[:: live.sum() // 300 + 1]
        pixels = blocks.pixels[c, some] - blocks.means[c, some, None]
        a, b = pixels[:, :28], pixels[:, 36:]
        gaps = np.abs(a - b)
        step = gaps.min(where=gaps > 0, initial=1)
        gaps = np.maximum(gaps, step / 2) / sigmas[c, some, None]
        sides = gaps[(a > 0) & (b > 0)], gaps[(a < 0) & (b < 0)]
        width = max(np.quantile(side, 2 / 5) if side.size else 0 for side in sides)
        factors.append(np.interp(width / _NOISE_GAP, *_SPREAD))
    return np.array(factors)


def clear_of_texture(white: float, shares: np.ndarray) -> float:
    """Do less where even the flattest blocks are mostly picture."""
    return float(np.interp(white, *_PRESENT) * np.interp(shares.mean(), *_SHARE))


def sure_of_the_level(doubt: float, shares: np.ndarray) -> float:
    """Do less where the blocks' readings are unsure, as they are of texture.

    They are also unsure of noise with an unusual spectrum, so the spectrum must leave
    room for texture too.
    """
    return float(np.interp(doubt, *_DOUBT) ** np.interp(shares.mean(), *_TEXTURED))


def sure_of_the_profile(model: NoiseModel) -> NoiseModel:
    """Draw a weak profile of correlated noise to its level in the flat blocks.

    Such noise looks like texture, so texture can make a profile where there is none.
    """
    if model.profile is None:
        return model
    kept = np.interp(np.log(model.profile).std(), *_WEAK_PROFILE)
    profile = model.profile**kept * np.quantile(model.profile, _FLAT) ** (1 - kept)
    rms = np.sqrt(np.mean(profile**2))
    return replace(
        model, sigma=model.sigma * rms, profile=profile / rms if kept else None
    )


def under_the_top_band(analysis: Analysis, level: Level) -> np.ndarray:
    """Hold even, white noise to what flat blocks have at the highest frequencies.

    Low frequencies choose the blocks, so that weak noise is not what is chosen. What
    the channels have in common there is texture.
    """
    blocks, levels = analysis.fine, level.at(analysis.fine)
    clear = np.flatnonzero((analysis.live & (analysis.clipped < PILED)).all(axis=0))
    if len(clear) < 200:
        return np.ones(len(levels))
    rough = np.log(np.square(blocks.coefficients[:, clear, 3:15]).sum(axis=2) + TINY)
    flat = clear[np.argsort(rough.sum(axis=0))[: max(len(clear) // 6, 100)]]
    top = blocks.coefficients[:, flat, 30:].reshape(len(levels), -1)
    covariance = np.einsum("cn,dn->cd", top, top, dtype=float) / top.shape[1]
    own = covariance.diagonal() + TINY
    trust = (1 - np.eye(len(own))) / own
    shared = (covariance * trust).sum(axis=1) / (trust.sum(axis=1) + TINY)
    ratios = (own - shared.clip(0)) / np.exp(levels[:, flat]).mean(axis=1)
    return np.sqrt(ratios.clip(_LEAST, _MOST if len(own) > 1 else 1))


def looks_white(sample: Sample) -> bool:
    """Tell from the pixels that are not missing whether neighbours share no noise."""
    rows = sample.with_holes().pixels[:, ::3]
    steps = (np.abs(rows[:, :, lag:] - rows[:, :, :-lag]) for lag in (1, 2))
    ranked = (np.sort(gaps[gaps >= 0]) for gaps in steps)
    near, far = (gaps[: len(gaps) * 2 // 3].sum() / (len(gaps) + 1) for gaps in ranked)
    return bool(near >= _WHITE_STEPS * far)
