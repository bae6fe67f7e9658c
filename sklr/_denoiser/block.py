"""One block of an image: into a scene, and back."""

from typing import NamedTuple

import numpy as np

from .._arrays.grain import grain_in
from .._arrays.missing import find_missing, like
from .._arrays.types import Window
from .._arrays.values import cast, distinct_channels, warn_of_rounding
from .._kernels.tiles import interleave
from ..noise._bias import unbias
from ..noise._model import profile_at
from .backgrounds import on_background
from .holes import fill_from_thumbnail
from .scene import Scene
from .survey import RUN, Survey, Units

#: Changes are clipped at this many times the noise before their mean is taken, as a
#: larger one is no bias of block matching.
_MAX_CHANGE = 8


class Prepared(NamedTuple):
    """A block as a method takes it, and what leads back from there."""

    scene: Scene
    units: Units
    #: The block, with its mask or its NaN.
    block: np.ndarray
    #: The block as a plain array, with no NaN.
    pixels: np.ndarray
    #: The block's channel for each of the scene's.
    channels: np.ndarray
    #: The scene's channel for each of the block's, or -1 if that stays as it is.
    #: Channels that are copies of each other, noise included, are denoised once.
    sources: np.ndarray


def prepare(
    block: np.ndarray, window: Window, survey: Survey, fill: bool = False
) -> Prepared | None:
    """Make a scene of the channels that have noise, or holes to fill, if any have."""
    if survey.thumbnail is not None:
        block = fill_from_thumbnail(
            block, window, survey.outline.shape, survey.thumbnail
        )
    missing, pixels = find_missing(block), np.ma.getdata(block)
    wanted = survey.noise.sigma > 0
    if missing is not None:
        pixels = np.where(missing, survey.centres.astype(block.dtype), pixels)
        wanted |= fill & missing.any(axis=(0, 1, 2))
        wanted &= ~missing.all(axis=(0, 1, 2))
    if not wanted.any():
        return None
    firsts = np.array(distinct_channels(pixels))
    firsts = np.where(wanted[firsts], firsts, np.arange(len(firsts)))
    sources = np.full(len(wanted), -1)
    channels, sources[wanted] = np.unique(firsts[wanted], return_inverse=True)
    missing = None if missing is None else np.moveaxis(missing[..., channels], 3, 0)
    scene, units = survey.scene(pixels, window, channels, missing)
    return Prepared(scene, units, block, pixels, channels, sources)


def finish(
    result: np.ndarray,
    prepared: Prepared,
    window: Window,
    survey: Survey,
    fill: bool,
    keep_background: bool,
    grain: float,
) -> np.ndarray:
    """Turn a scene's result into the block's, in the image's units and dtype."""
    change = np.subtract(result, prepared.scene.planes, out=result)
    _undo_biases(change, prepared, survey)
    if grain:
        known = 1 if prepared.scene.missing is None else ~prepared.scene.missing
        change -= np.float32(grain) * grain_in(change, channel_axis=0) * known
    _spare_noiseless(change, prepared, window, survey, keep_background)
    return changed_block(change, prepared, fill)


def _undo_biases(change: np.ndarray, prepared: Prepared, survey: Survey) -> None:
    """Undo shifts of the mean, and the stabilisation of the variance, in place."""
    units, holes = prepared.units, prepared.scene.missing
    if survey.noise.profile is None:  # block matching favours some pixels
        _keep_means(change, holes, units.by_brightness)
    if units.by_brightness is not None:
        change *= units.by_brightness
    if survey.noise.tone is None and survey.noise.clipping is None:
        return
    for k, c in enumerate(prepared.channels):
        if survey.noise.sigma[c]:  # the camera has shifted its noise's mean
            noise = survey.noise.of_channels([c])
            for z, plane in enumerate(prepared.pixels[..., c]):
                known = None if holes is None else ~holes[k, z]
                unbias(change[k, z], plane, known, noise, units.unit[k])


def _keep_means(
    change: np.ndarray, holes: np.ndarray | None, factors: np.ndarray | None
) -> None:
    """Give ``change * factors`` a mean of zero in each plane, apart from outliers."""
    for c, planes in enumerate(change):
        known = True if holes is None else ~holes[c]
        clipped = planes.clip(-_MAX_CHANGE, _MAX_CHANGE)
        if factors is not None:
            clipped *= factors[c]
            weight = factors[c].sum(2, where=known).sum(1, float)
        else:
            weight = planes[0].size if holes is None else np.sum(known, (1, 2))
        means = clipped.sum(2, where=known).sum(1, float) / np.where(weight, weight, 1)
        planes -= means.astype(np.float32)[:, None, None]


def _spare_noiseless(
    change: np.ndarray,
    prepared: Prepared,
    window: Window,
    survey: Survey,
    keep_background: bool,
) -> None:
    """Take the change off the pixels that have no noise, in place."""
    noise, level_is_zero = survey.noise, np.array(False)
    if any(
        part is not None and not part.all() for part in (noise.profile, noise.drift)
    ):
        level_is_zero = np.equal(profile_at(noise, survey.outline.shape, window), 0)  # type: ignore[arg-type]
    for k, c in enumerate(prepared.channels):
        spared = level_is_zero | (noise.sigma[c] == 0)
        if keep_background and survey.backgrounds[c] is not None:
            spared = spared | on_background(
                prepared.pixels[..., c], survey.backgrounds[c]
            )
        if spared.any():
            missing = prepared.scene.missing
            known = True if missing is None else ~missing[k]
            np.copyto(change[k], 0, where=spared & known)


def changed_block(change: np.ndarray, prepared: Prepared, fill: bool) -> np.ndarray:
    """Return the block with the change added, and with its unfilled holes."""
    if prepared.units.fillings is not None:
        change += prepared.units.fillings
    result = _changed(prepared.pixels, change, prepared.sources, prepared.units.unit)
    block = prepared.block
    absent = None if prepared.scene.missing is None else find_missing(block)
    if fill and absent is not None:  # only a plane with no data stays missing
        absent = np.broadcast_to(absent.all(axis=(1, 2), keepdims=True), block.shape)
    return like(block, result, absent)


def _changed(
    pixels: np.ndarray, change: np.ndarray, sources: np.ndarray, unit: np.ndarray
) -> np.ndarray:
    """Add the change, in its channels' units, to the pixels. Keep their dtype."""
    result = np.array(pixels, order="C")
    flat = result.reshape(-1, len(sources))
    steps = np.ascontiguousarray(change, np.float32).reshape(len(change), -1)
    wanted = slice(None) if sources.min() >= 0 else sources >= 0
    sources, run = sources[wanted], max(RUN // len(sources), 1)
    some = np.s_[:: len(flat) // 2000 | 1]
    warn_of_rounding(
        flat[some, wanted] + steps[sources, some].T * unit[sources], result.dtype
    )
    for start in range(0, len(flat), run):
        part = slice(start, start + run)
        values = np.empty((len(flat[part]), len(sources)))
        interleave(steps, sources, start, unit, values)
        values += flat[part, wanted]
        flat[part, wanted] = cast(values, result.dtype)
    return result
