"""Moving ``[...][row][column]`` between full and half resolution."""

from typing import Literal

import numpy as np

from .._kernels.planes import add_doubled, halve_plane

#: Smaller planes are quicker all at once in NumPy than one by one in a kernel.
_PIXELS_WORTH_A_CALL = 1024


def pad(
    planes: np.ndarray,
    rows: tuple[int, int],
    columns: tuple[int, int],
    mode: Literal["edge", "reflect", "symmetric"] = "edge",
) -> np.ndarray:
    """Pad the last two axes, each by (before, after)."""
    if not any((*rows, *columns)):
        return planes
    return np.pad(planes, [(0, 0)] * (planes.ndim - 2) + [rows, columns], mode)


def halve(planes: np.ndarray) -> np.ndarray:
    """Average 2 x 2 pixels. An odd last row or column stands alone."""
    height, width = planes.shape[-2:]
    if planes.dtype == np.float32 and height * width >= _PIXELS_WORTH_A_CALL:
        out = np.empty(
            (*planes.shape[:-2], -(-height // 2), -(-width // 2)), np.float32
        )
        for at in np.ndindex(planes.shape[:-2]):
            halve_plane(np.ascontiguousarray(planes[at]), out[at])
        return out
    even = pad(planes, (0, height % 2), (0, width % 2))
    rows = even[..., ::2, :] + even[..., 1::2, :]
    return (rows[..., ::2] + rows[..., 1::2]) / 4


def add_enlarged(small: np.ndarray, planes: np.ndarray) -> None:
    """Interpolate a result of `halve` linearly, and add it to ``planes``."""
    line = np.empty(small.shape[-1] + 2, planes.dtype)
    for at in np.ndindex(planes.shape[:-2]):
        add_doubled(np.ascontiguousarray(small[at], planes.dtype), planes[at], line)


def enlarge(small: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Interpolate a result of `halve` back to the rows and columns of ``shape``."""
    planes = np.full(small.shape[:-2] + tuple(shape[-2:]), 0, small.dtype)
    add_enlarged(small, planes)
    return planes
