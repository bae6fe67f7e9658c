"""The base class of the low-rank papers, and what their tables of defaults share."""

import math
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeVar, cast

import numpy as np

from ..._arrays.images import Outline, is_lazy
from ..._arrays.types import ImageLike
from ..._denoiser.scene import Scene, unchanged
from ..._denoiser.summary import Summary
from ..._estimator.base import with_parameters
from ..._estimator.parameters import Count, Positive, Share
from ..._run.tiling import Footprint
from ..._run.workers import Workers
from ...patches._filter import Grouping
from .admm_solver import AdmmSolver, with_capped_ratio
from .grouping import GroupingDenoiser, GroupSettings
from .passes import Solver, run_passes
from .stages import Stages

Row = TypeVar("Row")

#: Channels count as equally noisy if their levels are within this ratio.
_EQUAL_RATIO = 1.1
#: As in the papers, a group loses this many patches every second pass, down to the
#: second number.
_GROUP_SIZE_STEP = 10
_MIN_GROUP_SIZE = 20
#: A multiple of every stride in the papers' tables of defaults.
_DEFAULT_STRIDES = 60

_ADMM = """\
rho : float, optional
    ADMM's first penalty.
mu : float
    What multiplies ``rho`` at each iteration.
n_iter : int, default=10
    The most ADMM iterations for a group.
tol : float, default=1e-3
    A group stops early once X - Z and the steps in X and Z all have a norm under
    this, in units of the noise."""

_PASSES = """\
patch_size : int, optional
    Side of a patch.
group_size : int, optional
    Patches in a group at first. It falls by ten every second pass.
stride : int, optional
    Distance between key patches.
search_radius : int, optional
    How far from its key a patch may lie.
{grouper}
n_passes : int, optional
    Rounds of grouping, solving and aggregating.
delta : float, optional
    The share of what was removed that is fed back before each later pass.
gamma : float, optional
    Multiplies the noise that later passes find to be left."""


@dataclass(frozen=True)
class PassSettings(GroupSettings):
    """The parameters of the papers that follow the noise, with none left at None."""

    n_passes: int
    delta: float
    gamma: float
    #: Only for the papers that run ADMM.
    rho: float = 1
    #: Only for the truncated penalty.
    t: int = 0

    def groupings(self) -> list[Grouping]:
        """Return the grouping of each pass."""
        least = min(self.group_size, _MIN_GROUP_SIZE)
        sizes = (
            self.group_size - _GROUP_SIZE_STEP * (i // 2) for i in range(self.n_passes)
        )
        return [self.grouping()._replace(group_size=max(n, least)) for n in sizes]


def by_level(table: Mapping[float, Row], sigma_255: float) -> Row:
    """Return a row of a table. A key is the highest ``sigma_255`` for its row."""
    return table[min(level for level in table if level >= sigma_255)]


def noise_kind(summary: Summary) -> Literal["camera", "equal", "unequal"]:
    """Tell correlated noise, and white noise of one level or several, apart."""
    if summary.noise.correlated:
        return "camera"
    sigma = summary.noise.sigma
    return "equal" if sigma.max() < _EQUAL_RATIO * sigma.min() else "unequal"


@with_parameters
class PassDenoiser(GroupingDenoiser[PassSettings]):
    """Base class of the low-rank papers. Each adds `_defaults` and `_solver`."""

    n_passes: Count | None = None
    delta: Share | None = None
    gamma: Positive | None = None

    _shared_docs: ClassVar = {"passes": _PASSES, "admm": _ADMM}
    #: The largest search radius that the defaults choose.
    _widest_search: ClassVar = 35
    #: Set on the copy that `staged_transform` runs.
    _stages = cast(Stages | None, None)

    def staged_transform(self, X: ImageLike) -> Iterator[Any]:
        """Denoise, and yield the result after each pass.

        Parameters
        ----------
        X : array-like, PIL image, DataArray, or list of these
            As for `transform`, but in memory.

        Yields
        ------
        ndarray or list
            What `transform` would return if it stopped there. The last is its result.
            An image with fewer passes than the others repeats its last.
        """
        if any(map(is_lazy, self._check(X).arrays)):
            raise TypeError("staged_transform takes no Dask array: compute a part.")
        staged = copy(self)
        staged._stages = stages = Stages()  # noqa: SLF001
        while stages.has_more:
            stages.advance()
            yield staged.transform(X)

    def _defaults(self, summary: Summary) -> PassSettings:
        """Look the noise up in the paper's table."""
        raise NotImplementedError

    def _solver(self, plan: PassSettings) -> Solver:
        """Return the paper's function of a group, with its parameters bound."""
        raise NotImplementedError

    def _plan(self, summary: Summary) -> PassSettings:
        return self._defaults(summary).overruled_by(self.grouper, self)

    def _denoise(
        self, scene: Scene, plan: PassSettings, workers: Workers
    ) -> np.ndarray:
        solve, workers.stages = self._solver(plan), plan.n_passes
        undo = unchanged
        if isinstance(solve, AdmmSolver):
            scene, undo = with_capped_ratio(scene)
        run = run_passes if self._stages is None else self._stages.run
        return undo(
            run(scene, plan.groupings(), solve, workers, plan.delta, plan.gamma)
        )

    def _footprint(self, outline: Outline, plan: PassSettings | None) -> Footprint:
        given = self._given_grouping()
        radius = given.get("search_radius") or self._widest_search
        halo = 2 * radius + 3 * given.get("patch_size", 8)
        return Footprint(halo, math.lcm(_DEFAULT_STRIDES, given.get("stride", 1)))
