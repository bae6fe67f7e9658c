"""Steps on whole planes: a symmetric filter, halving, enlarging, and stabilisation."""

import numpy as np

from .compiler import LANES, helper, kernel
from .lanes import Pointer, Vector, first, floats, if_less, less_bits, maximum, splat

#: How far `filter_plane` reaches from its centre.
RADIUS = 7


@helper
def _pair(column: Pointer, y: int, distance: int, rows: int, pitch: int) -> Vector:
    """Add the rows at a distance above and below, which are mirrored at the edges."""
    above, below = y - distance, y + distance
    above, below = max(above, -1 - above), min(below, 2 * rows - 1 - below)
    return column[above * pitch] + column[below * pitch]


@kernel
def filter_plane(
    values: np.ndarray, taps: np.ndarray, out: np.ndarray, work: np.ndarray
) -> None:
    """Filter a plane of at least `RADIUS` rows and `LANES` columns, with mirrors.

    ``taps[across][down]`` is one quadrant of the filter. ``work`` has ``RADIUS + 1``
    rows, each ``2 LANES`` longer than the plane's.
    """
    (rows, columns), pitch = values.shape, work.shape[1]
    sums, last = floats(work) + LANES, columns - LANES
    for y in range(rows):
        for start in range(0, columns, LANES):  # each column of the filter has its sums
            x = min(start, last)
            at = floats(values) + x
            s0, s1 = at[y * columns], _pair(at, y, 1, rows, columns)
            s2, s3 = _pair(at, y, 2, rows, columns), _pair(at, y, 3, rows, columns)
            s4, s5 = _pair(at, y, 4, rows, columns), _pair(at, y, 5, rows, columns)
            s6, s7 = _pair(at, y, 6, rows, columns), _pair(at, y, 7, rows, columns)
            for j in range(RADIUS + 1):
                t = floats(taps) + j * (RADIUS + 1)
                near = first(t) * s0 + first(t + 1) * s1 + first(t + 2) * s2
                far = first(t + 3) * s3 + first(t + 4) * s4 + first(t + 5) * s5
                sums[j * pitch + x] = near + far + first(t + 6) * s6 + first(t + 7) * s7
        for j in range(1, RADIUS + 1):
            for k in range(j):
                work[j, LANES - 1 - k] = work[j, LANES + k]
                work[j, LANES + columns + k] = work[j, LANES + columns - 1 - k]
        for start in range(0, columns, LANES):
            x = min(start, last)
            total = sums[x]
            for j in range(1, RADIUS + 1):
                total += sums[j * pitch + x - j] + sums[j * pitch + x + j]
            floats(out)[y * columns + x] = total


@kernel
def halve_plane(values: np.ndarray, out: np.ndarray) -> None:
    """Average 2 x 2 pixels. An odd last row or column stands alone."""
    (rows, columns), quarter = values.shape, np.float32(0.25)
    for y in range(len(out)):
        upper, lower = values[2 * y], values[min(2 * y + 1, rows - 1)]
        for x in range(columns // 2):
            left, right = (
                upper[2 * x] + lower[2 * x],
                upper[2 * x + 1] + lower[2 * x + 1],
            )
            out[y, x] = quarter * (left + right)
        if columns % 2:
            out[y, columns // 2] = (
                2 * quarter * (upper[columns - 1] + lower[columns - 1])
            )


@kernel
def add_doubled(small: np.ndarray, out: np.ndarray, line: np.ndarray) -> None:
    """Add a plane to one of twice its size, or one less, by linear interpolation.

    ``line`` is two values longer than a row of ``small``.
    """
    (rows, columns), width = small.shape, out.shape[1]
    near, far = np.float32(0.75), np.float32(0.25)
    for y in range(len(out)):
        other = min(max(y // 2 + 2 * (y % 2) - 1, 0), rows - 1)
        for x in range(columns):
            line[x + 1] = near * small[y // 2, x] + far * small[other, x]
        line[0], line[columns + 1] = line[1], line[columns]
        for x in range(width // 2):
            out[y, 2 * x] += near * line[x + 1] + far * line[x]
            out[y, 2 * x + 1] += near * line[x + 1] + far * line[x + 2]
        if width % 2:
            out[y, width - 1] += near * line[columns] + far * line[columns - 1]


@helper
def _looked_up(table: np.ndarray, brightness: Vector) -> tuple[Vector, Vector]:
    """Interpolate the level and its integral, as a sum over the table's segments."""
    level, integral = splat(table[0, 1]), splat(table[0, 2])
    for k in range(len(table) - 1):
        if not less_bits(table[k, 0], brightness):
            break
        top = table[k + 1, 0]
        along = maximum(if_less(brightness, top, brightness, top) - table[k, 0], 0)
        level += along * table[k, 3]
        integral += along * table[k, 4]
    return level, integral


@kernel
def stabilise(
    values: np.ndarray, pilot: np.ndarray, table: np.ndarray, room: float
) -> None:
    """Do `stabilise_variance` on whole vectors. The levels replace the pilot.

    A row of ``table`` has a brightness, the level and the integral there, and their two
    slopes. The pilot is held to ``room`` levels above the value.
    """
    lowest, highest = table[0, 0], table[-1, 0]
    for i in range(0, len(values), LANES):
        value, guess = floats(values)[i], floats(pilot)[i]
        guess = maximum(if_less(guess, highest, guess, highest), lowest)
        level, integral = _looked_up(table, guess)
        limit = value + room * level
        if less_bits(limit, guess):
            guess = maximum(if_less(limit, guess, limit, guess), lowest)
            level, integral = _looked_up(table, guess)
        floats(values)[i] = integral + (value - guess) / level
        floats(pilot)[i] = level
