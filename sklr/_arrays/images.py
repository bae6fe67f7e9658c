"""What counts as an image, and the containers that it may come in."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, get_args

import numpy as np
from scipy.sparse import issparse

from .axes import Axes, ChannelAxis, check_image_shape, letters_of_names
from .missing import NanPolicy, NoData, check_finite, clear_of, masked, unmasked
from .tensors import from_tensor, is_tensor, like_tensor
from .types import ImageLike, Pixels, Shape

_ACCEPTED = (
    "Accepted: a non-empty array of integers or floats holding a 2-D grey image, a "
    "3-D colour image or a 4-D batch, or any whose axes are named by axes; a PIL "
    "image; or a list of images."
)
_PIL_MODES = {"1": "L", "P": "RGB", "PA": "RGBA"}
_PIL_ALPHA = "LA", "La", "RGBA", "RGBa"
PIPELINE_ADVICE = (
    "A PatchGrouper is not a step before a denoiser, but its argument: write "
    "DtNFM(grouper=PatchGrouper(patch_size=7))."
)


class _PatchMatrices(np.ndarray):
    """The base of an array that holds groups of patches, and not an image."""


def empty_patch_matrices(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Return a plain array, which `refuse_patch_matrices` can tell from an image."""
    return np.asarray(_PatchMatrices(shape, dtype))


def refuse_patch_matrices(X: object) -> None:
    if (
        isinstance(X, np.ndarray)
        and isinstance(X.base, _PatchMatrices)
        and X.shape == X.base.shape
    ):
        raise ValueError(f"Got groups of patches, not an image. {PIPELINE_ADVICE}")


class Reading(NamedTuple):
    """The arguments that say how to take an array."""

    channel_axis: ChannelAxis = "auto"
    axes: str | None = None
    nan_policy: str = "raise"
    #: If given, the array is a table whose rows are images of this shape.
    image_shape: Sequence[int] | None = None


def _is_a(X: object, module: str, name: str) -> bool:
    return isinstance(X, getattr(sys.modules.get(module), name, ()))


def is_lazy(X: object) -> bool:
    """Tell whether ``X`` is a Dask array, without importing Dask."""
    return _is_a(X, "dask.array", "Array")


def is_data_frame(X: object) -> bool:
    tables = ("pandas", "DataFrame"), ("polars", "DataFrame"), ("pyarrow", "Table")
    return any(_is_a(X, module, name) for module, name in tables)


def computed(array: Pixels) -> np.ndarray:
    """Return an array in memory, with its mask if it has one."""
    return array.compute() if is_lazy(array) else array  # type: ignore[union-attr]


def is_image_list(X: object) -> bool:
    """Tell a list of images from one image written as nested lists."""
    return isinstance(X, list | tuple) and any(
        _is_a(x, "PIL.Image", "Image")
        or getattr(x, "ndim", 0) >= 2
        or isinstance(x, str | os.PathLike)
        for x in X
    )


def _fill_value(X: Any) -> NoData:
    """Return what marks the missing pixels of a DataArray, if it says."""
    for name in "_FillValue", "missing_value":
        if name in X.attrs:
            return X.attrs[name]
        if X.encoding.get(name) is not None:  # xarray has put NaN in its place
            return np.nan
    return None


def _axes_of(X: Any, shape: tuple[int, ...], reading: Reading) -> Axes:
    """Go by the arguments, or else by the names of a DataArray's dimensions."""
    channel_axis, letters, _, image_shape = reading
    if image_shape is not None:
        of_image = Axes.of(shape[1:], channel_axis, letters)
        return of_image._replace(letters="N" + of_image.letters)
    unsaid = letters is None and channel_axis == "auto" and len(shape) > 2
    if unsaid and _is_a(X, "xarray", "DataArray"):
        letters = letters_of_names(X.dims)
    return Axes.of(shape, channel_axis, letters)


