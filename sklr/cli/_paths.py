"""Finding and reading the image files that the arguments name."""

import os
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..io import ImageFile, read_image
from ..io._files import NAMES, format_of_content, format_of_suffix
from ..io._raw import is_camera_raw


def real(path: Path) -> Path:
    """Follow links. Unlike `Path.resolve`, this never fails on a loop."""
    return Path(os.path.realpath(path))


def _is_image(path: Path) -> bool:
    if format_of_suffix(path):  # a broken link is named, and not passed over
        return os.path.isfile(path) or not os.path.exists(path)  # noqa: PTH110, PTH113
    try:
        return path.is_file() and bool(format_of_content(path) or is_camera_raw(path))
    except OSError:
        return False


def find_images(
    inputs: Sequence[Path], skip: Path | None = None
) -> Iterator[tuple[Path, Path]]:
    """Yield each file with its name within its folder argument, if it had one.

    Folders are searched in depth, passing over hidden names and the folder ``skip``.
    One with no images is yielded itself, for `read` to refuse.
    """
    for given in inputs:
        inner = skip is not None and real(given) in real(skip).parents
        found = [
            (path, path.relative_to(given))
            for path in (sorted(given.rglob("*")) if os.path.isdir(given) else ())  # noqa: PTH112
            if not any(part.startswith(".") for part in path.relative_to(given).parts)
            and not (inner and skip and real(skip) in real(path).parents)
            and _is_image(path)
        ]
        yield from found or [(given, Path(given.name))]


def read(path: Path, args: Namespace) -> ImageFile:
    """Read one of the files that `find_images` yields, as the flags say."""
    if path.is_dir():
        raise ValueError(f"There are no {NAMES} files in {path}.")
    return read_image(path, max_pixels=args.max_pixels, hdu=args.hdu or ())


def read_images(path: Path, args: Namespace) -> ImageFile:
    """Read a file, refusing one that holds only masks or labels."""
    file = read(path, args)
    if not any(page._is_image for page in file.pages):
        raise ValueError(f"{path} holds no image: {file.pages[0]._note}.")
    return file
