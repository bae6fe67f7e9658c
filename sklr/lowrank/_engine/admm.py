"""ADMM for ``|W * (Y - X)|^2 + penalty(X)``, on a batch of groups."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from ..._denoiser.scene import Scene
from ..._estimator.base import with_parameters
from ..._estimator.parameters import AtLeastOne, Count, NotNegative, Positive
from ..._kernels.admm import admm_step, admm_with_tnf
from ..._kernels.memory import scratch
from ..._run.workers import Workers
from ...patches._groups import Groups
from .passes import PassDenoiser, PassSettings, stacked
from .svd import Cutoff, Shrinkage, gains_of, rescale, shrink

#: Given rho, returns what the Z step does to the singular values.
Prox = Callable[[float], Shrinkage]


class Problem(NamedTuple):
    """``|W * (Y - X)|^2 + R(X)``, for a batch of groups."""

    #: W squared, which broadcasts to ``[block][channel][patch][lane]``.
    weights: np.ndarray
    prox: Prox
    #: Maps singular values ``[block][lane][rank]`` to R, as ``[block][lane]``.
    penalty: Callable[[np.ndarray], np.ndarray]
    #: Which of ADMM's two variables the paper returns.
    result: Literal["X", "Z"]
    #: If R is tNF, which has a kernel: its strength ``[block][lane]``, alpha and t.
    tnf: tuple[np.ndarray, np.float32, int] | None = None


#: The papers' channels differ in noise by this factor at most. Far beyond it, the
#: weights all but remove the noisy ones. So a quieter channel is solved as if it were
#: at this limit, and keeps only its share of the change.
_WIDEST = 7
#: The penalty stops growing here, well within float32.
_LARGEST_RHO = 1e12
#: A group that meets this ``tol`` has stopped moving, so it may as well go on.
_NEVER_MET = 1e-3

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


@with_parameters
class AdmmDenoiser(PassDenoiser):
    """Base class of the papers that solve each group by `admm`."""

    rho: Positive | None = None
    mu: AtLeastOne = 1.001
    n_iter: Count = 10
    tol: NotNegative = 1e-3

    _shared_docs: ClassVar = {"admm": _ADMM}

    #: The default ``rho`` is never above this.
    _most_rho: ClassVar[float] = np.inf
    #: The squared channel weights go as the noise to minus this power.
    _weight_power: ClassVar[int] = 2

    def _first_rho(self, scene: Scene) -> float:
        """Return the default ``rho``."""
        # ADMM starts from zero, and a channel whose squared weight is far under rho
        # does not get back to its data in ten iterations.
        least = max(scene.sigma.min() / scene.sigma.max(), 1 / _WIDEST)
        return min(self._most_rho, 2.3 * float(least) ** (self._weight_power / 2))

    def _defaults(self, scene: Scene) -> PassSettings:
        """Return the settings that the papers start from."""
        return PassSettings(
            patch_size=6,
            group_size=60,
            stride=5,
            # Near patches share camera noise, so it pays to look further.
            search_radius=35 if scene.correlated else 20,
            n_passes=2,
            delta=0.0,
            gamma=1.0,
            rho=self._first_rho(scene),
        )

    def _rhos(self, s: PassSettings) -> list[float]:
        """Return ADMM's penalty at each iteration."""
        rhos = [float(s.rho)]
        while len(rhos) < self.n_iter:
            rhos.append(min(rhos[-1] * self.mu, _LARGEST_RHO))  # (29)
        return rhos

    def _problem(
        self, s: PassSettings, groups: Groups, variances: np.ndarray
    ) -> Problem:
        """Return what the paper minimises for these groups."""
        raise NotImplementedError

    def _solve(self, s: PassSettings, groups: Groups, variances: np.ndarray) -> Groups:
        problem = self._problem(s, groups, variances)
        values = admm(groups.values, problem, self._rhos(s), self.tol)
        return groups._replace(values=values)

    def _denoise(self, scene: Scene, workers: Workers) -> np.ndarray:
        capped = with_capped_ratio(scene)
        change = super()._denoise(capped, workers) - scene.planes
        change *= np.square(scene.sigma / capped.sigma)[:, None, None, None]
        return np.add(change, scene.planes, out=change)


