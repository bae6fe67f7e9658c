"""Which arrays of a Zarr store are images, and making their smaller levels."""

import warnings
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._core.axes import letters_of_names
from .._core.tiling import split
from .._core.values import cast
from ._stored import unnamed_axes

#: Before version 0.3, an OME image always had these axes.
_OLD_AXES = "tczyx"
_BY_TYPE = {"time": "t", "channel": "c"}
#: About how many values of a level are averaged at a time.
_AT_A_TIME = 1 << 23


class Pyramid(NamedTuple):
    """An image in a store."""

    #: The paths of its arrays, the largest first.
    levels: list[str]
    axes: str
    note: str = ""


def _nodes(node: Any) -> Iterator[Any]:
    yield node
    for _, member in sorted(node.members()) if hasattr(node, "members") else ():
        yield from _nodes(member)


def _of_group(group: Any) -> Iterator[Pyramid]:
    attributes = dict(group.attrs.get("ome", group.attrs))
    if "image-label" in attributes or "labels" in group.path.split("/"):
        return
    for scales in attributes.get("multiscales", ()):
        arrays = [group[own["path"]] for own in scales["datasets"]]
        arrays.sort(key=lambda array: -array.size)
        names = [
            _BY_TYPE.get(own.get("type", ""), own["name"])
            if isinstance(own, dict)
            else own
            for own in scales.get("axes", _OLD_AXES[-arrays[0].ndim :])
        ]
        yield _pyramid(arrays, names)


def _pyramid(arrays: list[Any], names: Any = None) -> Pyramid:
    first, paths = arrays[0], [array.path for array in arrays]
    names = names or getattr(first.metadata, "dimension_names", None)
    letters = letters_of_names(names or first.attrs.get("_ARRAY_DIMENSIONS", ()))
    return (
        Pyramid(paths, letters)
        if letters
        else Pyramid(paths, *unnamed_axes(first.shape))
    )


def find_images(root: Any, wanted: Any) -> tuple[list[Pyramid], list[str]]:
    """Return the images of a store, and the paths of its other arrays.

    Images are those that are ``wanted``, or else OME's, or else the only array that
    could be one.
    """
    with warnings.catch_warnings():  # of files that are not Zarr's, which are copied
        warnings.filterwarnings("ignore", "Object at")
        nodes = list(_nodes(root))
    arrays = {n.path: n for n in nodes if not hasattr(n, "members") and n.ndim > 1}
    groups = (node for node in nodes if hasattr(node, "members"))
    known = {own.levels[0]: own for group in groups for own in _of_group(group)}
    lone = (
        list(arrays)
        if len(arrays) == 1 and "image-label" not in str(dict(root.attrs))
        else []
    )
    chosen = [path.strip("/") for path in wanted] or list(known) or lone
    if not chosen or set(chosen) - set(arrays):
        raise ValueError(
            f"choose the images among its arrays, {', '.join(arrays) or 'none'}, with "
            "--hdu (in Python, hdu)"
        )
    images = [known.get(path) or _pyramid([arrays[path]]) for path in chosen]
    return images, sorted(set(arrays).difference(*(own.levels for own in images)))


def _edges(large: int, small: int) -> np.ndarray:
    """Return where, along an axis, the cells of a smaller level start and end."""
    factors = {large // small, -(-large // small)}
    # Powers of two come first.
    for factor in sorted(factors, key=lambda own: own & (own - 1)):
        if small in (large // factor, -(-large // factor)):
            return np.minimum(np.arange(small + 1) * factor, large)
    return np.arange(small + 1) * large // small


def shrink(large: Any, small: Any) -> None:
    """Fill one Zarr array with the means of cells of another."""
    edges = list(map(_edges, large.shape, small.shape))
    room = _AT_A_TIME * small.size // large.size
    spans = []
    for length in small.shape[::-1]:
        spans.append(split(length, max(room, 1)))
        room //= length
    for window in product(*spans[::-1]):
        own = [
            e[span.start : span.stop + 1] for e, span in zip(edges, window, strict=True)
        ]
        values = large[tuple(slice(int(e[0]), int(e[-1])) for e in own)].astype(float)
        for axis, e in enumerate(own):
            sizes = np.diff(e).reshape(-1, *[1] * (values.ndim - axis - 1))
            values = np.add.reduceat(values, e[:-1] - e[0], axis) / sizes
        small[window] = cast(values, small.dtype)
