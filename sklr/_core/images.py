"""What counts as an image: validation, axes, batches and dtypes."""

import os
import sys
from collections.abc import Sequence
from numbers import Integral
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.sparse import issparse

ChannelAxis = int | Literal["auto"] | None

_ACCEPTED = (
    "Accepted: a non-empty array of integers or floats holding a 2-D grey image, a "
    "3-D colour image or a 4-D batch; a PIL image; or a list of images."
)
_PIL_MODES = {"1": "L", "P": "RGB", "PA": "RGBA"}


def is_lazy(X: Any) -> bool:
    """Tell whether ``X`` is a Dask array, without importing Dask."""
    return isinstance(X, getattr(sys.modules.get("dask.array"), "Array", ()))


def _is_pil(X: Any) -> bool:
    return isinstance(X, getattr(sys.modules.get("PIL.Image"), "Image", ()))


def is_image_list(X: Any) -> bool:
    """Tell a list of images from one image written as nested lists."""
    return isinstance(X, list | tuple) and any(
        _is_pil(x) or getattr(x, "ndim", 0) >= 2 or isinstance(x, str | os.PathLike)
        for x in X
    )


def as_array(X: Any) -> np.ndarray:
    """Return one image or batch as a checked array. A Dask array stays lazy."""
    if isinstance(X, str | bytes | os.PathLike):
        raise TypeError(
            f"Got the path {X!r} in place of an image; read it first, for example "
            f"with sklr.io.read_image(path).pixels. {_ACCEPTED}"
        )
    if issparse(X):
        raise TypeError(f"Sparse data is not supported. {_ACCEPTED}")
    if np.ma.is_masked(X):
        raise ValueError("Masked pixels are not supported; fill them first.")
    if _is_pil(X) and X.mode in _PIL_MODES:  # palette indices are not intensities
        X = X.convert("RGBA" if "transparency" in X.info else _PIL_MODES[X.mode])
    array = X if is_lazy(X) else np.asarray(X)
    if array.dtype == object and array.ndim:  # scikit-learn reads these as numbers
        try:
            array = np.vectorize(float, otypes=[float])(array)
        except (TypeError, ValueError) as error:
            raise TypeError(f"Got dtype object: {error}. {_ACCEPTED}") from None
    if array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported. {_ACCEPTED}")
    if array.dtype.kind not in "iuf":
        raise TypeError(f"Got dtype {array.dtype}. {_ACCEPTED}")
    if not 2 <= array.ndim <= 4:
        raise ValueError(f"Got a {array.ndim}-D array. Reshape your data. {_ACCEPTED}")
    if array.size == 0:
        raise ValueError(
            f"Got an empty array: 0 feature(s) (shape={array.shape}) while a minimum "
            f"of 1 is required. {_ACCEPTED}"
        )
    if not is_lazy(array):
        check_finite(array)
    return array


def check_finite(array: np.ndarray, origin: Sequence[int] | int = 0) -> None:
    """Refuse NaN and infinity, saying where. ``origin`` is the array's position."""
    if array.dtype.kind == "f" and not np.isfinite([array.min(), array.max()]).all():
        bad = ~np.isfinite(array)
        first = np.add(np.unravel_index(bad.argmax(), bad.shape), origin)
        raise ValueError(
            f"The image contains {bad.sum()} NaN or infinite value(s), the first at "
            f"{tuple(first.tolist())}. Fill them in before denoising."
        )


