"""DICOM, through pydicom. Each frame is a page, and what is written is derived.

pydicom warns of scanners' odd values. Those are only copied, so that is ignored.
"""

from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._arrays.missing import clear_of
from ..._support.extras import import_extra
from ..._support.warning import ignoring
from .._metadata import Metadata, Storage, Tag
from .._page import Page, storage_of, with_storage
from .._request import Request
from . import dicom_decoder
from .dicom_tags import attribute, derive, has_picture, places_of
from .scaling import Scaling

if TYPE_CHECKING:
    from pydicom import Dataset

#: The groups of tags that hold overlays, and the element that says in which bit of
#: the pixels one lies, as in old files.
_OVERLAY_GROUPS = range(0x6000, 0x6020, 2)
_OVERLAY_BIT = 0x0102


class Frame(NamedTuple):
    """Where a page came from."""

    dataset: "Dataset"
    number: int
    #: Its values as they were stored, with any palette looked up.
    stored: np.ndarray
    #: The UID of the new series, if several files share it.
    series_uid: str | None = None


def frame_of(page: Page) -> Frame:
    frame = storage_of(page).layout
    assert isinstance(frame, Frame)
    return frame


def _scaling(frame: Frame) -> Scaling:
    slope, offset = (
        attribute(frame.dataset, frame.number, "PixelValueTransformationSequence", name)
        for name in ("RescaleSlope", "RescaleIntercept")
    )
    return Scaling(frame.stored.dtype, float(slope or 1), float(offset or 0))


def _padding(frame: Frame) -> list[int]:
    """Return the stored values at the ends of the range that is no picture, if any."""
    names = "PixelPaddingValue", "PixelPaddingRangeLimit"
    values = [v for v in map(frame.dataset.get, names) if isinstance(v, int)]
    # A scanner may give -2000 as the unsigned 63536.
    return np.array(values, int).astype(frame.stored.dtype).tolist()


def _is_padding(frame: Frame) -> np.ndarray:
    if not (ends := _padding(frame)):
        return np.zeros(frame.stored.shape, bool)
    return (frame.stored >= min(ends)) & (frame.stored <= max(ends))


def _values(frame: Frame, stored: np.ndarray) -> np.ndarray:
    """Return values in the modality's units, such as HU, with NaN for padding."""
    values = _scaling(frame).values(stored)
    if (is_padding := _is_padding(frame)).any() or values.dtype.kind == "f":
        floats = np.result_type(stored, np.float32)
        return np.where(is_padding, np.nan, values).astype(floats)
    return values


def _stored(frame: Frame, values: np.ndarray) -> np.ndarray:
    """Undo `_values`. The padding stays as it was, and no other pixel joins it."""
    count = 2 ** min(frame.dataset.BitsStored, 8 * frame.stored.itemsize)
    least = -count // 2 if frame.stored.dtype.kind == "i" else 0
    stored = _scaling(frame).unscaled(values.astype(float))
    stored = stored.clip(least, least + count - 1)
    for end in _padding(frame):
        stored = clear_of(end, stored, frame.stored)
    return np.where(_is_padding(frame), frame.stored, stored)


def _decoded(dataset: "Dataset") -> np.ndarray:
    """Return the stored values by frame. Colour is RGB."""
    from pydicom.pixels import apply_color_lut, pixel_array

    dicom_decoder.register()
    stored = pixel_array(dataset)
    if dataset.PhotometricInterpretation == "PALETTE COLOR":
        colours = apply_color_lut(stored, dataset)[..., :3]
        stored = (colours >> 8 * (colours.itemsize - 1)).astype(np.uint8)
    is_grey = dataset.PhotometricInterpretation.startswith("MONOCHROME")
    shape = (dataset.Rows, dataset.Columns) + (3,) * (not is_grey)
    return stored.reshape(-1, *shape).astype(stored.dtype.newbyteorder("="))


def _page(frame: Frame) -> Page:
    dataset, values = frame.dataset, _values(frame, frame.stored)
    is_shallow = values.dtype.kind == "u" and dataset.BitsStored < 8 * values.itemsize
    storage = Storage(
        top=2**dataset.BitsStored - 1 if is_shallow else None,
        zero_is_white=dataset.PhotometricInterpretation == "MONOCHROME1",
        rounded=lambda values: _values(frame, _stored(frame, values)),
        layout=frame,
    )
    metadata = Metadata(tags={Tag("DICOM", "tags"): True})
    return Page(values, "rgb" if values.ndim == 3 else "grey", None, metadata, storage)


def placed(pages: Sequence[Page]) -> list[Page]:
    """Tell each frame its place in a volume or a film."""
    with ignoring("pydicom"):
        places = places_of([frame_of(page)[:2] for page in pages])
    return [with_storage(a, place=b) for a, b in zip(pages, places, strict=True)]


def read(path: Path, request: Request) -> list[Page]:
    with ignoring("pydicom"):
        dataset = import_extra("pydicom", "dicom", "DICOM").dcmread(path)
        if not has_picture(dataset):
            raise ValueError("it is a DICOM file with no picture")
        count = int(dataset.get("NumberOfFrames") or 1)
        request.check_size(count * dataset.Rows * dataset.Columns)
        frames = [Frame(dataset, *each) for each in enumerate(_decoded(dataset))]
        return placed([_page(frame) for frame in frames])


def _overlay_bits(dataset: "Dataset") -> int:
    """Return a mask of the spare bits of the pixels that hold overlays."""
    tags = ((group, _OVERLAY_BIT) for group in _OVERLAY_GROUPS)
    bits = {dataset[tag].value for tag in tags if tag in dataset}
    return sum(1 << bit for bit in bits if bit and bit >= dataset.BitsStored)


def write(path: Path, pages: Sequence[Page]) -> None:
    frames = [frame_of(page) for page in pages]
    source = frames[0].dataset
    wanted = [(id(source), i) for i in range(int(source.get("NumberOfFrames") or 1))]
    if [(id(frame.dataset), frame.number) for frame in frames] != wanted:
        raise ValueError("A DICOM file must keep all its frames, in their order.")
    with ignoring("pydicom"):
        stored = np.array(
            [_stored(f, page.pixels) for f, page in zip(frames, pages, strict=True)]
        )
        dataset, syntax = deepcopy(source), source.file_meta.TransferSyntaxUID
        dtype = stored.dtype.newbyteorder("<" if syntax.is_little_endian else ">")
        if (bits := _overlay_bits(source)) and not syntax.is_compressed:
            raw = np.frombuffer(source.PixelData, dtype, stored.size)
            mask = np.array(bits).astype(dtype)
            stored = stored & ~mask | raw.reshape(stored.shape) & mask
        derive(dataset, stored.astype(dtype), frames[0].series_uid)
        dataset.save_as(path)
