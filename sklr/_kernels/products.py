"""Matrix and vector products in lanes."""

from .compiler import helper
from .lanes import Pointer, Vector, splat
from .registers import COLUMNS, ROWS, multiply_block

#: A matrix as (pointer, step between rows, step between columns).
Matrix = tuple[Pointer, int, int]

#: What `multiply` may skip: nothing, or the upper triangle of the result.
FULL, LOWER = 0, 1


@helper
def transposed(a: Matrix) -> Matrix:
    return a[0], a[2], a[1]


@helper
def part(a: Matrix, row: int, column: int) -> Matrix:
    """Return the matrix that starts at an entry of another."""
    return a[0] + (row * a[1] + column * a[2]), a[1], a[2]


@helper
def multiply(out: Matrix, a: Matrix, b: Matrix, shape: tuple[int, ...]) -> None:
    """Set ``out = a @ b.T``, where ``shape`` is (rows, columns, depth, skip)."""
    rows, columns, depth, skip = shape
    zero = depth * 0
    for end in range((rows - 1) % ROWS + 1, rows + 1, ROWS):
        i, stop = max(end - ROWS, 0), columns if skip == FULL else end
        for j in range(0, stop, COLUMNS):
            size = end - i, stop - j, depth
            multiply_block(part(out, i, j), part(a, i, zero), part(b, j, zero), size)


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
