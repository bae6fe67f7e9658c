"""The crops on which a search scores its trials."""

from typing import Any, NamedTuple

import numpy as np

from .._base import Denoiser
from .._images import Images
from .._tiling import Window, grid
from ..noise import NoiseModel
from ..noise._estimate import noise_of_image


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
    small = (
        part[: 4 * rows, : 4 * columns].reshape(rows, 4, columns, 4).mean(axis=(1, 3))
    )
    return float(sum(np.abs(np.diff(small, axis=axis)).mean() for axis in (0, 1)))


def _windows(
    images: list[np.ndarray], size: int | None, count: int
) -> list[tuple[int, Window]]:
    """Choose windows that range evenly from the smoothest to the most detailed."""
    if size is None or sum(np.prod(x.shape[:2]) for x in images) <= count * size**2:
        return [
            (i, np.s_[0 : x.shape[0], 0 : x.shape[1]]) for i, x in enumerate(images)
        ]
    candidates = []
    for i, image in enumerate(images):
        spans = [
            [slice(s, s + min(size, n)) for s in grid(n, min(size, n), size).tolist()]
            for n in image.shape[:2]
        ]
        candidates += [
            (i, (rows, columns)) for rows in spans[0] for columns in spans[1]
        ]
    candidates.sort(key=lambda candidate: _detail(images[candidate[0]], candidate[1]))
    picks = np.unique(((np.arange(count) + 0.5) * len(candidates) / count).astype(int))
    # Middling crops come first, as pruning judges a trial on its first few.
    return [
        candidates[k] for k in sorted(picks, key=lambda k: abs(2 * k - len(candidates)))
    ]


def choose_crops(
    noisy: Images, clean: Images | None, estimator: Any, size: int | None, count: int
) -> list[Crop]:
    """Cut representative crops. Noise is found once, on their whole images."""
    references = (
        [None] * len(noisy.items)
        if clean is None
        else [c for _, c in noisy.pair_with(clean)]
    )
    models: dict[int, list[NoiseModel | None]] = {}
    crops = []
    for i, window in _windows(noisy.items, size, count):
        image, layout, reference = noisy.items[i], noisy.layouts[i], references[i]
        if i not in models:
            assumed = (
                estimator._noise_in(image, layout)
                if isinstance(estimator, Denoiser)
                else None
            )
            models[i] = [
                assumed,
                noise_of_image(image, "auto") if clean is None else None,
            ]
        assumed, actual = (m and m._crop(image.shape, window) for m in models[i])
        target = (
            None if reference is None else layout.restore(np.array(reference[window]))
        )
        crops.append(
            Crop(layout.restore(np.array(image[window])), target, assumed, actual)
        )
    return crops
