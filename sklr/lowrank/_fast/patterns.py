"""Finding gratings and lines that are too faint to raise a cell's energy.

Groups of patches do recover them, as they repeat. In the spectrum of a block, a grating
is one peak, and a straight line is a ray from the centre.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, sparse

from ...patches._filter import CELL

#: The side of a block, in cells.
_CELLS = 4
_BLOCK_SIDE = _CELLS * CELL
#: How many directions of ray are tried.
_DIRECTIONS = 48
#: White noise passes these multiples of its power in under one block of a hundred: at
#: its highest frequency, and along its strongest ray.
_MAX_PEAK = 11.5
_MAX_RAY = 2.3
#: Whitening is not exact, so each frequency is compared with a ring of others at about
#: its distance from the centre. There are this many rings, all as large.
_RINGS = 6
#: Keeps the ratio to a ring finite where there is no noise.
_LEAST_POWER = 1e-12


def _frequencies() -> list[np.ndarray]:
    """Return the vertical and the horizontal frequency of each value of a spectrum."""
    along = fft.fftfreq(_BLOCK_SIDE), fft.rfftfreq(_BLOCK_SIDE)
    return [grid.ravel() for grid in np.meshgrid(*along, indexing="ij")]


def _averaging(weights: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((weights / weights.sum(axis=0)).T, dtype=np.float32)


@cache
def _rays() -> sparse.csr_array:
    """Return ``[direction][frequency]``: weights that average along each ray."""
    down, across = _frequencies()
    angles = np.arange(_DIRECTIONS) * np.pi / _DIRECTIONS
    off_ray = np.outer(down, np.cos(angles)) - np.outer(across, np.sin(angles))
    weights = (1 - _BLOCK_SIDE * np.abs(off_ray)).clip(0)
    weights[(across == 0) & (down <= 0)] = 0  # these mirror others
    return _averaging(weights)


@cache
def _rings() -> tuple[np.ndarray, sparse.csr_array]:
    """Return each frequency's ring, and weights that average over each ring."""
    ranks = np.hypot(*_frequencies()).argsort(kind="stable").argsort()
    rings = ranks * _RINGS // len(ranks)
    return rings, _averaging(np.eye(_RINGS)[rings])


def has_pattern(plane: np.ndarray, guess: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Tell, for a mask of cells, whether ``plane - guess`` has one in their block."""
    if min(plane.shape) < _BLOCK_SIDE or not cells.any():
        return np.zeros_like(cells)
    found = np.zeros([-(-n // _CELLS) for n in cells.shape], bool)
    found[tuple(index // _CELLS for index in np.nonzero(cells))] = True
    blocks = np.nonzero(found)
    # The last blocks overlap their neighbours, to stay whole.
    corners = tuple(
        np.minimum(
            np.multiply(blocks, _BLOCK_SIDE).T, np.subtract(plane.shape, _BLOCK_SIDE)
        ).T
    )
    rest = sliding_window_view(plane, (_BLOCK_SIDE, _BLOCK_SIDE))[corners]
    rest -= sliding_window_view(guess, (_BLOCK_SIDE, _BLOCK_SIDE))[corners]
    power = np.square(np.abs(fft.rfft2(rest))).reshape(len(rest), -1).T.copy()
    rings, over_rings = _rings()
    power /= (over_rings @ power + _LEAST_POWER)[rings]
    has_peak = power.max(axis=0) > _MAX_PEAK
    found[blocks] = has_peak | ((_rays() @ power).max(axis=0) > _MAX_RAY)
    return found[np.ix_(*(np.arange(n) // _CELLS for n in cells.shape))] & cells
