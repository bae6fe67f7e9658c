"""Recognising a colour mosaic."""

import numpy as np

#: The quantile at which steps between pixels are compared.
_QUANTILE = 0.7
#: Pixels alternate if steps of one pixel are this much above steps of two.
_MIN_STEP_RATIO = 1.1


def alternates(pixels: np.ndarray) -> bool:
    """Tell a mosaic: down a column, pixels are more like the next but one."""
    if pixels.shape[3] > 1 or min(pixels.shape[1:3]) < 8:
        return False
    values = pixels[0, :, ::3, 0].astype(float)
    one, two = (
        np.quantile(np.abs(values[k:] - values[:-k]), _QUANTILE) for k in (1, 2)
    )
    return bool(one > _MIN_STEP_RATIO * two)
