"""Missing pixels: those that are masked, NaN or infinite."""

from typing import Any

import numpy as np

from .resampling import enlarge, halve, pad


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


def check_finite(array: np.ndarray, origin: Any = 0) -> None:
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


def like(original: np.ndarray, result: np.ndarray, absent: Any) -> np.ndarray:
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
