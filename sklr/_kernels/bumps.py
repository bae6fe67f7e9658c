"""Gaussian bumps: matching an array with them, and taking them out of it."""

import numpy as np

from .compiler import kernel

#: Where the surroundings of a bump are: 2.3 of its widths away, in steps between bumps.
_AROUND = (0, 3), (0, -3), (3, 0), (-3, 0), (2, 2), (-2, -2), (2, -2), (-2, 2)


@kernel
def match_along(
    values: np.ndarray, weights: np.ndarray, starts: np.ndarray, out: np.ndarray
) -> None:
    """Set ``out[a][i][b]`` to ``sum(weights[i][k] * values[a][starts[i] + k][b])``."""
    taps = weights.shape[1]
    for a in range(len(values)):
        for i in range(len(starts)):
            target, rows, own = out[a, i], values[a, starts[i] :], weights[i]
            target[:] = 0
            for k in range(0, taps - 3, 4):  # four at a time, to store less often
                p, q, r, s = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
                t, u, v, w = own[k], own[k + 1], own[k + 2], own[k + 3]
                for b in range(len(target)):
                    target[b] += t * p[b] + u * q[b] + v * r[b] + w * s[b]
            for k in range(taps - taps % 4, taps):
                source, weight = rows[k], own[k]
                for b in range(len(target)):
                    target[b] += weight * source[b]


@kernel
def match_in_planes(
    values: np.ndarray,
    weights: np.ndarray,
    extend: bool,
    out: np.ndarray,
    halved: np.ndarray,
) -> None:
    """Filter each plane down and across by seven ``weights``, and also halve it.

    Beyond the edges lie zeros, or copies if ``extend``. ``halved`` gets half the sum of
    each 2 x 2 pixels, which keeps the level of white noise.
    """
    planes, rows, columns = values.shape
    w0, w1, w2, w3 = weights[0], weights[1], weights[2], weights[3]
    line, zeros = np.zeros(columns + 6, np.float32), np.zeros(columns, np.float32)
    for z in range(planes):
        plane = values[z]
        for y in range(rows):
            a = plane[max(y - 3, 0)] if extend or y >= 3 else zeros
            b = plane[max(y - 2, 0)] if extend or y >= 2 else zeros
            c = plane[max(y - 1, 0)] if extend or y >= 1 else zeros
            d, target, inner = plane[y], out[z, y], line[3:]
            e = plane[min(y + 1, rows - 1)] if extend or y + 1 < rows else zeros
            f = plane[min(y + 2, rows - 1)] if extend or y + 2 < rows else zeros
            g = plane[min(y + 3, rows - 1)] if extend or y + 3 < rows else zeros
            for x in range(columns):
                inner[x] = (
                    w0 * (a[x] + g[x])
                    + w1 * (b[x] + f[x])
                    + w2 * (c[x] + e[x])
                    + w3 * d[x]
                )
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


@kernel
def find_high(
    removed: np.ndarray, kept: np.ndarray, limits: tuple[float, ...], scores: np.ndarray
) -> np.ndarray:
    """Return the flat places of the real bumps, and put their heights in ``scores``.

    The heights of what was ``removed`` and ``kept`` are ``[plane][row][column]``, and
    ``kept`` may be empty. ``limits`` is (alone, shaved, peak, together). A bump is real
    if its removed height passes the first. Or that passes the second, what was kept
    stands above all its surroundings by the third, and their sum passes the last.
    """
    alone, shaved, peak, together = limits
    planes, rows, columns = removed.shape
    places, count, least = np.empty(removed.size, np.int64), 0, min(alone, shaved)
    for z in range(planes):
        for y in range(rows):
            for x in range(columns):
                height = abs(removed[z, y, x])
                if height <= (least if kept.size else alone):
                    continue
                if height <= alone:
                    sign, contrast = np.sign(removed[z, y, x]), np.float32(np.inf)
                    for down, across in _AROUND:
                        i = min(max(y + down, 0), rows - 1)
                        j = min(max(x + across, 0), columns - 1)
                        contrast = min(contrast, sign * (kept[z, y, x] - kept[z, i, j]))
                        if contrast < peak:
                            break
                    if contrast < max(peak, together - height):
                        continue
                    height += contrast
                places[count], scores[count] = (z * rows + y) * columns + x, height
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
