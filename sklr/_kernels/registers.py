"""The innermost loop of the matrix routines: one block of a product, in registers."""

from itertools import product
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .compiler import LANES
from .lanes import VECTOR

#: The size of a block. Processors with 16 lanes have twice the registers.
ROWS, COLUMNS = 6 if LANES == 16 else 3, 4
_CELLS = list(product(range(ROWS), range(COLUMNS)))
_FUSED = {"flags": ("contract",)}


class _Block:
    """Emits ``a @ b.T`` for matrices given as (pointer, row step, column step).

    A block that is short of rows or columns repeats its last one.
    """

    def __init__(self, builder: Any, args: Any) -> None:
        self.builder = builder
        out, a, b, shape = (cgutils.unpack_tuple(builder, arg) for arg in args)
        rows, columns, self.depth = shape
        down, across = self._within(ROWS, rows), self._within(COLUMNS, columns)
        self.out = [[self._at(out, i, j) for j in across] for i in down]
        zero = self.depth.type(0)
        self._a = [self._at(a, i, zero) for i in down], a[2]
        self._b = [self._at(b, j, zero) for j in across], b[2]

    def _within(self, count: int, limit: Any) -> list[Any]:
        b, last = self.builder, self.builder.sub(limit, limit.type(1))
        numbers = map(limit.type, range(count))
        return [b.select(b.icmp_signed("<", i, last), i, last) for i in numbers]

    def _at(self, matrix: Any, row: Any, column: Any) -> Any:
        b = self.builder
        place = b.add(b.mul(row, matrix[1]), b.mul(column, matrix[2]))
        return b.gep(b.bitcast(matrix[0], VECTOR.as_pointer()), [place])

    def load(self, factor: Any, row: int, k: Any) -> Any:
        place = self.builder.gep(factor[0][row], [self.builder.mul(k, factor[1])])
        return self.builder.load(place, align=4)

    def beyond(self, row: int, column: int) -> Any:
        """Load an entry of ``a`` that lies right of those in the product."""
        k = self.builder.add(self.depth, self.depth.type(column))
        return self.load(self._a, row, k)

    def sums(self) -> dict[tuple[int, int], Any]:
        b = self.builder
        slots = {cell: cgutils.alloca_once_value(b, VECTOR(None)) for cell in _CELLS}
        with cgutils.for_range(b, self.depth) as loop:
            right = [self.load(self._b, j, loop.index) for j in range(COLUMNS)]
            left = [self.load(self._a, i, loop.index) for i in range(ROWS)]
            for (i, j), slot in slots.items():
                term = b.fmul(left[i], right[j], **_FUSED)
                b.store(b.fadd(b.load(slot), term, **_FUSED), slot)
        return {cell: b.load(slot) for cell, slot in slots.items()}

    def store(self, values: dict[tuple[int, int], Any]) -> None:
        for i, j in reversed(_CELLS):  # so that a true row overwrites its repeats
            self.builder.store(values[i, j], self.out[i][j], align=4)


@intrinsic
def multiply_block(typing: Any, out: Any, a: Any, b: Any, shape: Any) -> Any:
    """Set ``out = a @ b.T``, where ``shape`` is (rows, columns, depth)."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        block = _Block(builder, args)
        block.store(block.sums())
        return context.get_dummy_value()

    return types.none(out, a, b, shape), codegen


@intrinsic
def substitute_block(typing: Any, out: Any, a: Any, b: Any, shape: Any) -> Any:
    """Overwrite ``out`` with the ``x`` for which ``a @ b.T + t @ x = out``.

    ``t`` is the lower triangle that follows in the rows of ``a``, and holds the
    inverse of its diagonal. `ROWS` columns are read there, whatever the shape.
    """

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        block = _Block(builder, args)
        x = block.sums()
        for i, j in _CELLS:
            rest = builder.fsub(builder.load(block.out[i][j], align=4), x[i, j])
            for k in range(i):
                term = builder.fmul(block.beyond(i, k), x[k, j], **_FUSED)
                rest = builder.fsub(rest, term, **_FUSED)
            x[i, j] = builder.fmul(rest, block.beyond(i, i))
        block.store(x)
        return context.get_dummy_value()

    return types.none(out, a, b, shape), codegen
