"""Stripes: an offset for each column or row, whose strength may follow the light."""

from typing import ClassVar, Literal, NamedTuple

import numpy as np
from scipy.fft import dct, idct
from scipy.linalg import solve_banded
from scipy.ndimage import maximum_filter1d, uniform_filter, uniform_filter1d

from .._arrays.images import Image, Outline
from .._arrays.sampling import Sample, Samples, picks
from .._arrays.types import Pixels, Window
from .._arrays.values import MEDIAN_MAGNITUDE
from .._estimator.base import with_parameters
from .._estimator.parameters import NotNegative, Range
from ._mosaic import alternates
from ._step import Step

#: A column is cut into this many parts. A stripe shows in all, and an object does not.
_PARTS = 8
#: Over this many columns the steps of stripes cancel, and those of a slope add up.
_TREND_COLUMNS = 7
#: A mean step of more than this many deviations is a slope in the picture.
_MAX_TREND_DEVIATIONS = 2.5
#: The stripes' strength is fitted at this many levels of brightness.
_BRIGHTNESS_LEVELS = 6
#: At one level, it may reach this many times its mean.
_MAX_STRENGTH = 2


class _Stripes(NamedTuple):
    """The stripes of one direction."""

    #: ``[column or row][channel]``.
    offsets: np.ndarray
    #: For each channel, the table from `_strengths`.
    strengths: list[np.ndarray]


def _columns(image: Pixels) -> Sample:
    """Sample some rows of every column."""
    rows, tile = picks(image.shape[1])
    return Sample(image[:, rows], (tile, image.shape[2]))


def _deviation(values: np.ndarray) -> float:
    """Return the level of noise with a mean of zero, whatever its outliers."""
    return float(np.median(np.abs(values))) / MEDIAN_MAGNITUDE


