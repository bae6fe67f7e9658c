"""A denoiser made from any penalty."""

import math
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from .._core.parameters import Count, NotNegative, Range, Whole
from .._core.tiling import Footprint, Workers
from .._denoiser.base import Denoiser
from .._denoiser.scene import Scene
from ..patches._filter import Grouping
from ._engine.axes import on_principal_axes
from ._fast.steps import shrink_step
from ._penalties import TNF, Penalty

#: The patch size, stride and search radius across the planes of a stack.
_ACROSS_PLANES = 2, 2, 3


@dataclass(kw_only=True, eq=False, repr=False)
class LowRankDenoiser(Denoiser):
    """Denoise with a penalty of your own.

    This is the first step of `sklr.FastDtNFM`. The noise is whitened to level one,
    and each colour axis of each patch group, less its mean patch, goes through
    ``penalty.prox(s, tau)`` with ``tau = lam * (sqrt(rows) + sqrt(columns))``. No
    singular value is allowed to grow. In a stack, patches are two planes deep.

    Parameters
    ----------
    penalty : Penalty, optional
        By default, ``TNF(alpha=4)``.
    lam : float, default=1.0
        ``tau``, as a multiple of the largest singular value of pure noise.
    patch_size : int, default=6
        Side of a patch.
    group_size : int, default=60
        Patches in a group.
    stride : int, default=5
        Distance between key patches.
    search_radius : int, default=20
        How far from its key a patch may lie.
    {common}
    """

    penalty: Penalty | None = None
    lam: NotNegative = 1.0
    patch_size: Count = 6
    group_size: Count = 60
    stride: Count = 5
    search_radius: Whole = 20

    _stacks: ClassVar = True
    search_space: ClassVar = {"lam": Range(0.3, 3.0, log=True)}

    def _check_settings(self) -> None:
        if not isinstance(self.penalty, Penalty | None):
            raise TypeError(
                "penalty must be an instance of sklr.lowrank.Penalty, "
                f"not {self.penalty!r}."
            )
        super()._check_settings()

    def _denoise(self, scene: Scene, workers: Workers) -> np.ndarray:
        across = _ACROSS_PLANES if np.isfinite(scene.spacing) else (1, 1, 0)
        grouping = Grouping.of(self, across)
        penalty = self.penalty or TNF(alpha=4.0)
        step = partial(
            shrink_step,
            grouping=grouping,
            penalty=penalty,
            lam=self.lam,
            workers=workers,
        )
        return on_principal_axes(scene, step)

    def _footprint(self, deep: bool) -> Footprint:
        halo = 2 * self.search_radius + self.patch_size
        period = math.lcm(self.stride, min(self.stride, self.patch_size))
        return Footprint(halo, period, (2 * _ACROSS_PLANES[2] + 2, 2))
