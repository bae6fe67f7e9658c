"""The single steps of our own methods, on planes whose noise is white and one."""

from functools import partial

import numpy as np

from ..._core.tiling import Workers
from ..._denoiser.scene import Scene
from ..._kernels.memory import scratch
from ..._kernels.wiener import wiener
from ...noise._blocks import dct_basis
from ...patches._filter import Grouping
from ...patches._groups import Batch, Groups
from .._engine.passes import deviation, patch_mean
from .._engine.reweighting import wnnm_rule
from .._engine.svd import shrink
from .._penalties import Penalty

#: The shape of the Kaiser window with which patches are aggregated.
KAISER = 1.5


def _separate(groups: Groups) -> np.ndarray:
    """View groups as ``[block and axis][pixel][patch][lane]``."""
    return groups.values.reshape(-1, *groups.values.shape[2:])


def _weighted(groups: Groups, kept_noise: np.ndarray) -> Groups:
    """Make a patch count less, the more noise its filter has let through."""
    blocks, axes, *_, lanes = groups.values.shape
    spread = 3 + kept_noise.reshape(blocks, axes, 1, lanes)
    return groups._replace(weights=1 / (spread * groups.levels[:, None] ** 2))


class _Levels:
    """The noise level of each patch, the paper's S, if it varies."""

    def __init__(self, scene: Scene, grouping: Grouping) -> None:
        self._map = None
        if scene.level is not None:
            variances = patch_mean(scene.level[None] ** 2, grouping)
            self._map = deviation(variances)

    def __call__(self, batch: Batch) -> np.ndarray | None:
        return None if self._map is None else batch.sample(self._map)[:, 0]


def shrink_step(
    scene: Scene,
    grouping: Grouping,
    penalty: Penalty,
    lam: float,
    workers: Workers,
) -> np.ndarray:
    """Apply a penalty's prox to each axis of each group, at ``lam`` noise edges."""
    levels = _Levels(scene, grouping)

    def solve(batch: Batch) -> Groups:
        groups = batch.gather(scene.planes, levels(batch))
        matrices = _separate(groups)
        tau = float(lam * np.sqrt(matrices.shape[1:3]).sum())
        rule = partial(penalty.prox, tau=tau)
        gains = shrink(matrices, rule, penalty.cutoff(tau), penalty.n_kept, matrices)
        return _weighted(groups, np.einsum("blk,blk->bl", gains, gains))

    return grouping.filter(scene.planes[:1], len(scene.planes), solve, workers, KAISER)


def wiener_step(
    scene: Scene,
    pilot: np.ndarray,
    grouping: Grouping,
    strengths: np.ndarray,
    workers: Workers,
) -> np.ndarray:
    """Filter each axis of each group by the covariance of the pilot's group.

    ``strengths`` is the noise variance that the filter assumes on each axis.
    """
    levels = _Levels(scene, grouping)

    def solve(batch: Batch) -> Groups:
        noisy = batch.gather(scene.planes, levels(batch))
        groups = batch.gather(pilot, noisy.levels, name="pilot")
        blocks, axes, pixels, n, lanes = groups.values.shape
        ridges, energies = np.empty((2, blocks, axes, lanes), np.float32)
        ridges[:] = n * strengths[:, None]
        work = scratch("work", 2 * pixels + 8, pixels + 1, lanes)
        wiener(_separate(noisy), _separate(groups), ridges, energies, work)

        # The mean patch is noisy too: shrink its DCT coefficients, bar the first.
        basis = dct_basis(*batch.tile.patch)[1:]
        variance = 1 / np.sum(noisy.levels**-2, axis=1)[:, None, None]
        noise = 3 * strengths[:, None, None] ** 2 * variance
        lost = noise / (noise + np.square(basis @ groups.means))
        means = noisy.means - basis.T @ (lost * (basis @ noisy.means))
        return _weighted(groups._replace(means=means), energies)

    return grouping.filter(pilot[:1], len(pilot), solve, workers, KAISER)


def refine(groups: Groups, variances: np.ndarray) -> Groups:
    """Shrink each axis gently by WNNM's rule, for the noise that is left."""
    matrices = _separate(groups)
    variance = deviation(variances[:, :, 0]).reshape(len(matrices), -1) ** 2
    gains = shrink(matrices, *wnnm_rule(1, matrices.shape[2], variance), matrices)
    return _weighted(groups, np.einsum("blk,blk->bl", gains, gains))
