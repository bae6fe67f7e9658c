"""Keeping channels and planes apart wherever using them together would be worse.

Channels that share little are never mixed. What is removed from the rest is tested
against the noise afterwards, and the places that fail are denoised again, alone.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..._arrays.axes import MANY_BANDS
from ..._arrays.resampling import halve
from ..._arrays.types import Shape
from ..._denoiser.scene import Likeness, Method, Scene
from ..._run.tiling import grid
from ..._run.workers import Workers
from ...noise._estimate.bands import share_their_noise
from ...noise._frequencies import variance_and_peak
from .._engine.axes import project

#: Channels are kept apart if mixing them saves under this share of the bits that it
#: would save if they were all one picture.
_LEAST_SAVING = 0.12
#: With under this many bits to save in each channel, there is too little to judge by.
_FEWEST_BITS = 0.04
#: An energy that is nothing beside the noise's.
_TINY = 1e-3
#: The side of the cells in which what was removed is tested.
_CELL = 8
#: A cell fails if that has this many times the noise's energy, and is structured.
_TOO_STRONG = 1.6
#: It is structured if neighbours have this correlation, which a misread level of white
#: noise cannot give.
_STRUCTURED = 0.25
#: The cell takes the result of its plane alone if that removes less, by this share of
#: the noise's energy. That much cannot be the noise which a plane alone keeps.
_CLEARLY = 0.7
#: Volumes alternate if that pattern has this many times the energy of slower ones.
_STANDING_OUT = 2
#: With more than this many times the noise's energy, it has a principal axis.
_FAINT = 1


def _bits(energies: np.ndarray) -> float:
    """Measure the signal in steps between pixels, where noise has an energy of one."""
    return float(np.log2(np.maximum(energies, 1)).sum())


def related_channels(scene: Scene) -> list[Scene]:
    """Return the scene, or else each channel alone if they are not worth mixing.

    Unrelated stains are not, nor volumes in which things move, nor bands that share
    their noise.
    """
    count = len(scene.planes)
    mixed = np.linalg.eigvalsh(scene.coarse_detail).clip(0)
    noise = 2 * variance_and_peak(scene.spectrum, 2)[0] / scene.noise_scale**2
    # The spectrum may overstate the noise, but the weakest mixture still holds it.
    noise = np.clip(mixed[0], noise / 2, noise)
    apart, mixed = scene.coarse_detail.diagonal() / noise, mixed / noise
    as_one = 1 + np.maximum(apart - 1, 0).sum(keepdims=True)
    possible = _bits(apart) - _bits(as_one)
    # The information that the channels share, which is in their signal or their noise.
    saved = np.log2(apart + _TINY).sum() - np.log2(mixed + _TINY).sum()
    is_unrelated = possible > _FEWEST_BITS * count and saved < _LEAST_SAVING * possible
    finest = np.linalg.eigvalsh(scene.detail)
    if is_unrelated or (count >= MANY_BANDS and share_their_noise(finest)):
        return [scene.channel(c) for c in range(count)]
    return [scene]


def _cell_energies(plane: np.ndarray) -> np.ndarray:
    """Return a plane's mean square in the cells of `grid`, overwriting it."""
    squares = np.square(plane, out=plane)
    for _ in "down", "across":
        whole = len(squares) // _CELL
        sums = squares[: whole * _CELL].reshape(whole, _CELL, -1).sum(axis=1)
        if len(squares) % _CELL:
            sums = np.vstack([sums, squares[-_CELL:].sum(axis=0)])
        squares = sums.T
    return squares / _CELL**2


def _squares(planes: np.ndarray, corners: np.ndarray, sides: Shape) -> np.ndarray:
    """Cut out ``[square][row][column]`` at (channel, plane, row, column)."""
    return sliding_window_view(planes, sides, (2, 3))[tuple(corners.T)]  # type: ignore[call-overload]


def _failing_cells(
    scene: Scene, result: np.ndarray, levels: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return the corners of the cells that lost more than noise, and its energy."""
    rows, columns = (grid(n, _CELL, _CELL) for n in result.shape[2:])
    energies = np.empty((*result.shape[:2], len(rows), len(columns)), np.float32)
    for at in np.ndindex(result.shape[:2]):
        energies[at] = _cell_energies((scene.planes[at] - result[at]) / levels[at])
    variance, peak = variance_and_peak(scene.spectrum, 0)
    # Neighbours that share their noise give a cell fewer values to average.
    noise = max(variance, float(np.median(energies))) * peak**0.5
    cells = np.argwhere(energies > _TOO_STRONG * noise)
    cells[:, 2], cells[:, 3] = rows[cells[:, 2]], columns[cells[:, 3]]
    noisy, kept = (_squares(x, cells, (_CELL, _CELL)) for x in (scene.planes, result))
    removed = noisy - kept
    shared = (
        removed[:, 1:] * removed[:, :-1] + (removed[..., 1:] * removed[..., :-1]).mT
    )
    energy = np.square(removed).mean(axis=(1, 2))
    return cells[shared.mean(axis=(1, 2)) / 2 > _STRUCTURED * energy], noise


def fall_back(
    scene: Scene, result: np.ndarray, method: Method, workers: Workers
) -> None:
    """Denoise alone, by ``method``, each cell that lost more than noise, in place."""
    frame = np.array(result.shape[2:])
    if frame.min() < _CELL:
        return
    levels = np.broadcast_to(scene.levels, result.shape)
    cells, noise = _failing_cells(scene, result, levels)
    if not cells.size:
        return
    # The cells' surroundings become a stack of unrelated pictures.
    sides, corners = np.minimum(3 * _CELL, frame), cells.copy()
    corners[:, 2:] = np.clip(cells[:, 2:] - _CELL, 0, frame - sides)
    noisy, level = (_squares(x, corners, tuple(sides)) for x in (scene.planes, levels))
    pictures = scene.channel(0)._replace(
        planes=noisy[None],
        sigma=np.ones(1, np.float32),
        level=level,
        likeness=Likeness.COPIES,
        known=None,
    )
    results = method(pictures, workers)[0]
    for (c, z, y, x), picture, (*_, top, left) in zip(
        cells, results, corners, strict=True
    ):
        at = c, z, slice(y, y + _CELL), slice(x, x + _CELL)
        alone = picture[y - top :, x - left :][:_CELL, :_CELL]
        removed = np.subtract(scene.planes[at], [result[at], alone]) / levels[at]
        by_joint, by_alone = np.square(removed).mean(axis=(1, 2))
        if by_alone < by_joint - _CLEARLY * noise:
            result[at] = alone


def keep_alternation(
    scene: Scene, result: np.ndarray, method: Method, workers: Workers
) -> None:
    """Denoise alone what alternates between volumes, if anything does, in place.

    That is the label of perfusion MRI, which is too faint for a true principal axis.
    """
    count = len(result)
    signs = np.resize(np.array([1, -1], np.float32), count)
    signs -= signs.mean()
    signs /= np.linalg.norm(signs)
    # No volume is divided by its own level, or what stays the same would not cancel.
    coarse = halve(halve(scene.planes))
    slower = fft.rfft(coarse, axis=0, norm="ortho")[count // 4 : (count - 1) // 2]
    axis = signs[:, None]
    energy = project(axis, coarse).var()
    if _STANDING_OUT * slower.var(axis=(1, 2, 3)).max() < energy < _FAINT:
        noisy, kept = project(axis, scene.planes), project(axis, result)
        volume = scene.channel(0)._replace(planes=noisy, sigma=np.ones(1, np.float32))
        result += project(axis.T, method(volume, workers) - kept)
