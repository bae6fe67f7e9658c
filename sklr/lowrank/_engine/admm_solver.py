"""ADMM as the solver of the pass loop, with two shortcuts that give the same result."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._denoiser.scene import Scene, Undo, unchanged
from ..._kernels.admm import admm_on_values, admm_with_tnf
from ..._kernels.memory import scratch
from ...patches._groups import Groups
from .admm import Problem, admm, squared_weights
from .passes import stacked
from .svd import Cutoff, gains_of, rescale

#: The papers' channels differ in noise by this factor at most. Far beyond it, the
#: weights all but remove the noisy ones.
MAX_NOISE_RATIO = 7
#: The penalty stops growing here, well within float32.
_MAX_RHO = 1e12
#: The shortcuts never stop early, so they serve only up to this ``tol``. A group that
#: meets it has stopped moving anyway.
_MAX_SHORTCUT_TOL = 1e-3
#: A group's weights count as equal if they differ by under this share.
_WEIGHT_TOLERANCE = 1e-4


@dataclass(frozen=True)
class AdmmSolver:
    """A `Solver` that poses a paper's problem for each batch, and runs ADMM on it."""

    #: Takes what a `Solver` takes.
    pose: Callable[[Groups, np.ndarray], Problem]
    rho: float
    mu: float
    n_iter: int
    tol: float

    def rhos(self) -> list[float]:
        return growing_rhos(self.rho, self.mu, self.n_iter)

    def __call__(self, groups: Groups, variances: np.ndarray) -> Groups:
        problem = self.pose(groups, variances)
        X = solve(groups.values, problem, self.rhos(), self.tol)
        return groups._replace(values=X)


def growing_rhos(rho: float, mu: float, n_iter: int) -> list[float]:
    """Return the penalty at each iteration."""
    rhos = [float(rho)]
    while len(rhos) < n_iter:
        rhos.append(min(rhos[-1] * mu, _MAX_RHO))  # (29)
    return rhos


def solve(Y: np.ndarray, problem: Problem, rhos: list[float], tol: float) -> np.ndarray:
    """Return the result of `admm`, by a shortcut if one applies."""
    if tol <= _MAX_SHORTCUT_TOL:
        for shortcut in shortcut_for_equal_weights, shortcut_for_tnf:
            if (X := shortcut(Y, problem, rhos)) is not None:
                return X
    return admm(Y, problem, rhos, tol)


def noise_ratio(sigma: np.ndarray) -> float:
    """Return the quietest channel's level over the noisiest's, as ADMM will see it."""
    return max(float(sigma.min() / sigma.max()), 1 / MAX_NOISE_RATIO)


def with_capped_ratio(scene: Scene) -> tuple[Scene, Undo]:
    """Raise the noise of far quieter channels, and scale their change back down."""
    sigma = scene.noise.sigma
    capped = np.maximum(sigma, sigma.max() / MAX_NOISE_RATIO)
    if np.array_equal(capped, sigma):
        return scene, unchanged
    shares = np.square(sigma / capped)[:, None, None, None]

    def undo(result: np.ndarray) -> np.ndarray:
        return scene.planes + shares * (result - scene.planes)

    return scene._replace(noise=scene.noise._replace(sigma=capped)), undo


def shortcut_for_tnf(
    Y: np.ndarray, problem: Problem, rhos: list[float]
) -> np.ndarray | None:
    """Run all of `admm` in one kernel, for tNF on groups that float32 resolves."""
    if problem.tnf is None:
        return None
    X, side = scratch("admm", *Y.shape), sum(stacked(Y).shape[1:3]) + 8
    squares, work = (
        squared_weights(Y, problem),
        scratch("work", 6 * side**2, Y.shape[4]),
    )
    is_resolved = admm_with_tnf(Y, squares, np.array([0, *rhos]), problem.tnf, X, work)
    return X if is_resolved else None


def shortcut_for_equal_weights(
    Y: np.ndarray, problem: Problem, rhos: list[float]
) -> np.ndarray | None:
    """Run `admm` on the singular values, if each group has just one weight.

    All iterates then have the singular vectors of Y, so one decomposition serves. Each
    is kept as multiples of Y's values. A last, extra multiple serves all the values
    that never pass the cutoff.
    """
    weights = problem.weights
    if not (np.ptp(weights, (1, 2)) <= _WEIGHT_TOLERANCE * weights[:, 0, 0]).all():
        return None
    weight = squared_weights(Y, problem)[:, 0, 0, :, None]
    rules, result = [problem.prox(rho) for rho in rhos], problem.result

    def iterate(values: np.ndarray) -> tuple[np.ndarray, Cutoff]:
        """Return the result, and the lowest value that can pass a cutoff."""
        values = np.pad(values, ((0, 0), (0, 0), (0, 1)))
        X = Z = A = np.zeros_like(values)
        first_of_group = np.arange(values.size).reshape(values.shape)[..., :1]
        lowest: Cutoff = np.inf
        for rho, (rule, cutoff, n_kept) in zip(rhos, rules, strict=True):
            X = (2 * weight + rho * Z - A) / (2 * weight + rho)  # (31)
            B = X + A / rho
            lowest = np.minimum(lowest, cutoff / B[..., -1:])
            if values.shape[2] == 1:  # so Z stays at zero
                A = A + rho * X
                continue
            sizes = np.abs(B * values)
            order = first_of_group + np.argsort(-sizes, kind="stable")
            sizes = sizes.take(order)
            np.copyto(sizes[..., n_kept:], 0, where=sizes[..., n_kept:] <= cutoff)
            Z = np.empty_like(B)
            Z.put(order, gains_of(rule, sizes))
            Z *= B  # (32)
            A = A + rho * (X - Z)  # (28)
        return X if result == "X" else Z, lowest

    rest, cutoff = iterate(np.zeros((*weight.shape[:2], 0), np.float32))
    matrices = stacked(Y)
    out = scratch("admm", *matrices.shape)

    def gains(values: np.ndarray) -> np.ndarray:
        if problem.tnf is None:
            return np.where(values > 0, iterate(values)[0][..., :-1] - rest, 0)
        return np.where(
            values > 0, _iterate_tnf(values, weight, rhos, problem.tnf) - rest, 0
        )

    _, _, n_kept = rules[0]
    rescale(matrices, gains, cutoff, n_kept, out)
    if result == "X":
        out += np.multiply(matrices, rest[:, None, None, :, 0], out=matrices)
    return out.reshape(Y.shape)


def _iterate_tnf(
    values: np.ndarray,
    weight: np.ndarray,
    rhos: list[float],
    tnf: tuple[np.ndarray, np.float32, int],
) -> np.ndarray:
    """Do the iterations of `shortcut_for_equal_weights` in a kernel, and return X."""
    (strengths, alpha, t), rank = tnf, values.shape[2]
    X, work = np.empty_like(values), np.empty((4, rank), np.float32)
    given = values.reshape(-1, rank), weight.flatten(), np.array(rhos, np.float32)
    penalty, order = (strengths.ravel(), alpha, t), np.empty(rank, np.intp)
    admm_on_values(*given, penalty, X.reshape(-1, rank), work, order)
    return X
