"""Reading and writing whole files, of any format."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.images import computed, is_lazy
from .._support.atomic import PathLike, atomic_file, atomic_folder, is_within
from .._support.warning import warn
from ._convert import check_fits, converted
from ._formats import (
    FORMATS,
    format_of_content,
    format_of_name,
    why_unreadable,
)
from ._formats.raw import is_camera_raw
from ._formats.tiff import name_in_set
from ._formats.zarr import is_store
from ._metadata import Metadata
from ._page import (
    ImageFile,
    Page,
    metadata_of,
    page_of,
    samples_of,
    source_of,
    storage_of,
    top_of,
    with_storage,
)
from ._request import Request
from ._verify import inventory_of, lacking, refuse_in_place, unreadable_draft, warn_of

_PRECISION = "the full precision of its values"


def read_image(
    path: PathLike,
    *,
    max_pixels: float | None = 500_000_000,
    hdu: str | int | Sequence[str | int] = (),
) -> ImageFile:
    """Read an image file in full, with its metadata.

    The formats are PNG, TIFF, JPEG, WebP, HEIC, AVIF, BMP, PNM, DICOM, NIfTI, FITS,
    NumPy and Zarr. A Zarr store's pixels are a Dask array, which is read when needed.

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
    try:
        pages = _read(
            Path(path), format, Request(max_pixels, [*map(str, np.atleast_1d(hdu))])
        )
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}.") from error
    if FORMATS[format].lossy:  # to write it again as it is, if no pixel changes
        original = Path(path).read_bytes(), _digest(pages[0])
        pages = [with_storage(pages[0], original=original)]
    return ImageFile(tuple(pages), format, os.path.realpath(path))


def _read(path: Path, format: str, request: Request) -> list[Page]:
    try:
        return FORMATS[format].module.read(path, request)
    except Exception as error:  # the decoders raise many kinds for a bad file
        if type(error) is ValueError or isinstance(error, MemoryError | ImportError):
            raise
        raise ValueError(f"it is damaged or cut off ({error})") from error


def _digest(page: Page) -> bytes:
    samples = samples_of(page)
    return hashlib.sha256(samples.tobytes()).digest() + repr(samples.shape).encode()


def write_image(
    path: PathLike,
    image: ImageFile | ArrayLike,
    *,
    format: str | None = None,
    overwrite: bool = False,
    backup: bool = True,
) -> None:
    """Write an image, whole or not at all. What the format cannot hold gets a warning.

    JPEG, HEIC and AVIF are written at a high quality with full-size chroma, and the
    other formats without loss. The file is read back before it takes its name, and the
    one that the image came from is never replaced by one that lacks anything.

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
    backup : bool, default=True
        Whether a source that is replaced by its result stays as ``NAME_original``. One
        that is already there is never replaced.
    """
    format = format_of_name(path) if format is None else format.upper()
    if format not in FORMATS:
        raise ValueError(f"format must be one of {list(FORMATS)}, not {format!r}.")
    if not isinstance(image, ImageFile):
        image = ImageFile((_page_of_array(image, format),), format)
    path, source = Path(path), source_of(image)
    keep = source if backup else None
    check_fits(image, format)
    _check_target(path, image, format, overwrite)
    data, digest = storage_of(image.pages[0]).original or (b"", b"")
    if format == image.format and data and digest == _digest(image.pages[0]):
        with atomic_file(path, overwrite, keep) as draft:
            draft.write_bytes(data)  # encoding again would lose
        return

    kind, pages = FORMATS[format], converted(image, format)
    with (
        atomic_folder(path, overwrite, is_store, keep)
        if kind.folder
        else atomic_file(path, overwrite, keep)
    ) as draft:
        kind.module.write(draft, pages)
        if format == image.format and (trailer := metadata_of(pages[0]).trailer):
            with draft.open("ab") as stream:
                stream.write(trailer)
        try:
            lost = _losses(draft, pages, format)
        except ValueError as error:
            raise unreadable_draft(path, f"{error}.") from error
        lost += [_PRECISION] * any(
            not storage_of(page).is_exact for page in image.pages
        )
        # The user has asked for these two, and has been told of them.
        asked = [_PRECISION] * (kind.lossy and format != image.format)
        if samples_of(pages[0]).nbytes < samples_of(image.pages[0]).nbytes:
            asked.append("some of its depth or channels")
        refuse_in_place(lost + asked, source, path)
    warn_of(lost, format)


def _check_target(path: Path, image: ImageFile, format: str, overwrite: bool) -> None:
    if overwrite and path.is_file() and is_camera_raw(path):
        raise ValueError(f"{path} is a camera raw file, which is never replaced.")
    if overwrite and path.is_file() and format_of_content(path) == "DICOM" != format:
        raise ValueError(
            f"{path} is a DICOM file, which is never replaced by {format}."
        )
    if (source := source_of(image)) and is_within(source, path):
        raise ValueError(
            f"{path} is not replaced, as the image is only a part of it. Write to "
            "another name."
        )
    if format == "TIFF" and (name := name_in_set(image.pages[0])) not in (
        None,
        path.name,
    ):
        raise ValueError(
            f"{name} is one of a set of OME files, which refer to each other by name. "
            "Write them all to another folder."
        )
    is_colour = format == "PNM" and image.pages[0].pixels.ndim > 2
    if is_colour and path.suffix.lower() in (".pgm", ".pbm"):
        warn(f"A {path.suffix} is grey, so this is a .ppm under that name.")


def _losses(draft: Path, pages: Sequence[Page], format: str) -> list[str]:
    """Read a draft back, and name what it lacks. It must have all the pixels."""
    default = [] if FORMATS[format].folder else ["0"]
    wanted = [*filter(None, (storage_of(page).selector for page in pages))] or default
    found, lost = _read(draft, format, Request(None, wanted)), []
    if len(found) != len(pages):
        raise ValueError(f"it has {len(found)} pages, and not {len(pages)}")
    for old, new in zip(pages, found, strict=True):
        if not _has_the_pixels(new, old, FORMATS[format].lossy):
            raise ValueError("it has other pixels than were written")
        lost += lacking(inventory_of(old), inventory_of(new))
        if old.alpha is not None and not _same(old.alpha, new.alpha, top_of(old)):
            lost.append("alpha")
    return lost


def _same(old: np.ndarray, new: np.ndarray | None, default: int) -> bool:
    return bool(np.all((old == (default if new is None else new)) | (old != old)))


def _has_the_pixels(new: Page, old: Page, is_lossy: bool) -> bool:
    """Compare sizes, and exact values. Lazy ones are compared as they are written."""
    before, after = old.pixels, new.pixels
    if new.axes and new.axes.startswith("XY") and not old.axes:  # a picture as NIfTI
        after = after.T
    if is_lossy or is_lazy(before):
        return before.shape[:2] == after.shape[:2]
    if before.shape[:2] != after.shape[:2]:
        return False
    if rounded := storage_of(new).rounded:
        before = rounded(before)
    if new.axes or rounded:
        return np.array_equal(before, computed(after), equal_nan=True)
    before = np.minimum(before, top_of(old)) if before.dtype.kind == "u" else before
    return _same(np.atleast_3d(before), np.atleast_3d(after), 0)  # grey may become RGB


def _page_of_array(image: ArrayLike, format: str) -> Page:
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
    return page_of(samples, Metadata(), "bands" if count > 4 else "")
