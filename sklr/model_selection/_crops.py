"""The crops on which a search scores its trials."""

from collections.abc import Iterable
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from .._arrays.axes import Axes
from .._arrays.images import Images, computed
from .._arrays.missing import as_floats, interpolate
from .._arrays.types import Window
from .._denoiser.base import Denoiser, noise_for
from .._run.tiling import grid, whole
from ..noise import NoiseModel
from ..noise._estimate import noise_of_image


class Crop(NamedTuple):
    """Part of an image, with its own axes."""

    noisy: np.ndarray
    clean: np.ndarray | None
    #: The noise as the denoiser would take it on the whole image, and as it is.
    assumed: NoiseModel | None
    actual: NoiseModel | None
    axes: Axes


#: The most planes that a crop of a stack has.
_MAX_PLANES = 12
#: A crop is not cut into parts that are narrower than this.
_MIN_SIDE = 32
#: Held-out crops are halved until they are this many, to give their scores a spread.
_MIN_HELD_OUT = 4

#: The number of an image, and a window of it.
Place = tuple[int, Window]


def _detail(image: np.ndarray, window: Window) -> float:
    """Measure the edges and texture in a window, at a scale where noise is weak."""
    part = as_floats(computed(image[window][0])).mean(axis=2)
    if np.isnan(part).mean() > 0.9:
        return np.nan
    part = interpolate(part, np.isnan(part))
    rows, columns = (n // 4 for n in part.shape)
    if min(rows, columns) < 2:
        return 0.0
    cells = part[: 4 * rows, : 4 * columns].reshape(rows, 4, columns, 4)
    small = cells.mean(axis=(1, 3))
    return float(sum(np.abs(np.diff(small, axis=axis)).mean() for axis in (0, 1)))


def _overlap(a: Place, b: Place) -> bool:
    spans = zip(a[1], b[1], strict=True)
    return a[0] == b[0] and all(s.start < t.stop and t.start < s.stop for s, t in spans)


def _evenly(places: list[Place], count: int) -> list[int]:
    return np.unique(
        ((np.arange(count) + 0.5) * len(places) / count).astype(int)
    ).tolist()


def _windows(
    images: list[np.ndarray], size: int | None, count: int
) -> tuple[list[Place], list[Place]]:
    """Choose windows that range evenly from the smoothest to the most detailed.

    Also return as many others that overlap none of them, if there are such.
    """
    if size is None or sum(np.prod(x.shape[:3]) for x in images) <= count * size**2:
        return [(i, whole(image.shape)) for i, image in enumerate(images)], []
    found = []
    for i, image in enumerate(images):
        side = size if len(image) == 1 else max(size // 2, 1)
        spans = [
            [slice(s, s + min(k, n)) for s in grid(n, min(k, n), k).tolist()]
            for n, k in zip(image.shape[:3], (_MAX_PLANES, side, side), strict=True)
        ]
        found += [(_detail(image, window), i, window) for window in product(*spans)]
    found = [row for row in found if not np.isnan(row[0])] or found
    candidates = [row[1:] for row in sorted(found, key=lambda row: row[0])]
    # Middling crops come first, as pruning judges a trial on its first few.
    order = sorted(
        _evenly(candidates, count), key=lambda k: abs(2 * k - len(candidates))
    )
    chosen = [candidates[k] for k in order]
    rest = [a for a in candidates if not any(_overlap(a, b) for b in chosen)]
    return chosen, [rest[k] for k in _evenly(rest, count)] if rest else []


def _cut(place: Place, shares: list[float]) -> list[Place]:
    """Cut a window across its longer side, at these shares, unless a part is tiny."""
    number, window = place
    axis = max(1, 2, key=lambda axis: window[axis].stop - window[axis].start)
    ends = np.interp([0, *shares, 1], [0, 1], [window[axis].start, window[axis].stop])
    if np.diff(ends).min() < _MIN_SIDE:
        return [place]
    parts = (slice(round(a), round(b)) for a, b in pairwise(ends))
    return [(number, (*window[:axis], part, *window[axis + 1 :])) for part in parts]  # type: ignore[misc]


def _hold_out(chosen: list[Place], others: list[Place]) -> tuple[list[Place], ...]:
    """Return the windows to search on, and those to confirm on.

    With no others, a third of the chosen ones is given up for that.
    """
    if not others and len(chosen) == 1:
        first, *others = _cut(chosen[0], [2 / 3])
        chosen = [first]
    elif not others:
        others = chosen[1::3]
        chosen = [place for k, place in enumerate(chosen) if k % 3 != 1]
    while 0 < len(others) < _MIN_HELD_OUT:
        halves = [half for place in others for half in _cut(place, [1 / 2])]
        if len(halves) == len(others):
            break
        others = halves
    return chosen, others


class Crops(NamedTuple):
    """The crops of a search."""

    searched: list[Crop]
    held_out: list[Crop]
    #: The same before any was held out. They name a stored study.
    chosen: list[Crop]


def choose_crops(
    noisy: Images,
    clean: Images | None,
    estimator: BaseEstimator,
    size: int | None,
    count: int,
) -> Crops:
    """Cut representative crops. Noise is found once, on their whole images."""
    pairs = None if clean is None else noisy.pair_with(clean)

    @cache
    def noises(i: int) -> tuple[NoiseModel | None, NoiseModel | None]:
        if not isinstance(estimator, Denoiser):
            return None, None if pairs else noise_for(estimator, noisy[i])
        assumed = noise_for(estimator, noisy[i])
        if pairs or (estimator.sigma is None and estimator.noise == "auto"):
            return assumed, None if pairs else assumed
        return assumed, noise_of_image(noisy[i])

    def crop(i: int, window: Window) -> Crop:
        image, axes = noisy[i].pixels, noisy[i].axes
        part, *target = (
            axes.restore(computed(version[window]).copy("K"))
            for version in (pairs[i] if pairs else [image])
        )
        assumed, actual = (m and m.of_window(window, image.shape) for m in noises(i))
        return Crop(part, target[0] if target else None, assumed, actual, axes)

    chosen, others = _windows(noisy.pixels, size, count)
    searched, held_out = _hold_out(chosen, others)

    def crops(places: list[Place]) -> list[Crop]:
        return [crop(*place) for place in places]

    found = crops(searched)
    return Crops(found, crops(held_out), found if searched == chosen else crops(chosen))


def whole_pairs(data: Iterable[ArrayLike], clean: Images) -> Crops:
    """Pair measurements, which cannot be cropped, with their whole images."""
    crops = [
        Crop(np.asanyarray(x), image.axes.restore(image.pixels), None, None, image.axes)
        for x, image in zip(data, clean, strict=True)
    ]
    return Crops(crops, [], crops)
