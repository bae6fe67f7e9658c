"""Giving back what a method has removed, but cannot have been noise."""

import numpy as np

from .._arrays.axes import MANY_BANDS
from ..noise._residual import CORRELATED, leave_only_noise
from ..noise._waves import take_waves
from .scene import Scene

#: Of the blocks with a background's value all around, at most this share have a speck
#: inside. More, and the value is the darkness between a few photons.
_SPECKLED = 0.05
#: The result for a long movie is so clean that false bumps would cost it 1.3 dB.
_IN_MOVIES = 1.2


def give_back(
    change: np.ndarray, scene: Scene, holes: np.ndarray | None, is_hasty: bool = False
) -> None:
    """Take faint stars, spikes and the like out of a scene's ``change``, in place.

    They are tested against the image's noise, whatever the user's ``noise_scale``.
    In haste, the frames of a video are searched one by one, and not for lowered peaks.
    """
    level = scene.levels / np.float32(scene.noise_scale)
    margin = (
        CORRELATED if scene.correlated else _IN_MOVIES if scene.is_long_movie else 1
    )
    kept, is_brief = None, is_hasty and scene.along[0] == "T"
    # The peaks of many bands have been sought in their components.
    if len(change) < MANY_BANDS and not is_brief:
        kept = scene.planes + change
        kept /= level
    residual = change if holes is None else np.where(holes, 0, change)
    residual /= -level
    if change.shape[1] > 1:
        take_waves(residual)
    leave_only_noise(residual, kept, margin, across_planes=not is_brief)
    np.multiply(residual, -level, out=change, where=True if holes is None else ~holes)


def find_backgrounds(blocks: np.ndarray) -> list[object]:
    """Return, for each channel of `Sample.blocks`, the value of its noiseless areas.

    That is None if it has none. Masks, borders and blown highlights are such.
    """
    found: list[object] = []
    for cells in np.moveaxis(blocks.reshape(-1, *blocks.shape[2:]), 3, 0):
        corners = cells[:, :1, 0]
        rims = np.hstack([cells[:, 0], cells[:, -1], cells[:, :, 0], cells[:, :, -1]])
        ringed = cells[(rims == corners).all(axis=1)]
        values, counts = np.unique(ringed[:, 0, 0], return_counts=True)
        if not values.size:
            found.append(None)
            continue
        value = values[counts.argmax()]
        speckled = (ringed[ringed[:, 0, 0] == value] != value).any(axis=(1, 2))
        found.append(value if speckled.mean() < _SPECKLED else None)
    return found


def on_background(pixels: np.ndarray, value: object) -> np.ndarray:
    """Find the pixels of ``[plane][row][column]`` in a 2 x 2 square of that value.

    A square may reach over the frame, which often leaves just a sliver of padding.
    """
    equal = np.pad(pixels == value, ((0, 0), (1, 1), (1, 1)), "edge")
    squares = equal[:, 1:] & equal[:, :-1]
    squares = squares[..., 1:] & squares[..., :-1]
    near = squares[:, 1:] | squares[:, :-1]
    return near[..., 1:] | near[..., :-1]
