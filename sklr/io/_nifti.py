"""NIfTI, through nibabel. The header and its extensions are copied byte for byte."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from .._core.extras import import_extra
from ._picture import Page
from ._scaling import Scaling, unzipped
from ._stored import TRAILER, check_size

_HEADER = "NIfTI header"
#: None, estimate, vector, dimensionless and time series. The rest are labels,
#: statistics, displacements and meshes.
_IMAGE_INTENTS = 0, 1001, 1007, 1011, 2001


def _header(start: bytes) -> tuple[Any, Scaling]:
    nibabel = import_extra("nibabel", "nifti", "NIfTI")
    kind = nibabel.Nifti2Header if start[4:7] == b"n+2" else nibabel.Nifti1Header
    header = kind(start[: kind.sizeof_hdr], check=False)
    slope, offset = header.get_slope_inter()
    return header, Scaling(header.get_data_dtype(), slope or 1.0, offset or 0.0)


def read(
    stream: BinaryIO, max_pixels: float | None, wanted: Sequence[str] = ()
) -> list[Page]:
    """Read the voxels. They count as an image, whatever their intent, if ``wanted``."""
    stream = unzipped(stream)
    header, scaling = _header(stream.read(540))
    shape, dtype = header.get_data_shape(), scaling.dtype
    check_size(math.prod(shape), max_pixels)
    if dtype.kind not in "iuf" or len(shape) < 2:
        kind = header.get_value_label("datatype")
        raise ValueError(f"{kind} voxels of shape {shape} are not supported")
    stream.seek(0)
    tags = {_HEADER: stream.read(max(header.get_data_offset(), header.sizeof_hdr + 4))}
    if len(data := stream.read(size := math.prod(shape) * dtype.itemsize)) < size:
        raise ValueError("it is cut off")
    if (rest := stream.read()).strip(b"\0"):
        tags[TRAILER] = rest
    values, lost = scaling.read(np.frombuffer(data, dtype).reshape(shape, order="F"))
    page = Page(values, "grey", None, tags | lost, axes="XYZTNNN"[: len(shape)])
    if header["intent_code"] in _IMAGE_INTENTS or "0" in wanted:
        return [page]
    intent = header.get_value_label("intent_code")
    note = f"left as it is, as its NIfTI intent is {intent!r} (--hdu 0 overrules that)"
    return [replace(page, _is_image=False, _note=note)]


def write(
    stream: BinaryIO, pages: Sequence[Page], tags: Sequence[dict[str, Any]]
) -> None:
    """Write a page, taking from its ``tags`` all that is written."""
    (page,), values = pages, pages[0].pixels
    if _HEADER not in page._tags:
        nibabel = import_extra("nibabel", "nifti", "NIfTI")
        values = values.T if page.axes is None else values
        image = nibabel.Nifti1Image(values, np.eye(4), dtype=values.dtype)
        stream.write(image.to_bytes())
        return
    start = tags[0].pop(_HEADER)
    header, scaling = _header(start)
    if page._storage.get("retyped"):
        header.set_data_dtype(values.dtype)
        header.set_slope_inter(1, 0)
        scaling = Scaling(header.get_data_dtype())
    if values.shape != header.get_data_shape():
        header.set_data_shape(values.shape)
    stream.write(header.binaryblock + start[header.sizeof_hdr :])
    stream.write(scaling.stored(values).tobytes("F"))
