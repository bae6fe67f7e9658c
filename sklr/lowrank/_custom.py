"""A denoiser made from any penalty."""

import math
from inspect import signature
from typing import Any, ClassVar, Self

import numpy as np

from .._core.axes import Axes
from .._core.estimator import with_parameters
from .._core.parameters import Count, NotNegative, Range, Whole
from .._core.tiling import Footprint, Workers
from .._denoiser.base import Denoiser
from .._denoiser.scene import Scene
from ..patches._filter import FLAT, Across, Grouping
from ._engine.axes import to_colour_axes
from ._fast.steps import shrink_step
from ._penalties import TNF, Penalty

_ACROSS_PLANES = Across(size=2, stride=2, radius=3)
_DEFAULT_PENALTY = TNF(alpha=4.0)


def penalty_params(penalty: Any) -> dict[str, Any]:
    """Return the arguments that a penalty keeps, under their names as parameters."""
    penalty = penalty or _DEFAULT_PENALTY
    names = signature(type(penalty)).parameters
    return {f"penalty__{n}": getattr(penalty, n) for n in names if hasattr(penalty, n)}


@with_parameters
class LowRankDenoiser(Denoiser):
    """Denoise with a penalty of your own.

    This is the first step of `sklr.FastDtNFM`. The noise is whitened to level one,
    and each colour axis of each patch group, less its mean patch, goes through
    ``penalty.prox(s, tau)`` with ``tau = lam * (sqrt(rows) + sqrt(columns))``. No
    singular value is allowed to grow. In a stack, patches are two planes deep.

    Parameters
    ----------
    penalty : Penalty, optional
        By default, ``TNF(alpha=4)``. Its arguments can be set and searched, as in
        ``penalty__alpha``.
    lam : float, default=1.0
        ``tau``, as a multiple of the largest singular value of pure noise.
    patch_size, group_size, stride, search_radius : int
        As in `PatchGrouper`, with the same defaults.
    {common}

    {example}
    """

    penalty: Penalty | None = None
    lam: NotNegative = 1.0
    patch_size: Count = 6
    group_size: Count = 60
    stride: Count = 5
    search_radius: Whole = 20

    _stacks: ClassVar = True
    search_space: ClassVar = {"lam": Range(0.3, 3.0, log=True)}

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters; if ``deep``, those of a given penalty too."""
        nested = deep and isinstance(self.penalty, Penalty)
        own = penalty_params(self.penalty) if nested else {}
        return super().get_params(deep) | own

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Those of the penalty go to a new one, as it may be shared."""
        nested = {k: params.pop(k) for k in list(params) if k.startswith("penalty__")}
        super().set_params(**params)
        if nested:
            penalty = self.penalty or _DEFAULT_PENALTY
            known = penalty_params(penalty)
            if unknown := sorted(nested.keys() - known):
                raise ValueError(f"Invalid parameter {unknown[0]!r} for {penalty!r}.")
            merged = (known | nested).items()
            self.penalty = type(penalty)(**{k.partition("__")[2]: v for k, v in merged})
        return self

    def _check_settings(self) -> None:
        if not isinstance(self.penalty, Penalty | None):
            raise TypeError(
                "penalty must be an instance of sklr.lowrank.Penalty, "
                f"not {self.penalty!r}."
            )
        super()._check_settings()

    def _denoise(self, scene: Scene, workers: Workers) -> np.ndarray:
        across = _ACROSS_PLANES if scene.likeness.allows_deep_patches else FLAT
        grouping, penalty = Grouping.of(self, across), self.penalty or _DEFAULT_PENALTY
        scene, from_colour_axes = to_colour_axes(scene)
        result = shrink_step(scene, grouping, penalty, self.lam, workers)
        return from_colour_axes(result)

    def _footprint(self, shape: tuple[int, ...], axes: Axes) -> Footprint:
        halo = 2 * self.search_radius + self.patch_size
        period = math.lcm(self.stride, min(self.stride, self.patch_size))
        size, stride, radius = _ACROSS_PLANES
        return Footprint(halo, period, 2 * radius + size, stride)
