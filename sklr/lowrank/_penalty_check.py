"""Checks of a penalty that a user has written: before it is used, and as it runs."""

import numpy as np

from ._engine.svd import Shrinkage
from ._penalties import TNF, Penalty, Strength

#: The made-up matrices that `check_penalty` tries, and the singular values of each.
_MATRICES = 200
_RANK = 10
#: The range of their largest value, and of tau, for noise of one.
_SIZES = 0.5, 200
_TAUS = 0.3, 30
#: What each value is multiplied by, to make rivals to the prox.
_NUDGES = 0, 0.5, 0.9, 0.99, 1.01, 1.1, 2
#: An error under this share of the values, or of the objective, is rounding.
_TOLERANCE = 1e-4


def shrinkage_of(penalty: Penalty, tau: Strength) -> Shrinkage:
    """Return what a penalty does to singular values, at a strength."""

    def rule(values: np.ndarray) -> np.ndarray:
        return _prox(penalty, values, tau)

    return Shrinkage(rule, penalty.cutoff(_copied(tau)), penalty.n_kept)


def _copied(tau: Strength) -> Strength:
    return tau.copy() if isinstance(tau, np.ndarray) else tau


def _prox(penalty: Penalty, values: np.ndarray, tau: Strength) -> np.ndarray:
    """Call the prox on copies, which it may overwrite, and check its result."""
    name = f"{type(penalty).__name__}.prox"
    result = np.asarray(penalty.prox(values.copy(), _copied(tau)), values.dtype)
    if result.shape != values.shape:
        raise ValueError(
            f"{name} returned the shape {result.shape} for values of {values.shape}."
        )
    if (is_nan := np.isnan(result)).any():
        if values[is_nan].any():
            raise ValueError(
                f"{name} returned NaN for the value {values[is_nan].max():.4g}."
            )
        result = np.where(is_nan, 0, result)  # a zero cannot grow anyway
    return result


def check_penalty(penalty: Penalty) -> None:
    """Try a penalty on made-up singular values, and raise an error if it is wrong.

    It checks that no values nearby have a lower objective than those of ``prox``, that
    an array for ``tau`` acts as its numbers do, and that leaving out the values under
    ``cutoff``, past the first ``n_kept``, changes nothing. The denoisers let no value
    grow, so a prox may cap its result at its input, or not.

    Parameters
    ----------
    penalty : Penalty
        The penalty.

    Raises
    ------
    ValueError
        It names the method that is wrong, with the values that show it.

    Examples
    --------
    >>> from sklr.lowrank import NuclearNorm
    >>> check_penalty(NuclearNorm())
    >>> class Doubled(NuclearNorm):
    ...     def value(self, s):
    ...         return 2 * s.sum(axis=-1)
    >>> check_penalty(Doubled())  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    ValueError: Doubled.prox does not minimise |x - s|^2 / 2 + tau * value(x). ...
    """
    if not isinstance(penalty, Penalty):
        raise TypeError(f"Expected an instance of Penalty, not {penalty!r}.")
    generator = np.random.default_rng(0)
    size, tau = (
        low * (high / low) ** generator.random((_MATRICES, 1))
        for low, high in (_SIZES, _TAUS)
    )
    s = _falling(size * generator.random((_MATRICES, _RANK)) ** 2)
    x = _prox(penalty, s, tau)
    _check_broadcasting(penalty, s, tau, x)
    _check_minimum(penalty, s, tau, x)
    _check_cutoff(penalty, s, tau, x)


def _falling(values: np.ndarray) -> np.ndarray:
    return -np.sort(-values)


def _example(at: int, **arrays: np.ndarray) -> str:
    """Show one matrix's values in each array."""
    shown = {k: ", ".join(f"{x:.4g}" for x in v[at]) for k, v in arrays.items()}
    return "; ".join(f"{name} = [{text}]" for name, text in shown.items()) + "."


def _check_broadcasting(
    penalty: Penalty, s: np.ndarray, tau: np.ndarray, x: np.ndarray
) -> None:
    pairs = zip(s, tau.ravel().tolist(), strict=True)
    alone = np.array([_prox(penalty, values, number) for values, number in pairs])
    if (wrong := (abs(alone - x) > _TOLERANCE * s[:, :1]).any(axis=1)).any():
        raise ValueError(
            f"{type(penalty).__name__}.prox mixes matrices up: it must work along the "
            "last axis. "
            + _example(int(wrong.argmax()), s=s, tau=tau, alone=alone, among_others=x)
        )


def _rivals(s: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return other values ``[rival][matrix][rank]``, falling and none above ``s``."""
    one, from_there_on = np.eye(_RANK, dtype=bool), np.tri(_RANK, dtype=bool).T
    changed = np.concatenate([one, from_there_on])[:, None]
    moved = [x * nudge for nudge in _NUDGES]
    moved += [x + share * (s - x) for share in (0.01, 0.1, 0.5, 0.9, 1)]
    rivals = np.concatenate([np.where(changed, values, x) for values in moved])
    return _falling(rivals.clip(0, s))


def _check_minimum(
    penalty: Penalty, s: np.ndarray, tau: np.ndarray, x: np.ndarray
) -> None:
    name = type(penalty).__name__

    def objective(values: np.ndarray) -> np.ndarray:
        value = np.asarray(penalty.value(values.copy()))
        if value.shape != values.shape[:-1] or np.isnan(value).any():
            raise ValueError(f"{name}.value must return one number for each matrix.")
        return np.square(values - s).sum(axis=-1) / 2 + tau[:, 0] * value

    if (x < 0).any():
        example = _example(int(x.min(axis=1).argmin()), s=s, tau=tau, prox=x)
        raise ValueError(f"{name}.prox returned a negative value. {example}")
    rivals = _rivals(s, x)
    scores, own = objective(rivals), objective(x)
    excess = (own - scores.min(axis=0)) / (abs(own) + tau[:, 0])
    if excess.max() > _TOLERANCE:
        best = rivals[scores.argmin(axis=0), np.arange(len(s))]
        raise ValueError(
            f"{name}.prox does not minimise |x - s|^2 / 2 + tau * value(x). "
            + _example(int(excess.argmax()), s=s, tau=tau, prox=x, better=best)
        )


def _check_cutoff(
    penalty: Penalty, s: np.ndarray, tau: np.ndarray, x: np.ndarray
) -> None:
    rule, cutoff, n_kept = shrinkage_of(penalty, tau)
    is_computed = (s > cutoff) | (np.arange(_RANK) < n_kept)
    seen = np.where(is_computed, s, 0)
    used, true = np.minimum(rule(seen), seen), np.minimum(x, s)
    wrong = (abs(used - true) > _TOLERANCE * s[:, :1]).any(axis=1)
    if isinstance(penalty, TNF):  # whose authors drop a tail that is all under tau
        wrong &= is_computed[:, penalty.t :].any(axis=1)
        wrong |= ~is_computed[:, : penalty.t].all(axis=1)
    if wrong.any():
        cutoffs = np.broadcast_to(cutoff, tau.shape)
        raise ValueError(
            f"{type(penalty).__name__}.cutoff is too high, or n_kept={n_kept} too low: "
            "a value that the denoisers would leave out has an effect. "
            + _example(int(wrong.argmax()), s=s, tau=tau, cutoff=cutoffs, prox=x)
        )
