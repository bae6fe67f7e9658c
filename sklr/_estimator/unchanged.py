"""Telling the user that a result is the same as its input, or nearly."""

import numpy as np

from .._arrays.images import is_lazy
from .._arrays.missing import as_floats
from .._arrays.types import Pixels
from .._support.warning import warn

#: A result is nearly unchanged if it has moved by under this share of the difference
#: between neighbouring pixels.
_MIN_CHANGE = 0.02
#: About how many rows, of as many planes, are compared.
_ROWS, _PLANES = 32, 4


class UnchangedWarning(UserWarning):
    """Nothing was removed, or next to nothing."""


def warn_if_unchanged(before: Pixels, after: Pixels, advice: str) -> None:
    """Compare ``[plane][row][column][channel]``. A constant image gets no warning."""
    if is_lazy(after):
        return
    some = np.s_[:: len(before) // _PLANES + 1, :: before.shape[1] // _ROWS + 1]
    old, new = (as_floats(np.asanyarray(image[some])) for image in (before, after))
    change = np.nansum(abs(new - old), axis=(0, 1, 2))
    detail = np.nansum(abs(np.diff(old, axis=2)), axis=(0, 1, 2))
    if detail.any() and (change <= _MIN_CHANGE * detail).all():
        how = "nearly unchanged" if change.any() else "unchanged"
        warn(f"The result is {how}. {advice}", UnchangedWarning)
