"""Between napari's layers and arrays: their axes, what is in view, and new layers."""

from contextlib import suppress
from pathlib import Path

import dask.array as da
import numpy as np
from napari.layers import Image, Shapes
from napari.viewer import ViewerModel

from .._arrays.axes import letters_of_names
from .._arrays.missing import unmasked
from .._arrays.types import Pixels, Window
from ..io import read_image
from ..io._page import arrays_of

#: What a new layer takes over from the one that it was made from.
_LOOKS = "rgb", "colormap", "contrast_limits", "gamma", "blending", "opacity"
_PLACE = "scale", "translate", "rotate", "shear", "affine", "units", "axis_labels"
#: The likeliest axes for each number of dimensions, apart from colour.
_USUAL_AXES = {2: "YX", 3: "ZYX", 4: "TZYX", 5: "TCZYX"}


def array_of(layer: Image) -> Pixels:
    """Return a layer's data at full size. What is not in memory stays lazy."""
    data = layer.data[0] if layer.multiscale else layer.data
    data = data.data if hasattr(data, "dims") else data  # of a DataArray
    return data if isinstance(data, np.ndarray | da.Array) else da.from_array(data)


def axes_of(layer: Image) -> str:
    """Go by the names of a layer's axes, or else by their number."""
    usual = _USUAL_AXES.get(layer.ndim, "TZYX").rjust(layer.ndim, "N")
    letters = letters_of_names(layer.axis_labels, unknown=True) or usual
    return letters.replace("C", "N") + "C" if layer.rgb else letters


def _box(layer: Image, viewer: ViewerModel, corners: np.ndarray) -> Window:
    """Return the slices between two corners, in the plane that the sliders show."""
    shape, box = array_of(layer).shape, []
    point = np.rint(layer.world_to_data(viewer.dims.point))
    shown = np.subtract(viewer.dims.displayed, viewer.dims.ndim - layer.ndim)
    for axis, length in enumerate(shape[: layer.ndim]):
        low, high = (
            corners[:, axis] if axis in shown else (point[axis], point[axis] + 1)
        )
        start = int(np.clip(low, 0, length - 1))
        box.append(slice(start, int(np.clip(np.ceil(high), start + 1, length))))
    return *box, *(slice(0, n) for n in shape[layer.ndim :])


def in_view(layer: Image, viewer: ViewerModel) -> Window:
    """Return the part of a layer's array that is on the screen."""
    corners = layer.corner_pixels + np.array([[0], [1]])
    return _box(layer, viewer, corners * layer.downsample_factors[layer.data_level])


def under_shape(layer: Image, viewer: ViewerModel, shapes: Shapes) -> Window:
    """Return the part of it that the last shape covers."""
    corners = [layer.world_to_data(shapes.data_to_world(at)) for at in shapes.data[-1]]
    return _box(layer, viewer, np.rint(np.sort(corners, axis=0)[[0, -1]] + 0.5))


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


def show(
    viewer: ViewerModel,
    name: str,
    data: np.ndarray,
    looks: dict[str, object],
    over: Image,
) -> None:
    """Show data in the layer of that name, just over another. The selection stays."""
    if name in viewer.layers:
        layer = viewer.layers[name]
        if (layer.data.ndim, layer.rgb) == (data.ndim, looks["rgb"]):
            layer.data = data
            for key in looks.keys() - {"rgb"}:
                setattr(layer, key, looks[key])
            return
        viewer.layers.remove(name)
    selected = list(viewer.layers.selection)
    viewer.layers.insert(viewer.layers.index(over) + 1, Image(data, name=name, **looks))
    viewer.layers.selection = selected
