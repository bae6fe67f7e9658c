"""The context that a block of FastDtNFM needs, and the grid that it must keep."""

import math

from ..._arrays.axes import MANY_BANDS
from ..._arrays.images import Outline
from ..._run.tiling import Footprint
from ...noise._frequencies import SCALES
from ...patches._filter import Grouping
from .groupings import GROUPINGS, Effort, steps_for
from .route import Route

#: The radius of the widest matched filter of `restore_signal`, in pixels.
_RESTORATION_REACH = 27
#: The halo stops here in a picture, as further pixels have no visible effect. With 64,
#: the coarsest level of correlated noise leaves a faint seam.
_MAX_HALO = 72
#: The same in a stack, whose groups find most of their patches in other planes.
_MAX_STACK_HALO = 32
#: The same for many bands, and for a run of a video file.
_MAX_NARROW_HALO = 24
#: The planes of context in a stack.
_STACK_PLANES = 12
#: The pixels, and the planes, of context in a series of volumes, whose blocks are
#: small.
_SERIES_HALO = 8
_SERIES_PLANES = 6
#: Chunks of a movie are joined until they have this many frames.
_MIN_MOVIE_FRAMES = 96
#: The `Footprint.bulk` of a shorter movie, which leaves memory for a video's encoder.
_VIDEO_BULK = 4

#: For each pyramid level, from the full resolution down, its groupings.
Levels = list[tuple[Grouping, ...]]


def levels_of(route: Route) -> Levels:
    return [steps.groupings for steps in route.usual_pyramid.levels]


def levels_of_any_route(outline: Outline, effort: Effort, stride: int) -> Levels:
    """Cover all the routes that a Dask array may take once it has been surveyed."""
    kinds = ["grey" if outline.shape[3] == 1 else "colour"]
    kinds += ["volume", "film"] * (outline.shape[0] > 1)
    geometries = [name for name in GROUPINGS if name.startswith(tuple(kinds))]
    groupings = [g for name in geometries for g in steps_for(name, effort).groupings]
    groupings.append(groupings[0]._replace(stride=stride))
    return [tuple(groupings)] * (1 if outline.shape[0] > 1 else SCALES)


def footprint(outline: Outline, levels: Levels, given_radius: int) -> Footprint:
    """Return it for an image, with the search radius that the user has given, or 0."""
    depth, _, _, channels = outline.shape
    if channels >= MANY_BANDS:  # each block has its own components, so no grid helps
        halo = _SERIES_HALO if depth > 1 else _MAX_NARROW_HALO
        return Footprint(halo, depth_halo=_SERIES_PLANES)

    scaled = [(g, 2**level) for level, steps in enumerate(levels) for g in steps]
    reach = sum((2 * g.search_radius + g.patch_size) * scale for g, scale in scaled)
    # In a stack, blocks are too small to keep the grids of the coarser levels.
    period = math.lcm(*(g.stride * s for g, s in scaled if s == 1 or depth == 1))
    is_movie = outline.axes.depth == "T"
    is_video = is_movie and 1 < depth <= _MIN_MOVIE_FRAMES
    halo = min(reach + _RESTORATION_REACH, _MAX_STACK_HALO if depth > 1 else _MAX_HALO)
    if is_video:  # whose blocks are small, so that a wider halo costs a tenth more
        halo = min(reach, _MAX_NARROW_HALO)
    if given_radius:
        halo = max(halo, 2 * given_radius + _RESTORATION_REACH)
    if depth == 1:
        return Footprint(halo, period)
    return Footprint(
        halo,
        period,
        _STACK_PLANES,
        math.lcm(*(g.depth.stride for g, _ in scaled)),
        least_depth=_MIN_MOVIE_FRAMES * is_movie,
        bulk=_VIDEO_BULK if is_video else 1,
    )
