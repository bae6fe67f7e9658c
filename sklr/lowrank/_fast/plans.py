"""How each step of FastDtNFM groups its patches."""

from typing import NamedTuple

import numpy as np

from ..._denoiser.scene import Scene
from ...patches._filter import Grouping


class Plan(NamedTuple):
    """The steps of one effort."""

    shrink: Grouping
    #: The Wiener filter of the first axis, and then that of all axes together.
    wiener: Grouping
    colour: Grouping
    refine: tuple[Grouping, ...] = ()


G = Grouping
#: By the shape of the patches, and then by effort.
PLANS = {
    "grey": {
        "fast": Plan(G(8, 32, 8, 11), G(6, 28, 6, 11), G(4, 20, 4, 7)),
        "default": Plan(G(6, 60, 5, 15), G(7, 44, 5, 23), G(4, 32, 4, 23)),
        "best": Plan(
            G(6, 60, 4, 23),
            G(8, 48, 4, 29),
            G(4, 32, 3, 31),
            tuple(G(9 - i, 54 - 4 * i, 3, 32) for i in range(5)),
        ),
    },
    "picture": {
        "fast": Plan(G(8, 32, 8, 11), G(8, 20, 8, 7), G(4, 20, 4, 7)),
        "default": Plan(G(7, 48, 6, 15), G(8, 32, 6, 15), G(4, 36, 4, 23)),
        "best": Plan(
            G(6, 60, 4, 23),
            G(8, 48, 4, 29),
            G(4, 32, 3, 31),
            tuple(G(9 - i, 54 - 4 * i, 3, 32) for i in range(5)),
        ),
    },
    "cubes": {
        "fast": Plan(
            G(4, 33, 4, 4, (4, 4, 4)),
            G(3, 33, 3, 4, (3, 3, 4)),
            G(3, 24, 3, 4, (2, 2, 2)),
        ),
        "default": Plan(
            G(4, 60, 4, 5, (4, 4, 5)),
            G(4, 48, 3, 5, (4, 3, 5)),
            G(3, 32, 3, 5, (2, 2, 4)),
        ),
        "best": Plan(
            G(4, 90, 3, 7, (4, 3, 5)),
            G(4, 70, 2, 7, (4, 2, 5)),
            G(3, 48, 2, 7, (2, 1, 5)),
        ),
    },
    "slabs": {
        "fast": Plan(
            G(6, 45, 6, 7, (2, 2, 2)),
            G(5, 33, 5, 7, (2, 2, 2)),
            G(3, 24, 3, 4, (2, 2, 2)),
        ),
        "default": Plan(
            G(6, 80, 5, 10, (2, 2, 4)),
            G(6, 48, 5, 10, (2, 2, 4)),
            G(3, 32, 3, 5, (2, 2, 4)),
        ),
        "best": Plan(
            G(6, 110, 4, 15, (2, 1, 5)),
            G(6, 80, 4, 15, (2, 1, 5)),
            G(3, 48, 2, 7, (2, 1, 5)),
        ),
    },
}


def plan_for(scene: Scene, effort: str) -> Plan:
    """Make patches the deeper, the more alike the planes are."""
    depth = scene.planes.shape[1]
    if depth >= 4 and scene.spacing <= 1.6:
        return PLANS["cubes"][effort]
    if depth > 1 and np.isfinite(scene.spacing):
        return PLANS["slabs"][effort]
    return PLANS["picture" if len(scene.planes) > 1 else "grey"][effort]
