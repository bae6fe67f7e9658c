"""How an array holds its images.

Inside sklr an image is always ``[plane][row][column][channel]``. A picture is a stack
of one plane. A series of volumes may be one image, with its time among its channels.
"""

from collections.abc import Sequence
from numbers import Integral
from typing import Literal, NamedTuple

import numpy as np

from .types import Pixels

ChannelAxis = int | Literal["auto"] | None
#: From this many channels on, an image is hyperspectral; and as many volumes are a
#: series.
MANY_BANDS = 8
#: The usual names of dimensions, as in xarray and Zarr.
_NAMES = {
    "T": "t time frame",
    "Z": "z depth",
    "Y": "y row lat latitude",
    "X": "x col column lon longitude",
    "C": "c channel channels band bands rgb",
}


def check_axes(axes: object) -> str:
    """Return the letters of ``axes`` in their one spelling, if they are valid."""
    if not isinstance(axes, str):
        raise TypeError(f"axes must be a string such as 'ZYX', or None, not {axes!r}.")
    letters = axes.upper().replace("S", "C")
    named = letters.replace("N", "")
    if not {"Y", "X"} <= set(named) <= set("TZYXC") or len(set(named)) < len(named):
        raise ValueError(
            f"axes={axes!r} must have Y and X, and may have Z (depth), T (time), C "
            "(channels) once each, and N (unrelated images)."
        )
    return letters


def check_image_shape(shape: object) -> tuple[int, ...]:
    """Return ``image_shape`` as a tuple, if it is valid."""
    sides = np.asarray(shape)
    if sides.dtype.kind not in "iu" or sides.ndim != 1 or len(sides) < 2:
        raise ValueError(
            f"image_shape must be whole numbers, such as (64, 64), not {shape!r}."
        )
    return tuple(sides.tolist())


def letters_of_names(names: Sequence[object], unknown: bool = False) -> str | None:
    """Return the axes that the names of dimensions stand for, if those are plain.

    With ``unknown``, other names may stand beside them, and count as N.
    """
    known = {name: a for a, usual in _NAMES.items() for name in usual.split()}
    letters = "".join(known.get(str(name).lower(), "N") for name in names)
    named = letters.replace("N", "")
    plain = (unknown or named == letters) and len(set(named)) == len(named)
    return letters if plain and {"Y", "X"} <= set(letters) else None


def _by_channel_axis(shape: tuple[int, ...], channel_axis: ChannelAxis) -> str:
    ndim = len(shape)
    if isinstance(channel_axis, str) and channel_axis == "auto":
        if ndim > 2 and shape[-1] > 4:
            raise ValueError(
                f"Cannot tell where the channels are in shape {shape}. Set "
                "channel_axis to their axis, or to None for separate grey images; or "
                "name the axes of a volume or video, as in axes='ZYX'."
            )
        return ("YX", "YXC", "NYXC")[ndim - 2]
    if channel_axis is None:
        if ndim == 4:
            raise ValueError(f"channel_axis=None does not fit 4-D shape {shape}.")
        return "NYX"[-ndim:]
    if not isinstance(channel_axis, Integral):
        raise TypeError(
            f"channel_axis must be 'auto', an int or None, not {channel_axis!r}."
        )
    axis = int(channel_axis)
    if ndim == 2 or not -ndim <= axis < ndim or (ndim == 4 and axis % 4 == 0):
        raise ValueError(
            f"channel_axis={axis} does not fit shape {shape}: a grey image has no "
            "channel axis, and axis 0 of a 4-D batch counts its images."
        )
    others = "NYX"[1 - ndim :]
    return others[: axis % ndim] + "C" + others[axis % ndim :]


def stack(arrays: Sequence[Pixels], axis: int = 0) -> Pixels:
    """Stack plain, masked or Dask arrays."""
    return (np.ma.stack if np.ma.isMaskedArray(arrays[0]) else np.stack)(arrays, axis)


