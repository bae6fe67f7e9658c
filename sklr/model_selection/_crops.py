"""The crops on which a search scores its trials."""

from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._core.images import Images
from .._core.tiling import Window, grid
from .._denoiser.base import Denoiser, noise_for
from ..noise import NoiseModel
from ..noise._estimate import noise_of_image
from ..noise._model import cropped


class Crop(NamedTuple):
    """Part of an image, with its own axes."""

    noisy: np.ndarray
    clean: np.ndarray | None
    #: The noise as the denoiser would take it on the whole image, and as it is.
    assumed: NoiseModel | None
    actual: NoiseModel | None


def _detail(image: np.ndarray, window: Window) -> float:
    """Measure the edges and texture in a window, at a scale where noise is weak."""
    part = np.asarray(image[window], float).mean(axis=2)
    rows, columns = (n // 4 for n in part.shape)
    if min(rows, columns) < 2:
        return 0.0
    cells = part[: 4 * rows, : 4 * columns].reshape(rows, 4, columns, 4)
    small = cells.mean(axis=(1, 3))
    return float(sum(np.abs(np.diff(small, axis=axis)).mean() for axis in (0, 1)))


def _windows(
    images: list[np.ndarray], size: int | None, count: int
) -> list[tuple[int, Window]]:
    """Choose windows that range evenly from the smoothest to the most detailed."""
    if size is None or sum(np.prod(x.shape[:2]) for x in images) <= count * size**2:
        shapes = (image.shape[:2] for image in images)
        return [(i, np.s_[0:h, 0:w]) for i, (h, w) in enumerate(shapes)]
    candidates = []
    for i, image in enumerate(images):
        spans = [
            [slice(s, s + min(size, n)) for s in grid(n, min(size, n), size).tolist()]
            for n in image.shape[:2]
        ]
        candidates += [(i, window) for window in product(spans[0], spans[1])]
    candidates.sort(key=lambda candidate: _detail(images[candidate[0]], candidate[1]))
    picks = np.unique(((np.arange(count) + 0.5) * len(candidates) / count).astype(int))
    # Middling crops come first, as pruning judges a trial on its first few.
    order = sorted(picks, key=lambda k: abs(2 * k - len(candidates)))
    return [candidates[k] for k in order]


def choose_crops(
    noisy: Images, clean: Images | None, estimator: Any, size: int | None, count: int
) -> list[Crop]:
    """Cut representative crops. Noise is found once, on their whole images."""
    pairs = None if clean is None else noisy.pair_with(clean)

    @cache
    def noises(i: int) -> tuple[NoiseModel | None, NoiseModel | None]:
        image, assumed = noisy.items[i], None
        if isinstance(estimator, Denoiser):
            assumed = noise_for(estimator, image, noisy.layouts[i])
            if (estimator.sigma is None, estimator.noise) == (True, "auto"):
                return assumed, None if pairs else assumed
        return assumed, None if pairs else noise_of_image(image, "auto")

    def crop(i: int, window: Window) -> Crop:
        image, restore = noisy.items[i], noisy.layouts[i].restore
        target = restore(np.array(pairs[i][1][window])) if pairs else None
        assumed, actual = (m and cropped(m, image.shape, window) for m in noises(i))
        return Crop(restore(np.array(image[window])), target, assumed, actual)

    return [crop(i, window) for i, window in _windows(noisy.items, size, count)]
