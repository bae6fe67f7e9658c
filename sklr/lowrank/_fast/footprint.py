"""The context that a block of FastDtNFM needs, and the grid that it must keep."""

import math

from ..._arrays.axes import MANY_BANDS, Axes
from ..._run.tiling import Footprint
from ...noise._frequencies import SCALES
from .plans import (
    BESIDE_SMALLER,
    CAMERA,
    COLOUR,
    CUBES,
    GREY,
    MOVING,
    SLABS,
    SMOOTHED,
    STILL,
    Plan,
)

#: The pixels of context in a picture. The quarter size of correlated noise needs the
#: most: with 64, it leaves a faint seam.
_HALO = 72
#: The pixels of context in a stack.
_STACK_HALO = 32
#: The planes of context in a stack.
_PLANES = 12
#: The pixels of context for many bands. Each block finds a subspace, and keeps no grid.
_BANDS_HALO = 24
#: The pixels of context in a series of volumes.
_SERIES_HALO = 8
#: The planes of context in a series of volumes.
_SERIES_PLANES = 6
#: Chunks of a movie are joined until they have this many frames.
_MOVIE = 96
#: A shorter movie, such as a run of a video file, goes in blocks that are this many
#: times smaller, to leave memory for the encoder.
_VIDEO_BULK = 4


def footprint(
    shape: tuple[int, ...],
    axes: Axes,
    effort: str,
    stride: int | None,
    radius: int | None,
) -> Footprint:
    """Return it for an image of that shape, and perhaps the user's own grouping."""
    deep, grey, radius = shape[0] > 1, shape[3] == 1, radius or 0
    if shape[3] >= MANY_BANDS:
        return Footprint(
            _SERIES_HALO if deep else _BANDS_HALO, depth_halo=_SERIES_PLANES
        )

    def period(*tables: dict[str, Plan]) -> int:
        strides = (step.stride for table in tables for step in table[effort].steps)
        return math.lcm(*strides, stride or 1)

    flat = (GREY,) if grey else (COLOUR, CAMERA, SMOOTHED, BESIDE_SMALLER)
    if not deep:
        halved = (period(GREY) if grey else period(CAMERA, COLOUR)) * 2 ** (SCALES - 1)
        return Footprint(max(_HALO, 2 * radius + 24), math.lcm(period(*flat), halved))

    stacks = CUBES, SLABS, MOVING, STILL
    steps = [step for table in stacks for step in table[effort].steps]
    across = math.lcm(*(step.depth.stride for step in steps))
    found = Footprint(
        max(_STACK_HALO, 2 * radius + 24), period(*flat, *stacks), _PLANES, across
    )
    if axes.depth != "T":
        return found
    if shape[0] <= _MOVIE:
        radius = max(radius, *(step.search_radius for step in MOVING[effort].steps))
        found = found._replace(halo=2 * radius + 8, bulk=_VIDEO_BULK)
    return found._replace(least_depth=_MOVIE)
