"""Choosing the route, from the summary of an image. No rule here sees a pixel."""

from collections.abc import Mapping

import numpy as np

from ..._arrays.axes import MANY_BANDS
from ..._denoiser.summary import Planes, Summary
from ...noise._estimate.bands import share_their_noise
from ...noise._frequencies import SCALES, variance_and_peak
from ...patches._filter import Across
from .groupings import Effort, Steps, steps_for
from .movies import MIN_STILL_FRAMES
from .route import Pyramid, Route, Strength

#: For each effort, the next lower one.
LOWER_EFFORT: dict[Effort, Effort] = {
    "draft": "draft",
    "fast": "draft",
    "default": "fast",
    "best": "default",
}
#: Channels are denoised separately if mixing them saves under this share of the bits
#: that it would save if they were all one picture.
_MIN_SAVED_SHARE = 0.12
#: With under this many bits to save in each channel, there is too little to judge by.
_MIN_BITS = 0.04
#: Added to energies, in units of the noise's, to keep their logarithms finite.
_EPSILON = 1e-3
#: The highest ratio of peak to mean in the luma spectrum of a camera's noise.
_MAX_CAMERA_PEAK = 40
#: The `Summary.sigma_255` from which white noise gets a second level, and a third.
_SIGMAS_FOR_LEVELS = 16, 40
#: Similar planes lower that sigma as an average of at most this many would.
_MAX_AVERAGED_PLANES = 6
#: A level with a side of fewer pixels than this is not halved.
_MIN_SIDE = 32
#: Noise counts as smoothed if its high frequencies have under this share of the
#: amplitude of its low ones.
_SMOOTHED_RATIO = 0.7
#: The `Summary.sigma_255` from which a camera's noise gains by the Wiener filter of the
#: first axis. Skipping it below that, and at coarser levels, saves a fifth of the time.
_MIN_SIGMA_FOR_LUMA_STEP = 40
#: An axis is flat if its finest detail has under this share of the noise's energy.
#: Skipping such axes saves up to a fifth of the time.
_MAX_CHROMA_ENERGY = 0.06
_STRONG = {"draft": float("inf"), "fast": 18, "default": 18, "best": 33}
#: Two values of `Summary.sigma_255`, and the `Pyramid.threshold_factor` at each. Under
#: faint noise, what lies near the threshold is more often texture: 0.07 dB at 3.
_THRESHOLD_BY_SIGMA = (2, 6), (0.9, 1)
#: The search of the Wiener filters between unrelated planes: 0.6 dB on a fast pan.
_NEIGHBOURING_PLANES = Across(radius=2)
#: The distance between the cells whose motion is found; twice this in a draft.
_MOTION_STRIDE = 8


def choose_route(
    summary: Summary,
    effort: Effort,
    strength: Strength,
    grouping: Mapping[str, int],
    chroma_scale: float,
    protect: bool,
    is_rough: bool = False,
) -> Route:
    """Choose the route. ``grouping`` has the user's own settings of the shrinkage."""
    depth, axes = summary.outline.shape[0], summary.outline.axes
    count = len(summary.detail)
    separate = count > 1 and chroma_scale == 1 and _are_unrelated(summary)
    is_movie, uses_loop = axes.depth == "T", _needs_loop(summary)
    if uses_loop:
        summary, is_rough = summary.with_white_noise(1), True
    effort = LOWER_EFFORT[effort] if is_rough else effort

    shots = [summary.planes, Planes.SEPARATE]
    may_be_still = False
    if summary.planes is not Planes.SEPARATE:  # so it is cut into shots
        shots += [Planes.UNRELATED]
        shots += [Planes.MOVING] * (summary.planes is Planes.UNRELATED)
        may_be_still = is_movie and depth >= MIN_STILL_FRAMES
        shots += [Planes.STILL, Planes.SIMILAR] * may_be_still

    is_grey = count == 1 or separate
    usual = (
        _pyramid(summary, summary.planes, is_grey, effort, is_rough).levels[0].shrink
    )
    if all(getattr(usual, name) == value for name, value in grouping.items()):
        grouping = {}  # so that the arguments from `settings_for` give the same route

    def pyramid(summary: Summary, planes: Planes, is_grey: bool) -> Pyramid:
        found = _pyramid(summary, planes, is_grey, effort, is_rough)
        return found._replace(levels=tuple(_with(s, grouping) for s in found.levels))

    averaged = summary._replace(sigma_255=summary.sigma_255 / depth**0.5)
    return Route(
        strength,
        summary.detail,
        chroma_scale,
        separate,
        summary.planes,
        is_movie,
        is_series=bool(axes.volumes),
        motion_stride=_MOTION_STRIDE * (2 if effort == "draft" else 1),
        uses_loop=uses_loop,
        colour={} if is_grey else {p: pyramid(summary, p, False) for p in shots},
        grey={p: pyramid(summary, p, True) for p in shots},
        mean_frame=pyramid(averaged, Planes.SEPARATE, is_grey)
        if may_be_still
        else None,
        protect=protect,
        skip_temporal_test=is_movie and effort == "draft" and not is_rough,
    )


