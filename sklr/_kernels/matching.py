"""Block matching. Here the lanes run along a row of candidate patches."""

from typing import Any

import numpy as np

from .compiler import LANES, helper, kernel
from .lanes import (
    RAMP,
    Pointer,
    first,
    floats,
    if_less,
    less_bits,
    lowest_bit,
    splat,
    total,
)

#: Rows of candidates compared at once. The guide needs ``ROWS - 1`` rows of slack
#: below it, and ``LANES - 1`` floats at the end of each row.
ROWS = 6
#: How many more candidates than needed may go on to be sorted.
_SURPLUS = 8


@helper
def add_distances(
    key: Pointer,
    start: Pointer,
    layout: tuple[int, ...],
    out: Pointer,
    span: int,
    fresh: bool,
) -> None:
    """Compare one plane of the key with ``ROWS`` x ``LANES`` neighbouring patches.

    The squared distances are added to those in ``out``, unless that is ``fresh``.
    """
    channels, volume, pitch, height, width = layout
    s0 = s1 = s2 = s3 = s4 = s5 = splat(0)
    if not fresh:
        s0, s1, s2 = out[0], out[span], out[2 * span]
        s3, s4, s5 = out[3 * span], out[4 * span], out[5 * span]
    for channel in range(channels):
        for column in range(channel * volume, channel * volume + width):
            k, c = key + column, start + column
            # Going down a column, each row of candidates is loaded only once.
            c0, c1, c2 = c[0], c[pitch], c[2 * pitch]
            c3, c4 = c[3 * pitch], c[4 * pitch]
            for row in range(height):
                value, c5 = splat(first(k + row * pitch)), c[(row + 5) * pitch]
                d0, d1, d2 = c0 - value, c1 - value, c2 - value
                d3, d4, d5 = c3 - value, c4 - value, c5 - value
                s0, s1, s2 = s0 + d0 * d0, s1 + d1 * d1, s2 + d2 * d2
                s3, s4, s5 = s3 + d3 * d3, s4 + d4 * d4, s5 + d5 * d5
                c0, c1, c2, c3, c4 = c1, c2, c3, c4, c5
    out[0], out[span], out[2 * span] = s0, s1, s2
    out[3 * span], out[4 * span], out[5 * span] = s3, s4, s5


@helper
def _count_below(values: Pointer, size: int, limit: float) -> int:
    """Count values under ``limit``. ``size`` is rounded up to two vectors."""
    even = odd = splat(0)
    for i in range(0, size, 2 * LANES):
        even += if_less(values[i], limit, 1, 0)
        odd += if_less(values[i + LANES], limit, 1, 0)
    return int(total(even + odd))


@helper
def _find_limit(values: Pointer, size: int, n: int, guess: float) -> tuple[Any, Any]:
    """Return a limit that a few more than ``n`` values are under, twice.

    Where ties prevent that, return one limit either side of the tie.
    """
    low, high, limit = np.float32(0), np.float32(np.inf), np.float32(guess)
    factor = np.float32(1.15)
    while low < limit < high:
        count = _count_below(values, size, limit)
        if n <= count <= n + _SURPLUS:
            return limit, limit
        if count < n:
            low = limit
        else:
            high = limit
        if high == np.inf:
            limit = low * factor
        elif low == 0:
            limit = high / factor
        else:
            limit = np.float32(0.5) * (low + high)
        factor = min(factor * factor, np.float32(16))
        limit = limit if limit > 1e-20 else low
    return low, high


def space_to_match(
    shape: tuple[int, ...], patch: tuple[int, ...], radii: tuple[int, ...], n: int
) -> tuple[np.ndarray, ...]:
    """Return the working arrays of `match`, for groups of ``n`` patches."""
    most = min(2 * radii[0] + 1, shape[0]) * min(2 * radii[1] + 1, shape[1]) + ROWS
    table = np.empty(most * (2 * radii[2] + 1 + LANES), np.float32)
    starts = np.empty(most, np.int64)  # where each row of the table is in the guide
    best = np.empty(n + _SURPLUS + 2 * LANES, np.float32)
    places, order = np.empty((2, best.size), np.int64)
    path = np.empty((2 * radii[0] + patch[0], 3), np.int64)  # row, column, flat index
    return table, starts, best, places, order, path


