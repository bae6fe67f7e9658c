"""Measurements that are stored as ``(value - offset) / slope``."""

import gzip
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from .._core.values import cast, warn_of_rounding
from ._stored import PRECISION


class Scaling(NamedTuple):
    """How values are stored. ``blank`` is the integer that stands for NaN."""

    dtype: np.dtype
    slope: float = 1.0
    offset: float = 0.0
    blank: int | None = None

    def values(self, stored: np.ndarray) -> np.ndarray:
        """Return the values, as integers if they are such."""
        stored = stored.astype(self.dtype.newbyteorder("="))
        if self.slope == 1 and self.blank is None:
            if self.offset == 0:
                return stored
            if self.dtype.kind == "i" and self.offset == -np.iinfo(self.dtype).min:
                unsigned = stored.view(f"u{self.dtype.itemsize}")
                return unsigned ^ unsigned.dtype.type(self.offset)
        values = stored * np.float64(self.slope) + self.offset
        if self.blank is not None:
            values[stored == self.blank] = np.nan
        return values

    def read(self, stored: np.ndarray) -> tuple[np.ndarray, dict[str, Any]]:
        """Return the values, and a page's tags, which say if float64 rounds them."""
        values = self.values(stored)
        # Scaled floats come back within a rounding, which they had already.
        converted = values.dtype.kind == "f" and self.dtype.kind != "f"
        exact = not converted or np.array_equal(self._unscaled(values), stored)
        return values, {} if exact else {PRECISION: True}

    def stored(self, values: np.ndarray) -> np.ndarray:
        """Undo `values`, warning if rounding to integers loses much."""
        if values.dtype.kind == "f":
            warn_of_rounding(np.nan_to_num(values / self.slope), self.dtype)
        return self._unscaled(values)

    def _unscaled(self, values: np.ndarray) -> np.ndarray:
        if values.dtype.kind != "f":
            return (values - values.dtype.type(self.offset)).astype(self.dtype)
        exact = values
        if (self.slope, self.offset) != (1, 0):
            exact = (values - self.offset) / self.slope
        if self.dtype.kind == "f":
            return exact.astype(self.dtype)
        stored = cast(np.nan_to_num(exact), self.dtype)
        if self.blank is not None:  # no number becomes the blank
            stored[stored == self.blank] = self.blank + (1 if self.blank <= 0 else -1)
            stored[np.isnan(values)] = self.blank
        return stored


def unzipped(stream: BinaryIO) -> BinaryIO:
    """Return a stream that is read through gzip, if it needs to be."""
    zipped = stream.read(2) == b"\x1f\x8b"
    stream.seek(0)
    return gzip.GzipFile(fileobj=stream, mode="rb") if zipped else stream  # type: ignore[return-value]
