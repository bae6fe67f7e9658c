"""Cutting a stack into runs of planes that are alike, and finding their motion.

A deep patch gains only if its planes show the same thing. So each pair of neighbours is
compared along its motion, and no deep patch lies across a pair that differs.
"""

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._arrays.resampling import halve
from ..._denoiser.scene import Scene
from ..._denoiser.summary import Planes
from ..._run.workers import Workers
from ...noise._frequencies import variance_and_peak
from ...patches._motion import Motion, find_motion
from .route import Route

#: The side of the windows in which planes are compared: a patch and its search.
_WINDOW = 32
#: The most windows along each side of a plane.
_MAX_WINDOWS = 5
#: Two windows are alike if the energy of their difference is under this share of the
#: sum of their variances, beyond the noise.
_MAX_CHANGE_RATIO = 0.7
#: Two planes are alike if under this share of their windows differ.
_MAX_DIFFERING_SHARE = 0.5
#: Motion is followed if it leaves under this share of the change between frames.
#: Following a drift of a fraction of a pixel in whole steps would lose 0.4 dB.
_MAX_UNEXPLAINED_SHARE = 0.25
#: It is also followed if this share of the cells move by at least this many pixels.
_MIN_FAST_SHARE = 0.15
_FAST_MOTION = 3
#: With fewer frames, deep patches that move have too few others to be grouped with.
_MIN_MOVING_FRAMES = 3
#: Frames with a shorter side than this have too few cells for a search of motion.
_MIN_SIDE = 24
#: The variance of the difference of two values whose noise is one.
_DIFFERENCE_VARIANCE = 2


class Shot(NamedTuple):
    """A run of planes that all relate to their neighbours in one way."""

    scene: Scene
    planes: Planes
    motion: Motion | None = None


def _corners(frame: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Return ``[window][row or column]``, for windows that overlap by half at most."""
    counts = np.clip(2 * frame // _WINDOW - 1, 1, _MAX_WINDOWS)
    lattice = np.meshgrid(*map(np.linspace, (0, 0), frame - sides, counts))
    return np.stack(lattice, axis=2).reshape(-1, 2).astype(int)


def _are_alike(scene: Scene, lag: int, motion: Motion | None = None) -> np.ndarray:
    """Tell for each plane whether the one ``lag`` after it shows the same thing.

    They are compared at half size, where the noise hides less.
    """
    luma = scene.planes[0]
    frame = np.array(luma.shape[1:])
    sides = np.minimum(_WINDOW, frame)
    corners, planes = _corners(frame, sides), np.arange(len(luma) - lag)[:, None]
    moves = np.zeros((1, *corners.shape), int)
    if motion:
        cells = ((corners + sides // 2) / motion.stride).astype(int)
        moves = motion.forward[:, cells[:, 0], cells[:, 1]].astype(int)
    # A window that would leave the frame starts further in.
    ends = np.clip(corners + moves, 0, frame - sides)
    starts = np.clip(ends - moves, 0, frame - sides)

    def windows(values: np.ndarray) -> list[np.ndarray]:
        every = sliding_window_view(values, tuple(sides), (1, 2))  # type: ignore[call-overload]
        return [
            halve(every[planes + step, at[..., 0], at[..., 1]])
            for step, at in ((0, starts), (lag, ends))
        ]

    first, second = windows(luma)
    change, *details = (x.var(axis=(2, 3)) for x in (second - first, first, second))
    noise = _DIFFERENCE_VARIANCE * variance_and_peak(scene.noise.spectrum, 1)[0] / 4
    if scene.noise_map is not None:
        noise *= np.square(windows(scene.noise_map)).mean(axis=(0, 3, 4))
    differs = change - noise > _MAX_CHANGE_RATIO * np.abs(sum(details) - noise)
    return differs.mean(axis=1) < _MAX_DIFFERING_SHARE


class _Search(NamedTuple):
    """The motion of some frames, and their change beyond the noise's, for each pair."""

    motion: Motion
    before: np.ndarray
    after: np.ndarray

    def motion_to_follow(self, pairs: slice) -> Motion | None:
        """Return the motion of these pairs, if following it is worth it."""
        motion = self.motion.of_pairs(pairs)
        if not motion.forward.any():
            return None
        before, after = np.median(self.before[pairs]), np.median(self.after[pairs])
        fast = np.mean(np.abs(motion.forward).max(axis=3) >= _FAST_MOTION)
        explains = after < _MAX_UNEXPLAINED_SHARE * before
        return motion if explains or fast > _MIN_FAST_SHARE else None


def _search_motion(scene: Scene, route: Route, workers: Workers) -> _Search | None:
    luma = scene.planes[0]
    if not route.is_movie or min(luma.shape[1:]) < _MIN_SIDE:
        return None
    motion, after = find_motion(luma, route.motion_stride, workers)
    before = np.diff(luma[:, ::4], axis=0).var(axis=(1, 2))
    return _Search(
        motion, *(np.maximum(x - _DIFFERENCE_VARIANCE, 0) for x in (before, after))
    )


def split_shots(scene: Scene, route: Route, workers: Workers) -> list[Shot]:
    """Return the runs of planes that are alike, and those between, which are not."""
    depth = scene.planes.shape[1]
    if depth == 1 or route.planes is Planes.SEPARATE:
        return [Shot(scene, Planes.SEPARATE)]
    search = _search_motion(scene, route, workers)
    alike = _are_alike(scene, 1)
    if search and not alike.all():
        alike |= _are_alike(scene, 1, search.motion)
    if depth > 2 and not alike.all():
        # A flash is no cut: the scene is back in the plane after it.
        is_back = _are_alike(scene, 2)
        alike |= np.append(is_back, False) | np.append(False, is_back)
    runs = pairwise([0, *(1 + np.flatnonzero(~alike)), depth])
    usual = route.planes if route.planes.allows_deep_patches else Planes.MOVING

    def shot(first: int, end: int, planes: Planes) -> Shot:
        motion = search and search.motion_to_follow(slice(first, end - 1))
        if motion and end - first < _MIN_MOVING_FRAMES:
            planes = Planes.UNRELATED
        return Shot(scene.part(np.s_[:, first:end]), planes, motion)

    found = []
    for is_single, group in groupby(runs, key=lambda run: run[1] - run[0] == 1):
        some = list(group)
        if is_single:
            found.append(shot(some[0][0], some[-1][1], Planes.UNRELATED))
        else:
            found += [shot(first, end, usual) for first, end in some]
    return found
