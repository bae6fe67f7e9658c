"""NumPy's ``.npy``. Nothing is ever unpickled."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from .._metadata import Metadata, Storage
from .._page import Page
from .._request import Request, check_array, unnamed_axes


def read(path: Path, request: Request) -> list[Page]:
    with path.open("rb") as stream:
        first = npy.read_magic(stream) == (1, 0)
        header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
        shape, _, dtype = header(stream)
        check_array(shape, np.dtype("u1") if dtype.kind == "b" else dtype)
        axes, note = unnamed_axes(shape)
        request.check_size(math.prod(shape[:-1] if "C" in axes else shape))
        stream.seek(0)
        values = npy.read_array(stream, allow_pickle=False)
        metadata = Metadata(trailer=stream.read() or None)
    storage = Storage(note=note)
    if dtype.kind == "b":
        storage = Storage(is_image=False, note="left as it is, as it holds Booleans")
    return [Page(values, "grey", None, metadata, storage, axes)]


def write(path: Path, pages: Sequence[Page]) -> None:
    with path.open("wb") as stream:
        npy.write_array(stream, pages[0].pixels, allow_pickle=False)