def _steps(
    plane: np.ndarray, known: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return each column's step to the next, its variance, and the noise's part."""
    steps, known = np.diff(plane, axis=1), known[:, 1:] & known[:, :-1]
    left = steps - np.median(steps, axis=0)
    usual = _deviation(left[known]) ** 2
    usual += 1e-12 * np.mean(steps**2) + 1e-300
    # Trust the pixels around which the picture is flat.
    weights = known / np.maximum(uniform_filter(left**2, (7, 5)) / usual, 1) ** 2 + 1e-9
    starts = np.linspace(0, len(steps), _PARTS, endpoint=False).astype(int)
    masses = np.add.reduceat(weights, starts)
    parts = np.add.reduceat(weights * steps, starts) / masses
    mean = np.median(parts, axis=0)
    for _ in range(3):
        shares = masses / (1 + (parts - mean) ** 2 * masses / (6 * usual))
        mean = np.average(parts, 0, shares)
    variances = np.average((parts - mean) ** 2, 0, masses) / (_PARTS - 1)
    return (
        mean,
        np.maximum(variances, usual / masses.sum(axis=0) / 2),
        usual / len(steps),
    )


def _offsets(plane: np.ndarray, known: np.ndarray, strength: float) -> np.ndarray:
    """Integrate the steps, under a prior as wide as the evidence for stripes."""
    steps, variances, noise = _steps(plane, known)
    seen = known[:, 1:].any(axis=0) & (variances <= np.quantile(variances, 0.7))
    # A stripe steps up and then down again, where a slope or a curve does not. A fourth
    # difference has 70 times the variance of what it is taken of.
    turns = np.diff(steps, 3)[seen[1:-2]]
    variance = _deviation(turns) ** 2 / 70 if turns.size else 0.0
    variance = strength**2 * (variance - max(noise, np.median(variances)))
    if not variance > 0:
        return np.zeros(len(steps) + 1)
    # A step far beyond those of the stripes is the picture's own.
    variances = variances + 0.01 * variance + np.maximum(steps**2 - 30 * variance, 0)
    # So is a slope, even if it is the same all down the columns, as in a sinogram.
    trend = uniform_filter1d(steps, _TREND_COLUMNS)
    chance = (
        2 * variance / _TREND_COLUMNS**2
        + uniform_filter1d(variances, _TREND_COLUMNS) / _TREND_COLUMNS
    )
    slopes = np.maximum(trend**2 - _MAX_TREND_DEVIATIONS**2 * chance, 0)
    steps = steps - trend * slopes / (slopes + chance)
    variances = variances + maximum_filter1d(slopes, _TREND_COLUMNS)
    pulls = np.pad(variance / variances, 1)
    bands = [-pulls[:-1], 1 + pulls[:-1] + pulls[1:], -pulls[1:]]
    return solve_banded((1, 1), bands, -np.diff(pulls * np.pad(steps, 1)))


def _stripes(sample: Sample, strength: float) -> np.ndarray:
    """Return the offsets, as ``[column][channel]``."""
    if alternates(sample.pixels):  # the columns of each colour are their own picture
        pixels = sample.with_holes().pixels[0].astype(float)
        found, rows = np.empty(pixels.shape[1:]), len(pixels) // 2 * 2
        for x in 0, 1:
            pairs = (pixels[0:rows:2, x::2] + pixels[1:rows:2, x::2]) / 2
            half = Sample(pairs[None], pairs.shape[:2]).completed()
            found[x::2] = _of_picture(half, strength)
        return found
    return _of_picture(sample, strength)


def _of_picture(sample: Sample, strength: float) -> np.ndarray:
    """Find the stripes on opponent axes, where texture is weak."""
    pixels = sample.pixels[0].astype(float)
    found = np.zeros(pixels.shape[1:])
    known = np.full(pixels.shape, sample.missing is None or ~sample.missing[0])
    live = known.any(axis=(0, 1)) & (np.ptp(pixels, axis=(0, 1)) > 0)
    known = known[..., live].mean(axis=2) > 0.5 if live.any() else known[..., 0] & False
    if min(known.shape) < 2 * _PARTS or not (known[:, 1:] & known[:, :-1]).any():
        return found
    planes = dct(np.moveaxis(pixels[..., live], 2, 0), axis=0, norm="ortho")
    offsets = [_offsets(plane, known, strength) for plane in planes]
    found[:, live] = idct(offsets, axis=0, norm="ortho").T
    return found


def _strengths(plane: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return levels of brightness, and how much of the offsets shows at each.

    Stripes that are gains vanish in the dark, where an offset would add them. Steps of
    two columns are compared, which also suits a mosaic.
    """
    steps, light = plane[:, 2:] - plane[:, :-2], (plane[:, 2:] + plane[:, :-2]) / 2
    expected = np.broadcast_to(offsets[2:] - offsets[:-2], steps.shape)
    light = light - (offsets[2:] + offsets[:-2]) / 2
    steps, light, expected = (x[np.isfinite(steps)] for x in (steps, light, expected))
    if len(steps) < _BRIGHTNESS_LEVELS or not expected.any():
        return np.array([[0], [1]])
    found = []
    for members in np.array_split(np.argsort(light), _BRIGHTNESS_LEVELS):
        x, y, strength = expected[members], steps[members], 1.0
        for _ in range(4):  # edges count for little
            left = y - strength * x
            scale = 2 * _deviation(left) or 1
            weights = x / (1 + (left / scale) ** 2)
            strength = weights @ y / (weights @ x or 1)
        found.append((np.median(light[members]), np.clip(strength, 0, _MAX_STRENGTH)))
    return np.transpose(found)


def _shown(
    values: np.ndarray, offsets: np.ndarray, strengths: list[np.ndarray]
) -> np.ndarray:
    """Return the stripes in ``[...][channel]``, given offsets that broadcast to it."""
    light = np.moveaxis(np.nan_to_num(values - offsets), -1, 0)
    shown = [
        np.interp(plane, *curve) for plane, curve in zip(light, strengths, strict=True)
    ]
    return offsets * np.stack(shown, axis=-1)


@with_parameters
class StripeFilter(Step[tuple[_Stripes, _Stripes]]):
    """Remove an offset from each column or row, as line sensors and scanners leave.

    It may be stronger where the picture is bright, as a gain is.

    The stripes must cross the whole frame, and be many. Their strength is found from
    the image, so one with none is left nearly or wholly as it is. Poles and horizons
    stay, unless one is as faint as the stripes and crosses half of the frame.

    Parameters
    ----------
    direction : {"columns", "rows"}, optional
        What has the offsets. By default both are examined.
    strength : float, default=1.0
        Multiplies the deviation that the stripes are found to have.
    {reading}

    Examples
    --------
    >>> import numpy as np
    >>> random = np.random.default_rng(0)
    >>> image = random.normal(0, 1, (128, 128)) + random.normal(0, 5, 128)
    >>> print(StripeFilter().fit_transform(image).std() < 2)
    True
    """

    direction: Literal["columns", "rows"] | None = None
    strength: NotNegative = 1.0

    search_space: ClassVar = {"strength": Range(0.3, 3.0, log=True)}

    def _take_samples(self, image: Image) -> Samples:
        turned = image.pixels.transpose(0, 2, 1, 3)
        return Samples(_columns(image.pixels), transposed=_columns(turned))

    def _survey(self, outline: Outline, samples: Samples) -> tuple[_Stripes, _Stripes]:
        def find(direction: str, sample: Sample) -> _Stripes:
            is_wanted = self.direction in (None, direction)
            offsets = _stripes(sample, self.strength if is_wanted else 0)
            planes = sample.with_holes().pixels[0].transpose(2, 0, 1)
            return _Stripes(offsets, list(map(_strengths, planes, offsets.T)))

        assert samples.transposed is not None
        return find("columns", samples.main), find("rows", samples.transposed)

    def _correction(
        self, values: np.ndarray, window: Window, facts: tuple[_Stripes, _Stripes]
    ) -> np.ndarray:
        (by_column, of_columns), (by_row, of_rows) = facts
        _, rows, columns = window
        stripes = _shown(values, by_column[columns], of_columns)
        return -stripes - _shown(values, by_row[rows, None], of_rows)
