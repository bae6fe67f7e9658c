"""Finding a video's motion, and its cuts, across which no deep patch should lie."""

from itertools import pairwise

import numpy as np

from ..._arrays.resampling import halve
from ..._denoiser.scene import Likeness, Scene
from ..._run.workers import Workers
from ...patches._motion import Motion, find_motion

#: A cut changes the frame by this many times the usual change. Finding cuts gains
#: 0.3 dB on a short clip.
_SUDDEN = 5
#: The usual change is this quantile of all the changes.
_QUANTILE = 0.4
#: A cut also changes the frame by this share of its contrast.
_OF_CONTRAST = 0.15
#: Motion is followed if it leaves under this share of the change between frames.
#: Following a drift of a fraction of a pixel in whole steps would lose 0.4 dB.
_LEFT = 0.25
#: It is also followed if this share of the cells are fast.
_FAST_CELLS = 0.15
#: A cell is fast if it moves by this many pixels.
_FAST = 3
#: It makes frames alike if it leaves under this share of their contrast.
_EXPLAINED = 0.25
#: Smaller frames have too few cells.
_SMALLEST = 24
#: What noise of level one leaves in the mean square of a difference.
_NOISE = 2


def _if_worth_it(motion: Motion, left: np.ndarray, before: np.ndarray) -> Motion | None:
    """Judge motion by the change between frames after it, and ``before``."""
    if not motion.forward.any():
        return None
    is_fast = np.mean(np.abs(motion.forward).max(axis=3) >= _FAST) > _FAST_CELLS
    return motion if is_fast or np.median(left) < _LEFT * np.median(before) else None


def shots(scene: Scene, cells: int, workers: Workers) -> list[Scene]:
    """Return the runs of planes between cuts, each with its motion.

    That is found for ``cells`` that lie so many pixels apart.
    """
    luma = scene.planes[0]
    if len(luma) == 1 or scene.likeness is Likeness.COPIES:
        return [scene]
    small = halve(halve(luma))
    steps, contrasts = np.diff(small, axis=0).var(axis=(1, 2)), small.var(axis=(1, 2))
    # A flash is no cut: the scene is back in the plane after it.
    skipping = np.pad(
        (small[2:] - small[:-2]).var(axis=(1, 2)), 1, constant_values=np.inf
    )
    steps = np.minimum.reduce([steps, skipping[:-1], skipping[1:]])
    contrasts, motion = contrasts[1:] + contrasts[:-1], None
    if scene.along[0] == "T" and min(luma.shape[1:]) >= _SMALLEST:
        motion, left = find_motion(luma, cells, workers)
        before = np.diff(luma[:, ::4], axis=0).var(axis=(1, 2))
        left, before = (np.maximum(x - _NOISE, 0) for x in (left, before))
        steps = np.minimum(steps, left)
        is_explained = np.median(steps / (contrasts + 1)) < _EXPLAINED
        if is_explained and scene.likeness is Likeness.UNRELATED:
            scene = scene._replace(likeness=Likeness.MOVING)
    cuts: np.ndarray = np.empty(0, int)
    if scene.likeness.allows_deep_patches:
        usual = np.quantile(steps, _QUANTILE) if len(steps) > 1 else 0
        least = np.maximum(_OF_CONTRAST * contrasts, _SUDDEN * usual)
        cuts = 1 + np.flatnonzero(steps > np.maximum(least, 1))  # and above the noise
    found = []
    for first, end in pairwise([0, *cuts, len(luma)]):
        pairs = slice(first, end - 1)
        followed = motion and _if_worth_it(
            motion.of_pairs(pairs), left[pairs], before[pairs]
        )
        found.append(scene.part(np.s_[:, first:end])._replace(motion=followed))
    return found
