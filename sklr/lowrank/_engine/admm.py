"""ADMM for ``|W * (Y - X)|^2 + penalty(X)``, on a batch of groups."""

from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar, Literal

import numpy as np

from ..._core.parameters import AtLeastOne, Count, NotNegative, Positive
from ..._denoiser.scene import Scene
from ..._kernels.admm import admm_step
from ..._kernels.memory import scratch
from ...patches._groups import Groups
from .passes import PassDenoiser, deviation
from .svd import Rule, shrink

#: Given rho, returns the Z step's rule, its cutoff and how many values it keeps.
Prox = Callable[[float], tuple[Rule, Any, int]]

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


@dataclass(kw_only=True, eq=False, repr=False)
class AdmmDenoiser(PassDenoiser):
    """Base class of the papers that solve each group by `admm`."""

    rho: Positive | None = None
    mu: AtLeastOne = 1.001
    n_iter: Count = 10
    tol: NotNegative = 1e-3

    _shared_docs: ClassVar = {"admm": _ADMM}

    def _defaults(self, scene: Scene) -> dict[str, Any]:
        # Near patches share camera noise, so it pays to look further.
        radius = 35 if scene.correlated else 20
        return dict(patch_size=6, stride=5, search_radius=radius)


def first_rho(scene: Scene, even: float, power: float = 2) -> float:
    """Return the default ``rho``, which is ``even`` if the channels' noise is equal.

    ADMM starts from zero, and a channel whose squared weight is far under ``rho`` does
    not get back to its data in ten iterations. Squared weights go as the noise to
    minus ``power``.
    """
    least = evenness(scene) ** power
    return even * min(least**0.6, 3.5 * least)


def evenness(scene: Scene) -> float:
    """Return the noise of the quietest channel over that of the noisiest."""
    levels = deviation(scene.sigma**2)
    return float(levels.min() / levels.max())


def admm(
    s: SimpleNamespace,
    groups: Groups,
    weights: np.ndarray,
    prox: Prox,
    result: Literal["X", "Z"],
) -> Groups:
    """Run Algorithm 2 of the DtNFM paper, with the settings of an `AdmmDenoiser`.

    ``weights`` are W squared, and broadcast to ``[block][channel][patch][lane]``.
    """
    Y = groups.values
    blocks, channels, _, n, lanes = Y.shape
    squares = scratch("squares", blocks, channels, n, lanes)
    work = scratch("pulls", n, lanes)
    squares[:] = weights
    X, B, Z, Z_before = state = scratch("admm", 4, *Y.shape)
    state[:3] = 0  # line 1
    steps, stopped = np.full((blocks, lanes), np.inf, np.float32), []
    running = np.ones((blocks, lanes), bool)
    rho, rho_before, stack = float(s.rho), 0.0, (blocks, -1, n, lanes)

    for k in range(s.n_iter):
        if (still := running & (steps <= s.tol**2)).any():  # line 7
            done = still & _close(X, Z, s.tol) & _close(Z, Z_before, s.tol)
            stopped.append((done, _by_group(X if result == "X" else Z)[done]))
            running &= ~done
            if not running.any():
                break
        admm_step(Y, squares, Z, (rho_before, rho), X, B, steps, work)  # (28), (31)
        if k + 1 < s.n_iter or result == "Z":
            Z, Z_before = Z_before, Z
            shrink(B.reshape(stack), *prox(rho), out=Z.reshape(stack))  # (32)
        rho_before, rho = rho, min(rho * s.mu, 1e12)  # (29)

    answer = X if result == "X" else Z
    for done, values in stopped:
        _by_group(answer)[done] = values
    return groups._replace(values=answer)


def _by_group(values: np.ndarray) -> np.ndarray:
    return np.moveaxis(values, -1, 1)


def _close(a: np.ndarray, b: np.ndarray, tol: float) -> np.ndarray:
    return np.square(a - b).sum(axis=(1, 2, 3)) <= tol**2
