"""Gaussian bumps: matching an array with them, and taking them out of it."""

from typing import Any

import numpy as np

from .compiler import LANES, helper, kernel
from .lanes import absolute, floats, less_bits, lowest_bit

#: Where the surroundings of a bump are: 2.3 of its widths away, in steps between bumps.
_AROUND = (0, 3), (0, -3), (3, 0), (-3, 0), (2, 2), (-2, -2), (2, -2), (-2, 2)


@kernel
def match_along(
    values: np.ndarray,
    weights: np.ndarray,
    starts: np.ndarray,
    most: float,
    out: np.ndarray,
) -> None:
    """Set ``out[a][i][b]`` to ``sum(weights[i][k] * values[a][starts[i] + k][b])``.

    Values are first clipped to the magnitude ``most``.
    """
    taps = weights.shape[1]
    for a in range(len(values)):
        for i in range(len(starts)):
            target, rows, own = out[a, i], values[a, starts[i] :], weights[i]
            target[:] = 0
            for k in range(0, taps - 3, 4):  # four at a time, to store less often
                p, q, r, s = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
                t, u, v, w = own[k], own[k + 1], own[k + 2], own[k + 3]
                for b in range(len(target)):
                    target[b] += (
                        t * min(max(p[b], -most), most)
                        + u * min(max(q[b], -most), most)
                        + v * min(max(r[b], -most), most)
                        + w * min(max(s[b], -most), most)
                    )
            for k in range(taps - taps % 4, taps):
                source, weight = rows[k], own[k]
                for b in range(len(target)):
                    target[b] += weight * min(max(source[b], -most), most)


@kernel
def match_in_planes(
    values: np.ndarray,
    weights: np.ndarray,
    extend: bool,
    most: float,
    out: np.ndarray,
    halved: np.ndarray,
) -> None:
    """Filter each plane down and across by seven ``weights``, and also halve it.

    Values are first clipped to the magnitude ``most``. Beyond the edges lie zeros, or
    copies if ``extend``. ``out`` may be ``values``. ``halved`` gets half the sum of
    each 2 x 2 pixels, which keeps the level of white noise.
    """
    planes, rows, columns = values.shape
    w0, w1, w2, w3 = weights[0], weights[1], weights[2], weights[3]
    line, ring = np.zeros(columns + 6, np.float32), np.empty((8, columns), np.float32)
    for z in range(planes):
        for y in range(-6, rows):  # the ring holds the rows from y - 3 to y + 3
            source, g = values[z, min(max(y + 3, 0), rows - 1)], ring[(y + 3) % 8]
            limit = most if extend or 0 <= y + 3 < rows else np.float32(0)
            for x in range(columns):
                g[x] = min(max(source[x], -limit), limit)
            if y < 0:
                continue
            a, b, c = ring[(y - 3) % 8], ring[(y - 2) % 8], ring[(y - 1) % 8]
            d, e, f = ring[y % 8], ring[(y + 1) % 8], ring[(y + 2) % 8]
            target, inner = out[z, y], line[3:]
            for x in range(columns):
                outer = w0 * (a[x] + g[x]) + w1 * (b[x] + f[x])
                inner[x] = outer + w2 * (c[x] + e[x]) + w3 * d[x]
            for k in range(3 * extend):
                line[k], line[columns + 3 + k] = line[3], line[columns + 2]
            for x in range(columns):
                outer = w0 * (line[x] + line[x + 6]) + w1 * (line[x + 1] + line[x + 5])
                target[x] = outer + w2 * (line[x + 2] + line[x + 4]) + w3 * line[x + 3]
            if y % 2 == 0 and y // 2 < halved.shape[1]:
                small = halved[z, y // 2]
                for x in range(len(small)):
                    total = d[2 * x] + d[2 * x + 1] + e[2 * x] + e[2 * x + 1]
                    small[x] = np.float32(0.5) * total


@helper
def _contrast(kept: Any, place: int, sign: float, least: float) -> Any:
    """Return how far a place stands above all around it, or a value under ``least``."""
    _, rows, columns = kept.shape
    line, x = divmod(np.uint64(place), np.uint64(columns))
    z, y = divmod(line, np.uint64(rows))
    contrast = np.float32(np.inf)
    for down, across in _AROUND:
        i = min(max(np.int64(y) + down, 0), rows - 1)
        j = min(max(np.int64(x) + across, 0), columns - 1)
        contrast = min(contrast, sign * (kept[z, y, x] - kept[z, i, j]))
        if contrast < least:
            break
    return contrast


@kernel
def find_high(
    removed: np.ndarray, kept: np.ndarray, limits: tuple[float, ...], scores: np.ndarray
) -> np.ndarray:
    """Return the flat places of the real bumps, and put their heights in ``scores``.

    The heights of what was ``kept`` are ``[plane][row][column]``, or are empty. Those
    of what was ``removed`` are flat. ``limits`` is (alone, shaved, peak, together). A
    bump is real if its removed height passes the first. Or that passes the second, what
    was kept stands above all its surroundings by the third, and their sum passes the
    last.
    """
    alone, shaved, peak, together = limits
    size, least = removed.size, min(alone, shaved) if kept.size else alone
    places, count = np.empty(size, np.int64), 0
    for start in range(0, size, LANES):
        if start + LANES <= size:
            bits = less_bits(least, absolute(floats(removed)[start]))
        else:
            bits = (1 << (size - start)) - 1
        while bits:
            place = start + lowest_bit(bits)
            bits &= bits - 1
            height = abs(removed[place])
            if height <= least:
                continue
            if height <= alone:
                needed = max(peak, together - height)
                contrast = _contrast(kept, place, np.sign(removed[place]), needed)
                if contrast < needed:
                    continue
                height += contrast
            places[count], scores[count] = place, height
            count += 1
    return places[:count]


@kernel
def take_bumps(
    values: np.ndarray,
    weights: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    bumps: np.ndarray,
    least: np.ndarray,
) -> None:
    """Take bumps out of 4-D ``values`` in turn, each at its least-squares height.

    A bump is the product of the four rows ``bumps[bump]`` of ``weights``, which have a
    norm of one, and lie at their ``starts``. One that the earlier ones have left lower
    than ``least[bump]`` is skipped.
    """
    for bump in range(len(bumps)):
        c, z, y, x = bumps[bump]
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
            if abs(height) < least[bump]:
                break
