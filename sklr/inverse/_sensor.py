"""How light became an image's values: encoding, noise, clipping and a floor."""

from typing import Literal, NamedTuple

import numpy as np
from scipy import ndimage

from .._arrays.sampling import Sample
from .._kernels.tables import look_up
from ..noise import NoiseModel

Gamma = float | Literal["srgb"]

#: The points of a `Response`.
_POINTS = 128
#: It reaches this many times the picture's range beyond its brightest value, as a
#: sharpened peak does.
_HEADROOM = 1000
#: A power curve is straight under this share of white, as sRGB's is.
_TOE = 0.04045
#: The darkest and the brightest share of a picture's blocks lie outside its usual
#: range.
_RARE_SHARE = 0.02
#: The quantile of the pixels that stands for the peaks.
_PEAK_QUANTILE = 0.9999
#: The floor lies under the darkest block by this many times that block's distance from
#: the darkest quarter. So it is near a level background, and far under a photograph.
_FLOOR_MARGIN = 3
#: The highest value is a limit if at least this many pixels of the sample have it.
_MIN_CLIPPED_PIXELS = 8
#: A JPEG's blocks have this side. At their edges the curvature is this many times the
#: usual.
_JPEG_BLOCK = 8
_MIN_BLOCKINESS = 1.25


def _decoded(values: np.ndarray, gamma: Gamma, white: float) -> np.ndarray:
    """Return linear light, on the same scale."""
    if gamma == 1:
        return values
    shares = values / white
    above = np.maximum(shares, _TOE)
    curve = ((above + 0.055) / 1.055) ** 2.4 if gamma == "srgb" else above**gamma
    return white * curve * shares / above


class Response(NamedTuple):
    """One channel's values, its light, and the scale on which the prior sees it.

    The arrays are the columns of one table. The light starts from the darkest block.
    """

    values: np.ndarray
    light: np.ndarray
    #: On this scale the noise is one. For photons, it is a square root.
    even: np.ndarray
    #: The deviation of the noise in light, which is also the slope of that scale.
    noise: np.ndarray
    #: The picture's usual range on that scale.
    span: float
    #: The same up to its peaks, in which a sparse scene has all its contrast.
    peak_span: float
    #: The least light that there can be, and the value at which the sensor clips.
    floor: float
    ceiling: float

    def convert(self, x: np.ndarray, source: str, target: str) -> np.ndarray:
        """Look values of one table up in another."""
        dtype = np.float64 if "values" in (source, target) else np.float32
        flat, out = np.ascontiguousarray(x, dtype).ravel(), np.empty(np.shape(x), dtype)
        columns = (getattr(self, name).astype(dtype) for name in (source, target))
        look_up(flat, *columns, out.reshape(-1))
        return out


def response_of(
    sample: Sample,
    noise: NoiseModel,
    gamma: Gamma,
    white: float,
    nonnegative: bool | Literal["auto"],
) -> Response:
    """Describe a sample of one channel, with the model of that channel's noise."""
    pixels, sigma = sample.pixels[..., 0].astype(float), float(noise.sigma[0])
    blocks = sample.blocks(8, 1200).mean(axis=(2, 3), dtype=float)
    low, quarter, high = np.quantile(blocks, [_RARE_SHARE, 1 / 4, 1 - _RARE_SHARE])
    span, extent = max(high - low, 2 * sigma), max(np.ptp(pixels), 2 * sigma)
    usual = np.linspace(low - span, low + 2 * span, _POINTS // 2)
    beyond = np.geomspace(span / _POINTS, _HEADROOM * extent, _POINTS // 4)
    values = np.concatenate([usual[0] - beyond[::-1], usual, usual[-1] + beyond])

    light = _decoded(values, gamma, white)
    levels = sigma * _by_brightness(values, noise, high) * np.gradient(light, values)
    steps = np.diff(light) * 2 / (levels[1:] + levels[:-1])
    even = np.append(0, steps.cumsum())
    even -= np.interp(low, values, even)
    origin = np.interp(low, values, light)

    smooth = ndimage.uniform_filter(pixels, 3, axes=(1, 2))
    darkest = smooth.min()
    floor = min(darkest, low - _FLOOR_MARGIN * (quarter - low))
    if nonnegative != "auto":
        floor = 0 if nonnegative else -np.inf
    elif low > -sigma and floor < 0 < high:  # the values are light
        floor = min(darkest, 0)
    floor = np.interp(floor, values, light) - origin if np.isfinite(floor) else floor
    top = pixels.max()
    is_clipped = (
        np.count_nonzero(pixels == top) >= _MIN_CLIPPED_PIXELS and top > low + span / 2
    )
    extent_even = float(np.interp(low + span, values, even))
    peak = float(
        np.interp(max(np.quantile(smooth, _PEAK_QUANTILE), low + span), values, even)
    )
    return Response(
        values,
        light - origin,
        even,
        levels,
        extent_even,
        peak,
        floor,
        top if is_clipped else np.inf,
    )


def _by_brightness(values: np.ndarray, noise: NoiseModel, high: float) -> np.ndarray:
    """Read the noise's curve up to ``high``. Beyond, it grows as that of photons."""
    levels = np.ones_like(values)
    if noise.curve is not None:
        levels = np.interp(np.minimum(values, high), *noise.curve[0].astype(float))
    return (
        levels * np.sqrt(np.maximum(values / high, 1))
        if high > noise.sigma[0]
        else levels
    )


def is_blocky(sample: Sample) -> bool:
    """Tell whether a picture shows the grid of a JPEG's blocks, along both axes."""
    picture, ratios = sample.pixels[0].mean(axis=2, dtype=float), []
    for plane, tile in (picture, sample.tile[1]), (picture.T, sample.tile[0]):
        if (length := (tile - 3) // _JPEG_BLOCK * _JPEG_BLOCK) < 3 * _JPEG_BLOCK:
            return False
        # Each tile of a sample meets the grid at another place.
        tiles = plane.reshape(len(plane), -1, tile)
        curvature = abs(np.diff(tiles, 3, axis=2))[..., :length] ** 0.5
        by_place = curvature.reshape(*tiles.shape[:2], -1, _JPEG_BLOCK).mean(
            axis=(0, 2)
        )
        ratios.append(
            np.median(by_place.max(1) / (np.median(by_place, 1) + 1e-30)) ** 2
        )
    return min(ratios) > _MIN_BLOCKINESS
