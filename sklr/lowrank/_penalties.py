"""Penalties on singular values, each with its value and proximal operator."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._estimator.parameters import plain
from .._kernels.tnf import tnf_prox

#: A number, or an array that broadcasts against the singular values.
Strength = np.ndarray | float


class Penalty(ABC):
    """A penalty on the singular values of a matrix.

    Subclasses write `value` and `prox` in NumPy. Both take an array whose last axis
    holds one matrix's singular values, largest first; the axes before it count
    matrices. Trailing zeros may be left out. The denoisers let no value grow: they cap
    the result of `prox` at its input. `check_penalty` tests a subclass.
    """

    @abstractmethod
    def value(self, s: np.ndarray) -> np.ndarray:
        """Return the penalty of each matrix, with shape ``s.shape[:-1]``."""

    @abstractmethod
    def prox(self, s: np.ndarray, tau: Strength) -> np.ndarray:
        """Return the ``x`` that minimises ``|x - s|^2 / 2 + tau * value(x)``.

        ``tau`` is a number, or an array that broadcasts against ``s``. The denoisers
        pass copies, so it may work in place.
        """

    def cutoff(self, tau: Strength) -> Strength:
        """Return a level under which singular values may be taken as zero.

        Denoisers compute only the values above it, on the fast kernels. The
        default of zero gets all of them, from LAPACK, which is much slower.
        """
        return 0.0

    @property
    def n_kept(self) -> int:
        """How many leading values are needed even if they are under the cutoff."""
        return 0


@dataclass(frozen=True)
class NuclearNorm(Penalty):
    """The sum of the singular values. Its prox is ``max(s - tau, 0)``.

    Examples
    --------
    >>> import numpy as np
    >>> NuclearNorm().prox(np.array([5.0, 3.0, 1.0]), 2.0)
    array([3., 1., 0.])
    """

    def value(self, s: np.ndarray) -> np.ndarray:
        return s.sum(axis=-1)

    def prox(self, s: np.ndarray, tau: Strength) -> np.ndarray:
        return np.maximum(s - tau, 0)

    def cutoff(self, tau: Strength) -> Strength:
        return tau


def power(x: Strength, exponent: float) -> np.ndarray:
    """Return ``x ** exponent``, by two functions that NumPy runs in SIMD.

    Callers silence the warning for zero, as doing it here would slow their loops.
    """
    return np.exp(exponent * np.log(x))


@dataclass(frozen=True, eq=False)
class WeightedSchattenNorm(Penalty):
    """``sum(weights * s ** p)``, whose prox is generalised soft thresholding.

    With ``w = tau * weights``, a value becomes zero if it is at most
    ``(2w(1-p)) ** (1/(2-p)) + w p (2w(1-p)) ** ((p-1)/(2-p))``, and otherwise the fixed
    point of ``x = s - w p x ** (p-1)``.

    Parameters
    ----------
    weights : float or array-like, default=1.0
        One weight, or one for each rank; the last serves for all further ranks.
        The prox is exact if they do not fall.
    p : float, default=0.9
        The power, above zero and at most one.
    n_iter : int, default=20
        Steps towards the fixed point.
    """

    weights: ArrayLike = 1.0
    p: float = 0.9
    n_iter: int = 20

    def __post_init__(self) -> None:
        if not 0 < self.p <= 1:
            raise ValueError(f"p must be above 0 and at most 1, not {self.p}.")
        if not (np.size(self.weights) and np.min(self.weights) >= 0):
            raise ValueError("weights must be numbers that are not negative.")
        object.__setattr__(self, "p", plain(self.p))

    def _weights(self, s: np.ndarray) -> np.ndarray:
        weights = np.atleast_1d(np.asarray(self.weights, np.result_type(s, 1.0)))
        return weights.take(np.arange(s.shape[-1]), -1, mode="clip")

    def _threshold(self, w: Strength) -> Strength:
        p = self.p  # this is the formula above, with the powers of w gathered
        return (2 - p) * (2 - 2 * p) ** ((p - 1) / (2 - p)) * power(w, 1 / (2 - p))

    def value(self, s: np.ndarray) -> np.ndarray:
        return (self._weights(s) * s**self.p).sum(axis=-1)

    @np.errstate(divide="ignore")
    def prox(self, s: np.ndarray, tau: Strength) -> np.ndarray:
        w = tau * self._weights(s)
        if self.p == 1:
            return np.maximum(s - w, 0)
        alive = s > self._threshold(w)
        x = start = np.where(alive, s, 1)
        pull = np.where(alive, w * self.p, 0).astype(start.dtype)
        for _ in range(self.n_iter):
            x = start - pull * power(x, self.p - 1)
        return np.where(alive, x, 0)

    @np.errstate(divide="ignore")
    def cutoff(self, tau: Strength) -> Strength:
        penalised = np.extract(self.weights, self.weights)
        return self._threshold(tau * float(penalised.min())) if penalised.size else 0.0

    @property
    def n_kept(self) -> int:
        return int(np.flatnonzero(np.equal(self.weights, 0)).max(initial=-1)) + 1


class WeightedNuclearNorm(WeightedSchattenNorm):
    """``sum(weights * s)``. Its prox is ``max(s - tau * weights, 0)``.

    Parameters
    ----------
    weights : float or array-like, default=1.0
        One weight, or one for each rank; the last serves for all further ranks.
        The prox is exact if they do not fall.
    """

    def __init__(self, weights: ArrayLike = 1.0) -> None:
        super().__init__(weights, p=1)


@dataclass(frozen=True)
class TNF(Penalty):
    """The truncated nuclear norm minus the truncated Frobenius norm.

    The value is ``sum(r) - alpha * norm(r)`` for the tail ``r = s[t:]``. The prox keeps
    ``s[:t]`` and maps the tail to ``(1 + alpha * tau / norm(q)) * q``, with
    ``q = max(r - tau, 0)``: Theorem 1 of the DtNFM paper. If ``q`` is zero, at most the
    first of the tail survives. It is exact whenever its result is still in falling
    order, which ``alpha <= 1`` or ``t = 0`` ensures.

    Parameters
    ----------
    alpha : float, default=1.0
        The weight of the Frobenius term. Larger values shrink strong components less.
    t : int, default=0
        How many leading values go unpenalised.

    Examples
    --------
    >>> import numpy as np
    >>> TNF(alpha=0.5, t=1).prox(np.array([9.0, 5.0, 1.0]), 2.0)
    array([9., 4., 0.])
    """

    alpha: float = 1.0
    t: int = 0

    def __post_init__(self) -> None:
        if not (self.alpha >= 0 and self.t >= 0):
            raise ValueError(f"alpha and t must not be negative in {self}.")
        object.__setattr__(self, "alpha", plain(self.alpha))

    def value(self, s: np.ndarray) -> np.ndarray:
        tail = s[..., self.t :]
        return tail.sum(axis=-1) - self.alpha * np.linalg.norm(tail, axis=-1)

    def prox(self, s: np.ndarray, tau: Strength) -> np.ndarray:
        tail = s[..., self.t :]
        soft = np.maximum(tail - tau, 0)
        ranks = np.arange(tail.shape[-1], dtype=soft.dtype)
        norm = np.sqrt(np.einsum("...i,...i", soft, soft))[..., None]
        shrunk = tnf_prox(tail, ranks, norm, tau, self.alpha)
        return np.concatenate([s[..., : self.t], shrunk], axis=-1)

    def cutoff(self, tau: Strength) -> Strength:
        return tau

    @property
    def n_kept(self) -> int:
        return self.t
