"""Between napari's layers and arrays: their axes, what is in view, and new layers."""

from contextlib import suppress
from pathlib import Path

import dask.array as da
import numpy as np
from napari.layers import Image, Shapes
from napari.utils.events import EventEmitter
from napari.viewer import ViewerModel

from .._arrays.axes import letters_of_names
from .._arrays.missing import unmasked
from .._arrays.types import Pixels, Window
from ..io import read_image
from ..io._page import arrays_of

PREVIEW = "sklr preview"
#: What a new layer takes over from the one that it was made from.
_LOOKS = "rgb", "colormap", "contrast_limits", "gamma", "blending", "opacity"
_PLACE = "scale", "translate", "rotate", "shear", "affine", "units", "axis_labels"
#: The likeliest axes for each number of dimensions, apart from colour.
_USUAL_AXES = {2: "YX", 3: "ZYX", 4: "TZYX", 5: "TCZYX"}


def array_of(layer: Image) -> Pixels:
    """Return a layer's data at full size. What is not in memory stays lazy."""
    data = layer.data[0] if layer.multiscale else layer.data
    data = data.data if hasattr(data, "coords") else data  # of a DataArray
    return data if isinstance(data, np.ndarray | da.Array) else da.from_array(data)


def axes_of(layer: Image) -> str:
    """Go by the names of a layer's axes, or else by their number."""
    usual = _USUAL_AXES.get(layer.ndim, "TZYX").rjust(layer.ndim, "N")
    letters = letters_of_names(layer.axis_labels, unknown=True) or usual
    return letters.replace("C", "N") + "C" if layer.rgb else letters


def _box(layer: Image, corners: np.ndarray) -> Window:
    """Return the slices between two corners. None of them is empty."""
    shape, box = array_of(layer).shape, []
    for length, (low, high) in zip(shape, corners.T, strict=False):
        start = int(np.clip(low, 0, length - 1))
        box.append(slice(start, int(np.clip(np.ceil(high), start + 1, length))))
    return *box, *(slice(0, n) for n in shape[layer.ndim :])


def in_view(layer: Image, viewer: ViewerModel) -> Window:
    """Return the part of a layer's array that is on the screen."""
    corners = layer.corner_pixels + np.array([[0], [1]])
    corners = corners * layer.downsample_factors[layer.data_level]
    shown = np.subtract(viewer.dims.displayed, viewer.dims.ndim - layer.ndim)
    plane = np.rint(layer.world_to_data(viewer.dims.point))
    return _box(layer, np.where(np.isin(range(layer.ndim), shown), corners, plane))


def under_shape(layer: Image, shapes: Shapes) -> Window:
    """Return the part of it that the last shape covers, in the shape's own plane."""
    corners = [layer.world_to_data(shapes.data_to_world(at)) for at in shapes.data[-1]]
    return _box(layer, np.floor(np.sort(corners, axis=0)[[0, -1]] + 0.5))


def looks_of(layer: Image, origin: list[int] | None = None) -> dict[str, object]:
    """Return the arguments for a layer like this one, or like a part of it."""
    looks = {name: getattr(layer, name) for name in (*_LOOKS, *_PLACE)}
    if origin is not None:
        there, start = (
            layer.data_to_world(x[: layer.ndim]) for x in (origin, 0 * np.array(origin))
        )
        matrix = np.array(layer.affine.affine_matrix)
        matrix[:-1, -1] += np.subtract(there, start)
        looks["affine"] = matrix
    return looks


def changes_of(layer: Image) -> tuple[list[EventEmitter], list[EventEmitter]]:
    """Return the events that need a new preview, and those that change its looks."""
    moves = ["data", *_PLACE]
    looks = [name for name in _LOOKS if name != "rgb"]
    return [layer.events[x] for x in moves], [layer.events[x] for x in looks]


def like_data(layer: Image, result: np.ndarray) -> np.ndarray | list[np.ndarray]:
    """Give a result the levels of a multiscale layer, if that is one."""
    if not layer.multiscale:
        return result
    steps = np.rint(layer.downsample_factors).astype(int)
    return [result[tuple(slice(None, None, n) for n in level)] for level in steps]


def open_file(viewer: ViewerModel, path: Path) -> None:
    """Open a file with its axes. What sklr cannot read is left to napari's readers."""
    arrays = []
    with suppress(ValueError, ImportError):
        arrays = list(arrays_of(read_image(path).pages))
    if not arrays:
        viewer.open(path, plugin=None)
    for array in arrays:
        is_rgb = array.axes.endswith("C") and array.values.shape[-1] == 3
        ranks = ["NTCZYX".index(a) + 9 * (is_rgb and a == "C") for a in array.axes]
        order = np.argsort(ranks, kind="stable").tolist()
        labels = [array.axes[i].lower() for i in order[: len(order) - is_rgb]]
        values = unmasked(array.values).transpose(order)
        viewer.add_image(values, name=path.name, rgb=is_rgb, axis_labels=labels)


def _is_additive(layer: object) -> bool:
    return isinstance(layer, Image) and layer.blending == "additive"


def stand_in_for(viewer: ViewerModel, result: Image, source: Image) -> None:
    """Among channels, whose light adds up, put a result in the place of its source."""
    place = viewer.layers.index(source)
    if any(map(_is_additive, viewer.layers[place:])):
        viewer.layers.move(viewer.layers.index(result), place + 1)
        source.visible = False


def highest_cover(viewer: ViewerModel, source: Image, result: Image | None) -> Image:
    """Return the highest layer that a preview of ``source`` must lie over."""
    images = (x for x in viewer.layers if isinstance(x, Image) and x.name != PREVIEW)
    return [
        x
        for x in images
        if x in (source, result) or (x.visible and not _is_additive(x))
    ][-1]


def show(
    viewer: ViewerModel,
    name: str,
    data: np.ndarray,
    looks: dict[str, object],
    over: Image,
) -> None:
    """Show data in the layer of that name, just over another. The selection stays."""
    selected = list(viewer.layers.selection)
    layer = next((each for each in viewer.layers if each.name == name), None)
    if layer and (layer.data.ndim, layer.rgb) == (data.ndim, looks["rgb"]):
        layer.data = data
        for key in looks.keys() - {"rgb"}:
            setattr(layer, key, looks[key])
    else:
        if layer:
            viewer.layers.remove(layer)
        viewer.layers.append(layer := Image(data, name=name, **looks))
    if (place := viewer.layers.index(layer)) != viewer.layers.index(over) + 1:
        viewer.layers.move(place, viewer.layers.index(over) + 1)
    selected = [each for each in selected if each in viewer.layers]
    viewer.layers.selection = selected
