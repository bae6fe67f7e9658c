"""Colour mosaics, straight from a sensor."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.axes import Axes
from .._core.estimator import for_axes
from ._wrapper import Wrapper


def phases(mosaic: Any) -> Any:
    """Turn the four sites of each 2 x 2 cell into channels, of half the size."""
    for axis in 1, 2:
        if (n := mosaic.shape[axis]) % 2:  # repeat the last line of the other colour
            line = np.take(mosaic, [max(n - 2, 0)], axis=axis)
            mosaic = np.concatenate([mosaic, line], axis=axis)
    return np.concatenate([mosaic[:, y::2, x::2] for y, x in np.ndindex(2, 2)], axis=3)


@dataclass(eq=False, repr=False)
class Bayer(Wrapper):
    """Denoise a 2 x 2 colour mosaic, before it is demosaiced.

    Its four sites become the channels of a picture of half the size, so the pattern
    need not be known. A ``sigma`` of the estimator is a number, or one for each site
    in reading order.

    Parameters
    ----------
    estimator : transformer
        The denoiser.
    {reading}

    Examples
    --------
    >>> import numpy as np
    >>> from sklr import FastDtNFM
    >>> clean = np.tile([[50.0, 100], [100, 60]], (48, 48))
    >>> mosaic = np.random.default_rng(0).normal(clean, 5)
    >>> print((Bayer(FastDtNFM()).fit_transform(mosaic) - clean).std() < 1)
    True
    """

    def _denoise(self, stable: Any, axes: Axes, nan_policy: str) -> Any:
        depth, height, width, channels = stable.shape
        if channels > 1:
            raise ValueError(
                f"Bayer takes a mosaic of one channel, not {channels}. A picture that "
                "is already demosaiced needs no wrapper."
            )
        packed = Axes(axes.depth + "YXC", axes.depth)
        denoiser = for_axes(self.estimator, packed, nan_policy)
        (result,) = packed.split(denoiser.fit_transform(packed.restore(phases(stable))))
        cells = result.reshape(*result.shape[:3], 2, 2).transpose(0, 1, 3, 2, 4)
        return cells.reshape(depth, 2 * cells.shape[1], -1, 1)[:, :height, :width]
