"""Movies of a still scene whose brightness changes, as in calcium imaging."""

from typing import NamedTuple

import numpy as np

from ..._denoiser.scene import Scene
from ..._run.workers import Workers
from ...noise._frequencies import variance_and_peak
from .boxes import shrink_boxes
from .shots import Shot

#: From this many frames on, a movie is worth denoising along all its time. About as
#: many pairs of frames are sampled to tell whether it is still.
MIN_STILL_FRAMES = 24
#: About how many rows of those frames are read.
_SAMPLED_ROWS = 96
#: A scene is not still if over this share of its cells move, however smooth it is.
_MAX_MOVING_SHARE = 0.3
#: A frame is a flash, and is left out of the mean, if its squared distance from the
#: mean is this many times the median.
_FLASH_RATIO = 30


class StillMovie(NamedTuple):
    """A movie as its mean frame, and each frame's change from that."""

    #: Divided by ``noise_map``, so their noise is the same everywhere.
    changes: Scene
    #: Divided by ``mean_noise``, as its noise is that much fainter.
    mean: Scene
    mean_noise: float
    noise_map: np.ndarray
    #: Each frame's share of the mean.
    weights: np.ndarray

    def joined(
        self, changes: np.ndarray, mean: np.ndarray, workers: Workers
    ) -> np.ndarray:
        """Return the movie, given results for its two parts. ``changes`` is reused."""
        for frames in changes:
            frames[:] = shrink_boxes(frames[:, None], workers)[:, 0]
        changes *= self.noise_map
        changes -= _mean_frame(changes, self.weights)  # as that of its input is zero
        return np.add(changes, mean * self.mean_noise, out=changes)


def _mean_frame(planes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.einsum("t,ctyx->cyx", weights, planes)[:, None]


def _energy(differences: np.ndarray) -> float:
    """Return half the mean square of ``[frame][row][column]``, in the median frame."""
    return float(np.median(np.square(differences).mean(axis=(1, 2))) / 2)


def _is_flash(frames: np.ndarray) -> np.ndarray:
    """Tell which frames are far from the rest, as when a laser stimulates."""
    distances = np.square(frames - frames.mean(axis=0)).mean(axis=(1, 2))
    return distances > _FLASH_RATIO * np.median(distances)


def split_still_movie(shot: Shot) -> StillMovie | None:
    """Split a long shot into its mean and its changes, if its scene is still."""
    scene, (count, height, width) = shot.scene, shot.scene.planes.shape[1:]
    if count < MIN_STILL_FRAMES or not shot.planes.allows_deep_patches or width < 2:
        return None
    if shot.motion and shot.motion.forward.any(axis=3).mean() > _MAX_MOVING_SHARE:
        return None
    noise_map = np.float32(1) if scene.noise_map is None else scene.noise_map
    noise_map = np.broadcast_to(noise_map, (count, height, width))
    weights = 1 / np.einsum("tyx,tyx->t", noise_map, noise_map)  # inverse variances
    rows = np.s_[:: height // _SAMPLED_ROWS + 1]
    weights[_is_flash(scene.planes[0, :, rows])] = 0
    weights /= weights.sum()
    mean = _mean_frame(scene.planes, weights)

    # It is still if the mean has more fine detail than a frame's change from it.
    firsts = np.arange(0, count - 1, count // MIN_STILL_FRAMES)
    luma, mean_luma = scene.planes[0, :, rows], mean[0, :, rows]
    levels = noise_map[:, rows][firsts]
    now, then = ((luma[at] - mean_luma) / levels for at in (firsts, firsts + 1))
    variance, _ = variance_and_peak(scene.noise.spectrum, 0)
    # The difference of two frames shows the noise's detail, whatever its spectrum.
    of_noise = min(_energy(np.diff(then - now)) / 2, variance)
    of_mean = _energy(np.diff(mean_luma) / levels[..., 1:])
    if _energy(np.diff(now)) - of_noise > of_mean:
        return None

    changes = scene.planes - mean
    changes /= noise_map
    mean_map = np.sqrt(np.einsum("t,tyx,tyx->yx", weights**2, noise_map, noise_map))
    mean_noise = float(mean_map.mean())
    relative = None if scene.noise_map is None else mean_map[None] / mean_noise
    return StillMovie(
        Scene(changes, scene.noise),
        Scene(mean / mean_noise, scene.noise, relative),
        mean_noise,
        noise_map,
        weights,
    )
