"""How each step of FastDtNFM groups its patches."""

from typing import NamedTuple

import numpy as np

from ..._denoiser.scene import Scene
from ...patches._filter import Grouping as G


class Plan(NamedTuple):
    """The steps of one effort."""

    shrink: G
    #: The Wiener filter of the first axis, and then that of all axes together.
    wiener: G
    colour: G = G(4, 32, 4, 23)
    refine: tuple[G, ...] = ()

    def across(self, planes: int) -> "Plan":
        """Let the steps that match on a pilot look in the planes on either side."""
        wiener, colour = (step._replace(depth=(1, 1, planes)) for step in self[1:3])
        return self._replace(wiener=wiener, colour=colour)


_BEST = Plan(
    G(6, 60, 4, 23),
    G(8, 48, 4, 29),
    G(4, 36, 3, 31),
    tuple(G(9 - i, 54 - 4 * i, 3, 32) for i in range(5)),
)
#: By effort. Matching is quickest where a row of candidates just fills its vectors.
GREY = {
    "fast": Plan(G(8, 32, 8, 11), G(6, 28, 6, 11)),
    "default": Plan(G(6, 60, 5, 15), G(7, 44, 5, 23)),
    "best": _BEST,
}
COLOUR = {
    "fast": Plan(G(8, 32, 8, 15), G(8, 20, 8, 7), G(4, 20, 4, 7)),
    "default": Plan(G(7, 42, 6, 15), G(7, 28, 6, 15)),
    "best": _BEST,
}
#: In place of the default for colour, as patches must be wider than the noise's grain.
_CAMERA = Plan(G(7, 48, 6, 15), G(8, 32, 6, 15), G(4, 36, 4, 23))
CUBES = {
    "fast": Plan(G(4, 36, 4, 4, (4, 4, 4)), G(4, 32, 4, 4, (4, 4, 4))),
    "default": Plan(G(4, 60, 3, 5, (4, 3, 5)), G(4, 48, 3, 5, (4, 3, 5))),
    "best": Plan(G(4, 72, 2, 5, (4, 2, 5)), G(4, 60, 2, 7, (4, 2, 7))),
}
SLABS = {
    "fast": Plan(
        G(7, 32, 7, 7, (2, 2, 3)), G(4, 28, 4, 4, (3, 3, 3)), G(5, 16, 5, 7, (1, 1, 2))
    ),
    "default": Plan(
        G(7, 48, 5, 7, (2, 2, 7)), G(4, 48, 4, 7, (4, 3, 5)), G(5, 24, 4, 7, (1, 1, 7))
    ),
    "best": Plan(
        G(7, 60, 4, 15, (2, 1, 7)),
        G(5, 60, 3, 7, (3, 2, 7)),
        G(5, 32, 3, 15, (1, 1, 7)),
    ),
}


def plan_for(scene: Scene, effort: str) -> Plan:
    """Make patches the deeper, the more alike the planes are."""
    channels, depth = scene.planes.shape[:2]
    flat = (COLOUR if channels > 1 else GREY)[effort]
    flat = _CAMERA if scene.correlated and flat is COLOUR["default"] else flat
    if depth == 1 or np.isnan(scene.spacing):
        return flat
    if np.isinf(scene.spacing):
        return flat.across(2)
    even = channels == 1 and depth >= 4 and scene.spacing <= 1.6
    return (CUBES if even else SLABS)[effort]
