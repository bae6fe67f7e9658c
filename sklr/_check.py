"""Checking any denoiser's result, with no clean image."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ._arrays.axes import ChannelAxis
from ._arrays.images import Images, Reading, computed
from ._arrays.missing import as_floats, interpolate
from ._arrays.types import ImageLike
from .noise import NoiseModel
from .noise._estimate import noise_of_image
from .noise._estimate.clipping import MIN_CLIPPED_SHARE
from .noise._given import Sigma, check_sigma, given_noise
from .noise._model import levels_in, pixel_sigma
from .noise._residual import detect_features, filters_along

#: Pure noise is to fail in about one image of this many, however large they are.
_FALSE_ALARM_PERIOD = 100
#: By the kind of noise, the factors by which the estimate of its level may be too low:
#: overall, and in one place.
_LEVEL_TOLERANCES = {
    "white": (1.15, 1.4),
    "varying": (1.3, 1.8),
    "correlated": (2.0, 3.5),
}
#: The best denoisers soften faint edges too, by up to this many times chance.
_EDGE_MARGINS = {"white": 1.4, "varying": 2.0, "correlated": 2.8}
#: The width of the windows in which edges and texture are sought, in pixels.
_WINDOW = 4
#: How many values such a window averages.
_WINDOW_PIXELS = 4 * np.pi * _WINDOW**2
#: The result has an edge where its curvature is at least this, in units of the noise.
_MIN_CURVATURE = 0.2
#: Noise, divided by its local level, hardly ever exceeds this.
_MAX_DEVIATIONS = 4
#: A tenth of normal noise lies more than this many deviations below zero.
_LOWEST_DECILE = 1.28


class Place(NamedTuple):
    """Where more than noise was removed."""

    #: Its index along each axis of the image, with 0 for the channels.
    position: tuple[int, ...]
    #: Its rough radius in pixels, and how many deviations it stands above the noise.
    radius: float
    score: float


@dataclass(frozen=True, eq=False)
class ResidualReport:
    """What `check_residual` has found. Print it; it is true if the result has passed.

    Attributes
    ----------
    noise : NoiseModel
        The noise of the input.
    ratio : float
        The root mean square of what was removed, over that of the noise. It is infinite
        if the result lacks pixels that the input had.
    places : tuple of (position, radius, score)
        Where it holds structure, the clearest first: an index into the image, a rough
        radius in pixels, and how many deviations that stands above the noise.
    """

    noise: NoiseModel
    ratio: float
    places: tuple[Place, ...]

    @property
    def passed(self) -> bool:
        """Whether nothing but noise seems to have been removed."""
        overall, _ = _LEVEL_TOLERANCES[self.noise.kind]
        return self.ratio <= overall and not self.places

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        where = ", ".join(str(place.position) for place in self.places[:3])
        found = f"structure in {len(self.places)} place(s), most clearly at {where}"
        return "\n".join(
            [
                "Passed: only noise seems to have been removed."
                if self.passed
                else "Failed: more than noise was removed.",
                f"The input has {self.noise}.",
                f"What was removed is {self.ratio:.2f} times as strong as that noise."
                if self.ratio < np.inf
                else "The result has NaN or masked pixels where the input had values.",
                f"It holds {found if self.places else 'no structure that stands out'}.",
            ]
        )


def _local(values: np.ndarray, width: float = _WINDOW) -> np.ndarray:
    return ndimage.gaussian_filter(values, width, axes=(-2, -1))


def _softened_edges(residual: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """Score how far the residual echoes the result's curvature, as after a blur."""
    strength = np.sqrt(_local(np.square(curvature).sum(axis=0)))
    echo = _local((residual * curvature).sum(axis=0)) / np.maximum(
        strength, _MIN_CURVATURE
    )
    scores = np.where(strength > _MIN_CURVATURE, echo * np.sqrt(_WINDOW_PIXELS), 0)
    # No blur gives a score under zero, so those show what this noise gives by chance.
    chance = (
        -np.quantile(scores[strength > _MIN_CURVATURE], 1 / 10) / _LOWEST_DECILE
        if scores.any()
        else 0
    )
    return scores / max(chance, 1)


