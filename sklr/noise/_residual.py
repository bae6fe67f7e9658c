"""Finding what is not noise in a residual: in what a denoiser has removed.

Divided by the noise level, a residual should be pure noise at every size. So it is
searched with Gaussian matched filters of several widths, as in the multiresolution
criterion of Davies and Kovac. Arrays are ``[channel][plane][row][column]``, in units of
the noise.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import repeat
from typing import NamedTuple

import numpy as np

from .._kernels.compiler import LANES
from .._kernels.matched_filters import (
    RUN,
    find_high,
    match_along,
    match_in_planes,
    mean_magnitudes,
    subtract_filters,
)
from ._discoveries import LEAST_SCORE, Candidates, Tail, are_discoveries

#: The width of the finest filter in a plane. A wider one is applied at a stride of its
#: width over this.
_FINEST_WIDTH = 1.3
#: The taps of that filter.
_TAPS = 7
#: A filter is cut off this many widths from its centre.
_REACH = 2.6
#: The widths of the filters in a plane. Zero is one pixel.
_WIDTHS = 0, *(_FINEST_WIDTH * 2**k for k in range(4))
#: Their widths across planes or bands.
_WIDTHS_ACROSS = 0, 1.5, 5, 20
#: Once its neighbours are subtracted, a detection must still have this height.
_MIN_REMAINING_HEIGHT = 1.2
#: A value counts as at most this many deviations in a wide filter, so that one outlier
#: is no detection.
_MAX_VALUE = 3
#: Three quarters of normal noise lie within this many deviations.
_UPPER_QUARTILE = 1.15
#: About how many responses their deviation is measured on.
_MEASURED_VALUES = 8000
#: The mean magnitude of normal noise, in deviations.
_MEAN_MAGNITUDE = np.sqrt(2 / np.pi)
#: A response counts as at most this many deviations in the spread of its neighbourhood.
_MAX_LOCAL_RESPONSE = 4
#: Over the root of the number of responses, this is two standard errors of that spread.
_LOCAL_ERROR = 1.5
#: The false spots that pure noise is to leave in a result, on average.
_FALSE_SPOTS = 0.15


class _PeakRule(NamedTuple):
    """When a peak that the result still has counts as lowered, in deviations."""

    #: At least this much of it was removed.
    min_loss: float
    #: The range of its surroundings is under this.
    max_unevenness: float


#: A picture's texture is full of peaks, and some lose that much by chance.
_PEAKS_OF_PICTURE = _PeakRule(min_loss=1.8, max_unevenness=4)
#: A stack's result is so clean that restoring chance costs 0.3 dB. And a spike lies on
#: a cell, which is uneven.
_PEAKS_OF_STACK = _PeakRule(min_loss=2.8, max_unevenness=np.inf)


class Filters(NamedTuple):
    """Filters of one width along an axis: ``weights[filter][tap]``, of norm one."""

    weights: np.ndarray
    starts: np.ndarray
    centres: np.ndarray


@lru_cache(256)
def filters_along(length: int, width: float) -> Filters:
    """Cover an axis. One filter serves if it is wider than the axis is long."""
    step, reach = max(int(width / _FINEST_WIDTH), 1), round(_REACH * width)
    step = length if width > length else step
    centres, taps = np.arange(step // 2, length, step), min(2 * reach + 1, length)
    centres = centres if centres.size else np.array([length // 2])
    starts = (centres - reach).clip(0, length - taps)
    offsets = (starts - centres)[:, None] + np.arange(taps)
    weights = np.exp(-np.square(offsets / (width or 1)) / 2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return Filters(weights.astype(np.float32), starts, centres)


class _Values(NamedTuple):
    """An array to be matched. Fresh arrays are slow, so it is clipped on the way."""

    array: np.ndarray
    #: The magnitude at which its values are still to be clipped.
    most: float = np.inf


def _matched(given: _Values, axis: int, width: float) -> _Values:
    """Return the response of each filter along an axis."""
    values = np.ascontiguousarray(given.array)
    if not width:
        return _Values(values, given.most)
    weights, starts, _ = filters_along(values.shape[axis], width)
    before, (length, *after) = values.shape[:axis], values.shape[axis:]
    out = np.empty((*before, len(starts), *after), np.float32)
    size = np.prod(after)
    match_along(
        values.reshape(-1, length, size),
        weights,
        starts,
        np.float32(given.most),
        out.reshape(-1, len(starts), size),
        np.zeros(2 * RUN, np.float32),
    )
    return _Values(out)


def _in_planes(values: _Values, extend: bool) -> Iterator[np.ndarray]:
    """Yield the responses of round filters of each width, on ever smaller planes.

    Values that need no clipping are overwritten.
    """
    weights = filters_along(_TAPS, _FINEST_WIDTH).weights[_TAPS // 2]
    *outer, rows, columns = values.array.shape
    planes, most = values.array.reshape(-1, rows, columns), values.most
    shortest = max(min(rows, columns), _FINEST_WIDTH)
    for _ in (width for width in _WIDTHS[1:] if width <= shortest):
        rows, columns = planes.shape[1:]
        heights = planes if most == np.inf else np.empty_like(planes)
        smaller = np.empty((len(planes), rows // 2, columns // 2), np.float32)
        arrays = heights, smaller, np.zeros((10, columns + 2 * LANES), np.float32)
        match_in_planes(planes, weights, extend, np.float32(most), *arrays)
        yield heights.reshape(*outer, rows, columns)
        planes, most = smaller, np.inf


def _widths_across(length: int) -> list[float]:
    """Return the widths that suit an axis. A short one also has one filter over all."""
    fitting = [width for width in _WIDTHS_ACROSS if 4 * width < length]
    return [*fitting, length + 1] if 1 < length < 8 else fitting


class Detections(NamedTuple):
    """The detections of one shape."""

    #: Along each axis: the width, and each filter's number in `filters_along`.
    widths: tuple[float, ...]
    numbers: tuple[np.ndarray, ...]
    #: Their heights in deviations, and that deviation in the residual's units.
    scores: np.ndarray
    deviation: float


def _local_excess(
    planes: np.ndarray, places: np.ndarray, deviation: float
) -> np.ndarray:
    """Return how many times ``deviation`` the responses around each place spread.

    That is at least one. A camera's coarse noise differs between channels, and between
    the parts of a picture.
    """
    means, counts = np.empty((2, len(places)), np.float32)
    most = np.float32(_MAX_LOCAL_RESPONSE * deviation)
    mean_magnitudes(planes, places, most, means, counts)
    least_spread = means / _MEAN_MAGNITUDE / (1 + _LOCAL_ERROR / np.sqrt(counts))
    return np.maximum(least_spread / deviation, 1)


def _search(
    heights: np.ndarray,
    kept: np.ndarray | None,
    widths: tuple[float, ...],
    rule: _PeakRule,
    tail: Tail,
    fourth_powers: float,
    false_alarms: float,
) -> Detections:
    """Search the responses of the filters of one shape, removed and ``kept``."""
    some = np.abs(heights.ravel()[:: heights.size // _MEASURED_VALUES | 1])
    # The level may have been read too low, and noise need not be white.
    quartile = np.partition(some, len(some) * 3 // 4)[len(some) * 3 // 4]
    deviation = max(float(quartile) / _UPPER_QUARTILE, 1)
    least = rule.min_loss * deviation, LEAST_SCORE * deviation
    limits = tuple(map(np.float32, (*least, rule.max_unevenness)))
    planes = heights.reshape(-1, *heights.shape[2:])
    peaks = planes[:0] if kept is None else kept.reshape(planes.shape)
    lists = [np.empty(heights.size, kind) for kind in (int, np.float32, bool)]
    count = find_high(planes.ravel(), planes.shape[1:], peaks, limits, *lists)
    places, totals, is_peak = (values[:count] for values in lists)
    numbers = np.unravel_index(places, heights.shape)
    if not count:
        return Detections(widths, numbers, totals, deviation)

    totals = totals / _local_excess(planes, places, deviation)
    scores = tail.after_filter(fourth_powers, deviation).as_normal(totals)
    found = Candidates(
        heights.shape,
        widths[3] > 0,
        numbers[2],
        numbers[3],
        scores,
        totals > 0,
        is_peak,
    )
    is_real = are_discoveries(found, false_alarms)
    numbers = tuple(index[is_real] for index in numbers)
    return Detections(widths, numbers, abs(totals[is_real]) / deviation, deviation)


def detect_features(
    residual: np.ndarray,
    kept: np.ndarray | None,
    false_alarms: float,
    across_planes: bool = True,
) -> Iterator[Detections]:
    """Yield the detections of each shape. Pure noise gives ``false_alarms`` on average.

    With ``kept``, the result, they include what its peaks have lost. It is
    overwritten.
    """
    by_channel, by_plane = map(_widths_across, residual.shape[:2])
    by_plane = by_plane if across_planes else [0]
    shapes = len(by_channel) * len(by_plane) * len(_WIDTHS)
    rule = _PEAKS_OF_PICTURE if len(by_plane) == 1 else _PEAKS_OF_STACK
    tail = Tail.of(residual)

    def search(
        heights: np.ndarray, kept: np.ndarray | None, *widths: float
    ) -> Detections:
        filters = map(filters_along, residual.shape, widths)
        fourth_powers = np.prod([np.mean(np.sum(f.weights**4, 1)) for f in filters])
        return _search(
            heights,
            kept,
            widths,
            rule,
            tail,
            float(fourth_powers),
            false_alarms / shapes,
        )

    yield search(residual, None, 0, 0, 0, 0)
    clipped = _Values(residual, _MAX_VALUE * max(tail.deviation, 1))
    both = [clipped] if kept is None else [clipped, _Values(kept)]
    # A width of zero overwrites what the others start from, so it comes last.
    for c in reversed(by_channel):
        of_channels = [_matched(x, 0, c) for x in both]
        for z in reversed(by_plane):
            values, *peaks = (_matched(x, 1, z) for x in of_channels)
            if c or z:
                yield search(values.array, None, c, z, 0, 0)
            of_kept = _in_planes(peaks[0], extend=True) if peaks else repeat(None)
            sizes = zip(
                _WIDTHS[1:], _in_planes(values, extend=False), of_kept, strict=False
            )
            for w, heights, kept_heights in sizes:
                yield search(heights, kept_heights, c, z, w, w)


def subtract_detections(
    residual: np.ndarray, kept: np.ndarray | None, across_planes: bool
) -> bool:
    """Subtract the detections from a residual, clearest first. Tell if it had any."""
    found = [
        f
        for f in detect_features(residual, kept, _FALSE_SPOTS, across_planes)
        if f.scores.size
    ]
    if not found:
        return False
    # One table has a row for each filter along each axis of each shape.
    tables = [t for f in found for t in map(filters_along, residual.shape, f.widths)]
    counts, taps = np.transpose([table.weights.shape for table in tables])
    weights = np.zeros((counts.sum(), taps.max()), np.float32)
    firsts = np.cumsum(counts) - counts
    for filters, first, count, width in zip(tables, firsts, counts, taps, strict=True):
        weights[first : first + count, :width] = filters.weights
    firsts = firsts.reshape(len(found), 4)
    rows = np.vstack([np.transpose(f.numbers) + firsts[i] for i, f in enumerate(found)])
    least = np.hstack(
        [np.full(f.scores.shape, _MIN_REMAINING_HEIGHT * f.deviation) for f in found]
    )
    order = np.argsort(-np.hstack([f.scores for f in found]), kind="stable")
    table = weights, np.hstack([t.starts for t in tables]), taps.repeat(counts)
    subtract_filters(residual, *table, rows[order], least[order])
    return True
