"""Cutting an image into blocks, each with the context that it needs."""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from .._arrays.types import Window


def split(length: int, longest: int) -> list[slice]:
    """Cut ``range(length)`` into the fewest near-equal parts of at most ``longest``."""
    count = -(-length // longest)
    edges = (length * i // count for i in range(count + 1))
    return [slice(*ends) for ends in pairwise(edges)]


def grid(length: int, size: int, stride: int) -> np.ndarray:
    """Return where windows of ``size`` start, so that they cover ``length``."""
    last = length - size
    return np.append(np.arange(0, last, min(stride, size)), last)


class Footprint(NamedTuple):
    """What a method needs in order to run on part of an image without a seam."""

    #: Pixels of context on each side.
    halo: int
    #: The part must start at a multiple of this, to keep the method's grid.
    period: int = 1
    #: The same two, across planes.
    depth_halo: int = 0
    depth_period: int = 1
    #: The fewest planes that a chunk should have.
    least_depth: int = 0
    #: How many times smaller than usual the blocks should be, to bound memory.
    bulk: int = 1

    @property
    def halos(self) -> tuple[int, int, int]:
        return self.depth_halo, self.halo, self.halo

    def aligned(self, core: Window, shape: Sequence[int]) -> Window:
        """Move the inner edges of a block to where its context starts on the grid."""
        periods = self.depth_period, self.period, self.period

        def moved(edge: int, n: int, halo: int, period: int) -> int:
            inside = 0 < edge < n
            return (
                min(max(round((edge - halo) / period) * period + halo, 0), n)
                if inside
                else edge
            )

        return tuple(
            slice(moved(s.start, *along), moved(s.stop, *along))
            for s, *along in zip(core, shape, self.halos, periods, strict=True)
        )

    def around(self, core: Window, shape: Sequence[int]) -> tuple[Window, Window]:
        """Return the window to process for ``core``, and where ``core`` lies in it."""
        periods = self.depth_period, self.period, self.period
        outer = tuple(
            slice(max(s.start - halo, 0) // period * period, min(s.stop + halo, n))
            for s, n, halo, period in zip(core, shape, self.halos, periods, strict=True)
        )
        return outer, shifted(core, [-s.start for s in outer])


#: For a method that needs all of the image at once: its one block has no inner edge.
ENDLESS = Footprint(halo=2**30, period=2**32, depth_halo=2**30, depth_period=2**32)


def shifted(window: Window, by: Sequence[int]) -> Window:
    """Move a window along each axis."""
    pairs = zip(window, by, strict=True)
    return tuple(slice(span.start + n, span.stop + n) for span, n in pairs)


def whole(shape: Sequence[int]) -> Window:
    """Return the window of all of an image."""
    return tuple(slice(0, n) for n in shape[:3])


#: Large images are denoised in blocks of about this many values, to bound memory.
BLOCK_VALUES = 3 * 1700**2
#: A picture's blocks have this share of that, as two are denoised at once. It keeps a
#: photograph of 25 megapixels under 1 GiB.
_PICTURE_SHARE = 0.6


def blocks(depth: int, height: int, width: int, channels: int) -> list[Window]:
    """Cut an image into blocks of a bounded number of values.

    A stack's have twice `BLOCK_VALUES`, as it has margins on six sides.
    """
    room = 2 * BLOCK_VALUES / channels
    if depth == 1:
        room = _PICTURE_SHARE * BLOCK_VALUES // max(channels, 3)
    spans, lengths = {}, (depth, height, width)
    for done, axis in enumerate(np.argsort(lengths, kind="stable")):
        spans[axis] = split(lengths[axis], max(int(room ** (1 / (3 - done)) + 1e-6), 1))
        room /= max(s.stop - s.start for s in spans[axis])
    return list(product(spans[0], spans[1], spans[2]))
