"""Hot, dead and stuck pixels."""

from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from .._arrays.images import Outline
from .._arrays.missing import interpolate
from .._arrays.resampling import pad
from .._arrays.sampling import Samples
from .._arrays.types import Window
from .._estimator.base import with_parameters
from .._estimator.parameters import NotNegative, Positive, Range
from ..noise import NoiseModel
from ..noise._estimate.picture import noise_of_picture
from ..noise._model import pixel_sigma, profile_at
from ..noise._stabilisation import pilot
from ._mosaic import alternates
from ._step import Step

#: A point of light lifts its neighbours. A hot pixel must beat them by this many times
#: that lift.
_SHARPNESS = 1.3
#: The same if no other colour shows anything there.
_ONE_COLOUR_SHARPNESS = 0.7
#: In a picture with no noise, the level is taken to be this share of its range.
_NOMINAL_NOISE = 0.004


class _Facts(NamedTuple):
    noise: NoiseModel
    shape: tuple[int, ...]
    #: The distance between pixels of one colour.
    step: int


def _ring(radius: int) -> list[tuple[int, int]]:
    steps = -radius, 0, radius
    return [(y, x) for y in steps for x in steps if y or x]


def _bright(
    planes: np.ndarray, limits: np.ndarray, step: int
) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Find the hot pixels of ``[channel][row][column]``, and what they should be."""
    rim, (_, height, width) = 2 * step + 1, planes.shape
    wide = pad(planes, (rim, rim), (rim, rim), "reflect")
    top, second = np.full((2, *planes.shape), -np.inf, np.float32)
    for i, j in _ring(step):
        other = wide[:, rim + i :, rim + j :][:, :height, :width]
        np.maximum(second, np.minimum(top, other), out=second)
        np.maximum(top, other, out=top)
    # The second brightest, so that two hot pixels side by side do not hide each other.
    c, y, x = place = np.nonzero(planes - second > limits)

    def usual(
        radius: int, c: np.ndarray = c, down: int = 0, across: int = 0
    ) -> np.ndarray:
        row, column = y + rim + down, x + rim + across
        return np.median([wide[c, row + i, column + j] for i, j in _ring(radius)], 0)

    excess, guess = (planes - second)[place], usual(step)
    lift = np.maximum(second[place] - usual(2 * step) - limits[place] / 4, 0)
    ring = np.sort([wide[c, y + rim + i, x + rim + j] for i, j in _ring(step)], axis=0)
    lift = np.maximum(lift, 0.8 * (ring[-2] - ring[1] - 0.6 * limits[place]))  # texture
    sharpness: np.ndarray | float = _SHARPNESS
    if step > 1:  # a mosaic's other colours lie closer, and show fine detail better
        details = [
            wide[c, y + rim + i, x + rim + j] - usual(step, c, i, j)
            for i, j in _ring(1)
        ]
        finest = np.abs(details).max(axis=0)
        lift = np.maximum(lift, 2.5 * (finest - 0.6 * limits[place]))
    elif len(planes) > 1:
        others = ((c + k) % len(planes) for k in (1, -1))
        shared = np.maximum(*(planes[o, y, x] - usual(1, o) for o in others))
        sharpness = np.where(shared < 0.3 * excess, _ONE_COLOUR_SHARPNESS, _SHARPNESS)
        lift = np.maximum(lift, np.minimum(shared, 0.62 * excess))
    hot = excess > limits[place] + sharpness * lift
    return (c[hot], y[hot], x[hot]), (guess - planes[place])[hot]


@with_parameters
class HotPixelFilter(Step[_Facts]):
    """Replace single pixels that are far too bright or dark by a local median.

    A pixel is replaced if it stands out from the noise, and is sharper than a lens
    allows, so stars and fine lines stay. A colour mosaic is recognised, and each pixel
    is compared with those of its own colour. All other pixels are left as they are.

    Parameters
    ----------
    threshold : float, default=3.0
        How far a pixel must lie beyond its neighbours, in units of the noise.
    sigma : float, optional
        The noise, in the image's own units. By default it is estimated.
    {reading}

    Examples
    --------
    >>> import numpy as np
    >>> image = np.random.default_rng(0).normal(100, 2, (64, 64))
    >>> image[20, 30] = 4000
    >>> print(HotPixelFilter().fit_transform(image).max() < 110)
    True
    """

    threshold: Positive = 3.0
    sigma: NotNegative | None = None

    _halo: ClassVar = 6
    search_space: ClassVar = {"threshold": Range(1.5, 8.0, log=True)}

    def _survey(self, outline: Outline, samples: Samples) -> _Facts:
        sample, shape = samples.main, outline.shape
        step, pixels = 2 if alternates(sample.pixels) else 1, sample.pixels
        if self.sigma is not None:
            noise = NoiseModel("white", np.full(shape[3], self.sigma))
            return _Facts(noise, shape, step)
        noise = noise_of_picture(sample, "auto", outline.dtype)
        span = np.ptp(np.quantile(pixels[:, ::3, ::3].astype(float), [0.01, 0.99]))
        sigma = np.where(noise.sigma, pixel_sigma(noise), _NOMINAL_NOISE * span)
        return _Facts(replace(noise, sigma=sigma), shape, step)

    def _correction(
        self, values: np.ndarray, window: Window, facts: _Facts
    ) -> np.ndarray:
        noise, shape, step = facts
        planes = np.moveaxis(values[0], 2, 0)
        planes = interpolate(planes, np.isnan(planes))
        limits = np.ones(planes.shape, np.float32)
        for k, curve in enumerate(() if noise.curve is None else noise.curve):
            limits[k] = np.interp(pilot(planes[k], correlated=False), *curve)
        unit = float(noise.sigma.max()) or 1.0
        limits *= (self.threshold * noise.sigma / unit)[:, None, None]
        profile = profile_at(noise, shape, window)
        limits *= 1 if profile is None else profile
        planes = (planes - np.median(planes[:, ::4, ::4])) / unit
        planes = planes.clip(-1e30, 1e30).astype(np.float32)
        change = np.zeros(values.shape)
        for sign in 1, -1:
            (c, y, x), steps = _bright(sign * planes, limits, step)
            change[0, y, x, c] = sign * unit * steps.astype(float)
        return change
