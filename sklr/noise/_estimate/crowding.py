"""Telling crowded spots, pores and granules from coarse noise."""

import warnings

import numpy as np

from ..._core.sampling import Sample
from ..._core.values import MEDIAN_MAGNITUDE
from .._model import NoiseModel, pixel_sigma

#: Spots are lopsided: most blocks have a skew above this. Flat JPEGs reach 0.3.
_SKEW = 0.38
#: Noise is lopsided too where this share of the pixels lies at black.
_PILED = 0.15
#: A lens has blurred them, so the highest frequencies have under this share of their
#: deviation. The noise of phones keeps 0.3 there, and that of microscopes more.
_FLOOR = 0.2
#: And they are the picture: they have this share of all its deviation.
_ALL = 0.8
#: An estimate under this share of their deviation has not taken them for noise, if
#: the quietest blocks bear it out: it has the second share of the deviation there.
_MISTAKEN, _BORNE_OUT, _QUIETEST = 0.25, 0.6, 0.05
#: Nor has one under this many times the white noise.
_ABOVE_FLOOR = 2
#: Nor has one that this share of the blocks, the quietest, account for, if their skew
#: is under that. They then lie between the lopsided things, as bricks between joints.
_QUIET, _SYMMETRIC = 0.25, 0.12
#: They account for an estimate of up to this many times their deviation.
_ACCOUNTED = 1.4
_SIDE = 16


def sparing_spots(model: NoiseModel, sample: Sample) -> NoiseModel | None:
    """Return only the white noise, if the rest of the model's could be the picture."""
    floors = _floor_under_spots(sample, pixel_sigma(model).mean())
    if floors is None:
        return None
    warnings.warn(
        "This looks like crowded spots or pores, which are hard to tell from coarse "
        "noise, so only the finest noise is removed. If they are noise, pass "
        'noise="correlated" (on the command line, --noise correlated).',
        stacklevel=2,
    )
    return NoiseModel("white", floors)


def _floor_under_spots(sample: Sample, estimate: float) -> np.ndarray | None:
    """Return each channel's white noise, if ``estimate`` is of crowded spots."""
    if min(sample.tile) < _SIDE:
        return None
    blocks = sample.blocks(_SIDE, 250).astype(float)
    blocks = np.moveaxis(blocks.reshape(-1, *blocks.shape[2:]), 3, 0)
    fine = blocks - blocks.mean(axis=(2, 3), keepdims=True)
    variances = np.mean(fine**2, axis=(2, 3), keepdims=True)
    if variances.mean() <= _ALL**2 * blocks.var(axis=(1, 2, 3)).mean():
        return None
    least = _BORNE_OUT**2 * np.quantile(variances, _QUIETEST)
    if least < estimate**2 < _MISTAKEN**2 * variances.mean():
        return None
    scaled = fine / np.sqrt(np.where(variances, variances, 1))
    skews = np.mean(scaled * scaled * scaled, axis=(2, 3), keepdims=True)
    ceiling = np.quantile(variances, _QUIET)
    symmetric = abs(np.median(skews[variances <= ceiling])) < _SYMMETRIC
    if symmetric and least < estimate**2 < _ACCOUNTED**2 * ceiling:
        return None
    skew = np.median(skews)
    piled = np.mean(blocks == blocks.min())
    finest = np.diff(np.diff(blocks, 4, axis=2), 4, axis=3) / 70  # its norm
    floors = np.median(np.abs(finest), axis=(1, 2, 3)) / MEDIAN_MAGNITUDE
    if estimate < _ABOVE_FLOOR * floors.mean():
        return None
    blurred = np.mean(floors**2) < _FLOOR**2 * variances.mean()
    return floors if blurred and abs(skew) > _SKEW and piled < _PILED else None
