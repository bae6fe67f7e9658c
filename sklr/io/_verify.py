"""Verifying a draft before it takes its name.

No format lists what it loses. An *inventory* of the input is compared with one of the
draft, which is read back just as any other file is.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .._support.atomic import identity
from .._support.warning import warn
from ._page import Page, metadata_of, storage_of

#: What a file holds, by the name that a message gives it. A set may gain members.
Inventory = dict[str, object]

#: A message names this many losses, and counts the rest.
_MAX_NAMED = 12


class Roughly:
    """Numbers that a format may round, by up to ``tolerance``."""

    def __init__(self, values: ArrayLike, tolerance: float) -> None:
        self.values, self.tolerance = np.asarray(values, float), tolerance

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Roughly) or other.values.shape != self.values.shape:
            return False
        return bool((np.abs(self.values - other.values) <= self.tolerance).all())


def inventory_of(page: Page) -> Inventory:
    metadata, storage = metadata_of(page), storage_of(page)
    blobs = {
        "ICC profile": metadata.icc_profile,
        "EXIF": metadata.exif,
        "XMP": metadata.xmp,
        "the data after the picture": metadata.trailer,
    }
    return {name: data and data.strip(b"\0") for name, data in blobs.items()} | {
        "orientation": metadata.orientation,
        "resolution": metadata.resolution and Roughly(metadata.resolution, 0.5),
        "colour space": metadata.colour_space,
        "that zero is white": storage.zero_is_white or None,
        **{" ".join(tag): value for tag, value in metadata.tags.items()},
    }


def lacking(before: Inventory, after: Inventory) -> list[str]:
    """Name what the first has, and the second has not, or has otherwise."""

    def is_kept(old: object, new: object) -> bool:
        if isinstance(old, frozenset) and isinstance(new, frozenset):
            return old <= new
        return old is None or old == new

    lost = [name for name, old in before.items() if not is_kept(old, after.get(name))]
    # What belongs to something that is lost needs no mention of its own.
    return [name for name in lost if name.partition(" of ")[2] not in lost]


def _listed(lost: Sequence[str]) -> str:
    names = list(dict.fromkeys(lost))
    more = len(names) - _MAX_NAMED
    return ", ".join(names[:_MAX_NAMED]) + f" and {more} more" * (more > 0)


def refuse_in_place(lost: Sequence[str], source: Path | str | None, path: Path) -> None:
    """Stop a file from being replaced by one that lacks anything."""
    if lost and source and identity(source) == identity(path):
        raise ValueError(
            f"{path} is not replaced, as it would lose {_listed(lost)}. Write to "
            "another name."
        )


def warn_of(lost: Sequence[str], kind: str) -> None:
    if lost:
        warn(f"Not kept in this {kind}: {_listed(lost)}.")


def unreadable_draft(path: Path, cause: object) -> ValueError:
    return ValueError(f"{path} is not written, as it could not be read back: {cause}")
