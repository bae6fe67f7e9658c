"""The route: all that FastDtNFM decides for an image, as plain data."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays.axes import MANY_BANDS
from ..._denoiser.summary import Planes
from ...patches._filter import Grouping
from .._penalties import TNF
from .groupings import Steps


class Pyramid(NamedTuple):
    """How one run of planes is denoised."""

    #: The steps of each pyramid level, from the full resolution down.
    levels: tuple[Steps, ...]
    #: The user's settings, with ``lam`` adjusted to the noise.
    penalty: TNF
    lam: float
    wiener: float
    #: Whether the coarsest level skips flat cells too, with `local_median` as its
    #: guess.
    tests_coarsest: bool


class Route(NamedTuple):
    """What `FastDtNFM` does to one image. Print it to read it.

    Cuts, motion and the number of principal components are found block by block, so a
    stack's route has a pyramid for each kind of shot that a block may hold.
    """

    #: `Summary.detail`, whose eigenvectors are the colour axes.
    detail: np.ndarray
    chroma_scale: float
    #: Whether each channel is denoised as an image of its own.
    separate_channels: bool
    #: How the planes relate in the image as a whole.
    planes: Planes
    #: Whether the planes are frames in time; and whether the channels are volumes.
    is_movie: bool
    is_series: bool
    #: The distance between the cells whose motion is found, in pixels.
    motion_stride: int
    #: Whether the noise has a known spectrum that plug-and-play removes.
    uses_loop: bool
    #: For each kind of shot: with several colour axes, and with a single one.
    colour: dict[Planes, Pyramid]
    grey: dict[Planes, Pyramid]
    #: Whether faint features are restored, and whether only within each frame.
    protect: bool
    skip_temporal_test: bool

    @property
    def usual_pyramid(self) -> Pyramid:
        """The pyramid of a block that is like the image as a whole."""
        return (self.colour or self.grey)[self.planes]

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        count = len(self.detail)
        if count == 1 or self.separate_channels:
            yield "One channel" if count == 1 else f"{count} channels, separately"
        else:
            axes = "components" if count >= MANY_BANDS else "colour axes"
            yield f"{count} channels, jointly, in their principal {axes}"
        if self.uses_loop:
            yield "Noise of a known spectrum, so the steps repeat in plug-and-play"
        for planes, pyramid in (self.colour or self.grey).items():
            yield f"For {planes.value}" + ", in any such shot" * (planes != self.planes)
            for level, steps in reversed(list(enumerate(pyramid.levels))):
                named = [*zip(steps._fields, steps[:3], strict=False)]
                named += [("refine", grouping) for grouping in steps.refine]
                yield from (
                    f"  level {level}, {n}: {_describe(g)}" for n, g in named if g
                )
        yield f"Faint features are {'' if self.protect else 'not '}restored"


def _describe(grouping: Grouping) -> str:
    side, count, stride, radius, depth, *_ = grouping
    patch = f"{depth.size} x " * (depth.size > 1) + f"{side} x {side}"
    across = f" and {depth.radius} planes" * (depth.radius > 0)
    return f"{count} patches of {patch}, stride {stride}, radius {radius}{across}"
