"""Gaussian matched filters: their responses, and subtracting what they detect."""

from typing import Any

import numpy as np

from .compiler import LANES, helper, kernel
from .lanes import (
    Vector,
    absolute,
    copy,
    first,
    floats,
    if_less,
    less_bits,
    lowest_bit,
    maximum,
    pair_sums,
    splat,
)

#: Where the surroundings of a filter are: 2.3 of its widths away, in steps between
#: filters.
_AROUND = (0, 3), (0, -3), (3, 0), (-3, 0), (2, 2), (-2, -2), (2, -2), (-2, 2)
#: A place's neighbourhood reaches this many filters each way.
_LOCAL_REACH = 15
#: Filters this far apart have nearly independent responses.
_SPACING = 3
#: `match_along` sums this many values at a time, so that they stay in the cache.
RUN = 512


@helper
def _clipped(value: Vector, most: Vector) -> Vector:
    return maximum(if_less(value, most, value, most), 0 - most)


@kernel
def match_along(
    values: np.ndarray,
    weights: np.ndarray,
    starts: np.ndarray,
    most: float,
    out: np.ndarray,
    work: np.ndarray,
) -> None:
    """Set ``out[a][i][b]`` to ``sum(weights[i][k] * values[a][starts[i] + k][b])``.

    Values are first clipped to the magnitude ``most``. ``work`` holds ``2 RUN`` floats.
    """
    (count, length, size), limit = values.shape, splat(most)
    sums, spare = floats(work), floats(work) + RUN
    for a in range(count):
        for b in range(0, size, RUN):
            run = min(size - b, RUN)
            for i in range(len(starts)):
                for x in range(0, run, LANES):
                    sums[x] = splat(0)
                for k in range(weights.shape[1]):
                    row = floats(values) + ((a * length + starts[i] + k) * size + b)
                    if run % LANES:  # whole vectors would pass the end of the array
                        copy(spare, row, run)
                        row = spare
                    weight = splat(weights[i, k])
                    for x in range(0, run, LANES):
                        sums[x] += weight * _clipped(row[x], limit)
                copy(floats(out) + ((a * len(starts) + i) * size + b), sums, run)


@kernel
def match_in_planes(
    values: np.ndarray,
    weights: np.ndarray,
    extend: bool,
    most: float,
    out: np.ndarray,
    halved: np.ndarray,
    work: np.ndarray,
) -> None:
    """Filter each plane down and across by seven ``weights``, and also halve it.

    Values are first clipped to the magnitude ``most``. Beyond the edges lie zeros, or
    copies if ``extend``. ``out`` may be ``values``. ``halved`` gets half the sum of
    each 2 x 2 pixels, which keeps the level of white noise. ``work`` has ten rows of
    zeros, each ``2 LANES`` longer than a plane's.
    """
    (planes, rows, columns), pitch = values.shape, work.shape[1]
    taps, ring = floats(weights), floats(work)
    w0, w1 = splat(first(taps)), splat(first(taps + 1))
    w2, w3 = splat(first(taps + 2)), splat(first(taps + 3))
    result, line = ring + 8 * pitch, ring + (9 * pitch + 3)
    for z in range(planes):
        for y in range(-6, rows):  # the ring holds the rows from y - 3 to y + 3
            g, ahead = ring + (y + 3 & 7) * pitch, min(max(y + 3, 0), rows - 1)
            copy(g, floats(values) + (z * rows + ahead) * columns, columns)
            limit = splat(most if extend or ahead == y + 3 else 0)
            for x in range(0, columns, LANES):
                g[x] = _clipped(g[x], limit)
            if y < 0:
                continue
            a, b = ring + (y - 3 & 7) * pitch, ring + (y - 2 & 7) * pitch
            c, d = ring + (y - 1 & 7) * pitch, ring + (y & 7) * pitch
            e, f = ring + (y + 1 & 7) * pitch, ring + (y + 2 & 7) * pitch
            for x in range(0, columns, LANES):
                outer = w0 * (a[x] + g[x]) + w1 * (b[x] + f[x])
                line[x] = outer + w2 * (c[x] + e[x]) + w3 * d[x]
            if extend:
                work[9, 0] = work[9, 1] = work[9, 2] = first(line)
                line[columns] = splat(first(line + (columns - 1)))
            for x in range(0, columns, LANES):
                at = line + x
                outer = w0 * (at[-3] + at[3]) + w1 * (at[-2] + at[2])
                result[x] = outer + w2 * (at[-1] + at[1]) + w3 * at[0]
            copy(floats(out) + (z * rows + y) * columns, result, columns)
            if y & 1:
                half = columns >> 1
                for x in range(0, half, LANES):
                    left, right = 2 * x, 2 * x + LANES
                    result[x] = 0.5 * pair_sums(c[left] + d[left], c[right] + d[right])
                copy(floats(halved) + (z * (rows >> 1) + (y >> 1)) * half, result, half)


