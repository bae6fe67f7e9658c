"""PyTorch's tensors. Whoever has one has imported PyTorch, so we need not."""

import sys
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

if TYPE_CHECKING:
    from torch import Tensor


def is_tensor(X: object) -> "TypeGuard[Tensor]":
    return isinstance(X, getattr(sys.modules.get("torch"), "Tensor", ()))


def from_tensor(tensor: "Tensor") -> np.ndarray:
    """Return the values, with no gradient. NumPy lacks bfloat16, so takes float32."""
    is_brain_float = tensor.dtype == sys.modules["torch"].bfloat16
    return (tensor.float() if is_brain_float else tensor).numpy(force=True)


def like_tensor(tensor: "Tensor", values: np.ndarray) -> "Tensor":
    """Return a result on the tensor's device; for floats, also in its dtype."""
    dtype = tensor.dtype if tensor.is_floating_point() else None
    values = np.ascontiguousarray(values)
    return sys.modules["torch"].as_tensor(values, dtype=dtype, device=tensor.device)
