"""How each step of FastDtNFM groups its patches."""

from typing import NamedTuple

import numpy as np

from ..._denoiser.scene import Likeness, Scene
from ...noise._frequencies import SCALES
from ...patches._filter import Across, Grouping


def _flat(patch: int, group: int, stride: int, radius: tuple[int, int]) -> Grouping:
    """Describe a step within one plane. The search ``radius`` is (down, across).

    Matching takes whole vectors of columns, and six rows at a time.
    """
    down, across = radius
    return Grouping(patch, group, stride, across, search_rows=down)


def _deep(
    patch: tuple[int, int], group: int, stride: tuple[int, int], radius: tuple[int, ...]
) -> Grouping:
    """Describe a step in a stack. The first of each size is that across the planes."""
    depth = Across(patch[0], stride[0], radius[0])
    return _flat(patch[1], group, stride[1], (radius[1], radius[2]))._replace(
        depth=depth
    )


class Plan(NamedTuple):
    """The steps of one effort."""

    shrink: Grouping
    #: The Wiener filter of the first axis.
    wiener: Grouping | None = None
    #: That of all the axes together, if there are several.
    colour: Grouping | None = None
    refine: tuple[Grouping, ...] = ()
    #: The share of the noise level that the refining passes take to be left.
    gamma: float = 0.54
    #: The distance between the cells whose motion is found.
    cells: int = 8

    @property
    def steps(self) -> tuple[Grouping, ...]:
        return self.shrink, *filter(None, (self.wiener, self.colour)), *self.refine


#: By effort.
GREY = {
    "draft": Plan(_flat(patch=8, group=20, stride=8, radius=(5, 7))),
    "fast": Plan(
        _flat(patch=8, group=32, stride=8, radius=(11, 11)),
        _flat(patch=6, group=28, stride=6, radius=(11, 11)),
    ),
    "default": Plan(
        _flat(patch=6, group=54, stride=5, radius=(14, 15)),
        _flat(patch=7, group=48, stride=6, radius=(20, 23)),
    ),
    "best": Plan(
        _flat(patch=6, group=60, stride=4, radius=(23, 23)),
        _flat(patch=8, group=48, stride=4, radius=(29, 29)),
        refine=tuple(
            _flat(patch=9 - i, group=54 - 4 * i, stride=3, radius=(32, 32))
            for i in range(5)
        ),
    ),
}
COLOUR = {
    "draft": GREY["draft"],
    "fast": Plan(
        _flat(patch=8, group=32, stride=8, radius=(15, 15)),
        _flat(patch=8, group=20, stride=8, radius=(7, 7)),
        _flat(patch=4, group=20, stride=4, radius=(7, 7)),
    ),
    "default": Plan(
        _flat(patch=7, group=42, stride=6, radius=(14, 15)),
        _flat(patch=7, group=28, stride=6, radius=(8, 15)),
        _flat(patch=4, group=28, stride=4, radius=(20, 23)),
    ),
    "best": Plan(
        _flat(patch=7, group=60, stride=4, radius=(14, 15)),
        _flat(patch=7, group=36, stride=6, radius=(14, 15)),
        _flat(patch=4, group=40, stride=3, radius=(29, 31)),
        (
            _flat(patch=9, group=50, stride=5, radius=(23, 23)),
            _flat(patch=7, group=46, stride=4, radius=(23, 23)),
            _flat(patch=5, group=40, stride=3, radius=(23, 23)),
        ),
        gamma=0.62,
    ),
}
#: Noise is smoothed if its high frequencies have under this share of its low ones.
_SMOOTH = 0.7
#: Such noise lies mostly at half and quarter size, so the full size gets a quick plan.
SMOOTHED = COLOUR | {
    "draft": Plan(_flat(patch=8, group=16, stride=8, radius=(2, 7))),
    "fast": Plan(
        _flat(patch=8, group=28, stride=8, radius=(5, 7)),
        _flat(patch=8, group=20, stride=8, radius=(5, 7)),
        _flat(patch=4, group=20, stride=4, radius=(5, 7)),
    ),
    "default": Plan(
        _flat(patch=8, group=32, stride=8, radius=(8, 15)),
        _flat(patch=8, group=32, stride=8, radius=(8, 7)),
        _flat(patch=4, group=28, stride=4, radius=(14, 15)),
    ),
}
#: Patches must be wider than the grain of correlated noise.
CAMERA = COLOUR | {
    "default": Plan(
        _flat(patch=8, group=40, stride=6, radius=(14, 15)),
        _flat(patch=8, group=32, stride=6, radius=(8, 15)),
        _flat(patch=4, group=48, stride=4, radius=(20, 23)),
    )
}
#: Under this `Scene.sigma_255`, and at the smaller sizes, a camera's noise does without
#: the Wiener filter of the first axis. That saves a fifth of the time at no loss.
_NEEDS_LUMA_STEP = 40
#: The plans for white noise at half and quarter size, for the efforts where that pays.
SMALLER = {
    "default": Plan(
        _flat(patch=8, group=40, stride=8, radius=(14, 15)),
        colour=_flat(patch=4, group=24, stride=4, radius=(14, 15)),
    ),
    "best": COLOUR["default"],
}
#: Beside those, the full size can do with smaller groups, which pays for their time.
BESIDE_SMALLER = COLOUR | {
    "default": Plan(
        _flat(patch=8, group=44, stride=8, radius=(14, 15)),
        _flat(patch=7, group=20, stride=6, radius=(8, 7)),
        _flat(patch=4, group=28, stride=4, radius=(17, 23)),
    )
}
#: The `Scene.sigma_255` from which white noise gets a second size, and a third.
_WORTH_A_SIZE = 16, 40
#: Planes that are alike lower that level as an average of up to this many would.
_AVERAGED = 6
#: By effort, the `Scene.sigma_255` above which the first patches of grey white noise
#: are one larger. That gains up to 0.2 dB.
_STRONG = {"draft": float("inf"), "fast": 18, "default": 18, "best": 33}
#: Between unrelated planes, only the steps that match on a first result look across.
#: That gains 0.6 dB on a fast pan.
_NEIGHBOURS = Across(radius=2)
CUBES = {
    "draft": Plan(_deep(patch=(4, 4), group=20, stride=(4, 4), radius=(2, 2, 2))),
    "fast": Plan(
        _deep(patch=(4, 4), group=36, stride=(4, 4), radius=(4, 4, 4)),
        _deep(patch=(4, 4), group=32, stride=(4, 4), radius=(4, 4, 4)),
    ),
    "default": Plan(
        _deep(patch=(4, 4), group=60, stride=(3, 3), radius=(5, 5, 5)),
        _deep(patch=(4, 4), group=48, stride=(3, 3), radius=(5, 5, 5)),
    ),
    "best": Plan(
        _deep(patch=(4, 4), group=72, stride=(2, 2), radius=(5, 5, 5)),
        _deep(patch=(4, 4), group=60, stride=(2, 2), radius=(7, 7, 7)),
    ),
}
SLABS = {
    "draft": Plan(
        _deep(patch=(2, 8), group=16, stride=(2, 8), radius=(3, 2, 2)), cells=16
    ),
    "fast": Plan(
        _deep(patch=(2, 7), group=32, stride=(2, 7), radius=(3, 7, 7)),
        _deep(patch=(3, 4), group=28, stride=(3, 4), radius=(3, 4, 4)),
        _deep(patch=(1, 5), group=16, stride=(1, 5), radius=(2, 7, 7)),
    ),
    "default": Plan(
        _deep(patch=(2, 7), group=48, stride=(2, 5), radius=(7, 7, 7)),
        _deep(patch=(4, 4), group=48, stride=(3, 4), radius=(5, 7, 7)),
        _deep(patch=(1, 5), group=24, stride=(1, 4), radius=(7, 7, 7)),
    ),
    "best": Plan(
        _deep(patch=(2, 7), group=60, stride=(1, 4), radius=(7, 15, 15)),
        _deep(patch=(3, 5), group=60, stride=(2, 3), radius=(7, 7, 7)),
        _deep(patch=(1, 5), group=32, stride=(1, 3), radius=(7, 15, 15)),
    ),
}
#: Along fast motion, a smaller search finds as much, and flat patches filter better.
MOVING = SLABS | {
    "default": Plan(
        _deep(patch=(2, 8), group=48, stride=(2, 6), radius=(5, 5, 7)),
        _deep(patch=(1, 7), group=28, stride=(1, 6), radius=(4, 5, 7)),
        _deep(patch=(1, 5), group=24, stride=(1, 5), radius=(4, 5, 7)),
    ),
}
#: A still movie is cleaned along all its time afterwards, so it needs less here.
STILL = CUBES | {"default": CUBES["fast"], "best": CUBES["default"]}


