"""Reading and writing whole files, of any format."""

import gzip
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from .._core.atomic import PathLike, atomic_folder, atomic_write, identity, is_within
from ._convert import check_fits, converted
from ._formats import FORMATS, format_of_content, format_of_name, why_unreadable
from ._picture import ImageFile, Page, page_of
from ._raw import is_camera_raw
from ._stored import PIXEL_DATA, PRECISION, TRAILER, original_of, samples_of
from ._tiff_tags import OME_SET


def read_image(
    path: PathLike,
    *,
    max_pixels: float | None = 500_000_000,
    hdu: str | int | Sequence[str | int] = (),
) -> ImageFile:
    """Read an image file in full, with its metadata.

    The formats are PNG, TIFF, JPEG, WebP, HEIC, AVIF, BMP, PNM, NIfTI, FITS, NumPy and
    Zarr. The pixels of a Zarr store are a Dask array, which is read when it is needed.

    Parameters
    ----------
    path : str or path-like
        The file. Its content decides the format, not its name.
    max_pixels : int or None, default=500_000_000
        Refuse, before decoding, a file with more pixels than this over all its pages.
        For Zarr, the limit is on a chunk.
    hdu : str, int or list of these, optional
        The FITS HDUs to take as images, by name or number, or the arrays of a Zarr
        store, by path. By default, the science images. 0 takes a NIfTI as an image even
        if its header says that it is none.

    Returns
    -------
    ImageFile
        Its ``pixels`` are the array to denoise.

    Raises
    ------
    ValueError
        If the file is not an image, or is damaged, unsupported or too large.
    """
    if is_camera_raw(Path(path)):
        raise ValueError(
            f"Cannot read {path}: it is a camera raw file. Develop it to a 16-bit "
            "TIFF first."
        )
    if not (format := format_of_content(path)):
        raise ValueError(f"Cannot read {path}: {why_unreadable(path)}.")
    kind, wanted = FORMATS[format], [str(key) for key in np.atleast_1d(hdu)]
    choice = [wanted] if kind.holds == "arrays" else []
    source: Any = nullcontext(Path(path)) if kind.folder else Path(path).open("rb")  # noqa: SIM115
    with source as stream:
        try:
            pages = kind.module.read(stream, max_pixels, *choice)
        except (MemoryError, ImportError):
            raise
        except Exception as error:  # the decoders raise many kinds for a bad file
            explained = type(error) is ValueError
            cause = error if explained else f"it is damaged or cut off ({error})"
            raise ValueError(f"Cannot read {path}: {cause}.") from error
    return ImageFile(tuple(pages), format, os.path.realpath(path))


def write_image(
    path: PathLike, image: Any, *, format: str | None = None, overwrite: bool = False
) -> None:
    """Write an image, whole or not at all. What the format cannot hold gets a warning.

    JPEG, HEIC and AVIF are written at a high quality with full-size chroma, and the
    other formats without loss. The file that the image came from is never replaced by
    one that lacks its pixel data.

    Parameters
    ----------
    path : str or path-like
        The file to write.
    image : ImageFile or array-like
        An array is grey, grey and alpha, RGB or RGBA by its last axis, or else bands.
        NIfTI, FITS, NumPy and Zarr take any array as it is.
    format : str, optional
        As in `ImageFile`. By default, that of the suffix.
    overwrite : bool, default=False
        Whether to replace a file that exists.
    """
    format = format_of_name(path) if format is None else format.upper()
    if format not in FORMATS:
        raise ValueError(f"format must be one of {list(FORMATS)}, not {format!r}.")
    if not isinstance(image, ImageFile):
        image = ImageFile((_page_of_array(image, format),), format)
    check_fits(image, format)
    if overwrite and Path(path).is_file() and is_camera_raw(Path(path)):
        raise ValueError(f"{path} is a camera raw file, which is never replaced.")
    if image._source and is_within(image._source, path):
        raise ValueError(
            f"{path} is not replaced, as the image is only a part of it. Write to "
            "another name."
        )
    name = image.pages[0]._storage.get(OME_SET)
    if format == "TIFF" and name not in (None, Path(path).name):
        raise ValueError(
            f"{name} is one of a set of OME files, which refer to each other by name. "
            "Write them all to another folder."
        )
    pages = converted(image, format)
    tags = [dict(page._tags) for page in pages]
    with _draft(path, format, overwrite) as target:
        _write(target, pages, tags, format, image.format)
        lost = sorted({name for left in tags for name in left})
        lacking = [name for name in lost if name in PIXEL_DATA]
        if FORMATS[format].lossy and format != image.format:
            lacking.append(PRECISION)
        if samples_of(pages[0]).nbytes < samples_of(image.pages[0]).nbytes:
            lacking.append("some of its depth or channels")
        if lacking and image._source and identity(image._source) == identity(path):
            raise ValueError(
                f"{path} is not replaced, as it would lose {' and '.join(lacking)}. "
                "Write to another name."
            )
    if lost:
        warnings.warn(f"Not kept in this {format}: {', '.join(lost)}.", stacklevel=2)


@contextmanager
def _draft(path: PathLike, format: str, overwrite: bool) -> Iterator[Any]:
    """Give the format's module something to write to, which becomes ``path``."""
    if FORMATS[format].folder:
        with atomic_folder(path, overwrite, FORMATS[format].module.is_store) as folder:
            yield folder
        return
    zipped = "gz" in FORMATS[format].suffixes and Path(path).suffix.lower() == ".gz"
    with atomic_write(path, overwrite) as file:
        own: Any = gzip.GzipFile("", "wb", 3, file, 0) if zipped else nullcontext(file)
        with own as stream:
            yield stream


def _write(
    target: Any,
    pages: Sequence[Page],
    tags: list[dict[str, Any]],
    format: str,
    came_as: str,
) -> None:
    """Write what the format can hold, taking it from ``tags``."""
    if format == came_as and (original := original_of(pages[0])):
        target.write(original + tags[0].get(TRAILER, b""))  # encoding again would lose
        tags[0].clear()
        return
    FORMATS[format].module.write(target, pages, tags)
    if format == came_as and TRAILER in tags[0]:
        if format == "TIFF":
            target.seek(0, os.SEEK_END)
        target.write(tags[0].pop(TRAILER))


def _page_of_array(image: Any, format: str) -> Page:
    samples, any_shape = np.asarray(image), FORMATS[format].holds == "arrays"
    shaped = samples.ndim in (2, 3) or (samples.ndim > 3 and any_shape)
    if not (shaped and samples.dtype.kind in "iuf" and samples.size):
        raise ValueError(
            "Expected an ImageFile or a 2-D or 3-D array of numbers, not "
            f"{samples.dtype} of shape {samples.shape}."
        )
    if any_shape:
        return Page(samples, "grey", axes="N" * (samples.ndim - 2) + "YX")
    count = np.atleast_3d(samples).shape[2]
    return page_of(samples, "grey" if count < 3 else "rgb" if count < 5 else "bands")