def _unwrapped(X: Any) -> Pixels:
    if isinstance(X, str | bytes | os.PathLike):
        raise TypeError(
            f"Got the path {X!r} in place of an image; read it first, for example "
            f"with sklr.io.read_image(path).pixels. {_ACCEPTED}"
        )
    if issparse(X):
        raise TypeError(f"Sparse data is not supported. {_ACCEPTED}")
    if is_tensor(X):
        X = from_tensor(X)
    elif _is_a(X, "xarray", "DataArray"):
        fill = _fill_value(X)
        X = X.data if is_lazy(X.data) else np.asarray(X.data)
        X = X if fill is None else masked(X, fill)
    elif _is_a(X, "astropy.utils.masked", "Masked"):
        X = np.ma.array(np.asarray(X.unmasked), mask=X.mask)
    elif _is_a(X, "astropy.nddata", "NDData"):
        X = X.data if X.mask is None else np.ma.array(X.data, mask=X.mask)
    if is_lazy(X) and np.isnan(X.shape).any():
        raise ValueError(
            "The Dask array has chunks of unknown size: call its "
            "compute_chunk_sizes() first."
        )
    return X if is_lazy(X) or np.ma.isMaskedArray(X) else np.asarray(X)


def as_array(X: Any, reading: Reading) -> np.ndarray:
    """Return one image or batch as a checked array. A Dask array stays lazy."""
    array = _unwrapped(X)
    named = reading.axes or (
        _is_a(X, "xarray", "DataArray") and letters_of_names(X.dims)
    )
    if array.dtype == object and array.ndim:  # scikit-learn reads these as numbers
        try:
            array = np.vectorize(float, otypes=[float])(array)
        except (TypeError, ValueError) as error:
            raise TypeError(f"Got dtype object: {error}. {_ACCEPTED}") from None
    if array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported. {_ACCEPTED}")
    if array.dtype.kind not in "iuf":
        raise TypeError(f"Got dtype {array.dtype}. {_ACCEPTED}")
    if not named and not 2 <= array.ndim <= 4:
        raise ValueError(f"Got a {array.ndim}-D array. Reshape your data. {_ACCEPTED}")
    if array.size == 0:
        raise ValueError(
            f"Got an empty array: 0 feature(s) (shape={array.shape}) while a minimum "
            f"of 1 is required. {_ACCEPTED}"
        )
    if reading.nan_policy == "raise" and not is_lazy(array):
        check_finite(array)
    return array


def _rows_as_images(table: np.ndarray, image_shape: Sequence[int]) -> np.ndarray:
    sides = check_image_shape(image_shape)
    if table.ndim == 2:
        with suppress(ValueError):
            return table.reshape(len(table), *sides)
    raise ValueError(
        f"With image_shape={sides}, X must be a table with an image in each row, not "
        f"of shape {table.shape}. Reshape your data, or leave image_shape at None."
    )


def _without_palette(X: Any) -> Any:
    """Expand a PIL image whose indices are not intensities."""
    if _is_a(X, "PIL.Image", "Image") and X.mode in _PIL_MODES:
        return X.convert("RGBA" if "transparency" in X.info else _PIL_MODES[X.mode])
    return X


class Outline(NamedTuple):
    """All about an image but its pixels, which a Dask task must not hold."""

    shape: Shape
    dtype: np.dtype
    #: The axes and the shape of the array that the image is from.
    axes: Axes
    array_shape: Shape
    #: Its place along the `Axes.batch` of that array.
    place: tuple[int, ...]


class Image(NamedTuple):
    """One picture, stack or series."""

    #: ``[plane][row][column][channel]``.
    pixels: Pixels
    outline: Outline

    @property
    def axes(self) -> Axes:
        return self.outline.axes


def _images_of(array: Pixels, axes: Axes) -> list[Image]:
    places = np.ndindex(*(array.shape[i] for i in axes.batch))
    return [
        Image(pixels, Outline(pixels.shape, pixels.dtype, axes, array.shape, place))
        for pixels, place in zip(axes.split(array), places, strict=True)
    ]


