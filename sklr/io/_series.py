"""DICOM series, whose files are read as one image and are written one by one."""

import os
from collections.abc import Hashable, Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from .._support.extras import import_extra
from .._support.warning import ignoring
from ._files import read_image, write_image
from ._formats import format_of_content
from ._formats.dicom import frame_of, placed
from ._formats.dicom_tags import has_picture
from ._page import ImageFile, Page, with_storage
from ._request import Request

if TYPE_CHECKING:
    from pydicom import Dataset


def _header(path: Path) -> "Dataset | None":
    """Return the tags of a DICOM file. Reading it whole will say what is wrong."""
    with suppress(Exception):
        if format_of_content(path) == "DICOM":
            pydicom = import_extra("pydicom", "dicom", "DICOM")
            with ignoring("pydicom"):
                return pydicom.dcmread(path, stop_before_pixels=True)
    return None


def is_dicom_without_picture(path: Path) -> bool:
    """Tell an index, a report, a plan or a segmentation from an image."""
    return (header := _header(path)) is not None and not has_picture(header)


def series_key(path: Path) -> Hashable:
    """Return what the files of one series in one folder share; None for other files."""
    with ignoring("pydicom"):
        uid = getattr(_header(path), "SeriesInstanceUID", None)
    return (path.parent, uid) if uid else None


def read_series(paths: Sequence[Path], max_pixels: float | None) -> ImageFile:
    """Read the frames of all these files, placed by their positions."""
    pages, total = list[Page](), 0
    for path in paths:
        frames = read_image(path, max_pixels=max_pixels).pages
        total += sum(page.pixels.shape[0] * page.pixels.shape[1] for page in frames)
        Request(max_pixels).check_size(total)
        pages += frames
    return ImageFile(tuple(placed(pages)), "DICOM")


def write_series(
    paths: Sequence[Path], image: ImageFile, overwrite: bool, backup: bool
) -> None:
    """Write what `read_series` gave as one new series, with a file for each of its."""
    uid = import_extra("pydicom.uid", "dicom", "DICOM").generate_uid(None)
    files = groupby(image.pages, lambda page: frame_of(page).dataset.filename)
    for path, (source, pages) in zip(paths, files, strict=True):
        renamed = tuple(
            with_storage(page, layout=frame_of(page)._replace(series_uid=uid))
            for page in pages
        )
        file = ImageFile(renamed, "DICOM", os.path.realpath(source))
        write_image(path, file, format="DICOM", overwrite=overwrite, backup=backup)