def _is_smoothed(scene: Scene) -> bool:
    if scene.spectrum is None or scene.halvings:
        return False
    luma = scene.spectrum[0, 0]
    return bool(luma[4:6].mean() < _SMOOTH * luma[:2].mean())


def count_sizes(scene: Scene, effort: str) -> int:
    """Return at how many sizes a scene is denoised."""
    if scene.correlated:
        return SCALES
    if effort not in SMALLER or scene.is_rough or scene.likeness is Likeness.STILL:
        return 1
    depth = scene.planes.shape[1] if scene.likeness.allows_deep_patches else 1
    noise = scene.sigma_255 / min(depth, _AVERAGED) ** 0.5
    return 1 + int(np.searchsorted(_WORTH_A_SIZE, noise))


def plan_for(scene: Scene, effort: str) -> Plan:
    """Make patches the deeper, the more alike the planes are."""
    channels, depth = scene.planes.shape[:2]
    if depth > 1 and channels == 1 and scene.likeness is Likeness.STILL:
        return STILL[effort]
    if depth > 1 and scene.likeness.allows_deep_patches:
        even = channels == 1 and depth >= 4 and scene.likeness is Likeness.CLOSE
        return (
            MOVING if scene.likeness is Likeness.MOVING else CUBES if even else SLABS
        )[effort]
    if scene.halvings and not scene.correlated:
        return GREY["default"] if channels == 1 else SMALLER[effort]
    colour = SMOOTHED if _is_smoothed(scene) else CAMERA if scene.correlated else COLOUR
    plan = (GREY if channels == 1 else colour)[effort]
    if channels > 1 and scene.correlated and effort != "best":
        is_faint = scene.sigma_255 < _NEEDS_LUMA_STEP
        plan = plan._replace(wiener=None) if is_faint or scene.halvings else plan
    if channels > 1 and not scene.correlated and count_sizes(scene, effort) > 1:
        plan = BESIDE_SMALLER[effort]
    if channels == 1 and not scene.correlated and scene.sigma_255 > _STRONG[effort]:
        wider = plan.shrink._replace(patch_size=plan.shrink.patch_size + 1)
        plan = plan._replace(shrink=wider)
    if depth > 1 and scene.likeness is Likeness.UNRELATED:
        plan = plan._replace(
            wiener=plan.wiener and plan.wiener._replace(depth=_NEIGHBOURS)
        )
        plan = plan._replace(
            colour=plan.colour and plan.colour._replace(depth=_NEIGHBOURS)
        )
    return plan
