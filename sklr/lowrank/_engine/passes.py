"""The pass loop that the low-rank papers share: group, solve, aggregate, feed back."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

from ..._arrays.images import Outline, is_lazy
from ..._arrays.types import ImageLike
from ..._denoiser.scene import FAINTEST, Scene
from ..._estimator.base import with_parameters
from ..._estimator.parameters import Count, Positive, Share
from ..._kernels.tiles import spread
from ..._run.tiling import Footprint
from ..._run.workers import Workers
from ...patches._filter import Grouping
from ...patches._groups import Batch, Groups
from .grouping import GroupingDenoiser, GroupSettings
from .stages import Stages

Row = TypeVar("Row")
#: Denoises groups, given each patch's noise variance ``[block][channel][patch][lane]``.
Solver = Callable[[Groups, np.ndarray], Groups]

#: Later passes take at least this share of the noise variance to be left. A patch
#: that read zero would take all the weight, and ADMM would fade out the others.
_LEAST_LEFT = 0.15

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


def by_level(table: Mapping[float, Row], sigma_255: float) -> Row:
    """Return the row of a table whose keys are the highest noise that each is for."""
    return table[min(level for level in table if level >= sigma_255)]


def patch_mean(planes: np.ndarray, grouping: Grouping) -> np.ndarray:
    """Average a scene's planes over the patch that starts at each pixel, if it fits."""
    sides, (*_, height, width) = grouping.fitted(planes, halve=True).patch, planes.shape
    steps = height * width, width, 1
    # The sums come to lie at each patch's last pixel, which is this far from its first.
    shift = int(np.dot(np.subtract(sides, 1), steps))
    sums = np.ones(planes.size + shift, np.float32)
    sums[: planes.size].reshape(planes.shape)[:] = planes
    for side, step in zip(sides, steps, strict=True):
        if side > 1:
            spread(sums, np.full(side, 1 / side, np.float32), step)
    return sums[shift:].reshape(planes.shape)


def deviation(variances: np.ndarray) -> np.ndarray:
    """Return the noise level for variances, kept away from zero."""
    return np.sqrt(variances + np.float32(FAINTEST**2 / 4))


def stacked(values: np.ndarray) -> np.ndarray:
    """View groups as ``[block][row][patch][lane]``, with channel above channel."""
    return values.reshape(len(values), -1, *values.shape[3:])


def run_passes(
    scene: Scene,
    groupings: Sequence[Grouping],
    solve: Solver,
    workers: Workers,
    delta: float,
    gamma: float,
    start: np.ndarray | None = None,
) -> np.ndarray:
    """Run Algorithm 1 of the DtNFM paper, with one grouping for each pass.

    ``start`` is an earlier result to go on from.
    """
    noisy, estimate = scene.planes, start
    power = scene.levels**2

    def each(planes: np.ndarray, variances: np.ndarray, batch: Batch) -> Groups:
        return solve(batch.gather(planes), batch.sample(variances))

    for grouping in groupings:
        left = patch_mean(np.broadcast_to(power, noisy.shape), grouping)
        if estimate is None:
            planes = noisy
        else:
            planes = estimate + np.float32(delta) * (noisy - estimate)  # line 3
            removed = patch_mean((noisy - planes) ** 2, grouping)
            share = np.abs(1 - removed / left)  # (19)
            left *= np.float32(gamma**2) * share.clip(_LEAST_LEFT, 1)
        task = partial(each, planes, left)
        estimate = grouping.filter(planes, len(planes), task, workers)
    assert estimate is not None
    return estimate


@with_parameters
class PassDenoiser(GroupingDenoiser):
    """Base class of the low-rank papers. Each adds its defaults and `_solve`."""

    n_passes: Count | None = None
    delta: Share | None = None
    gamma: Positive | None = None

    _shared_docs: ClassVar = {"passes": _PASSES}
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

    def _defaults(self, scene: Scene) -> PassSettings:
        """Return the settings that suit the noise."""
        raise NotImplementedError

    def _settings(self, scene: Scene) -> PassSettings:
        return self._defaults(scene).overruled_by(self.grouper, self)

    def _solve(self, s: PassSettings, groups: Groups, variances: np.ndarray) -> Groups:
        """Denoise groups with the settings ``s``; see `Solver`."""
        raise NotImplementedError

    def _denoise(self, scene: Scene, workers: Workers) -> np.ndarray:
        s = self._settings(scene)
        workers.stages = s.n_passes
        return self._run_passes(s, scene, workers)

    def _run_passes(
        self, s: PassSettings, scene: Scene, workers: Workers
    ) -> np.ndarray:
        first, least = s.grouping(), min(s.group_size, 20)
        sizes = (max(s.group_size - 10 * (i // 2), least) for i in range(s.n_passes))
        groupings = [first._replace(group_size=size) for size in sizes]
        solve = partial(self._solve, s)

        def passes(some: Sequence[Grouping], start: np.ndarray | None) -> np.ndarray:
            return run_passes(scene, some, solve, workers, s.delta, s.gamma, start)

        if self._stages is None:
            return passes(groupings, None)
        return self._stages.run(scene, groupings, passes)

    def _footprint(self, outline: Outline) -> Footprint:
        chosen = self._chosen_grouping()
        radius = chosen.get("search_radius") or self._widest_search
        halo = 2 * radius + 3 * chosen.get("patch_size", 8)
        return Footprint(halo, math.lcm(60, chosen.get("stride", 1)))