def with_capped_ratio(scene: Scene) -> Scene:
    """Raise the noise of channels that are far quieter than the rest."""
    return scene._replace(sigma=np.maximum(scene.sigma, scene.sigma.max() / _WIDEST))


class Iterate(NamedTuple):
    """The state after an iteration. The next one overwrites it."""

    X: np.ndarray
    Z: np.ndarray
    Z_before: np.ndarray
    #: ``[block][lane]``.
    squared_x_step: np.ndarray


def _squares(Y: np.ndarray, problem: Problem) -> np.ndarray:
    blocks, channels, _, n, lanes = Y.shape
    squares = scratch("squares", blocks, channels, n, lanes)
    squares[:] = problem.weights
    return squares


def iterations(
    Y: np.ndarray, problem: Problem, rhos: list[float], last_z: bool
) -> Iterator[Iterate]:
    """Run Algorithm 2 of the DtNFM paper. Without ``last_z``, it ends on the X step."""
    squares, work = _squares(Y, problem), scratch("pulls", *Y.shape[3:])
    X, B, Z, Z_before = state = scratch("admm", 4, *Y.shape)
    state[:3] = 0  # line 1
    steps = np.empty((len(Y), Y.shape[4]), np.float32)
    for k, (rho_before, rho) in enumerate(pairwise([0.0, *rhos]), 1):
        admm_step(Y, squares, Z, (rho_before, rho), X, B, steps, work)  # (28), (31)
        if k < len(rhos) or last_z:
            Z, Z_before = Z_before, Z
            shrink(stacked(B), *problem.prox(rho), out=stacked(Z))  # (32)
        yield Iterate(X, Z, Z_before, steps)


def admm(Y: np.ndarray, problem: Problem, rhos: list[float], tol: float) -> np.ndarray:
    """Solve a problem, with one iteration for each penalty in ``rhos``."""
    squares = _squares(Y, problem)
    never_stops, weights = tol <= _NEVER_MET, np.asarray(problem.weights)
    if never_stops and (np.ptp(weights, (1, 2)) <= 1e-4 * weights[:, 0, 0]).all():
        weight = squares[:, 0, 0, :, None]
        return _on_singular_values(Y, weight, rhos, problem.prox, problem.result)
    if never_stops and problem.tnf:
        X, side = scratch("admm", *Y.shape), sum(stacked(Y).shape[1:3]) + 8
        work = scratch("work", 6 * side**2, Y.shape[4])
        if admm_with_tnf(Y, squares, np.array([0, *rhos]), problem.tnf, X, work):
            return X
    running, stopped = np.ones((len(Y), Y.shape[4]), bool), []
    for X, Z, Z_before, steps in iterations(Y, problem, rhos, problem.result == "Z"):
        answer = X if problem.result == "X" else Z
        if (still := running & (steps <= tol**2)).any():  # line 7
            done = still & _close(X, Z, tol) & _close(Z, Z_before, tol)
            stopped.append((done, _by_group(answer)[done]))
            running &= ~done
            if not running.any():
                break
    for done, values in stopped:
        _by_group(answer)[done] = values
    return answer


def _on_singular_values(
    Y: np.ndarray, weight: np.ndarray, rhos: list[float], prox: Prox, result: str
) -> np.ndarray:
    """Run `admm` where each group has one squared ``weight[block][lane][1]``.

    All iterates then have the singular vectors of Y, so one decomposition serves. Each
    is kept as a multiple of Y's values; the last place stands for all that Z never has.
    """
    rules = [prox(rho) for rho in rhos]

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
        return np.where(values > 0, iterate(values)[0][..., :-1] - rest, 0)

    _, _, n_kept = rules[0]
    rescale(matrices, gains, cutoff, n_kept, out)
    if result == "X":
        out += np.multiply(matrices, rest[:, None, None, :, 0], out=matrices)
    return out.reshape(Y.shape)


def _by_group(values: np.ndarray) -> np.ndarray:
    return np.moveaxis(values, -1, 1)


def _close(a: np.ndarray, b: np.ndarray, tol: float) -> np.ndarray:
    return np.square(a - b).sum(axis=(1, 2, 3)) <= tol**2
