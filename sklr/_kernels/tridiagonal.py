"""Leading eigenpairs of tridiagonal matrices, in lanes.

The matrices are positive semi-definite with a trace of at most one. ``d`` is the
diagonal and ``e[i]`` lies between ``d[i - 1]`` and ``d[i]``. Eigenpairs are found four
at a time, which hides the latency of the recurrences.
"""

from .compiler import helper
from .lanes import Pointer, Vector, absolute, if_less, less_bits, maximum, splat, sqrt
from .products import dot

#: Eigenvalues below this share of the trace are lost to float32 rounding.
RESOLUTION = 2e-7
#: Bisection ends when the ends of each interval are within this ratio.
_NARROW = 1.00015
#: Inverse iteration cannot be trusted to separate eigenvalues closer than this ratio.
_CLUSTER = 1.04


@helper
def count_above(d: Pointer, e2: Pointer, n: int, x: tuple[Vector, ...]) -> Vector:
    """Count the eigenvalues above each of four points, by Sturm sequences."""
    q0 = q1 = q2 = q3 = splat(1)
    c0 = c1 = c2 = c3 = splat(0)
    for i in range(n):
        di, ei = d[i], e2[i]
        q0, q1 = x[0] - di - ei / q0, x[1] - di - ei / q1
        q2, q3 = x[2] - di - ei / q2, x[3] - di - ei / q3
        c0, c1 = c0 + if_less(q0, 0, 1, 0), c1 + if_less(q1, 0, 1, 0)
        c2, c3 = c2 + if_less(q2, 0, 1, 0), c3 + if_less(q3, 0, 1, 0)
    return c0, c1, c2, c3


@helper
def bisect(
    d: Pointer,
    e2: Pointer,
    n: int,
    rank: int,
    low: Vector,
    high: Vector,
    out: Pointer,
) -> Vector:
    """Put eigenvalues ``rank`` to ``rank + 3``, from the top, in ``out[:4]``.

    Halves the interval on a logarithmic scale, so all have the same relative
    error. Returns an upper bound for the eigenvalues that follow.
    """
    step = sqrt(high / low)
    x0 = x1 = x2 = x3 = low
    while less_bits(_NARROW, step):
        t0, t1, t2, t3 = x0 * step, x1 * step, x2 * step, x3 * step
        c0, c1, c2, c3 = count_above(d, e2, n, (t0, t1, t2, t3))
        x0, x1 = if_less(rank, c0, t0, x0), if_less(rank + 1, c1, t1, x1)
        x2, x3 = if_less(rank + 2, c2, t2, x2), if_less(rank + 3, c3, t3, x3)
        step = sqrt(step)
    out[0], out[1], out[2], out[3] = x0 * step, x1 * step, x2 * step, x3 * step
    return x3 * step * step


@helper
def _safe_inverse(pivot: Vector, shift: Vector) -> Vector:
    tiny = 1e-6 * shift
    return 1 / if_less(absolute(pivot), tiny, tiny, pivot)


@helper
def _factor(d: Pointer, e: Pointer, n: int, shifts: Pointer, lu: Pointer) -> None:
    """Factor ``T - shift`` with row swaps, for four shifts.

    ``lu[i][shift]`` is: swapped or not, the multiplier, the inverse pivot, and
    the two entries right of the pivot. ``e[n]`` must be zero.
    """
    for k in range(4):
        lu[5 * k + 2], lu[5 * k + 3] = d[0] - shifts[k], e[1]
    for i in range(n - 1):
        below, beyond = e[i + 1], e[i + 2]
        for k in range(4):
            f = lu + (20 * i + 5 * k)
            pivot, right, diagonal = f[2], f[3], d[i + 1] - shifts[k]
            keep = absolute(pivot) - absolute(below)
            inverse = _safe_inverse(if_less(keep, 0, below, pivot), shifts[k])
            factor = if_less(keep, 0, pivot, below) * inverse
            upper, far = if_less(keep, 0, diagonal, right), if_less(keep, 0, beyond, 0)
            f[0], f[1], f[2], f[3], f[4] = keep, factor, inverse, upper, far
            f[22] = if_less(keep, 0, right, diagonal) - factor * upper
            f[23] = beyond - far - factor * far
    for k in range(4):
        f = lu + (20 * (n - 1) + 5 * k)
        f[2] = _safe_inverse(f[2], shifts[k])


@helper
def _solve(lu: Pointer, n: int, x: Pointer) -> None:
    """Overwrite ``x[4][n]`` with the solutions of the four factored systems."""
    for i in range(n - 1):
        for k in range(4):
            f, y = lu + (20 * i + 5 * k), x + (k * n + i)
            top = if_less(f[0], 0, y[1], y[0])
            y[0], y[1] = top, if_less(f[0], 0, y[0], y[1]) - f[1] * top
    for i in range(n - 1, -1, -1):
        for k in range(4):
            f, y = lu + (20 * i + 5 * k), x + (k * n + i)
            value = y[0]
            if i < n - 2:
                value -= f[4] * y[2]
            if i < n - 1:
                value -= f[3] * y[1]
            y[0] = value * f[2]


@helper
def _orthonormalise(
    vectors: Pointer, n: int, k: int, values: Pointer, gains: Pointer
) -> Vector:
    """Make vector ``k`` a unit vector, orthogonal to those of close eigenvalues.

    Returns the length that it had.
    """
    x = vectors + k * n
    reach = if_less(0, absolute(gains[k]), _CLUSTER * values[k], 0)
    other = k
    while other and less_bits(values[other - 1], reach):
        other -= 1
    for j in range(other, k):
        y = vectors + j * n
        overlap = dot(x, y, n)
        for i in range(n):
            x[i] -= overlap * y[i]
    length = sqrt(maximum(dot(x, x, n), 1e-30))
    scale = 1 / length
    for i in range(n):
        x[i] *= scale
    return length


@helper
def inverse_iteration(
    d: Pointer,
    e: Pointer,
    n: int,
    rank: int,
    values: Pointer,
    gains: Pointer,
    vectors: Pointer,
    lu: Pointer,
) -> None:
    """Find rows ``rank`` to ``rank + 3`` of ``vectors``, given the earlier ones.

    ``lu`` has room for ``20 n`` vectors. A vector whose gain is zero is finite but
    may be meaningless.
    """
    x = vectors + rank * n
    seed = rank + 1
    for i in range(4 * n):
        seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF
        x[i] = splat((seed >> 8) * 2.0**-22 - 1)
    _factor(d, e, n, values + rank, lu)
    # A step that grows every vector a hundredfold leaves just one more to do. The
    # first step does, unless the start was almost orthogonal to the answer.
    last = False
    for _ in range(4):
        _solve(lu, n, x)
        slow = 0
        for k in range(rank, rank + 4):
            growth = _orthonormalise(vectors, n, k, values, gains)
            enough = if_less(0, absolute(gains[k]), 1, 0)
            slow |= less_bits(growth * (0.01 * values[k] + 1e-6), enough)
        if last:
            break
        last = not slow
