"""The statistics of a whole image, from which a method chooses its settings."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from .._arrays.images import Outline
from .scene import Noise

#: Planes share their noise if the energy of their differences is under this share of
#: that between neighbouring pixels.
_SHARED_NOISE_RATIO = 0.35
#: In white noise, pixels that are two apart differ by under this many times as much.
_MAX_NOISE_GROWTH = 1.2
#: Planes are unrelated if that energy is over this share of the sum of their variances.
_UNRELATED_RATIO = 0.8
#: Planes are close if they differ no more than pixels that are this far apart.
_CLOSE_DISTANCE = 1.6


class Planes(Enum):
    """How the planes of a stack relate to their neighbours."""

    #: A single picture; or planes that share their noise, which a patch across them
    #: would take for signal.
    SEPARATE = "single pictures"
    UNRELATED = "unrelated planes"
    MOVING = "frames that are alike only along their motion"
    #: Thick slices, or a video with slow motion.
    SIMILAR = "similar planes"
    #: An evenly sampled volume.
    CLOSE = "planes as alike as neighbouring pixels"
    #: The two parts of a long movie of a still scene.
    STILL = "the changes in a still scene"
    MEAN_FRAME = "the mean frame of a still scene"

    @property
    def allows_deep_patches(self) -> bool:
        return self not in (Planes.SEPARATE, Planes.UNRELATED, Planes.MEAN_FRAME)


class Summary(NamedTuple):
    """Some channels of an image, described in the units of their scenes."""

    outline: Outline
    noise: Noise
    #: Whether the scenes have a `Scene.noise_map`.
    noise_varies: bool
    #: The noise as if the picture had the usual contrast of an 8-bit photograph.
    sigma_255: float
    #: The covariance between channels of differences between nearby pixels, with each
    #: channel divided by its noise.
    detail: np.ndarray
    #: The same at quarter size, where strong noise hides less.
    coarse_detail: np.ndarray
    planes: Planes

    def with_white_noise(self, level: float) -> "Summary":
        """Describe the same image with white noise of ``level`` times its sigma."""
        of_noise = 2 * np.eye(len(self.detail))  # a difference has twice the variance
        return self._replace(
            noise=self.noise.as_white(),
            noise_varies=False,
            sigma_255=self.sigma_255 * level,
            detail=(self.detail - of_noise) / max(level, 1) ** 2 + of_noise,
        )


def relate_planes(blocks: np.ndarray, variance: float) -> Planes:
    """Compare differences between planes with those between pixels in `Sample.blocks`.

    ``variance`` is that of one pixel's noise, which is under one if it is correlated.
    """
    pairs = len(blocks) // 2
    if not pairs:
        return Planes.SEPARATE
    if not blocks.size or min(blocks.shape[2:4]) < 8:
        return Planes.UNRELATED
    first, second = blocks[0 : 2 * pairs : 2], blocks[1::2]

    def energies(steps: np.ndarray) -> np.ndarray:
        return steps.var(axis=(2, 3)).mean(axis=2).ravel()

    across, lags = energies(second - first), (1, 2)
    within = [
        energies(first[:, :, lag:] - first[:, :, :-lag]) / 2
        + energies(first[:, :, :, lag:] - first[:, :, :, :-lag]) / 2
        for lag in lags
    ]
    varying = within[0] > 0
    # Noise explains at most twice its variance. The rest is texture.
    ratios = across[varying] / np.minimum(within[0][varying], 2 * variance)
    # Blocks of nothing but noise show it best, as where a moving scene is flat. And a
    # quarter of them will do, as when only some frames repeat.
    plain = ratios[(within[1] < _MAX_NOISE_GROWTH * within[0])[varying]]
    for some, share in (ratios, 1 / 2), (plain, 1 / 4):
        if (
            len(some) * share >= 1 / 2
            and np.quantile(some, share) < _SHARED_NOISE_RATIO
        ):
            return Planes.SEPARATE
    unrelated = (energies(first) + energies(second)).mean()
    floor = min(2.0, across.mean(), within[0].mean())
    if across.mean() - floor > _UNRELATED_RATIO * (unrelated - floor) > 0.02:
        return Planes.UNRELATED
    near, far = (steps.mean() for steps in within)
    close = across.mean() <= np.interp(_CLOSE_DISTANCE, lags, [near, max(near, far)])
    return Planes.CLOSE if close else Planes.SIMILAR
