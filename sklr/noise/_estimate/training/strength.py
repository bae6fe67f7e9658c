"""The examples and the loss of the strength network: the error of the picture.

Each picture is denoised at every one of `STRENGTHS`. Too little noise costs more than
too much, and by an amount that only the denoiser shows.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from ...._core.sampling import take_sample
from ..._model import cropped
from ..blocks import Analysis
from ..describe import STRENGTHS, at_strength, measure
from ..network import Networks
from ..spectrum import as_vector
from ..tone import find_tone
from .adam import Examples
from .pipelines import Pair

#: The side of the part of each picture that is denoised.
_SIDE = 112
#: Errors under this, which is 55 dB, count for little.
_INVISIBLE = 10**-5.5
#: One small picture says little about the best strength, so each is also drawn to a
#: usual one. Leaving that by a tenth costs as much as this many hundredths of a dB.
_ANCHOR = 10
#: Real pairs show few scenes, many times over, so each crop says even less.
_REAL_ANCHOR = 80
#: The usual strengths. For exactly white noise, sigma should be the true deviation.
#: Real noise has long tails, and wants more than its level. Plain correlated noise
#: wants less, unless it was then smoothed where the picture is flat.
_FOR_WHITE, _FOR_REAL, _FOR_PROCESSED, _FOR_CORRELATED = 1, 1.4, 0.93, 0.8
#: And a picture with no noise should be spared.
_FOR_CLEAN = 0.5
#: No picture pulls harder than this, in dB for a factor of e.
_STEEPEST = 15


def _anchor(pair: Pair, is_correlated: bool) -> tuple[float, float]:
    """Return how hard the strength is drawn to a usual one, and that one."""
    if pair.real:
        return _REAL_ANCHOR, _FOR_REAL
    if is_correlated:
        usual = _FOR_PROCESSED if pair.processed else _FOR_CORRELATED
        return _ANCHOR, _FOR_CLEAN if pair.white is None else usual
    return (_ANCHOR if pair.exact else 0), _FOR_WHITE


def strength_example(
    rng: Any, pair: Pair, analysis: Analysis, networks: Networks, denoiser: Any
) -> Examples:
    """Return the features, the error at each strength, and the anchor."""
    model, features = measure(analysis, "auto", networks)
    if model.kind == "white":  # its level needs no factor
        return as_vector(features)[None][:0], np.empty((0, len(STRENGTHS) + 2))
    model = replace(model, tone=find_tone(take_sample(pair.noisy[None])))
    starts = rng.integers(np.maximum(np.subtract(pair.noisy.shape[:2], _SIDE), 0) + 1)
    ends = np.minimum(starts + _SIDE, pair.noisy.shape[:2])
    window = tuple(map(slice, starts, ends))
    model = cropped(model, (1, *pair.noisy.shape), (slice(0, 1), *window))
    results = [pair.noisy[window]]
    for strength in STRENGTHS[1:]:
        sigma = at_strength(model, analysis, strength)
        results.append(denoiser(sigma=sigma, n_jobs=1).transform(results[0]))
    errors = np.mean(np.square(results - pair.clean[window]), axis=(1, 2, 3))
    anchor = _anchor(pair, model.spectrum is not None)
    return as_vector(features)[None], np.append(errors, anchor)[None]


def strength_slope(outputs: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Return the slope of each picture's error by the logarithm of the strength."""
    errors, logs = targets[:, :-2], np.log(STRENGTHS)
    losses = 10 * np.log10(errors + _INVISIBLE)
    pull = 2 * targets[:, -2:-1] * (outputs - np.log(targets[:, -1:]))
    inside = outputs.clip(logs[0], logs[-1])
    # A plain spline would carry the steep side of the optimum over to the gentle one.
    slopes = PchipInterpolator(logs, losses, axis=1)(inside[:, 0], 1).diagonal()
    beyond = outputs - outputs.clip(logs[0] - 1 / 2, logs[-1])
    slope = slopes[:, None] + pull + _STEEPEST * beyond
    return slope.clip(-_STEEPEST, _STEEPEST)
