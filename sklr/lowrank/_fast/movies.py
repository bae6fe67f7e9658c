"""Movies of a still scene whose brightness changes, as in calcium imaging."""

from collections.abc import Callable

import numpy as np

from ..._denoiser.scene import Likeness, Scene, Undo, unchanged
from ..._run.workers import Workers
from ...noise._frequencies import variance_and_peak
from .boxes import cleaned

#: About how many frames show whether the scene is still.
_FRAMES = 24
#: About how many of their rows are read.
_ROWS = 96
#: It is not still if this share of its cells move, however smooth it is.
_MOVING = 0.3
#: Steps between pixels may exceed those of noise by this share, by the level's error.
_SLACK = 0.1
#: Frames are all but equal if their steps exceed those of noise by under this share.
_EQUAL = 0.5
#: A frame that is this many times as far from the mean as is usual is left out of it.
_FLASH = 30


def _energy(steps: np.ndarray) -> float:
    """Return half the mean square of ``[frame][row][column]``, in a typical frame."""
    return float(np.median(np.square(steps).mean(axis=(1, 2))) / 2)


def _is_flash(frames: np.ndarray) -> np.ndarray:
    """Tell which frames are far from the rest, as when a laser stimulates."""
    distances = np.square(frames - frames.mean(axis=0)).mean(axis=(1, 2))
    return distances > _FLASH * np.median(distances)


def to_changes(
    scene: Scene, denoise: Callable[[Scene, Workers], np.ndarray], workers: Workers
) -> tuple[Scene, Undo]:
    """Take off each pixel's mean and divide by its level, if the scene is still.

    The way back cleans the result box by box, along all its time. It adds the mean
    again, which ``denoise`` takes as a picture with fainter noise.
    """
    count, height, width = scene.planes.shape[1:]
    if not scene.is_long_movie or not scene.likeness.allows_deep_patches or width < 2:
        return scene, unchanged
    if scene.motion and scene.motion.forward.any(axis=3).mean() > _MOVING:
        return scene, unchanged
    level = np.ones((1, 1, 1), np.float32) if scene.level is None else scene.level
    level = np.broadcast_to(level, scene.planes.shape[1:])
    weights = 1 / np.einsum("tyx,tyx->t", level, level)  # quiet frames count more
    rows = np.s_[:: height // _ROWS + 1]
    weights[_is_flash(scene.planes[0, :, rows])] = 0
    weights /= weights.sum()

    def mean_of(planes: np.ndarray) -> np.ndarray:
        return np.einsum("t,ctyx->cyx", weights, planes)[:, None]

    mean = mean_of(scene.planes)

    firsts = np.arange(0, count - 1, count // _FRAMES)
    pairs = (
        scene.planes[0, :, rows][at] - mean[0, :, rows] for at in (firsts, firsts + 1)
    )
    now, then = (frames / level[:, rows][firsts] for frames in pairs)
    noise, _ = variance_and_peak(scene.spectrum, 0)
    # The change to the next frame has the noise's steps, whatever its spectrum.
    floor = min(_energy(np.diff(then - now)) / 2, noise)
    of_mean = _energy(np.diff(mean[0, :, rows]) / level[:, rows][firsts][..., 1:])
    if _energy(np.diff(now)) - (1 + _SLACK) * floor > of_mean:
        return scene, unchanged

    def undo(result: np.ndarray) -> np.ndarray:
        for frames in result:
            frames[:] = cleaned(frames[:, None], workers)[:, 0]
        faint = np.sqrt(np.einsum("t,tyx,tyx->yx", weights**2, level, level))[None]
        usual = float(faint.mean())
        picture = scene._replace(
            planes=mean / usual,
            motion=None,
            level=None if scene.level is None else faint / usual,
            sigma_255=scene.sigma_255 * usual,
        )
        result *= level
        result -= mean_of(result)  # as that of its input is zero
        return np.add(result, denoise(picture, workers) * usual, out=result)

    planes = scene.planes - mean
    planes /= level
    equal = _energy(then - now) < (1 + _EQUAL) * noise
    likeness = Likeness.STILL if equal else Likeness.SIMILAR
    return scene._replace(
        planes=planes, level=None, likeness=likeness, motion=None
    ), undo
