"""Choosing the route, from the summary of an image. No rule here sees a pixel."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._arrays.axes import MANY_BANDS
from ..._denoiser.summary import Planes, Summary
from ...noise._estimate.bands import share_their_noise
from ...noise._frequencies import SCALES, variance_and_peak
from ...patches._filter import Across
from .._penalties import TNF
from .groupings import Effort, Steps, steps_for
from .movies import MIN_STILL_FRAMES
from .route import Pyramid, Route

#: For each effort, the next lower one.
_LOWER_EFFORT: dict[Effort, Effort] = {
    "draft": "draft",
    "fast": "draft",
    "default": "fast",
    "best": "default",
}
#: Channels are denoised separately if mixing them saves under this share of the bits
#: that it would save if they were all one picture.
_MIN_SAVED_SHARE = 0.12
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
#: The `Summary.sigma_255` above which grey patches are one pixel wider: 0.04 dB at 50.
_MIN_SIGMA_FOR_WIDE_PATCHES = 33
#: Two values of `Summary.sigma_255`, and what multiplies ``lam`` at each. Under
#: faint noise, what lies near the threshold is more often texture: 0.07 dB at 3.
_THRESHOLD_BY_SIGMA = (2, 6), (0.9, 1)
#: What multiplies it in place of that, if the noise varies within a patch: 0.03 dB.
_THRESHOLD_IF_VARYING = 1.05
#: The search of the Wiener filters between unrelated planes: 0.6 dB on a fast pan.
_NEIGHBOURING_PLANES = Across(radius=2)
#: The distance between the cells whose motion is found; twice this in a draft.
_MOTION_STRIDE = 8


class Options(NamedTuple):
    """The estimator's parameters."""

    effort: Effort
    penalty: TNF
    lam: float
    wiener: float
    #: Those settings of the shrinkage's grouping that the user has given.
    grouping: Mapping[str, int]
    chroma_scale: float
    protect: bool
    #: Whether the next lower effort and one level will do, as early in a loop.
    is_rough: bool = False


