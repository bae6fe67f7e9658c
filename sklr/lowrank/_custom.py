"""Denoisers made from any penalty."""

import math
from inspect import signature
from typing import ClassVar, Self

import numpy as np

from .._arrays.images import Outline
from .._denoiser.scene import Scene
from .._estimator.base import with_parameters
from .._estimator.parameters import NotNegative, Range
from .._run.tiling import Footprint
from .._run.workers import Workers
from ..patches import PatchGrouper
from ..patches._filter import FIELDS, FLAT, Across
from ._dtnfm import DoubleWeighted
from ._engine.axes import to_colour_axes
from ._engine.grouping import GroupingDenoiser, GroupSettings
from ._engine.passes import PassSettings
from ._fast.steps import shrink_step
from ._penalties import TNF, Penalty

_ACROSS_PLANES = Across(size=2, stride=2, radius=3)
_USUAL_GROUPING = GroupSettings(*(getattr(PatchGrouper, name) for name in FIELDS))


@with_parameters
class PenaltyDenoiser(GroupingDenoiser):
    """Base class of the denoisers whose penalty is a parameter."""

    penalty: Penalty | None = None

    _default_penalty: ClassVar[Penalty]

    def get_params(self, deep: bool = True) -> dict[str, object]:
        """Return the parameters; if ``deep``, those of a given penalty too."""
        nested = deep and isinstance(self.penalty, Penalty)
        return super().get_params(deep) | (penalty_params(self) if nested else {})

    def set_params(self, **params: object) -> Self:
        """Set parameters. Those of the penalty go to a new one, as it may be shared."""
        nested = {k: params.pop(k) for k in list(params) if k.startswith("penalty__")}
        super().set_params(**params)
        if nested:
            penalty = self.penalty or self._default_penalty
            known = penalty_params(self)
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


def penalty_params(denoiser: PenaltyDenoiser) -> dict[str, object]:
    """Return the arguments that its penalty keeps, under their names as parameters."""
    penalty = denoiser.penalty or denoiser._default_penalty  # noqa: SLF001
    names = signature(type(penalty)).parameters
    return {f"penalty__{n}": getattr(penalty, n) for n in names if hasattr(penalty, n)}


@with_parameters
class AdmmLowRank(PenaltyDenoiser, DoubleWeighted):
    """DtNFM's weights, passes and ADMM, with a penalty of your own.

    Minimises ``|C (Y - X) S|^2 + lam * penalty(X)`` for each patch group. With
    ``TNF(alpha, t)`` it gives exactly the result of ``DtNFM(alpha=alpha, t=t)``, so a
    table of penalties compares nothing else. No singular value is allowed to grow.

    Parameters
    ----------
    penalty : Penalty, optional
        By default, ``TNF(5, 2)``. Its arguments can be set and searched, as in
        ``penalty__alpha``. Its ``prox`` and ``cutoff`` get an array for ``tau``.
    lam : float, default=0.8
        The strength of the penalty, relative to the noise. Tune it for each penalty.
    p : float, optional
        The share of ``C`` in the weights, as in `DtNFM`.
    {admm}
    {passes}
    {common}

    Examples
    --------
    >>> import numpy as np
    >>> from sklr import DtNFM
    >>> noisy = np.random.default_rng(0).normal(100, 25, (32, 32))
    >>> ours = AdmmLowRank(penalty=TNF(5, 2), sigma=25).fit_transform(noisy)
    >>> np.array_equal(ours, DtNFM(sigma=25).fit_transform(noisy))
    True
    """

    _default_penalty: ClassVar = TNF(5.0, 2)
    search_space: ClassVar = {
        "lam": Range(0.1, 10.0, log=True),
        "rho": Range(0.05, 1.5, log=True),
    }

    def _penalty(self, s: PassSettings) -> Penalty:
        return self.penalty or self._default_penalty


@with_parameters
class LowRankDenoiser(PenaltyDenoiser):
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
    patch_size, group_size, stride, search_radius : int, optional
        As in `PatchGrouper`, with the same defaults.
    {grouper}
    {common}

    {example}
    """

    lam: NotNegative = 1.0

    _default_penalty: ClassVar = TNF(alpha=4.0)
    _stacks: ClassVar = True
    search_space: ClassVar = {"lam": Range(0.3, 3.0, log=True)}

    def _settings(self, scene: Scene) -> GroupSettings:
        return _USUAL_GROUPING.overruled_by(self.grouper, self)

    def _denoise(self, scene: Scene, workers: Workers) -> np.ndarray:
        across = _ACROSS_PLANES if scene.likeness.allows_deep_patches else FLAT
        grouping = self._settings(scene).grouping(across)
        penalty = self.penalty or self._default_penalty
        scene, from_colour_axes = to_colour_axes(scene)
        result = shrink_step(scene, grouping, penalty, self.lam, workers)
        return from_colour_axes(result)

    def _footprint(self, outline: Outline) -> Footprint:
        s = _USUAL_GROUPING.overruled_by(self.grouper, self)
        halo = 2 * s.search_radius + s.patch_size
        period = math.lcm(s.stride, min(s.stride, s.patch_size))
        size, stride, radius = _ACROSS_PLANES
        return Footprint(halo, period, 2 * radius + size, stride)
