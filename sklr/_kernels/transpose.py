"""Moving runs of eight pixels between an image and the lanes.

Each lane has its own offset into the image. Eight floats are always read or
rewritten there, so image rows need ``RUN - 1`` floats of slack at their end.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .compiler import LANES
from .lanes import FLOAT, INT, shuffle, vector

RUN = 8
_RUN = ir.VectorType(FLOAT, RUN)
_EIGHT_VECTORS = types.UniTuple(vector, RUN)
#: The rounds of an 8 x 8 transpose: (distance between partners, low picks, high picks).
_ROUNDS = (
    (2, (0, 8, 1, 9, 4, 12, 5, 13), (2, 10, 3, 11, 6, 14, 7, 15)),
    (1, (0, 8, 1, 9, 4, 12, 5, 13), (2, 10, 3, 11, 6, 14, 7, 15)),
    (4, (0, 1, 2, 3, 8, 9, 10, 11), (4, 5, 6, 7, 12, 13, 14, 15)),
)


def _transpose(builder: Any, rows: list[Any]) -> list[Any]:
    """Transpose eight vectors within each run of eight lanes."""
    for distance, *orders in _ROUNDS:
        starts = range(0, LANES, RUN)
        low, high = (
            [k % RUN + k // RUN * LANES + at for at in starts for k in order]
            for order in orders
        )
        for i in range(RUN):
            if not i & distance:
                pair = rows[i], rows[i + distance]
                rows[i] = shuffle(builder, *pair, low)
                rows[i + distance] = shuffle(builder, *pair, high)
    return rows


def _addresses(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """Emit the address of each lane's run."""
    image, offsets, start = args[:3]
    data = context.make_array(signature.args[1])(context, builder, offsets).data
    data = builder.gep(data, [start])
    starts = (builder.load(builder.gep(data, [INT(lane)])) for lane in range(LANES))
    places = (builder.gep(image, [offset]) for offset in starts)
    return [builder.bitcast(place, _RUN.as_pointer()) for place in places]


@intrinsic
def load_runs(typing: Any, image: Any, offsets: Any, start: Any) -> Any:
    """Return vectors ``v[k][lane] = image[offsets.flat[start + lane] + k]``."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        addresses = _addresses(context, builder, signature, args)
        runs = [builder.load(address, align=4) for address in addresses]
        if LANES > RUN:
            halves = zip(runs[:RUN], runs[RUN:], strict=True)
            runs = [shuffle(builder, *pair, range(LANES)) for pair in halves]
        return context.make_tuple(builder, _EIGHT_VECTORS, _transpose(builder, runs))

    return _EIGHT_VECTORS(image, offsets, types.intp), codegen


@intrinsic
def add_runs(typing: Any, image: Any, offsets: Any, start: Any, values: Any) -> Any:
    """Add eight vectors to the places that `load_runs` reads, lane after lane."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        addresses = _addresses(context, builder, signature, args)
        vectors = [builder.extract_value(args[3], k) for k in range(RUN)]
        vectors = _transpose(builder, vectors)
        spans = (range(lane, lane + RUN) for lane in range(0, LANES, RUN))
        runs = [shuffle(builder, v, v, span) for span in spans for v in vectors]
        for address, run in zip(addresses, runs, strict=True):
            value = builder.fadd(builder.load(address, align=4), run)
            builder.store(value, address, align=4)
        return context.get_dummy_value()

    return types.none(image, offsets, types.intp, _EIGHT_VECTORS), codegen
