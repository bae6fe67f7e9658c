"""Gaussian bumps: matching an array with them, and taking them out of it."""

import numpy as np

from .compiler import kernel

#: Where the surroundings of a bump are: 2.3 of its widths away, in steps between bumps.
_AROUND = (0, 3), (0, -3), (3, 0), (-3, 0), (2, 2), (-2, -2), (2, -2), (-2, 2)
#: The rows that are transposed together: what one line of the cache holds.
_STRIP = 16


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
def swap_axes(values: np.ndarray, out: np.ndarray) -> None:
    """Transpose each plane, in strips that stay in the cache. NumPy's is slower."""
    planes, rows, columns = values.shape
    for z in range(planes):
        for top in range(0, rows, _STRIP):
            strip = values[z, top : top + _STRIP]
            for x in range(columns):
                target = out[z, x, top : top + _STRIP]
                for y in range(len(strip)):
                    target[y] = strip[y, x]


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
