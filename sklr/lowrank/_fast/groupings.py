"""How each step of FastDtNFM groups its patches: one table, by geometry and effort."""

from typing import Literal, NamedTuple

import numpy as np

from ...patches._filter import FLAT, Across, Grouping
from ...patches._motion import Motion

Effort = Literal["draft", "fast", "default", "best"]


class Steps(NamedTuple):
    """The grouping of each step at one pyramid level. None skips the step."""

    #: The tNF shrinkage of each colour axis.
    shrink: Grouping
    #: The Wiener filter of the first axis.
    wiener: Grouping | None = None
    #: The Wiener filter of three axes together.
    colour: Grouping | None = None
    #: Passes of WNNM's shrinkage on the first axis.
    refine: tuple[Grouping, ...] = ()

    @property
    def groupings(self) -> tuple[Grouping, ...]:
        return self.shrink, *filter(None, (self.wiener, self.colour)), *self.refine

    def following(self, motion: Motion | None) -> "Steps":
        """Let the steps that look across planes follow the motion."""
        shrink, wiener, colour = (
            step._replace(motion=motion) if step and step.depth != FLAT else step
            for step in self[:3]
        )
        return Steps(shrink or self.shrink, wiener, colour, self.refine)

    def only_in(self, busy: np.ndarray) -> "Steps":
        """Let the steps skip flat cells. See `Grouping.busy`."""
        shrink, wiener, colour = (
            step and step._replace(busy=busy) for step in self[:3]
        )
        return Steps(shrink or self.shrink, wiener, colour, self.refine)


def _2d(patch: int, group: int, stride: int, radius: tuple[int, int]) -> Grouping:
    """Describe a step within one plane. The search ``radius`` is (down, across).

    The radii suit the matching kernel, which takes six rows and a vector of columns.
    """
    down, across = radius
    return Grouping(patch, group, stride, across, search_rows=down)


def _3d(
    patch: tuple[int, int], group: int, stride: tuple[int, int], radius: tuple[int, ...]
) -> Grouping:
    """Describe a step in a stack. The first of each size is that across the planes."""
    in_plane = _2d(patch[1], group, stride[1], (radius[1], radius[2]))
    return in_plane._replace(depth=Across(patch[0], stride[0], radius[0]))


