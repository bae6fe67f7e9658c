"""How each step of FastDtNFM groups its patches."""

from typing import NamedTuple

import numpy as np

from ..._denoiser.scene import Scene
from ...patches._filter import Grouping


class Plan(NamedTuple):
    """The steps of one effort."""

    shrink: Grouping
    wiener: Grouping
    refine: tuple[Grouping, ...] = ()


_CUBES, _SLABS = (4, 3, 5), (2, 2, 4)

#: By the shape of the patches, and then by effort.
PLANS = {
    "picture": {
        "fast": Plan(Grouping(8, 32, 8, 11), Grouping(6, 28, 6, 11)),
        "default": Plan(Grouping(6, 60, 5, 15), Grouping(7, 48, 5, 19)),
        "best": Plan(
            Grouping(6, 60, 4, 23),
            Grouping(8, 48, 4, 29),
            tuple(Grouping(9 - i, 54 - 4 * i, 3, 32) for i in range(5)),
        ),
    },
    "cubes": {
        "fast": Plan(
            Grouping(4, 33, 4, 4, (4, 4, 4)), Grouping(3, 33, 3, 4, (3, 3, 4))
        ),
        "default": Plan(
            Grouping(4, 60, 4, 5, (4, 4, 5)), Grouping(4, 48, 3, 5, _CUBES)
        ),
        "best": Plan(Grouping(4, 90, 3, 7, _CUBES), Grouping(4, 70, 2, 7, (4, 2, 5))),
    },
    "slabs": {
        "fast": Plan(
            Grouping(6, 45, 6, 7, (2, 2, 2)), Grouping(5, 33, 5, 7, (2, 2, 2))
        ),
        "default": Plan(Grouping(6, 80, 5, 10, _SLABS), Grouping(6, 48, 5, 10, _SLABS)),
        "best": Plan(
            Grouping(6, 110, 4, 15, (2, 1, 5)), Grouping(6, 80, 4, 15, (2, 1, 5))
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
    return PLANS["picture"][effort]
