"""Writing files whole or not at all."""

import os
import shutil
import stat
import uuid
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]

#: Ends the name of an input that its own result has replaced, as with exiftool.
BACKUP_SUFFIX = "_original"


def identity(path: PathLike) -> Hashable:
    """Return what is equal for all names of one file, as where case is ignored."""
    with suppress(OSError):
        if (status := Path(path).stat()).st_ino:
            return status.st_dev, status.st_ino
    return os.path.realpath(path)


def is_within(path: PathLike, folder: PathLike) -> bool:
    """Tell whether a path lies somewhere under a folder."""
    return identity(folder) in map(identity, Path(os.path.realpath(path)).parents)


def check_free(
    path: PathLike, overwrite: bool, is_store: Callable[[Path], bool] | None = None
) -> None:
    """Refuse a path that cannot be written, or that would replace a file unasked.

    A folder counts as a file if ``is_store`` says so.
    """
    path = Path(path)
    if path.is_dir() and not (is_store and is_store(path)):
        raise IsADirectoryError(f"{path} is a folder, not a file.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist.")
    if not overwrite and os.path.lexists(path):
        raise FileExistsError(
            f"{path} exists. Replace it with --overwrite (in Python, overwrite=True)."
        )


def _inherit(old: Path, new: Path) -> None:
    """Pass on the owner, the group, the mode and extended attributes, where we may."""
    status = old.stat()
    for ids in (-1, status.st_gid), (status.st_uid, -1):
        with suppress(AttributeError, OSError):
            os.chown(new, *ids)
    with suppress(OSError):
        shutil.copystat(old, new)
        os.utime(new)


def _beside(target: Path, suffix: str = "") -> Path:
    return target.with_name(f".sklr-{uuid.uuid4().hex[:12]}.part{suffix}")


def _remove(path: Path) -> None:
    """Remove a file or folder of ours, even one that has been made read-only."""
    if not os.path.lexists(path):
        return
    for entry in path, *(path.rglob("*") if path.is_dir() else ()):
        if not entry.is_symlink() and (entry.is_dir() or entry.stat().st_nlink == 1):
            with suppress(OSError):
                entry.chmod(stat.S_IRWXU)
    shutil.rmtree(path) if path.is_dir() else path.unlink()


def backup_of(path: PathLike, source: PathLike | None) -> Path | None:
    """Return where ``source`` goes if ``path`` replaces it, unless that name is taken.

    So the first original is never replaced.
    """
    backup = Path(os.path.realpath(path) + BACKUP_SUFFIX)
    is_replaced = source is not None and identity(source) == identity(path)
    return backup if is_replaced and not os.path.lexists(backup) else None


def _swap(draft: Path, target: Path, aside: Path) -> None:
    """Move a target aside for its draft. At each moment it has one of its two names."""
    try:
        target.rename(aside)
        draft.rename(target)
    finally:
        if not target.exists():
            aside.rename(target)


@contextmanager
def atomic_write(path: PathLike, overwrite: bool) -> Iterator[BinaryIO]:
    """Open a file that takes the name ``path`` only once it is complete."""
    with atomic_file(path, overwrite) as draft, draft.open("r+b") as stream:
        yield stream


@contextmanager
def atomic_file(
    path: PathLike, overwrite: bool, keep: PathLike | None = None
) -> Iterator[Path]:
    """Make an empty draft that does so. Its name ends in ``.gz`` if that one does.

    If it replaces the file ``keep``, that stays as its `backup_of`.
    """
    check_free(path, overwrite)
    target = Path(os.path.realpath(path))
    if os.path.lexists(target) and not target.is_file():
        raise OSError(f"{path} is not an ordinary file.")
    draft = _beside(target, ".gz" if Path(path).suffix.lower() == ".gz" else "")
    try:
        draft.touch(exist_ok=False)
        yield draft
        with draft.open("r+b") as stream:
            os.fsync(stream.fileno())
        check_free(path, overwrite)
        if target.exists():
            _inherit(target, draft)
        if target.exists() and (backup := backup_of(target, keep)):
            _swap(draft, target, backup)
        else:
            draft.replace(target)
    finally:
        _remove(draft)


@contextmanager
def atomic_folder(
    path: PathLike,
    overwrite: bool,
    is_store: Callable[[Path], bool],
    keep: PathLike | None = None,
) -> Iterator[Path]:
    """Do as `atomic_file` does, for a folder."""
    check_free(path, overwrite, is_store)
    target = Path(os.path.realpath(path))
    draft, old = _beside(target), _beside(target)
    try:
        draft.mkdir()
        yield draft
        check_free(path, overwrite, is_store)
        if target.exists():  # no system replaces a folder in one step
            _swap(draft, target, backup_of(target, keep) or old)
        else:
            draft.rename(target)
    finally:
        _remove(draft)
        if target.exists():
            _remove(old)
