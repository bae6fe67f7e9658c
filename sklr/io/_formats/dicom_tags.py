"""What DICOM's tags say of where a frame lies, and those that make a file derived."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from itertools import chain, zip_longest
from typing import TYPE_CHECKING

import numpy as np

from .._metadata import Place

if TYPE_CHECKING:
    from pydicom import Dataset

#: These have pixels, but they are labels, doses or spectra.
_NOT_PICTURES = "SEG", "RTDOSE"
#: Slices are at one position if they are within this many millimetres.
_SAME_POSITION = 0.02
#: Frames that differ in any of these are not of one volume.
_KIND_TAGS = "Rows", "Columns", "PhotometricInterpretation", "ImageType", "EchoNumbers"
#: These order the files that were taken at one position.
_TIME_TAGS = "TemporalPositionIdentifier", "AcquisitionNumber", "InstanceNumber"
#: What the frames of a file are, if they have no positions, by a tag that it has.
_FRAME_AXES = {"FrameTime": "T", "FrameTimeVector": "T", "SpacingBetweenSlices": "Z"}
#: The tags that describe the old pixels, or how they were compressed.
_STALE_TAGS = (
    "SmallestImagePixelValue",
    "LargestImagePixelValue",
    "ExtendedOffsetTable",
    "ExtendedOffsetTableLengths",
    "EncapsulatedPixelDataValueTotalLength",
)
#: The most characters in a series' description.
_MAX_DESCRIPTION = 64
_MARK = " (sklr)"

#: A file's tags, and the number of one of its frames.
Located = tuple["Dataset", int]


def has_picture(dataset: "Dataset") -> bool:
    """Tell an image by its header. A spectrum has rows too, but no bits."""
    has_pixels = "Rows" in dataset and "BitsStored" in dataset
    return has_pixels and dataset.get("Modality") not in _NOT_PICTURES


def attribute(dataset: "Dataset", number: int, group: str, name: str) -> str | None:
    """Return a frame's attribute. An enhanced file has it in a functional group."""
    own = dataset.get("PerFrameFunctionalGroupsSequence", [])[number : number + 1]
    shared = dataset.get("SharedFunctionalGroupsSequence", [])
    items = (item for groups in chain(own, shared) for item in groups.get(group, []))
    return next((x.get(name) for x in chain(items, [dataset]) if name in x), None)


def _plane(frame: Located) -> tuple[tuple[float, ...], float] | None:
    """Return a slice's orientation, and its position along its normal."""
    cosines = attribute(*frame, "PlaneOrientationSequence", "ImageOrientationPatient")
    corner = attribute(*frame, "PlanePositionSequence", "ImagePositionPatient")
    with suppress(ValueError, TypeError):
        sides = np.array(cosines, float).reshape(2, 3)
        position = np.cross(*sides) @ np.array(corner, float)
        return tuple(sides.round(3).flat), float(position)
    return None


def _volumes(positions: dict[int, float]) -> list[list[int]]:
    """Sort slices, which are in the order of time, into volumes by their positions."""
    repeats: list[list[int]] = []
    for i in sorted(positions, key=positions.__getitem__):
        if not repeats or positions[i] - positions[repeats[-1][0]] > _SAME_POSITION:
            repeats.append([])
        repeats[-1].append(i)
    time = {i: rank for rank, i in enumerate(positions)}
    volumes = zip_longest(*(sorted(each, key=time.__getitem__) for each in repeats))
    return [[i for i in volume if i is not None] for volume in volumes]


