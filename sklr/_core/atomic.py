"""Writing files whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]


def check_free(path: PathLike, overwrite: bool) -> None:
    """Refuse a path that cannot be written, or that would replace a file unasked."""
    path = Path(path)
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder, not a file.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist.")
    if not overwrite and os.path.lexists(path):
        raise FileExistsError(
            f"{path} exists. Replace it with --overwrite (in Python, overwrite=True)."
        )


def _inherit(old: Path, new: Path) -> None:
    """Pass on the owner, the group, the mode and extended attributes, where we may."""
    stat = old.stat()
    for ids in (-1, stat.st_gid), (stat.st_uid, -1):
        with suppress(AttributeError, OSError):
            os.chown(new, *ids)
    with suppress(OSError):
        shutil.copystat(old, new)
        os.utime(new)


@contextmanager
def atomic_write(path: PathLike, overwrite: bool) -> Iterator[BinaryIO]:
    """Open a file that takes the name ``path`` only once it is complete."""
    check_free(path, overwrite)
    target = Path(os.path.realpath(path))
    if os.path.lexists(target) and not target.is_file():
        raise OSError(f"{path} is not an ordinary file.")
    draft = target.with_name(f".sklr-{uuid.uuid4().hex[:12]}.part")
    try:
        with draft.open("x+b") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        check_free(path, overwrite)
        if target.exists():
            _inherit(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
