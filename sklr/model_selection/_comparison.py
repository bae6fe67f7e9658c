"""Scoring several denoisers on the same noisy images."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.axes import ChannelAxis
from .._arrays.images import Images, Reading, computed
from .._arrays.types import ImageLike
from .._estimator.parameters import Count, check_parameter
from .._estimator.scores import (
    SSIM_SIDE,
    mean_quality,
    peak_snr,
    resolve_range,
    similarity,
)
from .._scores import Level, Score, SpreadScore
from ..noise._synthesis import with_noise
from ._running import Methods, as_function, named_denoisers, timed

NamedImages = ImageLike | Mapping[str, ImageLike]


def compare_denoisers(
    denoisers: Methods,
    X: NamedImages,
    y: NamedImages | None = None,
    *,
    sigmas: Sequence[ArrayLike] | None = None,
    blind: bool = True,
    n_draws: int = 1,
    data_range: float | None = None,
    channel_axis: ChannelAxis = "auto",
    axes: str | None = None,
) -> list[Score]:
    """Return PSNR, SSIM and time for each denoiser, image and noise level.

    As in most papers, added noise is neither rounded nor clipped, and results are
    clipped to the range from 0 to ``data_range`` if the clean image lies in it.

    Parameters
    ----------
    denoisers : dict or list
        Estimators, pipelines, or functions of an image. A dict gives their names.
        One that needs fitting and is not yet fitted is fitted on each noisy image.
    X : array-like, list or dict
        The noisy images; with ``sigmas``, the clean ones. A dict gives their names.
        Otherwise they are numbered from 1.
    y : array-like, list or dict, optional
        The clean versions of ``X``, in the same order or under the same names.
    sigmas : sequence, optional
        Levels of Gaussian noise to add in turn. Each is a number, or has one for each
        channel. Image number ``i`` gets ``add_noise(..., random_state=i)``.
    blind : bool, default=True
        If False, denoisers are told the added level: an estimator as its parameter
        ``sigma``, also within a fitted search, and a function as its second argument.
    n_draws : int, default=1
        How often the noise is drawn. With more than one, each row is the mean over the
        draws, and also has their standard deviations as ``psnr_std`` and ``ssim_std``.
    data_range : float, optional
        As in `sklr.metrics.psnr`.
    channel_axis, axes
        How the images are laid out, as in `sklr.metrics.psnr`. They are used to add
        noise and to score, and are not passed to the denoisers.

    Returns
    -------
    list of Score
        For each level, a row for each image and denoiser, and then each denoiser's
        mean. `write_table` saves them, and ``pandas.DataFrame`` takes them.

    Examples
    --------
    >>> from skimage.data import camera
    >>> from sklr import NLTV
    >>> images = {"camera": camera()[100:164, 200:264]}
    >>> rows = compare_denoisers({"NLTV": NLTV()}, images, sigmas=[10, 25])
    >>> [(row.noise, row.image) for row in rows]
    [(10, 'camera'), (10, None), (25, 'camera'), (25, None)]
    """
    if (y is None) == (sigmas is None):
        raise ValueError("Give either the clean images as y, or sigmas to add to X.")
    reading = Reading(channel_axis, axes, "omit")
    comparison = Comparison(denoisers, sigmas, blind, data_range, reading, n_draws)
    images = _named_images(X, reading)
    if isinstance(X, Mapping) and isinstance(y, Mapping):
        if set(X) != set(y):
            raise ValueError("X and y must have the same names.")
        y = {name: y[name] for name in X}
    references = images if y is None else _named_images(y, reading)
    if len(references) != len(images):
        raise ValueError(f"X has {len(images)} images, but y has {len(references)}.")
    for number, (name, image) in enumerate(images, 1):
        _, clean = references[number - 1]
        for level, noisy in comparison.inputs(image, number):
            for method in comparison.denoisers:
                comparison.run(method, name, level, noisy, clean)
    return comparison.rows()


def _named_images(X: NamedImages, reading: Reading) -> list[tuple[str, ImageLike]]:
    if isinstance(X, Mapping):
        if not X:
            raise ValueError("There are no images.")
        return [(str(name), image) for name, image in X.items()]
    several = [X] if Images(X, reading).single else cast(Sequence[ImageLike], X)
    return [(str(number), image) for number, image in enumerate(several, 1)]


class Comparison:
    """Collects the scores of `compare_denoisers`, one run at a time."""

    def __init__(
        self,
        denoisers: Methods,
        sigmas: Sequence[ArrayLike] | None,
        blind: bool,
        data_range: float | None,
        reading: Reading,
        n_draws: int = 1,
    ) -> None:
        check_parameter("n_draws", n_draws, Count)
        if sigmas is None and n_draws > 1:
            raise ValueError("There are several draws only of noise that is added.")
        if sigmas is None and not blind:
            raise ValueError("The level is known only if noise is added.")
        self.denoisers = named_denoisers(denoisers)
        self._levels = [None] if sigmas is None else _distinct_levels(sigmas)
        self._blind, self._data_range, self._reading = blind, data_range, reading
        self._n_draws, self._scores = n_draws, list[Score]()

    def inputs(
        self, image: ImageLike, seed: int, argument: str = "sigmas"
    ) -> Iterator[tuple[Level, np.ndarray]]:
        """Yield each level with each draw of it. Errors name that ``argument``."""
        images = Images(image, self._reading)
        for level in self._levels:
            if level is None:
                yield None, computed(images.pack(images.pixels))
                continue
            generator = np.random.default_rng(seed)
            for _ in range(self._n_draws):
                yield level, computed(with_noise(images, level, generator, argument))

    def run(
        self,
        method: str,
        image: str,
        level: Level,
        noisy: np.ndarray,
        clean: ImageLike | None,
    ) -> tuple[np.ndarray, Score]:
        """Denoise and score one image. Return the result, and its row."""
        function = as_function(self.denoisers[method], None if self._blind else level)
        is_new = all(score.method != method for score in self._scores)
        result, seconds = timed(function, noisy, warm_up=is_new)
        psnr, ssim = self.quality(clean, result)
        score = Score(level, image, method, psnr, ssim, seconds)
        self._scores.append(score)
        return result, score

    def quality(
        self, clean: ImageLike | None, result: np.ndarray, clip: bool = True
    ) -> tuple[float, float]:
        """Return PSNR and SSIM, which are NaN if they cannot be had."""
        if clean is None:
            return np.nan, np.nan
        items = Images(clean, self._reading).pixels
        peak = resolve_range(items, self._data_range)
        if clip and all(np.nanmin(x) >= 0 and np.nanmax(x) <= peak for x in items):
            result = np.clip(result, 0.0, peak)
        measure = partial(mean_quality, clean=clean, result=result, data_range=peak)
        psnr = measure(peak_snr, reading=self._reading)
        if min(items[0].shape[1:3]) < SSIM_SIDE:
            return psnr, np.nan
        return psnr, measure(similarity, reading=self._reading)

    def rows(self) -> list[Score]:
        """Return the scores by level, each followed by the means."""
        rows = []
        for level in self._levels:
            scores = [s for s in self._scores if s.noise == level]
            # The runs went by image, then by draw, and then by method.
            shape = -1, self._n_draws, len(self.denoisers), 3
            table = np.reshape([s[3:] for s in scores], shape)
            names = [s.image for s in scores[:: table[0, ..., 0].size]]
            for name, draws in (
                *zip(names, table, strict=True),
                (None, table.mean(axis=0)),
            ):
                for k, method in enumerate(self.denoisers):
                    rows.append(_over_draws((level, name, method), draws[:, k]))
        return rows


def _over_draws(labels: tuple[Level, str | None, str], draws: np.ndarray) -> Score:
    """Summarise ``[draw][psnr, ssim, seconds]``."""
    psnr, ssim, seconds = draws.mean(axis=0).tolist()
    if len(draws) == 1:
        return Score(*labels, psnr, ssim, seconds)
    return SpreadScore(*labels, psnr, ssim, seconds, *draws.std(0, ddof=1).tolist()[:2])


def _distinct_levels(sigmas: Sequence[ArrayLike]) -> list[Level]:
    """Return the levels as numbers or tuples, each once."""
    levels = [np.asarray(x) for x in ([sigmas] if np.isscalar(sigmas) else sigmas)]
    if not levels or any(x.ndim > 1 for x in levels):
        raise ValueError("sigmas must list numbers, or one number for each channel.")
    plain = (tuple(x.tolist()) if x.ndim else x.item() for x in levels)
    return list(dict.fromkeys(plain))