def places_of(frames: Sequence[Located]) -> list[Place | None]:
    """Sort the frames of a series into stacks. A mosaic stays a picture."""

    def time(i: int) -> list[float]:
        return [float(frames[i][0].get(name) or 0) for name in _TIME_TAGS]

    slices: dict[Hashable, dict[int, float]] = {}
    unplaced: dict[int, list[int]] = {}
    for i in sorted(range(len(frames)), key=time):
        dataset, plane = frames[i][0], _plane(frames[i])
        is_enhanced = "PerFrameFunctionalGroupsSequence" in dataset
        if "MOSAIC" in (dataset.get("ImageType") or ()):
            continue
        if plane and (is_enhanced or int(dataset.get("NumberOfFrames") or 1) == 1):
            kind = plane[0], *(str(dataset.get(name)) for name in _KIND_TAGS)
            slices.setdefault(kind, {})[i] = plane[1]
        else:
            unplaced.setdefault(id(dataset), []).append(i)

    stacks: list[tuple[str, np.ndarray]] = []
    for volumes in map(_volumes, slices.values()):
        whole = [volume for volume in volumes if len(volume) == len(volumes[0])]
        stacks.append(("TZ", np.array(whole)))
        stacks += [("Z", np.array(volume)) for volume in volumes[len(whole) :]]
    for members in unplaced.values():
        tags = frames[members[0]][0]
        letter = next((a for name, a in _FRAME_AXES.items() if name in tags), "N")
        stacks.append((letter, np.array(members)))

    places: list[Place | None] = [None] * len(frames)
    for stack, (axes, grid) in enumerate(stacks):
        letters = "".join(a for a, n in zip(axes, grid.shape, strict=True) if n > 1)
        for number, i in enumerate(grid.flat):
            places[i] = Place(stack, letters, grid.squeeze().shape, number)
    return places


def _say_derived(dataset: "Dataset", name: str) -> None:
    kinds = dataset.get(name) or ["", "SECONDARY"]
    setattr(dataset, name, ["DERIVED", *np.atleast_1d(kinds)[1:].tolist()])


def _set_pixels(dataset: "Dataset", stored: np.ndarray) -> None:
    """Store frames of grey or RGB, with no compression."""
    from pydicom.uid import ExplicitVRLittleEndian

    stale = list(_STALE_TAGS)
    if dataset.file_meta.TransferSyntaxUID.is_compressed:
        dataset.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
        # Some such files lack the types of their tags, which reading a tag looks up.
        for tag in [each.tag for each in dataset.elements() if each.VR is None]:
            dataset.get(tag)
        icons = dataset.get("IconImageSequence", [])
        if any(icon["PixelData"].is_undefined_length for icon in icons):
            stale.append("IconImageSequence")
    if dataset.PhotometricInterpretation == "PALETTE COLOR":
        stale += dataset.dir("PaletteColorLookupTable")
        dataset.BitsAllocated, dataset.BitsStored, dataset.HighBit = 8, 8, 7
    if stored.ndim == 4:
        dataset.PhotometricInterpretation, dataset.SamplesPerPixel = "RGB", 3
        dataset.PlanarConfiguration = 0
    for name in stale:
        dataset.pop(name, None)
    data = stored.tobytes() + bytes(stored.nbytes % 2)
    dataset.add_new("PixelData", "OB" if stored.itemsize == 1 else "OW", data)


def derive(dataset: "Dataset", stored: np.ndarray, series_uid: str | None) -> None:
    """Make a file's tags those of a new image with these pixels, in a new series."""
    from pydicom import Dataset
    from pydicom.uid import generate_uid

    source = Dataset()
    source.ReferencedSOPClassUID = dataset.get("SOPClassUID")
    source.ReferencedSOPInstanceUID = dataset.get("SOPInstanceUID")
    dataset.SourceImageSequence = [*dataset.get("SourceImageSequence", []), source]
    dataset.SOPInstanceUID = generate_uid(None)
    dataset.file_meta.MediaStorageSOPInstanceUID = dataset.SOPInstanceUID
    dataset.SeriesInstanceUID = series_uid or generate_uid(None)

    _say_derived(dataset, "ImageType")
    for name in "SharedFunctionalGroupsSequence", "PerFrameFunctionalGroupsSequence":
        for groups in dataset.get(name, []):
            for item in (x for group in groups if group.VR == "SQ" for x in group):
                if "FrameType" in item:
                    _say_derived(item, "FrameType")
    description = str(dataset.get("SeriesDescription") or "")
    room = _MAX_DESCRIPTION - len(_MARK)
    dataset.SeriesDescription = (description[:room] + _MARK).strip()
    steps = dataset.get("DerivationDescription"), "Noise or blur removed by sklr"
    dataset.DerivationDescription = "; ".join(filter(None, steps))
    dataset.preamble = bytes(128)  # which may have been a TIFF's header for old pixels
    _set_pixels(dataset, stored)
