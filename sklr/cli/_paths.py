"""Finding and reading the image files that the arguments name."""

import os
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from .._support.atomic import BACKUP_SUFFIX, check_free, identity, is_within
from .._support.warning import warn
from ..io import ImageFile, read_image
from ..io._formats import (
    NAMES,
    format_of_content,
    format_of_suffix,
    other_format,
)
from ..io._formats.raw import is_camera_raw
from ..io._formats.zarr import is_store
from ..io._page import storage_of
from ..io._series import is_dicom_without_picture
from ..io._video.containers import CONTAINERS


def is_folder(path: Path) -> bool:
    """Tell a folder of images from one that is an image, as a Zarr store is."""
    return os.path.isdir(path) and not is_store(path)  # noqa: PTH112


def _is_image(path: Path) -> bool:
    if format_of_suffix(path) or path.suffix.lower() in CONTAINERS:
        # A broken link is reported, and not ignored.
        return os.path.isfile(path) or not os.path.exists(path) or is_store(path)  # noqa: PTH110, PTH113
    try:
        if not path.is_file():
            return is_store(path)
        return bool(format_of_content(path) or is_camera_raw(path))
    except OSError:
        return False


def _images_in(folder: Path, skip: Path | None) -> Iterator[Path]:
    for path in sorted(folder.glob("[!.]*")):
        if not is_folder(path) and path.name.endswith(BACKUP_SUFFIX):
            continue
        if not is_folder(path) and _is_image(path):
            yield path
        elif not is_folder(path):
            with suppress(OSError):
                if path.is_file() and (what := other_format(path)):
                    warn(f"Passed over {path}: {what}.")
        elif not (path.is_symlink() or (skip and identity(path) == identity(skip))):
            yield from _images_in(path, skip)


def find_images(
    inputs: Sequence[Path], skip: Path | None = None
) -> Iterator[tuple[Path, Path]]:
    """Yield each file with its name within its folder argument, if it had one.

    Folders are searched recursively, ignoring hidden names, backups and the folder
    ``skip``. One with no images is yielded itself, for `read` to refuse.
    """
    for given in inputs:
        paths = list(_images_in(given, skip)) if is_folder(given) else []
        if others := set(filter(is_dicom_without_picture, paths)):
            first, more = (
                min(others),
                f" and {len(others) - 1} more" * (len(others) > 1),
            )
            warn(f"Passed over DICOM files with no picture: {first}{more}.")
        found = [
            (path, path.relative_to(given)) for path in paths if path not in others
        ]
        yield from found or [(given, Path(given.name))]


def side_files(args: Namespace) -> list[Path]:
    """Return the images that flags name beside the inputs, such as a dark frame."""
    values = (getattr(args, name, None) for name in ("mask", "noise_from", "psf"))
    return [value for value in values if isinstance(value, Path)]


def check_output(path: Path, inputs: Sequence[Path], args: Namespace) -> None:
    """Refuse to write a figure, a table or settings over an input, or unasked."""
    for source in *inputs, *side_files(args):
        if identity(path) == identity(source) or (
            is_store(source) and is_within(path, source)
        ):
            raise ValueError(f"The output would replace the image {source}.")
    check_free(path, args.overwrite)


def read(path: Path, args: Namespace) -> ImageFile:
    """Read one of the files that `find_images` yields, as the flags say."""
    if is_folder(path):
        raise ValueError(f"There are no {NAMES} files in {path}.")
    return read_image(path, max_pixels=args.max_pixels, hdu=args.hdu or ())


def read_images(path: Path, args: Namespace) -> ImageFile:
    """Read a file, refusing one that holds only masks or labels."""
    file = read(path, args)
    if not any(storage_of(page).is_image for page in file.pages):
        raise ValueError(f"{path} holds no image: {storage_of(file.pages[0]).note}.")
    return file