def _with(steps: Steps, grouping: Mapping[str, int]) -> Steps:
    """Overrule the shrinkage's grouping. A given radius holds in both directions."""
    shrink = steps.shrink._replace(**grouping)  # type: ignore[arg-type]
    if "search_radius" in grouping:
        shrink = shrink._replace(search_rows=None)
    return steps._replace(shrink=shrink)


def _bits(energies: np.ndarray) -> float:
    """Return the information in signals of these energies, where the noise has one."""
    return float(np.log2(np.maximum(energies, 1)).sum())


def _are_unrelated(summary: Summary) -> bool:
    """Tell whether the channels are not worth mixing.

    Unrelated stains are not, nor volumes in which things move, nor bands that share
    their noise.
    """
    count, noise = len(summary.detail), summary.noise
    mixed = np.linalg.eigvalsh(summary.coarse_detail).clip(0)
    floor = 2 * variance_and_peak(noise.spectrum, 2)[0] / noise.scale**2
    # The spectrum may overstate the noise, but the weakest mixture still holds it.
    floor = np.clip(mixed[0], floor / 2, floor)
    unmixed, mixed = summary.coarse_detail.diagonal() / floor, mixed / floor
    as_one = 1 + np.maximum(unmixed - 1, 0).sum(keepdims=True)
    possible = _bits(unmixed) - _bits(as_one)
    # The mutual information of the channels, in their signal or their noise.
    saved = np.log2(unmixed + _EPSILON).sum() - np.log2(mixed + _EPSILON).sum()
    if possible > _MIN_BITS * count and saved < _MIN_SAVED_SHARE * possible:
        return True
    return count >= MANY_BANDS and share_their_noise(np.linalg.eigvalsh(summary.detail))


def _needs_loop(summary: Summary) -> bool:
    """Choose plug-and-play for noise that is known exactly, and is the same everywhere.

    There it gains 0.1 to 7 dB over whitening. A camera's noise, which its colours
    share, is not so even, and the loop loses up to 1.4 dB on it.
    """
    if summary.noise.psd is None or summary.noise_varies:
        return False
    luma, chroma = summary.noise.psd
    is_peaked = luma.max() > _MAX_CAMERA_PEAK * luma.mean()
    return np.array_equal(luma, chroma) or bool(is_peaked)


