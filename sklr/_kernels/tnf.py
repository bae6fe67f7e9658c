"""Theorem 1 of the DtNFM paper, for both the kernels and NumPy."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from .lanes import if_less, maximum


@register_jitable
def tnf_prox(value: Any, rank: Any, norm: Any, tau: Any, alpha: Any) -> Any:
    """Shrink value number ``rank`` of a tail, given the norm of all that exceeds tau.

    If nothing passes the threshold, only the first value can survive.
    """
    lift = if_less(0, norm + rank, 0 * norm, alpha * tau)
    boost = 1 + alpha * tau / if_less(0, norm, norm, np.inf)
    return maximum(value + lift - tau, 0) * boost