class Layout(NamedTuple):
    """How an array holds its images."""

    batched: bool
    #: The channel axis within one image, or None for grey.
    axis: int | None

    @classmethod
    def of(cls, shape: tuple[int, ...], channel_axis: ChannelAxis) -> "Layout":
        ndim = len(shape)
        if isinstance(channel_axis, str) and channel_axis == "auto":
            if ndim > 2 and shape[-1] > 4:
                raise ValueError(
                    f"Cannot tell where the channels are in shape {shape}. Set "
                    "channel_axis to their axis, or to None for a stack of grey images."
                )
            return cls(ndim == 4, None if ndim == 2 else 2)
        if channel_axis is None:
            if ndim == 4:
                raise ValueError(f"channel_axis=None does not fit 4-D shape {shape}.")
            return cls(ndim == 3, None)
        if not isinstance(channel_axis, Integral):
            raise TypeError(
                f"channel_axis must be 'auto', an int or None, not {channel_axis!r}."
            )
        axis, batched = int(channel_axis), ndim == 4
        if ndim == 2 or not -ndim <= axis < ndim or (batched and axis % 4 == 0):
            raise ValueError(
                f"channel_axis={axis} does not fit shape {shape}: a grey image has no "
                "channel axis, and axis 0 of a 4-D batch counts its images."
            )
        return cls(batched, axis % ndim - batched)

    def channels_last(self, image: np.ndarray) -> np.ndarray:
        """View one image as (height, width, channels)."""
        return (
            image[..., None] if self.axis is None else np.moveaxis(image, self.axis, 2)
        )

    def restore(self, image: np.ndarray) -> np.ndarray:
        """Undo `channels_last`."""
        return image[..., 0] if self.axis is None else np.moveaxis(image, 2, self.axis)


class Images:
    """One image, a batch or a list, seen as a flat list of channels-last images."""

    def __init__(self, X: Any, channel_axis: ChannelAxis = "auto") -> None:
        self.listed = is_image_list(X)
        self.arrays = [as_array(x) for x in (X if self.listed else [X])]
        self._layouts = [Layout.of(a.shape, channel_axis) for a in self.arrays]
        self.items: list[np.ndarray] = []
        self.layouts: list[Layout] = []
        for array, layout in zip(self.arrays, self._layouts, strict=True):
            for image in array if layout.batched else [array]:
                self.items.append(layout.channels_last(image))
                self.layouts.append(layout)
        self.single = not (self.listed or self._layouts[0].batched)

    def pack(self, images: Sequence[np.ndarray]) -> Any:
        """Put channels-last results into the form of the input."""
        remaining, packed = iter(images), []
        for array, layout in zip(self.arrays, self._layouts, strict=True):
            count = len(array) if layout.batched else 1
            parts = [layout.restore(next(remaining)) for _ in range(count)]
            packed.append(np.stack(parts) if layout.batched else parts[0])
        return packed if self.listed else packed[0]

    def pair_with(self, others: "Images") -> list[tuple[np.ndarray, np.ndarray]]:
        """Match these images one to one with others of the same shapes."""
        mine, theirs = ([x.shape for x in group.items] for group in (self, others))
        if mine != theirs:
            raise ValueError(
                f"The images to compare differ in shape: {mine} and {theirs}."
            )
        return list(zip(self.items, others.items, strict=True))


def one_image(X: Any, channel_axis: ChannelAxis) -> tuple[np.ndarray, Layout]:
    """Return a channels-last image and its layout, refusing batches and lists."""
    images = Images(X, channel_axis)
    if not images.single:
        raise ValueError("Expected one image, not a batch or a list of them.")
    return images.items[0], images.layouts[0]


def cast(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Convert floats to ``dtype``. Integers are rounded and clipped, never wrapped."""
    if dtype.kind == "f":
        largest = float(np.finfo(dtype).max) if dtype.itemsize < 8 else None
        return (values.clip(-largest, largest) if largest else values).astype(dtype)
    limits = np.iinfo(dtype)
    top = limits.max if dtype.itemsize < 8 else np.nextafter(float(limits.max), 0)
    return np.rint(values).clip(limits.min, top).astype(dtype)


def distinct_channels(image: np.ndarray) -> list[int]:
    """For each channel, return the first channel that equals it."""
    firsts: list[int] = []
    some = image[..., ::16, ::16, :]
    for c in range(image.shape[-1]):
        twins = (
            d
            for d in sorted(set(firsts))
            if np.array_equal(some[..., c], some[..., d])
            and np.array_equal(image[..., c], image[..., d])
        )
        firsts.append(next(twins, c))
    return firsts