class Images(list[Image]):
    """One image, a batch or a list, seen as a flat list of images.

    Without ``stacks``, each plane is an image of its own. With ``spare_alpha``, a PIL
    image's alpha is masked. With ``series``, volumes that follow each other in time
    are one image.
    """

    def __init__(
        self,
        X: Any,
        reading: Reading,
        stacks: bool = True,
        spare_alpha: bool = False,
        series: bool = False,
    ) -> None:
        if reading.nan_policy not in get_args(NanPolicy):
            raise ValueError(
                f"nan_policy must be one of {get_args(NanPolicy)}, not "
                f"{reading.nan_policy!r}."
            )
        self.reading, self.listed = reading, is_image_list(X)
        self._given = [_without_palette(x) for x in (X if self.listed else [X])]
        self.arrays = [as_array(x, reading) for x in self._given]
        if reading.image_shape is not None:
            self.arrays = [_rows_as_images(x, reading.image_shape) for x in self.arrays]
        for i, x in enumerate(self._given if spare_alpha else ()):
            if _is_a(x, "PIL.Image", "Image") and x.mode in _PIL_ALPHA:
                self.arrays[i] = np.ma.array(self.arrays[i], mask=False)
                self.arrays[i][..., -1] = np.ma.masked
        pairs = zip(self._given, self.arrays, strict=True)
        self.axes = [_axes_of(x, array.shape, reading) for x, array in pairs]
        if not stacks:
            self.axes = [Axes(axes.letters) for axes in self.axes]
        elif series:
            self.axes = [
                a.as_series(x.shape)
                for a, x in zip(self.axes, self.arrays, strict=True)
            ]
        self._members = list(map(_images_of, self.arrays, self.axes))
        super().__init__(image for members in self._members for image in members)
        self.single = not (self.listed or self.axes[0].batch)

    @property
    def pixels(self) -> list[Pixels]:
        return [image.pixels for image in self]

    def by_array(self) -> Iterator[tuple[Pixels, Axes, list[Image]]]:
        """Yield each array that was given, with its axes and its images."""
        return zip(self.arrays, self.axes, self._members, strict=True)

    def pack(self, images: Sequence[Pixels]) -> Any:
        """Put a result for each image into the form of the input."""
        remaining, packed = iter(images), []
        for given, array, axes in zip(self._given, self.arrays, self.axes, strict=True):
            batch = np.ndindex(*(array.shape[i] for i in axes.batch))
            result = axes.join([next(remaining) for _ in batch], array.shape)
            if is_lazy(result) and is_lazy(array):
                result = result.rechunk(array.chunks)  # type: ignore[union-attr, attr-defined]
            if self.reading.image_shape is not None:
                result, array = (x.reshape(len(x), -1) for x in (result, array))
            if is_tensor(given):
                result = like_tensor(given, computed(result))
            elif _is_a(given, "xarray", "DataArray"):
                if (fill := _fill_value(given)) is not None:
                    result = clear_of(fill, unmasked(result), unmasked(array))
                result = given.copy(deep=False, data=result)
            elif _is_a(given, "PIL.Image", "Image"):
                result = np.ma.getdata(result)
            elif np.ma.isMaskedArray(given) and result.dtype == given.dtype:
                result.fill_value = given.fill_value  # type: ignore[union-attr]
            packed.append(result)
        return packed if self.listed else packed[0]

    def pair_with(self, others: "Images") -> list[tuple[np.ndarray, np.ndarray]]:
        """Match these images one to one with others of the same shapes."""
        mine, theirs = ([x.shape for x in group.arrays] for group in (self, others))
        pixels = others.pixels
        if mine == theirs:  # perhaps only one of the two has names for its axes
            arrays = map(Axes.split, self.axes, others.arrays)
            pixels = [image for array in arrays for image in array]
        if [x.shape for x in self.pixels] != [x.shape for x in pixels]:
            raise ValueError(
                f"The images to compare differ in shape: {mine} and {theirs}."
            )
        return list(zip(self.pixels, pixels, strict=True))


def one_image(X: ImageLike, reading: Reading) -> Image:
    """Return the one image, refusing batches and lists."""
    images = Images(X, reading, spare_alpha=True)
    if not images.single:
        raise ValueError("Expected one image, not a batch or a list of them.")
    return images[0]