def choose_route(summary: Summary, options: Options) -> Route:
    depth, axes = summary.outline.shape[0], summary.outline.axes
    count, is_movie = len(summary.detail), axes.depth == "T"
    separate = count > 1 and options.chroma_scale == 1 and _are_unrelated(summary)
    is_grey, is_draft = count == 1 or separate, options.effort == "draft"
    if uses_loop := _needs_loop(summary):
        summary, options = summary.with_white_noise(1), options._replace(is_rough=True)

    shots = [summary.planes, Planes.SEPARATE]
    if summary.planes is not Planes.SEPARATE:  # so `split_shots` may find others
        shots += [Planes.UNRELATED]
        shots += [Planes.MOVING] * (summary.planes is Planes.UNRELATED)
        if is_movie and depth >= MIN_STILL_FRAMES:
            shots += [Planes.STILL, Planes.MEAN_FRAME]

    # The arguments from `settings_for` repeat the table, and must give the same route.
    by_table = options._replace(grouping={})
    usual = _pyramid(summary, summary.planes, is_grey, by_table).levels[0].shrink
    if options.grouping.items() <= usual._asdict().items():
        options = by_table

    return Route(
        summary.detail,
        options.chroma_scale,
        separate,
        summary.planes,
        is_movie,
        is_series=bool(axes.volumes),
        motion_stride=_MOTION_STRIDE * (2 if is_draft else 1),
        uses_loop=uses_loop,
        colour={p: _pyramid(summary, p, False, options) for p in shots if not is_grey},
        grey={p: _pyramid(summary, p, True, options) for p in shots},
        protect=options.protect,
        skip_temporal_test=is_movie and is_draft,
    )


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
    if saved < _MIN_SAVED_SHARE * possible:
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
    summary: Summary, planes: Planes, is_grey: bool, options: Options
) -> Pyramid:
    depth, height, width, _ = summary.outline.shape
    if planes is Planes.MEAN_FRAME:
        summary = summary._replace(sigma_255=summary.sigma_255 / depth**0.5)
    effort = _LOWER_EFFORT[options.effort] if options.is_rough else options.effort
    count = 1 if options.is_rough else _count_levels(summary, planes, effort)
    levels = []
    for level in range(count):
        if planes.allows_deep_patches:
            steps = _stack_steps(planes, depth, is_grey, effort)
        elif is_grey:
            steps = _grey_steps(summary, effort, level)
        else:
            steps = _colour_steps(summary, effort, level, count)
        levels.append(_adapted(steps, planes, is_grey, options.grouping))
        if -(-min(height, width) // 2**level) < _MIN_SIDE:
            break

    factor = float(np.interp(summary.sigma_255, *_THRESHOLD_BY_SIGMA))
    if summary.noise_varies and planes is not Planes.STILL:  # which is divided by it
        factor = _THRESHOLD_IF_VARYING
    # A still movie's changes are too faint for the test of flat cells: 0.7 dB.
    is_white_stack = planes.allows_deep_patches and not summary.noise.correlated
    tests_coarsest = is_white_stack and planes is not Planes.STILL and effort != "draft"
    settings = options.penalty, options.lam * factor, options.wiener
    return Pyramid(tuple(levels), *settings, tests_coarsest)


def _adapted(
    steps: Steps, planes: Planes, is_grey: bool, given: Mapping[str, int]
) -> Steps:
    """Fit a row of the table to the planes, the channels and the user's grouping."""
    shrink, wiener, colour, refine = steps
    if "search_radius" in given:  # which holds in both directions
        shrink = shrink._replace(search_rows=None)
    if planes is Planes.UNRELATED:
        wiener = wiener and wiener._replace(depth=_NEIGHBOURING_PLANES)
        colour = colour and colour._replace(depth=_NEIGHBOURING_PLANES)
    return Steps(shrink._replace(**given), wiener, None if is_grey else colour, refine)  # type: ignore[arg-type]


def _count_levels(summary: Summary, planes: Planes, effort: Effort) -> int:
    if summary.noise.correlated:
        return SCALES
    if effort in ("draft", "fast") or planes is Planes.STILL:
        return 1
    depth = summary.outline.shape[0] if planes.allows_deep_patches else 1
    sigma = summary.sigma_255 / min(depth, _MAX_AVERAGED_PLANES) ** 0.5
    return 1 + int(np.searchsorted(_SIGMAS_FOR_LEVELS, sigma))


def _stack_steps(planes: Planes, depth: int, is_grey: bool, effort: Effort) -> Steps:
    if is_grey and planes is Planes.STILL:
        # It is cleaned along all its time afterwards, so a lower effort will do.
        return steps_for(
            "volume", "fast" if effort == "fast" else _LOWER_EFFORT[effort]
        )
    cubes = steps_for("volume", effort)
    if is_grey and planes is Planes.CLOSE and depth >= cubes.shrink.depth.size:
        return cubes
    return steps_for("film, fast motion" if planes is Planes.MOVING else "film", effort)


def _grey_steps(summary: Summary, effort: Effort, level: int) -> Steps:
    if summary.noise.correlated:
        return steps_for("grey", effort)
    if level:
        return steps_for("grey", "default")
    steps = steps_for("grey", effort)
    if summary.sigma_255 > _MIN_SIGMA_FOR_WIDE_PATCHES and effort != "draft":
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
    geometry = "colour, camera at half size" if level == 1 else "colour, camera"
    if level == 0 and _is_smoothed(summary.noise.spectrum):
        geometry = "colour, full resolution of smoothed noise"
    steps = steps_for(geometry, effort)
    if effort != "best" and (level or summary.sigma_255 < _MIN_SIGMA_FOR_LUMA_STEP):
        return steps._replace(wiener=None)
    return steps


def _is_smoothed(spectrum: np.ndarray | None) -> bool:
    if spectrum is None:
        return False
    luma = spectrum[0, 0]
    return bool(luma[4:6].mean() < _SMOOTHED_RATIO * luma[:2].mean())
