"""Telling features from chance, at a false discovery rate (Benjamini and Hochberg).

Chance gives a known number of peaks above each height. Where there are far more, nearly
all are real. So an empty sky gets nothing, a lone star must be high, and a field of
stars is believed down to a lower height.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

#: No peak under this many deviations is a discovery.
LEAST_SCORE = 3.0
#: The scores at which peaks are counted.
_SCORES = np.arange(LEAST_SCORE, 12, 0.05)
#: Only the peaks up to one deviation above a height speak for it, in steps of
#: `_SCORES`. Bright stars say nothing of faint ones.
_WINDOW_STEPS = 20
#: The share of those that may be false. Of all discoveries, that is about a tenth.
_FALSE_DISCOVERY_RATE = 0.2
#: This many of them count for nothing, as chance comes in small clusters.
_CHANCE_CLUSTER = 3
#: Peaks are counted in squares of this many filters, so that texture in one part of a
#: picture lowers no limit in its sky.
_REGION = 256
#: A smoothed normal field has this many peaks for each filter, times ``z phi(z)``.
_PEAK_DENSITY = 0.047
#: Values count up to this many deviations in the tail's shape. Beyond lie real
#: features.
_TAIL_REACH = 4
#: About how many values that shape is measured on.
_TAIL_VALUES = 60_000


class Tail(NamedTuple):
    """How far some noise is from normal."""

    deviation: float
    skewness: float
    excess_kurtosis: float

    @classmethod
    def of(cls, residual: np.ndarray) -> "Tail":
        values = residual.ravel()[:: residual.size // _TAIL_VALUES | 1]
        values = values[values != 0].astype(float)  # as a hole or a background has
        if values.size < 2 or not (deviation := values.std()):
            return cls(1, 0, 0)
        values = values.clip(-_TAIL_REACH * deviation, _TAIL_REACH * deviation)
        values = (values - values.mean()) / (values.std() or 1)
        squares = values * values
        return cls(deviation, np.mean(squares * values), np.mean(squares * squares) - 3)

    def after_filter(self, fourth_powers: float, deviation: float) -> "Tail":
        """Return the tail of a filter's response, which has that deviation.

        The more independent values it averages, the more normal it is. Their number is
        one over the sum of its weights' fourth powers, or less if they are correlated.
        """
        share = min(fourth_powers * max(deviation / self.deviation, 1) ** 2, 1)
        return Tail(deviation, self.skewness * share**0.5, self.excess_kurtosis * share)

    def as_normal(self, heights: np.ndarray) -> np.ndarray:
        """Return how many deviations of normal noise are as rare as each signed height.

        This is the expansion of Cornish and Fisher, for tails that are longer.
        """
        z, scores = np.linspace(0, 2 * _SCORES[-1], 100), np.empty(len(heights))
        for sign, side in (1, heights >= 0), (-1, heights < 0):
            skew = max(sign * self.skewness, 0) * (z**2 - 1).clip(0) / 6
            kurtosis = max(self.excess_kurtosis, 0) * (z**3 - 3 * z).clip(0) / 24
            quantiles = self.deviation * (z + skew + kurtosis)
            scores[side] = np.interp(abs(heights[side]), quantiles, z)
        return scores


class Candidates(NamedTuple):
    """The high responses of the filters of one shape."""

    #: Of all the responses: ``[channel][plane][row][column]``.
    shape: tuple[int, ...]
    #: Whether the filters are wider than a pixel.
    is_smooth: bool
    rows: np.ndarray
    columns: np.ndarray
    #: In deviations of normal noise.
    scores: np.ndarray
    is_bright: np.ndarray
    is_peak: np.ndarray


def are_discoveries(found: Candidates, false_alarms: float) -> np.ndarray:
    """Tell which candidates to believe. Pure noise gives about ``false_alarms``."""
    chance = ndtr(-_SCORES)
    if found.is_smooth:
        density = np.exp(-(_SCORES**2) / 2) / np.sqrt(2 * np.pi)
        chance = np.minimum(chance, _PEAK_DENSITY * _SCORES * density)
    *_, height, width = found.shape
    down, across = (max(round(n / _REGION), 1) for n in (height, width))
    regions = found.rows * down // height * across + found.columns * across // width
    classes = 2 * regions + found.is_bright  # bright and dark spots are counted apart
    steps = np.searchsorted(_SCORES, found.scores, "right") - 1

    counts = np.zeros((2 * down * across, len(_SCORES) + _WINDOW_STEPS))
    counted = found.is_peak & (steps >= 0)
    np.add.at(counts, (classes[counted], steps[counted]), 1)
    above = counts[:, ::-1].cumsum(axis=1)[:, ::-1]
    near = above[:, :-_WINDOW_STEPS] - above[:, _WINDOW_STEPS:]
    expected = chance * np.prod(found.shape) / (down * across)
    allowed = _FALSE_DISCOVERY_RATE * (near - _CHANCE_CLUSTER).clip(0)
    passes = expected <= allowed + false_alarms / len(counts)
    return steps >= passes.argmax(axis=1)[classes]
