"""The context that a block of FastDtNFM needs, and the grid that it must keep."""

import math

from ..._core.axes import MANY_BANDS, Axes
from ..._core.tiling import Footprint
from ...noise._frequencies import SCALES
from .plans import CAMERA, COLOUR, CUBES, GREY, MOVING, SLABS, SMOOTHED, STILL, Plan

#: The pixels of context in a picture, and in a stack; and the planes of context. The
#: quarter size of correlated noise needs the most: with 64, it leaves a faint seam.
_HALO, _STACK_HALO, _PLANES = 72, 32, 12
#: The same for many bands. Each block has its own subspace, so no grid is kept.
_BANDS_HALO, _SERIES_HALO, _SERIES_PLANES = 24, 8, 6
#: Chunks of a movie are joined until they have this many frames. A shorter one, such as
#: a run of a video file, goes in blocks that many times smaller, to leave memory for
#: the encoder.
_MOVIE, _VIDEO_BULK = 96, 4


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

    flat = (GREY,) if grey else (COLOUR, CAMERA, SMOOTHED)
    if not deep:
        halved = period(GREY if grey else CAMERA) * 2 ** (SCALES - 1)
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
