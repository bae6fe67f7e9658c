"""How each step of FastDtNFM groups its patches."""

from typing import NamedTuple

from ..._denoiser.scene import Likeness, Scene
from ...patches._filter import Across as A
from ...patches._filter import Grouping as G


class Plan(NamedTuple):
    """The steps of one effort."""

    shrink: G
    #: The Wiener filter of the first axis, and then that of all axes together.
    wiener: G | None = None
    colour: G = G(4, 32, 4, 23)
    refine: tuple[G, ...] = ()
    #: The share of the noise level that the refining passes take to be left.
    gamma: float = 0.54
    #: The distance between the cells whose motion is found.
    cells: int = 8

    @property
    def steps(self) -> tuple[G, ...]:
        filters = (self.wiener, self.colour) if self.wiener else ()
        return self.shrink, *filters, *self.refine


def _flat(patch: int, group: int, stride: int, across: int, down: int) -> G:
    """Matching takes whole vectors of columns, and six rows at a time."""
    return G(patch, group, stride, across, search_rows=down)


#: By effort.
GREY = {
    "draft": Plan(_flat(8, 20, 8, 7, 5)),
    "fast": Plan(G(8, 32, 8, 11), G(6, 28, 6, 11)),
    "default": Plan(_flat(6, 54, 5, 15, 14), _flat(7, 48, 6, 23, 20)),
    "best": Plan(
        G(6, 60, 4, 23),
        G(8, 48, 4, 29),
        refine=tuple(G(9 - i, 54 - 4 * i, 3, 32) for i in range(5)),
    ),
}
COLOUR = {
    "draft": GREY["draft"],
    "fast": Plan(G(8, 32, 8, 15), G(8, 20, 8, 7), G(4, 20, 4, 7)),
    "default": Plan(
        _flat(7, 42, 6, 15, 14), _flat(7, 28, 6, 15, 8), _flat(4, 28, 4, 23, 20)
    ),
    "best": Plan(
        _flat(7, 60, 4, 15, 14),
        _flat(7, 36, 6, 15, 14),
        _flat(4, 40, 3, 31, 29),
        (G(9, 50, 5, 23), G(7, 46, 4, 23), G(5, 40, 3, 23)),
        gamma=0.62,
    ),
}
#: Noise whose spectrum falls to under `_SMOOTH` lies mostly at half and quarter size.
#: So at full size it gets a quick plan, which loses under 0.03 dB on the real sets.
_SMOOTH = 0.7
SMOOTHED = COLOUR | {
    "default": Plan(
        _flat(8, 36, 8, 15, 8), _flat(8, 24, 8, 7, 8), _flat(4, 28, 4, 15, 14)
    )
}
#: Patches must be wider than the grain of correlated noise.
CAMERA = COLOUR | {
    "default": Plan(
        _flat(8, 48, 6, 15, 14), _flat(8, 32, 6, 15, 8), _flat(4, 48, 4, 23, 20)
    )
}
#: By effort, the `Scene.sigma_255` above which the first patches of grey white noise
#: are one larger. That gains up to 0.2 dB.
_STRONG = {"draft": float("inf"), "fast": 18, "default": 18, "best": 33}
#: Between unrelated planes, only the steps that match on a first result look across.
#: That gains 0.6 dB on a fast pan.
_NEIGHBOURS = A(radius=2)
CUBES = {
    "draft": Plan(G(4, 20, 4, 2, A(4, 4, 2))),
    "fast": Plan(G(4, 36, 4, 4, A(4, 4, 4)), G(4, 32, 4, 4, A(4, 4, 4))),
    "default": Plan(G(4, 60, 3, 5, A(4, 3, 5)), G(4, 48, 3, 5, A(4, 3, 5))),
    "best": Plan(G(4, 72, 2, 5, A(4, 2, 5)), G(4, 60, 2, 7, A(4, 2, 7))),
}
SLABS = {
    "draft": Plan(G(8, 16, 8, 2, A(2, 2, 3)), cells=16),
    "fast": Plan(
        G(7, 32, 7, 7, A(2, 2, 3)),
        G(4, 28, 4, 4, A(3, 3, 3)),
        G(5, 16, 5, 7, A(1, 1, 2)),
    ),
    "default": Plan(
        G(7, 48, 5, 7, A(2, 2, 7)),
        G(4, 48, 4, 7, A(4, 3, 5)),
        G(5, 24, 4, 7, A(1, 1, 7)),
    ),
    "best": Plan(
        G(7, 60, 4, 15, A(2, 1, 7)),
        G(5, 60, 3, 7, A(3, 2, 7)),
        G(5, 32, 3, 15, A(1, 1, 7)),
    ),
}
#: Along fast motion, a smaller search finds as much, and flat patches filter better.
MOVING = SLABS | {
    "default": Plan(
        G(8, 48, 6, 7, A(2, 2, 5), 5),
        G(7, 28, 6, 7, A(1, 1, 4), 5),
        G(5, 24, 5, 7, A(1, 1, 4), 5),
    ),
}
#: A still movie is cleaned along all its time afterwards, so it needs less here.
STILL = CUBES | {"default": CUBES["fast"], "best": CUBES["default"]}


def _is_smoothed(scene: Scene) -> bool:
    if scene.spectrum is None or scene.halvings:
        return False
    luma = scene.spectrum[0, 0]
    return bool(luma[4:6].mean() < _SMOOTH * luma[:2].mean())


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
    colour = SMOOTHED if _is_smoothed(scene) else CAMERA if scene.correlated else COLOUR
    plan = (GREY if channels == 1 else colour)[effort]
    if channels == 1 and not scene.correlated and scene.sigma_255 > _STRONG[effort]:
        wider = plan.shrink._replace(patch_size=plan.shrink.patch_size + 1)
        plan = plan._replace(shrink=wider)
    if depth > 1 and scene.likeness is Likeness.UNRELATED and plan.wiener:
        plan = plan._replace(wiener=plan.wiener._replace(depth=_NEIGHBOURS))
        plan = plan._replace(colour=plan.colour._replace(depth=_NEIGHBOURS))
    return plan