class Axes(NamedTuple):
    """The meaning of each dimension of an array."""

    letters: str
    #: The letter along which an image has its planes. The others count images.
    depth: str = ""
    #: For a series, how many volumes it has. Their channels lie one after another.
    volumes: int = 0

    @classmethod
    def of(
        cls, shape: tuple[int, ...], channel_axis: ChannelAxis, axes: str | None
    ) -> "Axes":
        """Read the arguments that users give."""
        if axes is None:
            return cls(_by_channel_axis(shape, channel_axis))
        letters = check_axes(axes)
        if len(letters) != len(shape):
            raise ValueError(
                f"axes={axes!r} names {len(letters)} axes, but the array has the "
                f"shape {shape}."
            )
        place = letters.find("C")
        agreeing = (place, place - len(shape)) if place >= 0 else (None,)
        if channel_axis != "auto" and channel_axis not in agreeing:
            raise ValueError(f"channel_axis={channel_axis} contradicts axes={axes!r}.")
        deep = [a for a in "ZT" if a in letters]
        deep.sort(key=lambda a: shape[letters.index(a)] == 1)
        return cls(letters, deep[0] if deep else "")

    def as_series(self, shape: tuple[int, ...]) -> "Axes":
        """Take the volumes along T as one image, if they are enough."""
        count = shape[self.letters.index("T")] if "T" in self.letters else 0
        return (
            self._replace(volumes=count)
            if self.depth == "Z" and count >= MANY_BANDS
            else self
        )

    @property
    def _inner(self) -> str:
        """The letters that one image may have, in the order that it has them."""
        return self.depth + ("YXTC" if self.volumes else "YXC")

    @property
    def batch(self) -> list[int]:
        """The dimensions that count images."""
        return [i for i, a in enumerate(self.letters) if a not in self._inner]

    @property
    def of_image(self) -> "Axes":
        """The axes of one of the images."""
        letters = (a for a in self.letters if a in self._inner)
        return self._replace(letters="".join(letters))

    @property
    def _order(self) -> list[int]:
        inner = (self.letters.find(a) for a in self._inner)
        return self.batch + [i for i in inner if i >= 0]

    def split(self, array: Pixels) -> list[Pixels]:
        """View the array as a list of ``[plane][row][column][channel]``."""
        array, every = array.transpose(self._order), slice(None)
        planes = every if self.depth else None
        channels = every if "C" in self.letters or self.volumes else None
        if self.volumes and "C" in self.letters:
            array = array.reshape(*array.shape[:-2], -1)
        return [
            array[(*index, planes, every, every, channels)]
            for index in np.ndindex(array.shape[: len(self.batch)])
        ]

    def join(self, images: Sequence[Pixels], shape: Sequence[int] = ()) -> Pixels:
        """Undo `split` for an array of ``shape``, which only a batch needs."""
        planes = slice(None) if self.depth else 0
        channels = slice(None) if "C" in self.letters or self.volumes else 0
        parts = [image[planes, :, :, channels] for image in images]
        if self.volumes and "C" in self.letters:
            parts = [part.reshape(*part.shape[:3], self.volumes, -1) for part in parts]
        for size in (shape[i] for i in reversed(self.batch)):
            parts = [stack(parts[i : i + size]) for i in range(0, len(parts), size)]
        return parts[0].transpose(np.argsort(self._order).tolist())

    def restore(self, image: Pixels) -> Pixels:
        """Give one image the axes that it came with."""
        return self.of_image.join([image])

    def to_inner(self, image: Pixels) -> Pixels:
        """Undo `restore`: return ``[plane][row][column][channel]``."""
        return self.of_image.split(image)[0]

    def align(self, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray | None:
        """Give values for channels, pixels or voxels the dimensions of the array.

        Returns None if they fit no set of its axes.
        """
        if values.size == 1:
            return values.reshape((1,) * len(shape))
        for wanted in "C", "YX", "YXC", "ZYX", "TYX", "ZYXC", "TYXC", "NTZYX", "NTZYXC":
            dims = [i for i, a in enumerate(self.letters) if a in wanted]
            if len(dims) == values.ndim and all(
                n == shape[i] or (n == 1 and values.ndim > 2)
                for n, i in zip(values.shape, dims, strict=True)
            ):
                absent = [i for i in range(len(shape)) if i not in dims]
                return np.expand_dims(values, absent)
        return None

    def align_by_volume(
        self, values: np.ndarray, shape: tuple[int, ...]
    ) -> np.ndarray | None:
        """Do the same for a value for each channel of each volume of a series."""
        sizes = dict(zip(self.letters, shape, strict=True))
        if "Z" not in sizes or values.size != sizes.get("T", 0) * sizes.get("C", 1):
            return None
        table = values.reshape(sizes["T"], -1)
        table = (
            table.T if 0 <= self.letters.find("C") < self.letters.find("T") else table
        )
        return table.reshape([n if a in "TC" else 1 for a, n in sizes.items()])
