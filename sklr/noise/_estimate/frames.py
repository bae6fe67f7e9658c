"""What the frames of a video show of its noise, which a single picture cannot."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from ..._arrays.sampling import Sample, take
from ..._arrays.values import is_flat
from .._model import NoiseModel
from .repeats import centred, measure
from .tiles import MAX_TILES, TILE, choose_tiles

#: Frames this far apart share little noise, even after a codec.
_LAG = 3
#: A tile is still if its change has between these shares of its fine detail. With
#: less, the frames are copies.
_STILL_ENERGY_RATIOS = 0.003, 0.9
#: The width of the blur that takes a tile's fine detail off, in pixels.
_BLUR_WIDTH = 2
#: A tile's scene moves if its blurred change has over this share of the energy of the
#: blurred tile, and of the whole change. Noise has a fiftieth of the second.
_MOVING_ENERGY_RATIO = 0.08
#: Its fine detail stays all the same if the change has under this share of that.
_SENSOR_ENERGY_RATIO = 0.6


def measure_frames(frames: Sample, kind: str) -> NoiseModel | None:
    """Measure the noise from the frames of a video, if they differ by little else."""
    scale = float(np.std(frames.pixels[0], dtype=float)) or 1.0
    repeats = centred(np.moveaxis(frames.pixels, 3, 0)[:, :, None], scale)
    dead = np.asarray(frames.dead_pixels().all(axis=0, keepdims=True))
    found = measure(repeats, dead, frames.tile, kind, movie=True)
    return found and replace(found, sigma=found.sigma * scale)


def _detail(tiles: np.ndarray) -> np.ndarray:
    down, across = (np.square(np.diff(tiles, axis=axis)) for axis in (2, 4))
    return down.sum((2, 4), keepdims=True) + across.sum((2, 4), keepdims=True)


def without_still_texture(
    frames: Sample, lag: int = _LAG, most: int = MAX_TILES
) -> Sample:
    """Return tiles of a video in which texture that stays cannot pass for noise.

    Noise changes from frame to frame. So where the change has less fine detail than
    the frame, the tile becomes its own blur plus that change.
    """
    if not (lag := min(lag, len(frames.pixels) // 2)):
        return frames
    planes, rows, columns = choose_tiles(frames, most)
    partners = np.where(planes // lag % 2, planes - lag, planes + lag)
    partners = np.where(partners < len(frames.pixels), partners, planes - lag)
    height, width = (min(side, TILE) for side in frames.tile)
    rows = rows.reshape(-1, TILE)[:, :height]
    columns = columns.reshape(-1, TILE)[:, :width]
    places = [(some, rows.ravel(), columns.ravel()) for some in (partners, planes)]
    shape = len(planes), *rows.shape, *columns.shape, -1
    then, now = (take(frames.pixels, at).reshape(shape).astype(float) for at in places)
    change = (now - then) / np.sqrt(2)
    of_change, of_frame = _detail(change), (_detail(now) + _detail(then)) / 2
    is_still = (of_change > _STILL_ENERGY_RATIOS[0] * of_frame) & (
        of_change < _STILL_ENERGY_RATIOS[1] * of_frame
    )
    blurred = gaussian_filter((now + then) / 2, _BLUR_WIDTH, axes=(2, 4))
    scene_change = gaussian_filter(change, _BLUR_WIDTH, axes=(2, 4)).var((2, 4))
    moves = scene_change > _MOVING_ENERGY_RATIO * blurred.var((2, 4))
    moves &= scene_change > _MOVING_ENERGY_RATIO * change.var((2, 4))
    stays = (of_change < _SENSOR_ENERGY_RATIO * of_frame) & is_still
    if np.mean(moves & stays[:, :, 0, :, 0]) > 1 / 2:
        return frames  # what stays while the scene moves is on the sensor, so is noise
    pixels = np.where(is_still & ~is_flat(now, axes=(2, 4)), blurred + change, now)
    missing = None
    if frames.missing is not None:
        missing = take(frames.missing, places[0]) | take(frames.missing, places[1])
    pixels = pixels.reshape(len(planes), rows.size, columns.size, -1)
    return Sample(pixels, (height, width), missing, planes)
