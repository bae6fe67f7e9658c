"""Putting back some of the noise, so that a result does not look like wax."""

import numpy as np

#: This many channels are the colours of a picture.
_COLOURS = 3


def grain_in(removed: np.ndarray, channel_axis: int | None) -> np.ndarray:
    """Return the luma of what was removed. Other channels than colours keep all."""
    if channel_axis is None or removed.shape[channel_axis] != _COLOURS:
        return removed
    return removed.mean(channel_axis, keepdims=True)
