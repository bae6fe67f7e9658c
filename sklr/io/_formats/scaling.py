"""Measurements that are stored as ``(value - offset) / slope``."""

import gzip
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ..._arrays.values import cast, warn_of_rounding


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

    def read(self, stored: np.ndarray) -> tuple[np.ndarray, bool]:
        """Return the values, and whether float64 holds them exactly."""
        values = self.values(stored)
        # Scaled floats come back within a rounding, which they had already.
        converted = values.dtype.kind == "f" and self.dtype.kind != "f"
        exact = not converted or np.array_equal(self.unscaled(values), stored)
        return values, exact

    def stored(self, values: np.ndarray) -> np.ndarray:
        """Undo `values`, warning if rounding to integers loses much."""
        if values.dtype.kind == "f":
            warn_of_rounding(np.nan_to_num(values / self.slope), self.dtype)
        return self.unscaled(values)

    def rounded(self, values: np.ndarray) -> np.ndarray:
        """Return the values as they come back from a file."""
        return self.values(self.unscaled(values))

    def unscaled(self, values: np.ndarray) -> np.ndarray:
        """Undo `values`, with no warning."""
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


def unzipped(path: Path) -> BinaryIO:
    """Open a file for reading, through gzip if it needs that."""
    with path.open("rb") as stream:
        is_zipped = stream.read(2) == b"\x1f\x8b"
    return gzip.open(path) if is_zipped else path.open("rb")  # type: ignore[return-value]


def write_parts(path: Path, parts: Iterable[bytes]) -> None:
    """Write a file, through gzip if its name says so."""
    with path.open("wb") as file:
        zipped = gzip.GzipFile("", "wb", 3, file, 0) if path.suffix == ".gz" else file
        with zipped as stream:
            stream.writelines(parts)
