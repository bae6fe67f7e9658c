"""The convergence of ADMM, as the papers plot it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._denoiser.base import whole_scene
from .._estimator.base import images_for
from .._run.workers import Workers
from ..patches._groups import Groups
from ._engine.admm import Problem, iterations
from ._engine.admm_solver import AdmmSolver, with_capped_ratio
from ._engine.pass_denoiser import PassDenoiser
from ._engine.passes import run_passes
from ._engine.svd import Shrinkage


class AdmmTrace(NamedTuple):
    """What `admm_trace` finds. Each array has a value for each iteration.

    Values are means over the patch groups, in units of the noise. Norms are Frobenius.

    Attributes
    ----------
    objective : ndarray of shape (n_iter,)
        ``|W * (Y - X)|^2 + R(Z)``. Where the weights of ``R`` follow the singular
        values, they are those of that iteration.
    residual : ndarray of shape (n_iter,)
        ``|X - Z|``, the primal residual.
    x_step, z_step : ndarray of shape (n_iter,)
        How far ``X`` and ``Z`` have moved. The dual residual is ``rho * z_step``.
    """

    objective: np.ndarray
    residual: np.ndarray
    x_step: np.ndarray
    z_step: np.ndarray


def _sums_of_squares(values: np.ndarray) -> np.ndarray:
    return np.square(values).sum(axis=(1, 2, 3), dtype=float)


def _measure(groups: Groups, problem: Problem, rhos: list[float]) -> np.ndarray:
    """Return ``[field of AdmmTrace][iteration][group]``."""
    Y, rows = groups.values, []
    W = np.sqrt(problem.weights)[:, :, None]
    singular_values = np.empty(0)

    def recording(rho: float) -> Shrinkage:
        rule, cutoff, n_kept = problem.prox(rho)

        def shrink_and_keep(values: np.ndarray) -> np.ndarray:
            nonlocal singular_values
            singular_values = rule(values).clip(0, values)
            return singular_values

        return Shrinkage(shrink_and_keep, cutoff, n_kept)

    for step in iterations(Y, problem._replace(prox=recording), rhos, last_z=True):
        misfit = _sums_of_squares(W * (Y - step.X))
        gaps = step.X - step.Z, step.Z - step.Z_before
        residual, z_step = (np.sqrt(_sums_of_squares(gap)) for gap in gaps)
        assert problem.penalty is not None
        objective = misfit + problem.penalty(singular_values)
        rows.append([objective, residual, np.sqrt(step.squared_x_step), z_step])
    measures = np.reshape(rows, (len(rhos), len(AdmmTrace._fields), -1)).swapaxes(0, 1)
    return measures[..., : measures.shape[2] - groups.spare]


def admm_trace(estimator: PassDenoiser, X: ArrayLike) -> AdmmTrace:
    """Follow a denoiser's ADMM through its first pass over one image.

    Every group runs all ``n_iter`` iterations, whatever ``tol`` is.

    Parameters
    ----------
    estimator : DtNFM, NNFNM, MCWNNM, MWSpNM, MCWSNM or AdmmLowRank
        The denoiser. Raise its ``n_iter`` to see further.
    X : array-like
        One noisy picture, grey or colour.

    Returns
    -------
    AdmmTrace
        ``objective``, ``residual``, ``x_step`` and ``z_step``, by iteration.

    Examples
    --------
    >>> from skimage.data import astronaut
    >>> from sklr import DtNFM
    >>> from sklr.noise import add_noise
    >>> noisy = add_noise(astronaut()[80:112, 180:212], 25, random_state=0)
    >>> trace = admm_trace(DtNFM(sigma=25, n_iter=30, mu=1.2), noisy)
    >>> print(len(trace.residual), trace.residual[-1] < trace.residual[0] / 10)
    30 True
    """
    if not (isinstance(estimator, PassDenoiser) and hasattr(estimator, "rho")):
        raise TypeError(
            f"{type(estimator).__name__} does not run ADMM. admm_trace takes DtNFM, "
            "NNFNM, MCWNNM, MWSpNM, MCWSNM or AdmmLowRank."
        )
    if len(images_for(estimator, X)) > 1:
        raise ValueError(
            "admm_trace takes one picture, not a stack, a batch or a list."
        )
    if (found := whole_scene(estimator, X)) is None:
        raise ValueError("The picture has no noise, so ADMM does not run. Give sigma.")
    (prepared, settings), batches = found, []
    scene, _ = with_capped_ratio(prepared.scene)
    solver = estimator._solver(settings)  # noqa: SLF001
    assert isinstance(solver, AdmmSolver)

    def solve(groups: Groups, variances: np.ndarray) -> Groups:
        batches.append(_measure(groups, solver.pose(groups, variances), solver.rhos()))
        return groups

    with Workers(estimator.n_jobs) as workers:
        run_passes(scene, [settings.grouping()], solve, workers, 0, 1)
    measures = np.concatenate(batches, axis=2)
    # An exact sum does not depend on the order in which the threads have finished.
    return AdmmTrace(*np.apply_along_axis(math.fsum, 2, measures) / measures.shape[2])
