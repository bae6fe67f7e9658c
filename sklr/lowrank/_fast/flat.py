"""Finding the flat cells: those that a smooth guess explains, and so need no work.

The guess is the coarser level's result. A cell is flat if that has no fine detail
there, and leaves no more energy than the noise has. The first test sees faint texture,
and the second what is too fine for the coarser level. On the first axis, what is left
must also hold no grating or line.

Planes are ``[axis][plane][row][column]``, and whitened.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import correlate1d, median_filter, uniform_filter1d

from ..._arrays.resampling import enlarge, halve
from ..._denoiser.scene import Scene
from ..._kernels.cells import cell_energies, faded_change
from ...patches._filter import CELL
from .patterns import has_pattern

#: What the guess leaves of a flat cell has at most this many times the noise's energy.
_MAX_REST = 1.18
#: The most `Guess.detail` of a flat cell. It costs 0.01 dB on photographs with noise of
#: 25, and 0.03 dB at 50.
_MAX_DETAIL = 0.05
#: The same for correlated noise, which leaves blotches of its own in the guess. At
#: 0.55, a faint straight edge counts as flat, which costs up to 0.4 dB.
_MAX_DETAIL_IF_CORRELATED = 0.3
#: Multiplies the limit on detail at each coarser level, as all finer ones build on it.
_STRICTER_BY_LEVEL = 0.25
#: A cell is judged together with its neighbours, by these weights along each side.
_POOLING = 0.25, 0.5, 0.25
#: And in a stack, together with the same cell in this many planes.
_POOLED_PLANES = 5
#: The boxes of `local_median` have this side, in pixels and in planes.
_BOX = 4
#: A box's energy counts as detail beyond this many times its noise's, which chance
#: seldom gives.
_BOX_NOISE = 1.3


class Guess(NamedTuple):
    """A smooth estimate of one pyramid level."""

    planes: np.ndarray
    #: By cell, the energy of its finest detail over that of the noise at that size.
    detail: np.ndarray


def by_cell(
    planes: np.ndarray, other: np.ndarray, side: int, noise_map: np.ndarray | None
) -> np.ndarray:
    """Return the mean squared difference in cells of a side, over the noise's there."""
    *outer, rows, columns = planes.shape
    energies = np.empty((*outer, -(-rows // side), -(-columns // side)), np.float32)
    line = np.empty(columns, np.float32)
    for at in np.ndindex(*outer):
        pair = map(np.ascontiguousarray, (planes[at], other[at]))
        cell_energies(*pair, side, energies[at], line)
    if noise_map is None:
        return energies
    return energies / by_cell(noise_map, np.zeros_like(noise_map), side, None)


def local_median(scene: Scene) -> Guess:
    """Return a guess for the coarsest level of a stack, from the means of boxes."""
    half, noise_map = halve(scene.planes), scene.noise_map
    boxes = uniform_filter1d(halve(half), _BOX, axis=1)
    # A median, as a mean would spread a bright edge far into the background.
    depth = len(boxes[0])
    disjoint = boxes[:, min(_BOX, depth) // 2 :: _BOX]
    medians = median_filter(disjoint, (1, 3, 3, 3), mode="mirror")
    medians = medians.take(np.arange(depth) // _BOX, axis=1, mode="clip")
    smooth = uniform_filter1d(medians, _BOX, axis=1)
    noise_map = None if noise_map is None else halve(halve(noise_map))
    detail = by_cell(boxes, smooth, CELL // _BOX, noise_map) * _BOX**3 - _BOX_NOISE
    return Guess(enlarge(enlarge(smooth, half.shape), scene.planes.shape), detail)


def busy_cells(scene: Scene, guess: Guess, level: int, is_stack: bool) -> np.ndarray:
    """Return which cells are not flat. An axis counts as busy where a later one is."""
    most = _MAX_DETAIL_IF_CORRELATED if scene.noise.correlated else _MAX_DETAIL
    rest = by_cell(scene.planes, guess.planes, CELL, scene.noise_map)
    is_flat = _pooled(guess.detail, is_stack) < most * _STRICTER_BY_LEVEL**level
    is_flat &= _pooled(rest, is_stack) < _MAX_REST
    for z, flat in enumerate(is_flat[0]):
        flat &= ~has_pattern(scene.planes[0, z], guess.planes[0, z], flat)
    return np.logical_or.accumulate(~is_flat[::-1])[::-1]


def _pooled(cells: np.ndarray, is_stack: bool) -> np.ndarray:
    for axis in 2, 3:
        cells = correlate1d(cells, _POOLING, axis, mode="nearest")
    return uniform_filter1d(cells, _POOLED_PLANES, axis=1) if is_stack else cells


def change_with_guess(
    result: np.ndarray, guess: Guess, busy: np.ndarray, noisy: np.ndarray
) -> np.ndarray:
    """Return what takes ``noisy`` to the result in busy cells, or else to the guess.

    One fades into the other over about a cell, so that no outline shows. The result is
    overwritten.
    """
    shares, side = busy.astype(np.float32), CELL
    while side > 1:
        side //= 2
        shares = enlarge(shares, tuple(-(-n // side) for n in result.shape[2:]))
    for planes, guessed, before in zip(result, guess.planes, noisy, strict=True):
        faded_change(planes.ravel(), guessed.ravel(), shares.ravel(), before.ravel())
    return result
