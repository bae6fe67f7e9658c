"""ADMM for ``|W * (Y - X)|^2 + penalty(X)``, on a batch of groups."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from ..._kernels.admm import admm_step
from ..._kernels.memory import scratch
from .passes import stacked
from .svd import Shrinkage, shrink

#: Given rho, returns what the Z step does to the singular values.
Prox = Callable[[float], Shrinkage]


class Problem(NamedTuple):
    """``|W * (Y - X)|^2 + R(X)``, for a batch of groups."""

    #: W squared, which broadcasts to ``[block][channel][patch][lane]``.
    weights: np.ndarray
    prox: Prox
    #: Which of ADMM's two variables the paper returns.
    result: Literal["X", "Z"]
    #: For `admm_trace`: maps singular values ``[block][lane][rank]`` to R.
    penalty: Callable[[np.ndarray], np.ndarray] | None = None
    #: If R is tNF, which has a kernel: its strength ``[block][lane]``, alpha and t.
    tnf: tuple[np.ndarray, np.float32, int] | None = None


class Iterate(NamedTuple):
    """The state after an iteration. The next one overwrites it."""

    X: np.ndarray
    Z: np.ndarray
    Z_before: np.ndarray
    #: ``[block][lane]``.
    squared_x_step: np.ndarray


def squared_weights(Y: np.ndarray, problem: Problem) -> np.ndarray:
    """Return them as the kernels take them: ``[block][channel][patch][lane]``."""
    blocks, channels, _, n, lanes = Y.shape
    squares = scratch("squares", blocks, channels, n, lanes)
    squares[:] = problem.weights
    return squares


def iterations(
    Y: np.ndarray, problem: Problem, rhos: list[float], last_z: bool
) -> Iterator[Iterate]:
    """Run Algorithm 2 of the DtNFM paper. Without ``last_z``, it ends on the X step."""
    squares, work = squared_weights(Y, problem), scratch("pulls", *Y.shape[3:])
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
    """Solve a problem, with one iteration for each penalty in ``rhos``.

    A group whose residual and steps all fall under ``tol`` keeps the result it had
    then.
    """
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


def _by_group(values: np.ndarray) -> np.ndarray:
    return np.moveaxis(values, -1, 1)


def _close(a: np.ndarray, b: np.ndarray, tol: float) -> np.ndarray:
    return np.square(a - b).sum(axis=(1, 2, 3)) <= tol**2
