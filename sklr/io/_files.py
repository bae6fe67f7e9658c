"""Choosing the format, and reading and writing whole files."""

import gzip
import os
import re
import warnings
import zlib
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from .._core.atomic import PathLike, atomic_write
from . import _fits, _jpeg, _nifti, _png, _tiff, _webp
from ._convert import OF_ARRAYS, check_fits, fitted
from ._picture import ImageFile, Page, page_of
from ._raw import is_camera_raw
from ._stored import PIXEL_DATA, PRECISION, TRAILER, samples_of
from ._tiff_tags import OME_SET


class _Format(NamedTuple):
    module: Any
    #: Regular expressions for a file's first bytes, and for the end of its name.
    signature: bytes
    suffixes: str


_FORMATS = {
    "PNG": _Format(_png, rb"\x89PNG\r\n\x1a\n", "png"),
    "TIFF": _Format(_tiff, rb"II[*+]\0|MM\0[*+]", "tiff?"),
    "JPEG": _Format(_jpeg, rb"\xff\xd8\xff", "jpe?g|jpe|jfif"),
    "WEBP": _Format(_webp, rb"RIFF....WEBP", "webp"),
    "NIFTI": _Format(_nifti, rb".{344}n\+1\0|....n\+2\0", r"nii(\.gz)?"),
    "FITS": _Format(_fits, rb"SIMPLE  =", r"(fits?|fts)(\.gz|\.fz)?"),
}
NAMES = "PNG, TIFF, JPEG, WebP, NIfTI or FITS"


def format_of_content(path: PathLike) -> str | None:
    """Tell a file's format by its first bytes."""
    with Path(path).open("rb") as stream:
        start, formats = stream.read(4096), tuple(_FORMATS)
    if start.startswith(b"\x1f\x8b"):
        try:
            start, formats = zlib.decompressobj(31).decompress(start, 348), OF_ARRAYS
        except zlib.error:
            return None
    found = (f for f in formats if re.match(_FORMATS[f].signature, start, re.DOTALL))
    return next(found, None)


def format_of_suffix(path: PathLike) -> str | None:
    """Return the format that a name suggests, if any."""
    name = Path(path).name.lower()
    found = (f for f in _FORMATS if re.search(rf"\.({_FORMATS[f].suffixes})$", name))
    return next(found, None)


def format_of_name(path: PathLike) -> str:
    """Tell the format to write by the suffix."""
    if format := format_of_suffix(path):
        return format
    raise ValueError(
        f"Cannot tell the format of {path}; end it in .png, .tif, .jpg, .webp, .nii "
        "or .fits."
    )


def read_image(
    path: PathLike,
    *,
    max_pixels: float | None = 500_000_000,
    hdu: str | int | Sequence[str | int] = (),
) -> ImageFile:
    """Read a PNG, TIFF, JPEG, WebP, NIfTI or FITS file in full, with its metadata.

    Parameters
    ----------
    path : str or path-like
        The file. Its content decides the format, not its name.
    max_pixels : int or None, default=500_000_000
        Refuse, before decoding, a file with more pixels than this over all its pages.
    hdu : str, int or list of these, optional
        The FITS HDUs to take as images, by name or number. By default, the science
        images. 0 takes a NIfTI as an image even if its header says that it is none.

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
        raise ValueError(f"Cannot read {path}: it is not a {NAMES} image.")
    choice = [[str(key) for key in np.atleast_1d(hdu)]] if format in OF_ARRAYS else []
    with Path(path).open("rb") as stream:
        try:
            pages = _FORMATS[format].module.read(stream, max_pixels, *choice)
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

    All formats are lossless but JPEG, which has quality 95 and full-size chroma. The
    file that the image came from is never replaced by one that lacks its pixel data.

    Parameters
    ----------
    path : str or path-like
        The file to write.
    image : ImageFile or array-like
        An array is grey, grey and alpha, RGB or RGBA by its last axis, or else bands.
        NIfTI and FITS take any array as it is.
    format : {"PNG", "TIFF", "JPEG", "WEBP", "NIFTI", "FITS"}, optional
        By default, that of the suffix.
    overwrite : bool, default=False
        Whether to replace a file that exists.
    """
    format = format_of_name(path) if format is None else format.upper()
    if format not in _FORMATS:
        raise ValueError(f"format must be one of {list(_FORMATS)}, not {format!r}.")
    if not isinstance(image, ImageFile):
        image = ImageFile((_page_of_array(image, format),), format)
    check_fits(image, format)
    if overwrite and Path(path).is_file() and is_camera_raw(Path(path)):
        raise ValueError(f"{path} is a camera raw file, which is never replaced.")
    name = image.pages[0]._storage.get(OME_SET)
    if format == "TIFF" and name not in (None, Path(path).name):
        raise ValueError(
            f"{name} is one of a set of OME files, which refer to each other by name. "
            "Write them all to another folder."
        )
    tags = [dict(page._tags) for page in image.pages]
    with atomic_write(path, overwrite) as file:
        zipped = format in OF_ARRAYS and Path(path).suffix.lower() == ".gz"
        own: Any = gzip.GzipFile("", "wb", 3, file, 0) if zipped else nullcontext(file)
        with own as stream:
            written = _write(stream, image, tags, format)
        lost = sorted({name for left in tags for name in left})
        lacking = [name for name in lost if name in PIXEL_DATA]
        if format == "JPEG" != image.format:
            lacking.append(PRECISION)
        if samples_of(written[0]).nbytes < samples_of(image.pages[0]).nbytes:
            lacking.append("some of its depth or channels")
        if lacking and image._source == os.path.realpath(path):
            raise ValueError(
                f"{path} is not replaced, as it would lose {' and '.join(lacking)}. "
                "Write to another name."
            )
    if lost:
        warnings.warn(f"Not kept in this {format}: {', '.join(lost)}.", stacklevel=2)


def _write(
    stream: BinaryIO, image: ImageFile, tags: list[dict[str, Any]], format: str
) -> Sequence[Page]:
    """Write what the format can hold, taking it from ``tags``, and return the pages."""
    pages, module = image.pages, _FORMATS[format].module
    if format in ("TIFF", *OF_ARRAYS):
        module.write(stream, pages, tags)
    elif format == "JPEG" and (original := _jpeg.original_of(pages[0])):
        stream.write(original + tags[0].get(TRAILER, b""))  # encoding again would lose
        tags[0].clear()
    else:
        pages = (fitted(pages[0], format),)
        module.write(stream, pages[0], tags[0])
    if format == image.format and TRAILER in tags[0]:
        if format == "TIFF":
            stream.seek(0, os.SEEK_END)
        stream.write(tags[0].pop(TRAILER))
    return pages


def _page_of_array(image: Any, format: str) -> Page:
    samples = np.asarray(image)
    shaped = samples.ndim in (2, 3) or (samples.ndim > 3 and format in OF_ARRAYS)
    if not (shaped and samples.dtype.kind in "iuf" and samples.size):
        raise ValueError(
            "Expected an ImageFile or a 2-D or 3-D array of numbers, not "
            f"{samples.dtype} of shape {samples.shape}."
        )
    if format in OF_ARRAYS:
        return Page(samples, "grey", axes="N" * (samples.ndim - 2) + "YX")
    count = np.atleast_3d(samples).shape[2]
    return page_of(samples, "grey" if count < 3 else "rgb" if count < 5 else "bands")
