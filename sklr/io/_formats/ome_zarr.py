"""Which arrays of a Zarr store are images, and making their smaller levels."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._arrays.axes import letters_of_names
from ..._arrays.missing import NoData
from ..._arrays.values import cast
from ..._run.tiling import split
from .._request import unnamed_axes

if TYPE_CHECKING:
    import zarr

#: Before version 0.3, an OME image always had these axes.
_OLD_AXES = "tczyx"
_BY_TYPE = {"time": "t", "channel": "c"}
#: About how many values of a level are averaged at a time.
_BATCH_VALUES = 1 << 23


class Pyramid(NamedTuple):
    """An image in a store."""

    #: The paths of its arrays, the largest first.
    levels: list[str]
    axes: str
    note: str = ""
    #: The size of each level's pixels along each axis, if the store says.
    scales: list[list[float]] | None = None


def _nodes(node: "zarr.Group | zarr.Array") -> Iterator["zarr.Group | zarr.Array"]:
    yield node
    for _, member in sorted(node.members()) if hasattr(node, "members") else ():
        yield from _nodes(member)


def _of_group(group: "zarr.Group") -> Iterator[Pyramid]:
    attributes = dict(group.attrs.get("ome", group.attrs))
    for scales in attributes.get("multiscales", ()):
        levels = sorted(
            scales["datasets"], key=lambda level: -group[level["path"]].size
        )
        arrays = [group[level["path"]] for level in levels]
        steps = (
            s for level in levels for s in level.get("coordinateTransformations", ())
        )
        sizes = [step["scale"] for step in steps if "scale" in step]
        names = [
            _BY_TYPE.get(axis.get("type", ""), axis["name"])
            if isinstance(axis, dict)
            else axis
            for axis in scales.get("axes", _OLD_AXES[-arrays[0].ndim :])
        ]
        yield _pyramid(arrays, names)._replace(
            scales=sizes if len(sizes) == len(levels) else None
        )


def _pyramid(
    arrays: list["zarr.Array"], names: Sequence[object] | None = None
) -> Pyramid:
    first, paths = arrays[0], [array.path for array in arrays]
    names = names or getattr(first.metadata, "dimension_names", None)
    letters = letters_of_names(
        names or first.attrs.get("_ARRAY_DIMENSIONS", ()), unknown=True
    )
    if letters and "N" in letters:
        return Pyramid(
            paths, letters, "planes of unknown meaning were taken apart (see --axes)"
        )
    return (
        Pyramid(paths, letters)
        if letters
        else Pyramid(paths, *unnamed_axes(first.shape))
    )


def _holds_labels(node: "zarr.Group | zarr.Array") -> bool:
    attributes = node.attrs.get("ome", node.attrs)
    is_group = hasattr(node, "members")
    return is_group and (
        node.basename == "labels" or bool({"image-label", "labels"} & set(attributes))
    )


def find_images(
    root: "zarr.Group | zarr.Array", wanted: Sequence[str]
) -> tuple[list[Pyramid], list[str]]:
    """Return the images of a store, and the paths of its other arrays.

    Images are those that are ``wanted``, or else OME's, or else the only array that
    could be one.
    """
    with warnings.catch_warnings():  # of files that are not Zarr's, which are copied
        warnings.filterwarnings("ignore", "Object at")
        nodes = list(_nodes(root))
        labels = {
            n.path for group in filter(_holds_labels, nodes) for n in _nodes(group)
        }
    arrays = {n.path: n for n in nodes if not hasattr(n, "members") and n.ndim > 1}
    groups = (n for n in nodes if hasattr(n, "members") and n.path not in labels)
    known = {
        pyramid.levels[0]: pyramid for group in groups for pyramid in _of_group(group)
    }
    lone = [path for path in arrays if len(arrays) == 1 and path not in labels]
    chosen = [path.strip("/") for path in wanted] or list(known) or lone
    if not chosen or set(chosen) - set(arrays):
        raise ValueError(
            f"choose the images among its arrays, {', '.join(arrays) or 'none'}, with "
            "--hdu (in Python, hdu)"
        )
    images = [known.get(path) or _pyramid([arrays[path]]) for path in chosen]
    return images, sorted(
        set(arrays).difference(*(pyramid.levels for pyramid in images))
    )


def _edges(large: int, small: int, declared: float | None) -> np.ndarray:
    """Return where, along an axis, the cells of a smaller level start and end."""
    if declared and declared >= 1 and abs(small - large / declared) < 1:
        edges = np.rint(np.arange(small + 1) * declared).astype(int).clip(max=large)
        if np.diff(edges).all():
            return edges
    factors = {large // small, -(-large // small)}
    # Powers of two come first.
    for factor in sorted(factors, key=lambda n: n & (n - 1)):
        if small in (large // factor, -(-large // factor)):
            return np.minimum(np.arange(small + 1) * factor, large)
    return np.arange(small + 1) * large // small


def shrink(
    large: "zarr.Array",
    small: "zarr.Array",
    factors: Sequence[float | None],
    nodata: NoData,
) -> None:
    """Fill one Zarr array with the means of cells of another, less missing pixels."""
    edges = list(map(_edges, large.shape, small.shape, factors))
    room = _BATCH_VALUES * small.size // large.size
    spans = []
    for length in small.shape[::-1]:
        spans.append(split(length, max(room, 1)))
        room //= length
    for window in product(*spans[::-1]):
        cuts = [
            e[span.start : span.stop + 1] for e, span in zip(edges, window, strict=True)
        ]
        values = large[tuple(slice(int(e[0]), int(e[-1])) for e in cuts)].astype(float)
        known = np.isfinite(values) & (values != nodata)
        sums, counts = np.where(known, values, 0), known
        for axis, e in enumerate(cuts):
            sums, counts = (
                np.add.reduceat(x, e[:-1] - e[0], axis) for x in (sums, counts)
            )
        means = np.where(
            counts, sums / counts.clip(1), np.nan if nodata is None else nodata
        )
        small[window] = cast(means, small.dtype)
