"""Theorem 1 of the DtNFM paper, for both the kernels and NumPy."""

from typing import Any

from numba.extending import register_jitable

from .lanes import if_less


@register_jitable
def excess(value: Any, tau: Any) -> Any:
    """Return how far a singular value lies above the threshold, or zero."""
    return if_less(tau, value, value - tau, 0)


@register_jitable
def tnf_prox(value: Any, rank: Any, norm: Any, tau: Any, alpha: Any) -> Any:
    """Shrink value number ``rank`` of a tail, whose `excess` has the given norm.

    If nothing passes the threshold, only the first value can survive.
    """
    passing = excess(value, tau) * (1 + alpha * tau / if_less(0, norm, norm, 1))
    alone = if_less(0, rank, 0, excess(value + alpha * tau, tau))
    return if_less(0, norm, passing, alone)
