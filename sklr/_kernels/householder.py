"""Householder reduction of symmetric matrices to tridiagonal form, in lanes.

``a`` is ``[n][n][lane]``, and only its lower triangle is read. Afterwards row
``i`` holds the vector ``u`` of the reflector ``I - u u'`` in its first ``i`` places.
"""

from .compiler import helper
from .lanes import Pointer, Vector, if_less, splat, sqrt
from .products import dot


@helper
def _make_reflector(x: Pointer, n: int) -> Vector:
    """Turn ``x`` into the reflector that folds it onto its last place."""
    square, last = dot(x, x, n), x[n - 1]
    norm = sqrt(square)
    folded = if_less(last, 0, norm, 0 - norm)
    scale = if_less(square, 1e-30, 0, 1 / sqrt(square - last * folded))
    x[n - 1] = last - folded
    for j in range(n):
        x[j] *= scale
    return folded


@helper
def _update_and_multiply(
    a: Pointer, n: int, size: int, v: Pointer, w: Pointer, u: Pointer, p: Pointer
) -> None:
    """On the leading ``size`` rows: ``a -= v w' + w v'``, then ``p = a u``.

    One sweep does both, two rows at a time, so the matrix is read once a step.
    """
    if size % 2:
        a[0] -= 2 * v[0] * w[0]
        p[0] = a[0] * u[0]
    for r in range(size % 2, size, 2):
        top, low = a + r * n, a + (r + 1) * n
        v0, w0, u0, v1, w1, u1 = v[r], w[r], u[r], v[r + 1], w[r + 1], u[r + 1]
        sum0 = sum1 = splat(0)
        for j in range(r):
            vj, wj, uj = v[j], w[j], u[j]
            x0 = top[j] - v0 * wj - w0 * vj
            x1 = low[j] - v1 * wj - w1 * vj
            top[j], low[j] = x0, x1
            sum0, sum1 = sum0 + x0 * uj, sum1 + x1 * uj
            p[j] = p[j] + x0 * u0 + x1 * u1
        x00 = top[r] - 2 * v0 * w0
        x10 = low[r] - v1 * w0 - w1 * v0
        x11 = low[r + 1] - 2 * v1 * w1
        top[r], low[r], low[r + 1] = x00, x10, x11
        p[r], p[r + 1] = sum0 + x00 * u0 + x10 * u1, sum1 + x10 * u0 + x11 * u1


@helper
def tridiagonalise(a: Pointer, n: int, d: Pointer, e: Pointer, work: Pointer) -> None:
    """Find the diagonal ``d``, and ``e[i]`` between ``d[i - 1]`` and ``d[i]``.

    ``work`` has room for ``2 n`` vectors.
    """
    v, w, p = work, work, work + n
    for j in range(n):
        w[j] = splat(0)
    e[0] = splat(0)
    for i in range(n - 1, -1, -1):
        u, vi, wi = a + i * n, v[i], w[i]
        for j in range(i + 1):
            u[j] = u[j] - vi * w[j] - wi * v[j]
        d[i] = u[i]
        if i:
            e[i] = _make_reflector(u, i)
            _update_and_multiply(a, n, i, v, w, u, p)
            half = 0.5 * dot(u, p, i)
            for j in range(i):
                w[j] = p[j] - half * u[j]
            v = u


@helper
def back_transform(a: Pointer, n: int, x: Pointer) -> None:
    """Map four eigenvectors ``x[4][n]`` of the tridiagonal form to the matrix's."""
    x0, x1, x2, x3 = x, x + n, x + 2 * n, x + 3 * n
    # Two reflectors at a time halve the stores. Row zero has none.
    for i in range(1 - (n - 1) % 2, n - 1, 2):
        u, v = a + i * n, a + (i + 1) * n
        s0 = s1 = s2 = s3 = overlap = splat(0)
        t0, t1, t2, t3 = v[i] * x0[i], v[i] * x1[i], v[i] * x2[i], v[i] * x3[i]
        for j in range(i):
            uj, vj, y0, y1, y2, y3 = u[j], v[j], x0[j], x1[j], x2[j], x3[j]
            s0, s1, s2, s3 = s0 + uj * y0, s1 + uj * y1, s2 + uj * y2, s3 + uj * y3
            t0, t1, t2, t3 = t0 + vj * y0, t1 + vj * y1, t2 + vj * y2, t3 + vj * y3
            overlap += uj * vj
        t0, t1 = t0 - overlap * s0, t1 - overlap * s1
        t2, t3 = t2 - overlap * s2, t3 - overlap * s3
        for j in range(i + 1):
            uj, vj = u[j] if j < i else splat(0), v[j]
            x0[j], x1[j] = x0[j] - s0 * uj - t0 * vj, x1[j] - s1 * uj - t1 * vj
            x2[j], x3[j] = x2[j] - s2 * uj - t2 * vj, x3[j] - s3 * uj - t3 * vj