@kernel
def match(
    guide: np.ndarray,
    shape: tuple[int, int, int],
    patch: tuple[int, int, int],
    radii: tuple[int, int, int],
    keys: np.ndarray,
    tracks: np.ndarray,
    corners: np.ndarray,
    spreads: np.ndarray,
    space: tuple[np.ndarray, ...],
) -> None:
    """Find the patches nearest to each key, in order, the key itself first.

    ``guide[channel][plane][row][column]`` holds an image of the given shape, and slack.
    ``keys[block][lane]`` and ``corners[block][patch][lane]`` are flat indices.
    ``spreads[block][lane]`` gets the greatest distance within each group.

    ``tracks[key][step]`` is empty, or has (row, column) of where each key has moved to
    in the planes from ``radii[0]`` before its own. The search and deep patches follow
    that. ``space`` is from `space_to_match`.
    """
    channels, depth, plane_rows, pitch = guide.shape
    blocks, n, _ = corners.shape
    plane = plane_rows * pitch
    layout = channels, depth * plane, pitch, patch[1], patch[2]
    table, starts, best, places, order, path = space
    guess = 1.0
    for index in range(blocks * LANES):
        block, lane = divmod(index, LANES)
        key = keys[block, lane]
        z, y, x = key // plane, key % plane // pitch, key % pitch
        front = max(z - radii[0], 0)
        layers = min(z + radii[0], shape[0] - patch[0]) + 1 - front
        for k in range(layers + patch[0] - 1):
            if tracks.size:
                step = front + k - z + radii[0]
                y = np.int64(tracks[index, step, 0])
                x = np.int64(tracks[index, step, 1])
            path[k, 0], path[k, 1] = y, x
            path[k, 2] = (front + k) * plane + y * pitch + x
        widest = min(2 * radii[2], shape[2] - patch[2]) + 1
        span, lines, own = -(-widest // LANES) * LANES, 0, 0
        for layer in range(layers):
            up = down = radii[1]
            left = right = radii[2]
            for k in range(layer, layer + patch[0]):
                up, left = min(up, path[k, 0]), min(left, path[k, 1])
                down = min(down, shape[1] - patch[1] - path[k, 0])
                right = min(right, shape[2] - patch[2] - path[k, 1])
            rows, columns, shift = up + down + 1, left + right + 1, -up * pitch - left
            for row in range(0, rows, ROWS):
                for column in range(0, columns, LANES):
                    out = floats(table) + ((lines + row) * span + column)
                    for k in range(patch[0]):
                        mine = floats(guide) + path[z - front + k, 2]
                        start = path[layer + k, 2] + shift + row * pitch + column
                        add_distances(
                            mine, floats(guide) + start, layout, out, span, k == 0
                        )
            for row in range(rows):
                starts[lines + row] = path[layer, 2] + shift + row * pitch
                for column in range(columns // LANES * LANES, span, LANES):
                    end = floats(table) + ((lines + row) * span + column)
                    end[0] = if_less(floats(RAMP)[0], columns - column, end[0], np.inf)
            if layer == z - front:
                own = (lines + up) * span + left
            lines += rows
        size = lines * span
        floats(table)[size] = splat(np.inf)
        table[own] = -1

        low, high = _find_limit(floats(table), size, n, guess)
        guess = max(min(high, 1e30), 1e-6)
        ties = 0 if low == high else n - _count_below(floats(table), size, low)
        found = 0
        for i in range(0, size, LANES):
            bits = less_bits(floats(table)[i], high)
            while bits:
                place = i + lowest_bit(bits)
                bits &= bits - 1
                if table[place] >= low:
                    ties -= 1
                    if ties < 0:
                        continue
                best[found], places[found], order[found] = table[place], place, -1
                found += 1

        floats(best)[found] = floats(best)[found + LANES] = splat(np.inf)
        for i in range(found):
            rank = _count_below(floats(best), found, best[i])
            while order[rank] >= 0:
                rank += 1
            order[rank] = places[i]
        spreads[block, lane] = table[order[min(n, found) - 1]]
        for j in range(n):
            place = order[j if j < found else 0]
            line, across = divmod(np.uint32(place), np.uint32(span))
            corners[block, j, lane] = starts[line] + across
