"""One SVD wrapper, which serves every rule on singular values."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._kernels.compiler import LANES
from ..._kernels.fused import MEAN_NOISE
from ..._kernels.memory import scratch
from ..._kernels.svd import decompose, rebuild
from ..._kernels.tridiagonal import RESOLUTION
from ...patches._groups import Groups

#: Maps singular values ``[block][lane][rank]``, largest first, to their new values.
Rule = Callable[[np.ndarray], np.ndarray]
#: One value for all groups, or ``[block][lane][1]``.
Cutoff = np.ndarray | float


class Shrinkage(NamedTuple):
    """A rule, with the other arguments of `shrink` that belong to it."""

    rule: Rule
    cutoff: Cutoff
    n_kept: int = 0


def shrink(
    matrices: np.ndarray, rule: Rule, cutoff: Cutoff, n_kept: int, out: np.ndarray
) -> np.ndarray:
    """Apply ``rule`` to the singular values of ``matrices[block][row][column][lane]``.

    Past the first ``n_kept``, values under ``cutoff[block][lane][1]`` are taken as
    zero. No value grows. ``out`` may be ``matrices``. Returns each value's gain, as
    ``[block][lane][rank]``.
    """
    return rescale(matrices, partial(gains_of, rule), cutoff, n_kept, out)


def shrink_each_axis(groups: Groups, shrinkage: Shrinkage) -> Groups:
    """Shrink each colour axis. The more noise a patch keeps, the less it weighs."""
    blocks, axes, *_, lanes = groups.values.shape
    matrices = groups.values.reshape(-1, *groups.values.shape[2:])
    gains = shrink(matrices, *shrinkage, out=matrices)
    kept = np.einsum("blk,blk->bl", gains, gains).reshape(blocks, axes, 1, lanes)
    noise = (MEAN_NOISE + kept) * groups.levels[:, None] ** 2
    return groups._replace(weights=1 / noise)


def gains_of(rule: Rule, values: np.ndarray) -> np.ndarray:
    """Return what a rule multiplies each value by, which is from zero to one."""
    return np.minimum(np.maximum(rule(values), 0), values) / (values + 1e-30)


def rescale(
    matrices: np.ndarray, find_gains: Rule, cutoff: Cutoff, n_kept: int, out: np.ndarray
) -> np.ndarray:
    """Do as `shrink`, with any gains. Those of values that are zero must be zero."""
    blocks, rows, columns, _ = matrices.shape
    n = min(rows, columns)
    cutoffs = np.empty((blocks, LANES, 1), np.float32)
    cutoffs[:] = cutoff
    reflectors = scratch("reflectors", blocks, n, n, LANES)
    bands = scratch("bands", blocks, 3, n + 4, LANES)
    work = scratch("work", 2 * n + 24, rows + columns, LANES)
    found = np.zeros((blocks, n + 4, LANES), np.float32)
    energies = np.empty((blocks, LANES), np.float32)
    count = decompose(
        matrices, cutoffs, int(n_kept), reflectors, bands, found, energies, work
    )

    # A float32 Gram matrix cannot see a cutoff far below its norm: ask LAPACK.
    hard = np.nonzero(~(cutoffs[..., 0] ** 2 >= 2 * RESOLUTION * energies))
    if hard[0].size:
        count = n
        exact = matrices[hard[0], :, :, hard[1]].astype(np.float64)
        left, singular, right = np.linalg.svd(exact, full_matrices=False)
        wanted = (singular > cutoffs[hard]) | (np.arange(n) < n_kept)
        found[hard[0], :n, hard[1]] = singular * wanted

    values = np.ascontiguousarray(found[:, : max(count, 1)].swapaxes(1, 2))
    gains = find_gains(values)
    found[:, : gains.shape[2]] = gains.swapaxes(1, 2)
    if hard[0].size:
        found[hard[0], :, hard[1]] = 0
    rebuild(matrices, reflectors, bands, found, out, work)
    if hard[0].size:
        out[hard[0], :, :, hard[1]] = left * (singular * gains[hard])[:, None] @ right
    return gains
