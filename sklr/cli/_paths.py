"""Finding the image files that the arguments name."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ..io._files import SUFFIXES, format_of_content
from ..io._raw import is_camera_raw


def _is_image(path: Path) -> bool:
    try:
        known = path.suffix.lower() in SUFFIXES or format_of_content(path)
        return bool(known) or is_camera_raw(path)
    except OSError:
        return False


def find_images(
    inputs: Sequence[Path], skip: Path | None = None
) -> Iterator[tuple[Path, Path]]:
    """Yield each file with its name within its folder argument, if it had one.

    Folders are searched in depth, passing over hidden names and the folder ``skip``.
    """
    for given in inputs:
        if not given.is_dir():
            yield given, Path(given.name)
            continue
        inner = skip is not None and given.resolve() in skip.resolve().parents
        found = [
            (path, path.relative_to(given))
            for path in sorted(given.rglob("*"))
            if not any(part.startswith(".") for part in path.relative_to(given).parts)
            and not (inner and skip and skip.resolve() in path.resolve().parents)
            and path.is_file()
            and _is_image(path)
        ]
        if not found:
            raise ValueError(f"There are no PNG, TIFF, JPEG or WebP files in {given}.")
        yield from found
