"""NumPy's ``.npy``. Nothing is ever unpickled."""

import math
from collections.abc import Sequence
from typing import Any, BinaryIO

from numpy.lib import format as npy

from ._picture import Page
from ._stored import TRAILER, check_array, check_size, unnamed_axes


def read(
    stream: BinaryIO, max_pixels: float | None, wanted: Sequence[str] = ()
) -> list[Page]:
    first = npy.read_magic(stream) == (1, 0)
    header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
    shape, _, dtype = header(stream)
    check_array(shape, dtype)
    axes, note = unnamed_axes(shape)
    check_size(math.prod(shape[:-1] if "C" in axes else shape), max_pixels)
    stream.seek(0)
    values = npy.read_array(stream, allow_pickle=False)
    tags = {TRAILER: rest} if (rest := stream.read()) else {}
    return [Page(values, "grey", None, tags, axes=axes, _note=note)]


def write(
    stream: BinaryIO, pages: Sequence[Page], tags: Sequence[dict[str, Any]]
) -> None:
    """Write a page. The format has no place for tags."""
    npy.write_array(stream, pages[0].pixels, allow_pickle=False)
