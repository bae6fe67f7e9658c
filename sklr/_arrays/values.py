"""Pixel values: dtypes, and channels that are copies of each other."""

import warnings

import numpy as np

#: The median magnitude of normal noise of level one.
MEDIAN_MAGNITUDE = 0.6745
#: Rounding to integers has a deviation of 0.29, and is read as at most this.
_ROUNDING = 0.4


def rounding_noise(pixels: np.ndarray, dtype: np.dtype) -> float:
    """Return the level of noise that storing a noiseless image would explain."""
    if dtype.kind != "f":
        return _ROUNDING
    some = pixels.flat[:: pixels.size // 5000 | 1].astype(float)
    if np.array_equal(some, np.rint(some)):
        return _ROUNDING
    return float(np.finfo(dtype).eps) * float(np.median(np.abs(some))) / 2


def is_flat(pixels: np.ndarray, axes: tuple[int, int] = (1, 2)) -> np.ndarray:
    """Mark the pixels of constant areas: those equal to their four neighbours."""
    near = (np.roll(pixels, step, axis) for axis in axes for step in (1, -1))
    return np.logical_and.reduce([pixels == other for other in near])


def cast(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Convert floats to ``dtype``. Integers are rounded and clipped, never wrapped."""
    if dtype.kind == "f":
        largest = float(np.finfo(dtype).max) if dtype.itemsize < 8 else None
        values = values.clip(-largest, largest) if largest else values
        return values.astype(dtype, copy=False)
    limits = np.iinfo(dtype)
    top = limits.max if dtype.itemsize < 8 else np.nextafter(float(limits.max), 0)
    rounded = np.asarray(np.rint(values))
    return rounded.clip(float(limits.min), float(top), out=rounded).astype(dtype)


def warn_of_rounding(values: np.ndarray, dtype: np.dtype) -> None:
    """Warn if a result is so faint that an integer ``dtype`` would lose much of it."""
    some = values.flat[:: values.size // 5000 | 1]
    lost = np.abs(some - np.rint(some)).sum()
    if dtype.kind != "f" and lost > np.abs(some).sum() / 5:
        warnings.warn(
            "The counts are so low that rounding the result to integers loses much of "
            "the flux. Pass floats (on the command line, --dtype float32).",
            stacklevel=2,
        )


def distinct_channels(image: np.ndarray) -> list[int]:
    """For each channel of the last axis, return the first channel that equals it."""
    firsts: list[int] = []
    alike: dict[bytes, list[int]] = {}
    for c in range(image.shape[-1]):
        others = alike.setdefault(image[..., ::16, ::16, c].tobytes(), [])
        channel, floats = image[..., c], image.dtype.kind == "f"
        twins = (d for d in others if np.array_equal(channel, image[..., d], floats))
        firsts.append(next(twins, c))
        if firsts[-1] == c:
            others.append(c)
    return firsts
