"""Missing pixels: those that are masked, NaN or infinite."""

from typing import Literal

import numpy as np

from .resampling import enlarge, halve, pad
from .types import Pixels

NanPolicy = Literal["raise", "omit", "fill"]
#: The value that marks a missing pixel in a file, if there is one.
NoData = float | np.generic | None


def _not_finite(array: np.ndarray) -> np.ndarray | None:
    if array.dtype.kind != "f" or np.isfinite([array.min(), array.max()]).all():
        return None
    return ~np.isfinite(array)


def find_missing(array: np.ndarray) -> np.ndarray | None:
    """Return where pixels are missing, or None if none are."""
    bad = _not_finite(np.ma.getdata(array))
    if not np.ma.is_masked(array):
        return bad
    return np.ma.getmaskarray(array) | (False if bad is None else bad)


def masked(array: Pixels, nodata: NoData = None) -> Pixels:
    """Mask what is not finite, or equals ``nodata``. A Dask array stays lazy."""
    if not isinstance(array, np.ndarray):
        may_have_holes = nodata is not None or array.dtype.kind == "f"
        meta = np.ma.empty((0,) * array.ndim, array.dtype)
        return (
            array.map_blocks(_with_mask, nodata, meta=meta) if may_have_holes else array
        )
    holes = find_missing(array)
    if nodata is not None:
        holes = (array == nodata) | (False if holes is None else holes)
    return array if holes is None or not holes.any() else np.ma.array(array, mask=holes)


def _with_mask(chunk: np.ndarray, nodata: NoData) -> np.ndarray:
    return np.ma.asarray(masked(chunk, nodata) if chunk.size else chunk)


def unmasked(array: Pixels) -> Pixels:
    """Return the values of an array, also those under its mask."""
    if isinstance(array, np.ndarray):
        return np.ma.getdata(array)
    return array.map_blocks(
        np.ma.getdata, meta=np.empty((0,) * array.ndim, array.dtype)
    )


def clear_of(nodata: NoData, result: Pixels, original: Pixels) -> Pixels:
    """Move the pixels that have become the value ``nodata`` one step back."""
    if nodata is None:
        return result
    if result.dtype.kind == "f":
        back = np.nextafter(result, original)
    else:
        one = result.dtype.type(1)
        back = np.where(original > nodata, result + one, result - one)
    return np.where((result == nodata) & (original != nodata), back, result)


def check_finite(array: np.ndarray, origin: int | list[int] = 0) -> None:
    """Refuse NaN and infinity that no mask hides. Positions count from ``origin``."""
    bad = _not_finite(np.ma.getdata(array))
    if bad is not None and (bad := bad & ~np.ma.getmask(array)).any():
        first = np.add(np.unravel_index(bad.argmax(), bad.shape), origin).tolist()
        raise ValueError(
            f"The image contains {bad.sum()} NaN or infinite value(s), the first at "
            f"{tuple(first)}. Set nan_policy to 'omit' to ignore them, or to 'fill'."
        )


def as_floats(array: np.ndarray) -> np.ndarray:
    """Return a plain float64 copy, with NaN for the missing pixels."""
    values, missing = np.ma.getdata(array).astype(float), find_missing(array)
    if missing is not None:
        values[missing] = np.nan
    return values


def like(
    original: np.ndarray, result: np.ndarray, absent: np.ndarray | None
) -> np.ndarray:
    """Give the pixels that are still ``absent`` their old values, and their mask."""
    if absent is not None:
        np.copyto(result, np.ma.getdata(original), where=absent)
    if not np.ma.isMaskedArray(original):
        return result
    mask = np.ma.getmaskarray(original) & (False if absent is None else absent)
    return np.ma.array(result, mask=mask)


def interpolate(planes: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Fill the holes in ``[...][row][column]`` smoothly, from coarse to fine.

    A plane with no data becomes zero.
    """
    known = np.where(missing, 0, planes)
    if max(planes.shape[-2:]) == 1 or not missing.any():
        return known
    weights = halve((~missing).astype(known.dtype))
    coarse = interpolate(halve(known) / np.maximum(weights, 0.25), weights == 0)
    filled = np.where(missing, enlarge(coarse, planes.shape), known)
    for _ in range(2):
        wide = pad(filled, (1, 1), (1, 1))
        around = wide[..., 2:, 1:-1] + wide[..., :-2, 1:-1]
        around += wide[..., 1:-1, 2:] + wide[..., 1:-1, :-2]
        np.divide(around, 4, out=filled, where=missing)
    return filled
