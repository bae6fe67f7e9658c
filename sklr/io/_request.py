"""What a reader is asked for, and the checks that all readers make."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Request(NamedTuple):
    max_pixels: float | None = None
    #: The arrays to take as images, where a file can hold several.
    wanted: Sequence[str] = ()

    def check_size(self, pixels: int) -> None:
        """Refuse a file by its header, before it is decoded."""
        if self.max_pixels is not None and pixels > self.max_pixels:
            raise ValueError(
                f"it has {pixels:,} pixels, over the limit of {self.max_pixels:,.0f}. "
                "Raise the limit with --max-pixels (in Python, max_pixels)"
            )


def unnamed_axes(shape: tuple[int, ...]) -> tuple[str, str]:
    """Return letters for an array that names no axes, and what to tell the user."""
    last = "YXC" if len(shape) > 2 and shape[-1] <= 4 else "YX"
    note = "the file names no axes, so its planes were taken apart (see --axes)"
    return last.rjust(len(shape), "N"), note if len(shape) > len(last) else ""


def check_array(shape: tuple[int, ...], dtype: np.dtype) -> None:
    """Refuse an array that is no image."""
    if dtype.kind not in "iuf" or len(shape) < 2 or not all(shape):
        raise ValueError(f"{dtype} values of shape {shape} are not an image")


def trailer_of(rest: bytes) -> bytes | None:
    """Return the bytes after a picture, unless they are only padding."""
    return rest if rest.strip(b"\0 \r\n") else None
