"""The size of a file's voxels."""

from contextlib import suppress
from pathlib import Path

import tifffile

from .._support.extras import import_extra
from ._formats import format_of_content

#: Microns in each unit of length, as ImageJ, OME and NIfTI spell it.
_MICRONS = {
    **dict.fromkeys(["um", "µm", "μm", "\\u00B5m", "micron", "microns"], 1.0),
    "nm": 1e-3,
    "mm": 1e3,
    "meter": 1e6,
}


def voxel_size(path: Path) -> dict[str, float]:
    """Return it in microns, for those of X, Y and Z for which the file gives it."""
    sizes: dict[str, tuple[float, str]] = {}
    if (format := format_of_content(path)) == "TIFF":
        with tifffile.TiffFile(path, _multifile=False) as file:
            sizes = _of_ome(file) if file.is_ome else _of_imagej(file)
    elif format == "NIFTI":
        header = import_extra("nibabel", "nifti", "NIfTI").load(path).header
        unit, zooms = header.get_xyzt_units()[0], header.get_zooms()
        sizes = {axis: (size, unit) for axis, size in zip("XYZ", zooms, strict=False)}
    known = ((a, size, unit) for a, (size, unit) in sizes.items() if unit in _MICRONS)
    return {a: float(size) * _MICRONS[unit] for a, size, unit in known if size > 0}


def _of_imagej(file: tifffile.TiffFile) -> dict[str, tuple[float, str]]:
    facts, sizes = file.imagej_metadata or {}, {}
    unit = facts.get("unit", "")
    for axis in "XY":
        pixels, length = file.pages.first.tags.valueof(f"{axis}Resolution", (0, 0))
        sizes[axis] = pixels and length / pixels, unit
    return sizes | {"Z": (facts.get("spacing", 0), facts.get("zunit", unit))}


def _of_ome(file: tifffile.TiffFile) -> dict[str, tuple[float, str]]:
    with suppress(KeyError, SyntaxError):  # no image is described, or not in valid XML
        images = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]
        facts = (images[0] if isinstance(images, list) else images)["Pixels"]
        return {
            a: (
                facts.get(f"PhysicalSize{a}", 0),
                facts.get(f"PhysicalSize{a}Unit", "µm"),
            )
            for a in "XYZ"
        }
    return {}
