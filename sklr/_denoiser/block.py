"""One block of an image: into a scene, through a method, and back."""

from typing import Any

import numpy as np

from .._core.missing import find_missing, like
from .._core.tiling import Window, Workers
from .._core.values import cast, distinct_channels, warn_of_rounding
from .._kernels.tiles import interleave
from ..noise._bias import unbias
from ..noise._model import of_channels, profile_at
from .holes import Method, denoise_around, from_afar
from .protection import give_back, on_background
from .survey import RUN, Survey

#: A change of more than this many times the noise is not an effect of matching.
_OUTLIER = 8


def denoise_block(
    method: Method,
    fill: bool,
    protect: bool,
    block: np.ndarray,
    window: Window,
    survey: Survey,
    workers: Workers,
) -> np.ndarray:
    """Denoise the block at ``window`` of the surveyed image, and perhaps fill it."""
    if survey.overview is not None:
        block = from_afar(block, window, survey.shape, survey.overview)
    missing, pixels = find_missing(block), np.ma.getdata(block)
    wanted, absent = survey.noise.sigma > 0, missing
    if missing is not None:
        pixels = np.where(missing, survey.centres.astype(block.dtype), pixels)
        empty = missing.all(axis=(1, 2), keepdims=True)
        wanted = (wanted | (fill & missing.any(axis=(0, 1, 2)))) & ~empty.all(0).ravel()
        absent = np.broadcast_to(empty, block.shape) if fill else missing
    # Channels that are copies of each other, noise included, are denoised once.
    firsts = np.array(distinct_channels(pixels))
    sources = np.where(wanted[firsts], firsts, np.arange(len(firsts)))[wanted]
    channels, copies = np.unique(sources, return_inverse=True)
    if not channels.size:
        return like(block, np.array(pixels), missing)

    holes = None if missing is None else np.moveaxis(missing[..., channels], 3, 0)
    scene, units = survey.scene(pixels, window, channels, holes)
    if holes is None or not holes.any():
        change = method(scene, workers) - scene.planes
    else:
        change = denoise_around(method, scene, holes, fill, workers) - scene.planes
    known = np.broadcast_to(True if holes is None else ~holes, change.shape)
    if protect:  # what stands far above the noise was not noise
        give_back(change, scene, True if holes is None else known, survey.noise_scale)
    if survey.noise.profile is None:  # matching favours some pixels, moving the mean
        _keep_means(change, True if holes is None else known, units.by_brightness)
    if units.by_brightness is not None:
        change *= units.by_brightness
    for k, c in enumerate(channels):
        noise, own = of_channels(survey.noise, [c]), pixels[..., c]
        if noise.sigma and (noise.tone is not None or noise.clipping is not None):
            for z, plane in enumerate(own):  # the camera has shifted the noise's mean
                unbias(change[k, z], plane, known[k, z], noise, units.unit)
        # Pixels with no noise stay as they are.
        silent = np.array(not noise.sigma)
        if any(
            own is not None and not own.all() for own in (noise.profile, noise.drift)
        ):
            silent = silent | (profile_at(noise, survey.shape, window) == 0)
        if protect and survey.backgrounds[c] is not None:
            silent = silent | on_background(own, survey.backgrounds[c])
        if silent.any():
            np.copyto(change[k], 0, where=silent & known[k])
    if holes is not None:
        change += units.fillings
    result = _changed(pixels, change, wanted, copies, units.unit)
    return like(block, result, absent)


def _keep_means(change: np.ndarray, known: Any, factors: np.ndarray | None) -> None:
    """Give ``change * factors`` a mean of zero in each plane, apart from outliers."""
    for c, planes in enumerate(change):
        where = known if known is True else known[c]
        tame = planes.clip(-_OUTLIER, _OUTLIER)
        if factors is not None:
            tame *= factors[c]
            weight = factors[c].sum(2, where=where).sum(1, float)
        elif known is True:
            weight = planes[0].size
        else:
            weight = np.count_nonzero(where, (1, 2))
        means = tame.sum(2, where=where).sum(1, float) / np.where(weight, weight, 1)
        planes -= means.astype(np.float32)[:, None, None]


def _changed(
    pixels: np.ndarray,
    change: np.ndarray,
    wanted: np.ndarray,
    copies: np.ndarray,
    unit: float,
) -> np.ndarray:
    """Add the change to the wanted channels, and return to the image's dtype."""
    result = np.array(pixels, order="C")
    flat = result.reshape(-1, len(wanted))
    steps = np.ascontiguousarray(change, np.float32).reshape(len(change), -1)
    own = slice(None) if wanted.all() else wanted
    run = max(RUN // len(wanted), 1)
    glimpse = np.s_[:: len(flat) // 2000 | 1]
    warn_of_rounding(flat[glimpse, own] + steps[copies, glimpse].T * unit, result.dtype)
    for start in range(0, len(flat), run):
        part = slice(start, start + run)
        values = np.empty((len(flat[part]), len(copies)))
        interleave(steps, copies, start, unit, values)
        values += flat[part, own]
        flat[part, own] = cast(values, result.dtype)
    return result