@helper
def _contrast(
    kept: Any, place: int, sign: float, least: float, most_range: float
) -> Any:
    """Return how far a place stands above its surroundings, or a value under ``least``.

    That is zero if their own range exceeds ``most_range``.
    """
    _, rows, columns = kept.shape
    line, x = divmod(np.uint64(place), np.uint64(columns))
    z, y = divmod(line, np.uint64(rows))
    lowest, highest = np.float32(np.inf), np.float32(0)
    for down, across in _AROUND:
        i = min(max(np.int64(y) + down, 0), rows - 1)
        j = min(max(np.int64(x) + across, 0), columns - 1)
        step = sign * (kept[z, y, x] - kept[z, i, j])
        lowest, highest = min(lowest, step), max(highest, step)
        if lowest < least:
            break
    return lowest if highest - lowest < most_range else np.float32(0)


@kernel
def mean_magnitudes(
    planes: np.ndarray,
    places: np.ndarray,
    most: float,
    means: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Average the magnitudes around each of the planes' flat ``places``.

    A magnitude counts as at most ``most``. ``counts`` gets how many were averaged.
    """
    _, rows, columns = planes.shape
    for n, place in enumerate(places):
        line, x = divmod(place, columns)
        z, y = divmod(line, rows)
        down = range(
            max(y - _LOCAL_REACH, 0), min(y + _LOCAL_REACH + 1, rows), _SPACING
        )
        across = range(
            max(x - _LOCAL_REACH, 0), min(x + _LOCAL_REACH + 1, columns), _SPACING
        )
        total = np.float32(0)
        for i in down:
            for j in across:
                total += min(abs(planes[z, i, j]), most)
        counts[n] = len(down) * len(across)
        means[n] = total / counts[n]


@kernel
def find_high(
    flat: np.ndarray,
    frame: tuple[int, int],
    kept: np.ndarray,
    limits: tuple[float, float, float],
    places: np.ndarray,
    heights: np.ndarray,
    is_peak: np.ndarray,
) -> int:
    """Count and list the high places of what was removed: ``flat`` planes of a frame.

    A place's signed height includes how far what was ``kept`` stands above all its
    surroundings there, unless that is empty. ``limits`` has the least that must have
    been removed, the least height, and the greatest range of those surroundings. A peak
    has lost no less than its neighbours.
    """
    rows, columns = frame
    least, count = limits[0] if kept.size else limits[1], 0
    for start in range(0, flat.size, LANES):
        if start + LANES <= flat.size:
            bits = less_bits(least, absolute(floats(flat)[start]))
        else:
            bits = (1 << (flat.size - start)) - 1
        while bits:
            place = start + lowest_bit(bits)
            bits &= bits - 1
            loss = height = abs(flat[place])
            if loss <= least:
                continue
            sign = flat[place] / loss
            if kept.size:
                lacking = max(limits[1] - loss, 0)
                height += max(_contrast(kept, place, sign, lacking, limits[2]), 0)
            if height < limits[1]:
                continue
            z, y, x = (
                place // (rows * columns),
                place // columns % rows,
                place % columns,
            )
            highest = loss
            for i in range(max(y - 1, 0), min(y + 2, rows)):
                for j in range(max(x - 1, 0), min(x + 2, columns)):
                    highest = max(highest, sign * flat[(z * rows + i) * columns + j])
            places[count], heights[count] = place, sign * height
            is_peak[count] = highest == loss
            count += 1
    return count


@kernel
def subtract_filters(
    values: np.ndarray,
    weights: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    filters: np.ndarray,
    least: np.ndarray,
) -> None:
    """Subtract filters from 4-D ``values`` in turn, each at its least-squares height.

    A filter is the product of the four rows ``filters[f]`` of ``weights``, which have a
    norm of one, and lie at their ``starts``. One that the earlier ones have left lower
    than ``least[f]`` is skipped.
    """
    for f in range(len(filters)):
        c, z, y, x = filters[f]
        height, across = np.float32(0), weights[x, : lengths[x]]
        for taking in range(2):
            for i in range(lengths[c]):
                for j in range(lengths[z]):
                    for k in range(lengths[y]):
                        row = values[starts[c] + i, starts[z] + j, starts[y] + k]
                        weight = weights[c, i] * weights[z, j] * weights[y, k]
                        for n in range(len(across)):
                            if taking:
                                row[starts[x] + n] -= height * weight * across[n]
                            else:
                                height += weight * across[n] * row[starts[x] + n]
            if abs(height) < least[f]:
                break
