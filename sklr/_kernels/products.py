"""Matrix and vector products in lanes."""

from .compiler import helper
from .lanes import Pointer, Vector, splat

#: A matrix as (pointer, step between rows, step between columns).
Matrix = tuple[Pointer, int, int]

#: What `multiply` may skip: nothing; the upper triangle of the result; or that
#: and the zeros left of the diagonal in the first factor.
FULL, LOWER, LOWER_OF_UPPER = 0, 1, 2


@helper
def transposed(a: Matrix) -> Matrix:
    return a[0], a[2], a[1]


@helper
def multiply(out: Matrix, a: Matrix, b: Matrix, shape: tuple[int, ...]) -> None:
    """Set ``out = a @ b.T``, where ``shape`` is (rows, columns, depth, part).

    Works on 3 x 4 blocks held in registers. A block that overhangs the edge
    repeats the last row or column.
    """
    rows, columns, depth, part = shape
    for i in range(0, rows, 3):
        i1, i2 = min(i + 1, rows - 1), min(i + 2, rows - 1)
        a0, a1, a2 = a[0] + i * a[1], a[0] + i1 * a[1], a[0] + i2 * a[1]
        start = i if part == LOWER_OF_UPPER else 0
        for j in range(0, columns if part == FULL else i2 + 1, 4):
            last = columns - 1
            j1, j2, j3 = min(j + 1, last), min(j + 2, last), min(j + 3, last)
            b0, b1 = b[0] + j * b[1], b[0] + j1 * b[1]
            b2, b3 = b[0] + j2 * b[1], b[0] + j3 * b[1]
            s00 = s01 = s02 = s03 = s10 = s11 = s12 = s13 = splat(0)
            s20 = s21 = s22 = s23 = splat(0)
            for k in range(start, depth):
                ka, kb = k * a[2], k * b[2]
                x0, x1, x2 = a0[ka], a1[ka], a2[ka]
                y = b0[kb]
                s00, s10, s20 = s00 + x0 * y, s10 + x1 * y, s20 + x2 * y
                y = b1[kb]
                s01, s11, s21 = s01 + x0 * y, s11 + x1 * y, s21 + x2 * y
                y = b2[kb]
                s02, s12, s22 = s02 + x0 * y, s12 + x1 * y, s22 + x2 * y
                y = b3[kb]
                s03, s13, s23 = s03 + x0 * y, s13 + x1 * y, s23 + x2 * y
            c0, c1, c2, c3 = j * out[2], j1 * out[2], j2 * out[2], j3 * out[2]
            row = out[0] + i * out[1]
            row[c0], row[c1], row[c2], row[c3] = s00, s01, s02, s03
            row = out[0] + i1 * out[1]
            row[c0], row[c1], row[c2], row[c3] = s10, s11, s12, s13
            row = out[0] + i2 * out[1]
            row[c0], row[c1], row[c2], row[c3] = s20, s21, s22, s23


@helper
def dot(a: Pointer, b: Pointer, n: int) -> Vector:
    """Return the inner product of two runs of ``n`` vectors."""
    s0 = s1 = s2 = s3 = splat(0)
    for i in range(0, n - 3, 4):
        s0, s1 = s0 + a[i] * b[i], s1 + a[i + 1] * b[i + 1]
        s2, s3 = s2 + a[i + 2] * b[i + 2], s3 + a[i + 3] * b[i + 3]
    for i in range(n - n % 4, n):
        s0 += a[i] * b[i]
    return (s0 + s1) + (s2 + s3)


@helper
def trace(a: Pointer, n: int) -> Vector:
    """Return the trace of an ``n`` x ``n`` matrix."""
    result = splat(0)
    for i in range(n):
        result += a[i * n + i]
    return result
