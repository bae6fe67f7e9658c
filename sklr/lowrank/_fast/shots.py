"""Cutting a video where its scene changes, as no deep patch should lie across that."""

from itertools import pairwise

import numpy as np

from ..._core.resampling import halve
from ..._denoiser.scene import Scene

#: A cut changes the frame by this many times its lower quantile of changes, and by
#: this share of its contrast. Finding it gains 0.3 dB on a short clip.
_SUDDEN, _QUANTILE, _OF_CONTRAST = 5, 0.4, 0.15


def shots(scene: Scene) -> list[Scene]:
    """Return the runs of planes between cuts."""
    depth = scene.planes.shape[1]
    if depth == 1 or not scene.likeness.allows_deep_patches:
        return [scene]
    small = halve(halve(scene.planes[0]))
    steps, contrasts = np.diff(small, axis=0).var(axis=(1, 2)), small.var(axis=(1, 2))
    usual = np.quantile(steps, _QUANTILE) if len(steps) > 1 else 0
    least = np.maximum(_OF_CONTRAST * (contrasts[1:] + contrasts[:-1]), _SUDDEN * usual)
    cuts = 1 + np.flatnonzero(steps > np.maximum(least, 1))  # and above the noise
    return [scene.part(np.s_[:, a:b]) for a, b in pairwise([0, *cuts, depth])]
