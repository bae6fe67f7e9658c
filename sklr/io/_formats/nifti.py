"""NIfTI, through nibabel. The header and its extensions are copied byte for byte."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..._support.extras import import_extra
from .._metadata import Metadata, Storage, Tag
from .._page import Page, storage_of
from .._request import Request, trailer_of
from .scaling import Scaling, unzipped, write_parts

if TYPE_CHECKING:
    from nibabel import Nifti1Header

#: The fields of the header that follow the values.
_STORAGE_FIELDS = "dim", "datatype", "bitpix", "scl_slope", "scl_inter"
#: None, estimate, vector, dimensionless and time series. The rest are labels,
#: statistics, displacements and meshes.
_IMAGE_INTENTS = 0, 1001, 1007, 1011, 2001


def _header(start: bytes) -> tuple["Nifti1Header", Scaling]:
    nibabel = import_extra("nibabel", "nifti", "NIfTI")
    kind = nibabel.Nifti2Header if start[4:7] == b"n+2" else nibabel.Nifti1Header
    header = kind(start[: kind.sizeof_hdr], check=False)
    slope, offset = header.get_slope_inter()
    return header, Scaling(header.get_data_dtype(), slope or 1.0, offset or 0.0)


def read(path: Path, request: Request) -> list[Page]:
    """Read the voxels. They count as an image, whatever their intent, if wanted."""
    with unzipped(path) as stream:
        header, scaling = _header(stream.read(540))
        shape, dtype = header.get_data_shape(), scaling.dtype
        request.check_size(math.prod(shape))
        if dtype.kind not in "iuf" or len(shape) < 2:
            kind = header.get_value_label("datatype")
            raise ValueError(f"{kind} voxels of shape {shape} are not supported")
        stream.seek(0)
        start = stream.read(max(header.get_data_offset(), header.sizeof_hdr + 4))
        if len(data := stream.read(size := math.prod(shape) * dtype.itemsize)) < size:
            raise ValueError("it is cut off")
        trailer = trailer_of(stream.read())
    values, exact = scaling.read(np.frombuffer(data, dtype).reshape(shape, order="F"))
    fields = [
        header[k].tobytes() for k in header if k not in (*_STORAGE_FIELDS, "pixdim")
    ]
    kept = fields, header["pixdim"][:4].tobytes(), start[header.sizeof_hdr :], trailer
    storage = Storage(
        is_exact=exact,
        rounded=scaling.rounded,
        directions=_directions(header),
        layout=(start, trailer),
    )
    if header["intent_code"] not in _IMAGE_INTENTS and "0" not in request.wanted:
        intent = header.get_value_label("intent_code")
        note = (
            f"left as it is, as its NIfTI intent is {intent!r} (--hdu 0 overrules that)"
        )
        storage = replace(storage, is_image=False, note=note)
    metadata = Metadata(tags={Tag("NIfTI", "header"): kept})
    return [Page(values, "grey", None, metadata, storage, "XYZTNNN"[: len(shape)])]


def _directions(header: "Nifti1Header") -> str | None:
    if header["sform_code"] or header["qform_code"]:
        with suppress(ValueError):  # of a transform that is not valid
            nibabel = import_extra("nibabel", "nifti", "NIfTI")
            return "".join(map(str, nibabel.aff2axcodes(header.get_best_affine())))
    return None


def write(path: Path, pages: Sequence[Page]) -> None:
    (page,), values, storage = pages, pages[0].pixels, storage_of(pages[0])
    if not isinstance(storage.layout, tuple):
        nibabel = import_extra("nibabel", "nifti", "NIfTI")
        values = values.T if page.axes is None else values
        image = nibabel.Nifti1Image(values, np.eye(4), dtype=values.dtype)
        return write_parts(path, [image.to_bytes()])
    start, trailer = storage.layout
    header, scaling = _header(start)
    if storage.is_retyped:
        header.set_data_dtype(values.dtype)
        header.set_slope_inter(1, 0)
        scaling = Scaling(header.get_data_dtype())
    if values.shape != header.get_data_shape():
        header.set_data_shape(values.shape)
    voxels = scaling.stored(values).tobytes("F")
    write_parts(
        path, [header.binaryblock, start[header.sizeof_hdr :], voxels, trailer or b""]
    )
