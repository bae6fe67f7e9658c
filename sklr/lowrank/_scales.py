"""Moving planes ``[channel][row][column]`` between full and half resolution."""

import numpy as np


def halve(planes: np.ndarray) -> np.ndarray:
    """Average 2 x 2 pixels. An odd last row or column stands alone."""
    _, height, width = planes.shape
    even = np.pad(planes, ((0, 0), (0, height % 2), (0, width % 2)), "edge")
    rows = even[:, ::2] + even[:, 1::2]
    return (rows[..., ::2] + rows[..., 1::2]) / 4


def enlarge(planes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Interpolate the result of `halve` linearly back to ``shape``."""
    planes = np.pad(planes, ((0, 0), (1, 1), (1, 1)), "edge")
    for length in (shape[2], shape[1]):
        near, planes = 0.75 * planes[..., 1:-1], 0.25 * planes
        pairs = np.stack([near + planes[..., :-2], near + planes[..., 2:]], axis=-1)
        planes = pairs.reshape(*near.shape[:2], -1)[..., :length].swapaxes(1, 2)
    return planes
