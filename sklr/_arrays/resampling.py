"""Moving ``[...][row][column]`` between full and half resolution."""

from typing import Literal

import numpy as np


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
    even = pad(planes, (0, height % 2), (0, width % 2))
    rows = even[..., ::2, :] + even[..., 1::2, :]
    return (rows[..., ::2] + rows[..., 1::2]) / 4


def enlarge(planes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Interpolate the result of `halve` linearly back to ``shape``."""
    planes = pad(planes, (1, 1), (1, 1))
    *others, rows, columns = planes.shape
    wide = np.empty((*others, rows, 2 * columns - 4), planes.dtype)
    whole = np.empty((*others, 2 * rows - 4, 2 * columns - 4), planes.dtype)
    for source, target in (planes, wide), (wide.mT, whole.mT):
        near, far = 0.75 * source[..., 1:-1], 0.25 * source
        np.add(near, far[..., :-2], out=target[..., ::2])
        np.add(near, far[..., 2:], out=target[..., 1::2])
    return whole[..., : shape[-2], : shape[-1]]