#: A geometry such as "colour, camera" lists only the efforts that differ from "colour".
#: Blocks start at a common multiple of the strides, so a new prime factor is costly.
GROUPINGS: dict[str, dict[Effort, Steps]] = {
    "grey": {
        "draft": Steps(_2d(patch=8, group=20, stride=8, radius=(5, 7))),
        "fast": Steps(
            _2d(patch=8, group=32, stride=8, radius=(11, 11)),
            _2d(patch=6, group=28, stride=6, radius=(11, 11)),
        ),
        "default": Steps(
            _2d(patch=6, group=54, stride=5, radius=(14, 15)),
            _2d(patch=7, group=48, stride=6, radius=(20, 23)),
        ),
        "best": Steps(
            _2d(patch=6, group=60, stride=4, radius=(23, 23)),
            _2d(patch=8, group=48, stride=4, radius=(29, 29)),
            refine=tuple(
                _2d(patch=9 - i, group=54 - 4 * i, stride=3, radius=(32, 32))
                for i in range(5)
            ),
        ),
    },
    "colour": {
        "draft": Steps(_2d(patch=8, group=20, stride=8, radius=(5, 7))),
        "fast": Steps(
            _2d(patch=8, group=32, stride=8, radius=(15, 15)),
            colour=_2d(patch=4, group=20, stride=4, radius=(7, 7)),
        ),
        "default": Steps(
            _2d(patch=7, group=42, stride=6, radius=(14, 15)),
            _2d(patch=7, group=28, stride=6, radius=(8, 15)),
            _2d(patch=4, group=28, stride=4, radius=(20, 23)),
        ),
        "best": Steps(
            _2d(patch=7, group=60, stride=4, radius=(14, 15)),
            _2d(patch=7, group=36, stride=6, radius=(14, 15)),
            _2d(patch=4, group=40, stride=3, radius=(29, 31)),
            (
                _2d(patch=9, group=50, stride=5, radius=(23, 23)),
                _2d(patch=7, group=46, stride=4, radius=(23, 23)),
                _2d(patch=5, group=40, stride=3, radius=(23, 23)),
            ),
        ),
    },
    # Patches must be wider than the grain of correlated noise.
    "colour, camera": {
        "default": Steps(
            _2d(patch=8, group=40, stride=6, radius=(14, 15)),
            _2d(patch=8, group=32, stride=6, radius=(8, 15)),
            _2d(patch=4, group=48, stride=4, radius=(20, 23)),
        ),
    },
    # This saves 6% of the time. At quarter size, it would cost up to 0.2 dB.
    "colour, camera at half size": {
        "default": Steps(
            _2d(patch=8, group=40, stride=8, radius=(14, 15)),
            colour=_2d(patch=4, group=44, stride=4, radius=(17, 23)),
        ),
    },
    # Noise that a camera has smoothed lies mostly at the coarser pyramid levels.
    "colour, full resolution of smoothed noise": {
        "draft": Steps(_2d(patch=8, group=16, stride=8, radius=(2, 7))),
        "fast": Steps(
            _2d(patch=8, group=28, stride=8, radius=(5, 7)),
            colour=_2d(patch=4, group=20, stride=4, radius=(5, 7)),
        ),
        "default": Steps(
            _2d(patch=8, group=32, stride=8, radius=(8, 15)),
            _2d(patch=8, group=32, stride=8, radius=(8, 7)),
            _2d(patch=4, group=28, stride=4, radius=(14, 15)),
        ),
    },
    # For white noise. Smaller groups here pay for the time of the coarser levels.
    "colour, full resolution in pyramid": {
        "default": Steps(
            _2d(patch=8, group=44, stride=8, radius=(14, 15)),
            _2d(patch=7, group=20, stride=6, radius=(8, 7)),
            _2d(patch=4, group=28, stride=4, radius=(17, 15)),
        ),
    },
    "colour, coarser level": {
        "default": Steps(
            _2d(patch=8, group=40, stride=8, radius=(14, 15)),
            colour=_2d(patch=4, group=24, stride=4, radius=(14, 15)),
        ),
    },
    # One channel, and planes as alike as neighbouring pixels.
    "volume": {
        "draft": Steps(_3d(patch=(4, 4), group=20, stride=(4, 4), radius=(2, 2, 2))),
        "fast": Steps(
            _3d(patch=(4, 4), group=36, stride=(4, 4), radius=(4, 4, 4)),
            _3d(patch=(4, 4), group=32, stride=(4, 4), radius=(4, 4, 4)),
        ),
        "default": Steps(
            _3d(patch=(4, 4), group=60, stride=(3, 4), radius=(4, 5, 5)),
            _3d(patch=(4, 4), group=48, stride=(4, 3), radius=(5, 5, 7)),
        ),
        "best": Steps(
            _3d(patch=(4, 4), group=72, stride=(2, 2), radius=(5, 5, 5)),
            _3d(patch=(4, 4), group=60, stride=(2, 2), radius=(7, 7, 7)),
        ),
    },
    # Any other stack of similar planes.
    "film": {
        "draft": Steps(_3d(patch=(2, 8), group=16, stride=(2, 8), radius=(3, 2, 2))),
        "fast": Steps(
            _3d(patch=(2, 7), group=32, stride=(2, 7), radius=(3, 7, 7)),
            _3d(patch=(3, 4), group=28, stride=(3, 4), radius=(3, 4, 4)),
            _3d(patch=(1, 5), group=16, stride=(1, 5), radius=(2, 7, 7)),
        ),
        "default": Steps(
            _3d(patch=(2, 7), group=48, stride=(2, 5), radius=(7, 7, 7)),
            _3d(patch=(4, 4), group=48, stride=(3, 4), radius=(5, 7, 7)),
            _3d(patch=(1, 5), group=24, stride=(1, 4), radius=(7, 7, 7)),
        ),
        "best": Steps(
            _3d(patch=(2, 7), group=60, stride=(1, 4), radius=(7, 15, 15)),
            _3d(patch=(3, 5), group=60, stride=(2, 3), radius=(7, 7, 7)),
            _3d(patch=(1, 5), group=32, stride=(1, 3), radius=(7, 15, 15)),
        ),
    },
    # Along fast motion, a smaller search finds nearly as much, in three quarters of the
    # time.
    "film, fast motion": {
        "default": Steps(
            _3d(patch=(2, 8), group=48, stride=(2, 6), radius=(5, 5, 7)),
            _3d(patch=(1, 7), group=28, stride=(1, 6), radius=(4, 5, 7)),
            _3d(patch=(1, 5), group=24, stride=(1, 5), radius=(4, 5, 7)),
        ),
    },
}


def steps_for(geometry: str, effort: Effort) -> Steps:
    """Look a geometry up in the table."""
    general, _, _ = geometry.partition(", ")
    return GROUPINGS[geometry].get(effort) or GROUPINGS[general][effort]
