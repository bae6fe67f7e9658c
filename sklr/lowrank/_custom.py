"""Denoisers made from any penalty."""

import math
from functools import partial
from inspect import signature
from typing import ClassVar, NamedTuple, Self

import numpy as np

from .._arrays.images import Outline
from .._denoiser.base import Plan
from .._denoiser.scene import Scene
from .._denoiser.summary import Summary
from .._estimator.base import with_parameters
from .._estimator.parameters import (
    AtLeastOne,
    Count,
    NotNegative,
    Positive,
    Range,
    Share,
)
from .._run.tiling import Footprint
from .._run.workers import Workers
from ..patches import PatchGrouper
from ..patches._filter import FIELDS, FLAT, Across, Grouping
from ..patches._groups import Batch, Groups
from ._dtnfm import CAMERA_GAIN, dtnfm, dtnfm_defaults
from ._engine.admm_solver import AdmmSolver
from ._engine.axes import Basis, colour_basis, to_basis
from ._engine.grouping import GroupingDenoiser, GroupSettings
from ._engine.pass_denoiser import PassDenoiser, PassSettings
from ._engine.passes import patch_noise
from ._engine.svd import shrink_each_axis
from ._penalties import TNF, Penalty
from ._penalty_check import shrinkage_of

#: The shape of the Kaiser window with which `LowRankDenoiser` aggregates patches.
_KAISER = 1.5
_ACROSS_PLANES = Across(size=2, stride=2, radius=3)
_USUAL_GROUPING = GroupSettings(*(getattr(PatchGrouper, name) for name in FIELDS))


@with_parameters
class PenaltyDenoiser(GroupingDenoiser[Plan]):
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
class AdmmLowRank(PenaltyDenoiser[PassSettings], PassDenoiser):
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

    lam: NotNegative = 0.8
    p: Share | None = None
    rho: Positive | None = None
    mu: AtLeastOne = 1.002
    n_iter: Count = 10
    tol: NotNegative = 1e-3

    _default_penalty: ClassVar = TNF(5.0, 2)
    _camera_gain: ClassVar = CAMERA_GAIN
    search_space: ClassVar = {
        "lam": Range(0.1, 10.0, log=True),
        "rho": Range(0.05, 1.5, log=True),
    }

    def _defaults(self, summary: Summary) -> PassSettings:
        return dtnfm_defaults(summary)

    def _solver(self, plan: PassSettings) -> AdmmSolver:
        penalty = self.penalty or self._default_penalty
        pose = partial(dtnfm, lam=self.lam, penalty=penalty, p=self.p)
        return AdmmSolver(pose, plan.rho, self.mu, self.n_iter, self.tol)

    def _chosen(self, plan: PassSettings) -> dict[str, object]:
        return vars(plan) | {"penalty": self._default_penalty}


class _OneStep(NamedTuple):
    grouping: Grouping
    basis: Basis


def shrink_once(
    scene: Scene, grouping: Grouping, penalty: Penalty, lam: float, workers: Workers
) -> np.ndarray:
    """Apply a penalty's prox to each axis of each group, on white noise of one."""
    planes, levels = scene.planes, patch_noise(scene, grouping)

    def solve(batch: Batch) -> Groups:
        by_patch = None if levels is None else batch.sample(levels)[:, 0]
        groups = batch.gather(planes, by_patch)
        tau = float(lam * np.sqrt(groups.values.shape[2:4]).sum())
        return shrink_each_axis(groups, shrinkage_of(penalty, tau))

    return grouping.filter(planes[:1], len(planes), solve, workers)


@with_parameters
class LowRankDenoiser(PenaltyDenoiser[_OneStep]):
    """Denoise with a penalty of your own.

    It is one step, with no iterations. Each channel is divided by its noise, and each
    principal colour axis of each patch group, less its mean patch, goes through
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

    def _plan(self, summary: Summary) -> _OneStep:
        across = _ACROSS_PLANES if summary.planes.allows_deep_patches else FLAT
        grouping = _USUAL_GROUPING.overruled_by(self.grouper, self).grouping(across)
        basis = colour_basis(summary.noise, summary.detail)
        return _OneStep(grouping._replace(kaiser=_KAISER), basis)

    def _chosen(self, plan: _OneStep) -> dict[str, object]:
        return plan.grouping._asdict() | {"penalty": self._default_penalty}

    def _denoise(self, scene: Scene, plan: _OneStep, workers: Workers) -> np.ndarray:
        penalty = self.penalty or self._default_penalty
        axes, from_axes = to_basis(scene, plan.basis)
        return from_axes(shrink_once(axes, plan.grouping, penalty, self.lam, workers))

    def _footprint(self, outline: Outline, plan: _OneStep | None) -> Footprint:
        s = _USUAL_GROUPING.overruled_by(self.grouper, self)
        halo = 2 * s.search_radius + s.patch_size
        period = math.lcm(s.stride, min(s.stride, s.patch_size))
        size, stride, radius = _ACROSS_PLANES
        return Footprint(halo, period, 2 * radius + size, stride)