def _pyramid(
    summary: Summary, planes: Planes, is_grey: bool, effort: Effort, is_rough: bool
) -> Pyramid:
    count = 1 if is_rough else _count_levels(summary, planes, effort)
    shortest = min(summary.outline.shape[1:3])
    levels = tuple(
        _steps(summary, planes, is_grey, effort, level, count)
        for level in range(count)
        if level == 0 or -(-shortest // 2 ** (level - 1)) >= _MIN_SIDE
    )
    factor = float(np.interp(summary.sigma_255, *_THRESHOLD_BY_SIGMA))
    has_flat_axes = len(levels) > 1 and not (is_grey or summary.noise.correlated)
    return Pyramid(
        levels, factor, _count_detailed_axes(summary) if has_flat_axes else None
    )


def _count_levels(summary: Summary, planes: Planes, effort: Effort) -> int:
    if summary.noise.correlated:
        return SCALES
    if effort in ("draft", "fast") or planes is Planes.STILL:
        return 1
    depth = summary.outline.shape[0] if planes.allows_deep_patches else 1
    sigma = summary.sigma_255 / min(depth, _MAX_AVERAGED_PLANES) ** 0.5
    return 1 + int(np.searchsorted(_SIGMAS_FOR_LEVELS, sigma))


def _count_detailed_axes(summary: Summary) -> int:
    energies = np.linalg.eigvalsh(summary.detail)[:-1] * summary.noise.scale**2 / 2
    # With far less energy than its noise, as after clipping, an axis may hide anything.
    is_flat = np.cumprod(np.abs(energies - 1) < _MAX_CHROMA_ENERGY)
    return len(summary.detail) - int(is_flat.sum())


def _steps(
    summary: Summary,
    planes: Planes,
    is_grey: bool,
    effort: Effort,
    level: int,
    n_levels: int,
) -> Steps:
    """Return the steps of one pyramid level."""
    if planes.allows_deep_patches:
        steps = _stack_steps(summary, planes, is_grey, effort)
    elif is_grey:
        steps = _grey_steps(summary, effort, level)
    else:
        steps = _colour_steps(summary, effort, level, n_levels)
    if planes is Planes.UNRELATED:
        wiener, colour = (
            grouping and grouping._replace(depth=_NEIGHBOURING_PLANES)
            for grouping in (steps.wiener, steps.colour)
        )
        steps = steps._replace(wiener=wiener, colour=colour)
    return steps._replace(colour=None) if is_grey else steps


def _stack_steps(
    summary: Summary, planes: Planes, is_grey: bool, effort: Effort
) -> Steps:
    if is_grey and planes is Planes.STILL:
        # It is cleaned along all its time afterwards, so a lower effort will do.
        return steps_for("volume", effort if effort == "fast" else LOWER_EFFORT[effort])
    cubes = steps_for("volume", effort)
    is_deep_enough = summary.outline.shape[0] >= cubes.shrink.depth.size
    if is_grey and planes is Planes.CLOSE and is_deep_enough:
        return cubes
    return steps_for("film, fast motion" if planes is Planes.MOVING else "film", effort)


def _grey_steps(summary: Summary, effort: Effort, level: int) -> Steps:
    if summary.noise.correlated:
        return steps_for("grey", effort)
    if level:
        return steps_for("grey", "default")
    steps = steps_for("grey", effort)
    if summary.sigma_255 > _STRONG[effort]:
        wider = steps.shrink._replace(patch_size=steps.shrink.patch_size + 1)
        return steps._replace(shrink=wider)
    return steps


def _colour_steps(summary: Summary, effort: Effort, level: int, n_levels: int) -> Steps:
    if not summary.noise.correlated:
        if level and effort == "best":
            return steps_for("colour", "default")
        if level:
            return steps_for("colour, coarser level", effort)
        in_pyramid = "colour, full resolution in pyramid"
        return steps_for(in_pyramid if n_levels > 1 else "colour", effort)
    smoothed = "colour, full resolution of smoothed noise"
    is_smoothed = level == 0 and _is_smoothed(summary.noise.spectrum)
    steps = steps_for(smoothed if is_smoothed else "colour, camera", effort)
    if effort != "best" and (level or summary.sigma_255 < _MIN_SIGMA_FOR_LUMA_STEP):
        return steps._replace(wiener=None)
    return steps


def _is_smoothed(spectrum: np.ndarray | None) -> bool:
    if spectrum is None:
        return False
    luma = spectrum[0, 0]
    return bool(luma[4:6].mean() < _SMOOTHED_RATIO * luma[:2].mean())
