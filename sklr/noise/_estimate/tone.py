"""Finding a camera's tone curve from the skew that it gives to the noise."""

import numpy as np

from ..._core.resampling import halve
from ..._core.sampling import Sample
from .._bias import moments
from .._frequencies import product
from .photon import by_brightness

#: Blocks must be much wider than the noise's grain, or their own mean hides its skew.
_SIDE, _MOST_BLOCKS, _FEWEST_BLOCKS = 16, 1200, 12
#: The curves that are tried, and that of sRGB.
_GAMMAS, _USUAL = np.linspace(0.7, 2.5, 19), 2.2
#: Photon noise has a skew of its own, which hides up to a third of gamma. So a picture
#: that shows its black gets the usual curve, as far as this factor allows. That gains
#: 0.6 dB on SIDD.
_HIDDEN = 1.5
#: Under the first gamma there is no curve, and the allowance is whole at the second.
#: Pictures with no curve reach 1.2 by chance, and SIDD's darkest ones 1.3.
_SIGN = 1.15, 1.3
#: The share of the pixels at the lowest value from which that counts as black.
_PILED = 1e-4
#: Two standard errors of a median, in units of the median error of one block.
_TWO_ERRORS = 3.7
#: Skew that goes this far beyond that of the best curve has another cause, such as the
#: cold pixels of a CCD.
_OTHER_CAUSE = 0.3
#: A block whose mean is fewer deviations above black than this holds more than noise.
_LOWEST = 0.8


def _flat_blocks(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Return the height of flat blocks above black, in deviations, and their skew."""
    low, high = sample.pixels.min(), sample.pixels.max()
    blocks = sample.blocks(_SIDE, _MOST_BLOCKS)
    if sample.missing is not None:
        blocks = sample.with_holes().blocks(_SIDE, _MOST_BLOCKS)
    blocks = np.moveaxis(blocks, 4, 0).reshape(-1, _SIDE**2)
    blocks = blocks[(blocks < high).all(axis=1) & (np.ptp(blocks, axis=1) > 0)]
    blocks = ((blocks - float(low)) / (float(high) - float(low))).astype(np.float32)
    if len(blocks) < _FEWEST_BLOCKS:
        return np.empty(0), np.empty(0)
    slopes = np.vstack([np.ones(_SIDE**2), np.indices((_SIDE, _SIDE)).reshape(2, -1)])
    noise = blocks - product(
        product(blocks, np.linalg.pinv(slopes).astype("f4")), slopes.astype("f4")
    )
    means = blocks.mean(axis=1)
    deviations = noise.std(axis=1) + np.finfo(np.float32).eps
    noise /= deviations[:, None]
    # Texture is strong, and lies at lower frequencies than noise does.
    coarse = halve(halve(noise.reshape(-1, _SIDE, _SIDE)))
    bins = by_brightness(means, coarse.var(axis=(1, 2)) * deviations, 30, 12)
    flat = np.concatenate([members[: len(members) * 2 // 5 + 1] for members in bins])
    noise = noise[flat]
    return (means / deviations)[flat], np.mean(noise * noise * noise, axis=1)


def find_tone(sample: Sample) -> np.ndarray | None:
    """Return `NoiseModel.tone` for the channels of a sample, which all have noise."""
    if min(sample.tile) < _SIDE:
        return None
    heights, skews = _flat_blocks(sample)
    usable = heights > _LOWEST
    if usable.sum() < _FEWEST_BLOCKS:
        return None
    tables = [moments(gamma) for gamma in _GAMMAS]
    expected = np.array(
        [np.interp(heights[usable], t.mean / t.deviation, t.skew) for t in tables]
    )
    errors = np.abs(skews[usable] - expected)
    best = errors.sum(axis=1).argmin()
    slopes = (expected[-1] - expected[0]) / np.ptp(_GAMMAS)
    doubt = _TWO_ERRORS * np.median(errors[best]) / np.linalg.norm(slopes)
    gamma, black = _GAMMAS[best], sample.pixels.min()
    unexplained = np.median(expected[best] - skews[usable])
    if gamma - doubt < _SIGN[0] or unexplained > _OTHER_CAUSE:
        return None
    if np.mean(sample.pixels == black) > _PILED:
        allowed = gamma * np.interp(gamma, _SIGN, (1, _HIDDEN))
        gamma = np.clip(_USUAL, gamma, allowed)
    return np.array([gamma, black], float)