def _scores(
    residual: np.ndarray, curvature: np.ndarray, kind: str
) -> tuple[np.ndarray, float]:
    """Return ``[plane][row][column]`` of scores, and the least that is not chance."""
    limit = float(np.sqrt(2 * np.log(_FALSE_ALARM_PERIOD * residual.size)))
    _, tolerance = _LEVEL_TOLERANCES[kind]
    largest = _MAX_DEVIATIONS * tolerance
    energy = _local(np.square(residual.clip(-largest, largest)))
    lost_texture = (energy.mean(axis=0) / tolerance**2 - 1) * np.sqrt(
        _WINDOW_PIXELS / 2
    )
    # The other tests must not depend on the errors of the level.
    residual = residual / np.sqrt(np.maximum(_local(energy, 2 * _WINDOW), 1))
    edges = _softened_edges(residual, curvature) / _EDGE_MARGINS[kind]
    scores = np.maximum(lost_texture, edges)
    for found in detect_features(residual, None, 1 / _FALSE_ALARM_PERIOD):
        axes = map(filters_along, residual.shape, found.widths)
        _, *index = (a.centres[n] for a, n in zip(axes, found.numbers, strict=True))
        np.maximum.at(scores, tuple(index), found.scores.clip(limit))
    return scores, limit


def check_residual(
    noisy: ImageLike,
    denoised: ImageLike,
    *,
    sigma: Sigma | None = None,
    channel_axis: ChannelAxis = "auto",
    axes: str | None = None,
    nan_policy: str = "raise",
) -> ResidualReport:
    """Tell whether a denoiser has removed more than noise, and where.

    It needs no clean image, and takes the result of any tool. What was removed should
    be no stronger than the noise, and hold no spots, edges or texture. A result that
    has kept its noise passes.

    Parameters
    ----------
    noisy, denoised : array-like
        One picture, volume or video before and after, on the same scale.
    sigma : float, array-like or NoiseModel, optional
        The noise, as for the denoisers. By default it is estimated from ``noisy``.
    channel_axis, axes, nan_policy
        As in `psnr`.

    Returns
    -------
    ResidualReport
        Print it, or read its ``passed``, ``ratio`` and ``places``.

    Examples
    --------
    >>> from scipy.ndimage import gaussian_filter
    >>> from skimage.data import camera
    >>> from sklr.noise import add_noise
    >>> noisy = add_noise(camera(), 15, random_state=0)
    >>> check_residual(noisy, camera()).passed
    True
    >>> check_residual(noisy, gaussian_filter(noisy, 2)).passed
    False
    """
    reading = Reading(channel_axis, axes, nan_policy)
    images = Images(noisy, reading, spare_alpha=True, series=True)
    if not images.single:
        raise ValueError("Expected one image, not a batch or a list of them.")
    (pair,) = images.pair_with(Images(denoised, reading))
    before, after = (as_floats(computed(image)) for image in pair)
    if sigma is None:
        noise = noise_of_image(images[0])
    else:
        check_sigma(sigma, images)
        noise = given_noise(sigma, images[0].outline)

    levels = levels_in(replace(noise, sigma=pixel_sigma(noise)), before, True)
    # Where there is no noise, a change counts once it shows against the image's range.
    rounding = max(np.nanmax(before) - np.nanmin(before), np.finfo(float).tiny) / 500
    levels = np.moveaxis(np.where(levels > 0, levels, rounding), 3, 0)
    removed = np.moveaxis(before - after, 3, 0) / levels
    missing = np.isnan(removed)
    if noise.clipping is not None:  # a right result differs from clipped noise's mean
        piled = (before == np.nanmin(before)) | (before == np.nanmax(before))
        removed[
            _local(np.moveaxis(piled, 3, 0).astype(np.float32)) > MIN_CLIPPED_SHARE
        ] = 0
    residual = np.ascontiguousarray(np.where(missing, 0, removed), np.float32)
    kept = interpolate(np.moveaxis(after - np.nanmean(before), 3, 0), missing)

    curvature = (_local(kept, 1) - _local(kept, 2)) / levels
    scores, limit = _scores(residual, curvature, noise.kind)
    near = ndimage.maximum_filter(scores >= limit, 2 * _WINDOW + 1)
    labels, places, layout = ndimage.label(near)[0], [], images[0].axes
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        within = np.where(labels[box] == number, scores[box], 0)
        peak = np.add(
            np.unravel_index(within.argmax(), within.shape), [s.start for s in box]
        )
        at = dict(zip((layout.depth or "-") + "YX", peak.tolist(), strict=True))
        index = tuple(at.get(letter, 0) for letter in layout.letters)
        places.append(Place(index, max(within.shape[1:]) / 2, float(within.max())))
    places.sort(key=lambda place: -place.score)
    ratio = np.sqrt(np.sum(np.square(residual), dtype=float) / max(np.sum(~missing), 1))
    ratio = np.inf if (np.isnan(after) & ~np.isnan(before)).any() else ratio
    return ResidualReport(noise, float(ratio), tuple(places))
