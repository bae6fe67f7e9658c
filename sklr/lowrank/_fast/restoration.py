"""Restoring the signal that denoising has removed.

What was removed, the *residual*, should be pure noise. Each test here looks for one
kind of structure in it, and puts back what noise cannot explain. All but
`restore_signal` work in place on the result.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..._arrays.axes import MANY_BANDS
from ..._arrays.resampling import halve
from ..._arrays.types import Shape
from ..._denoiser.scene import Scene
from ..._denoiser.summary import Planes
from ..._run.tiling import grid
from ..._run.workers import Workers
from ...noise._frequencies import variance_and_peak
from ...noise._fringes import subtract_fringes
from ...noise._residual import subtract_detections
from .._engine.axes import Basis, project
from .boxes import components_above_noise
from .pyramid import denoise_pyramid
from .route import Route
from .subspace import CORRELATED_MARGIN

#: The side of the cells whose residual is tested.
_CELL = 8
#: A cell fails if its residual has over this many times the noise's energy, and if the
#: correlation of its neighbouring pixels is over the second number. A misread level of
#: white noise could give the first, but not the second.
_MAX_RESIDUAL_ENERGY = 1.6
_MAX_RESIDUAL_CORRELATION = 0.25
#: Volumes alternate if that pattern has this many times the energy of any slower one.
_MIN_ALTERNATION_RATIO = 2
#: With over this many times the noise's energy, it has a principal component anyway.
_MAX_ALTERNATION_ENERGY = 1


def restore_signal(
    scene: Scene, result: np.ndarray, basis: Basis, route: Route, workers: Workers
) -> np.ndarray:
    """Return the result with the signal restored. It was denoised in ``basis``."""
    channels, depth = result.shape[:2]
    has_bands = channels >= MANY_BANDS
    if route.protect and has_bands and not route.separate_channels:
        _restore_features_of_axes(scene, result, basis, route)
    if not basis.is_complete:
        _restore_local_components(scene, result, workers)
    if route.is_series and has_bands:
        _restore_alternation(scene, result, route, workers)
    if depth > 1 or has_bands:  # whose planes or bands may have misled each other
        _redo_failed_cells(scene, result, route, workers)
    if route.protect:
        _restore_features(scene, result, route, not route.skip_temporal_test)
    return result


def _restore_features(
    scene: Scene, result: np.ndarray, route: Route, across_planes: bool = True
) -> None:
    """Restore faint stars, spikes and fringes.

    They are tested against the image's noise, whatever the user's ``noise_scale``.
    """
    channels, depth = result.shape[:2]
    levels = scene.noise_levels / np.float32(scene.noise.scale)
    # The lowered peaks of many bands have been sought in their principal components.
    kept = result / levels if channels < MANY_BANDS and across_planes else None
    missing = scene.missing
    guesses = None if missing is None else result[missing]
    residual = np.subtract(scene.planes, result, out=result)
    residual /= levels
    if missing is not None:
        residual[missing] = 0
    if depth > 1:
        subtract_fringes(residual)
    subtract_detections(residual, kept, across_planes)
    residual *= levels
    np.subtract(scene.planes, residual, out=result)
    if missing is not None:
        result[missing] = guesses


def _restore_features_of_axes(
    scene: Scene, result: np.ndarray, basis: Basis, route: Route
) -> None:
    """Do that in each principal component, as a feature may have any spectrum."""
    axes = scene.with_unit_noise(project(basis.to_axes, scene.planes))
    before = project(basis.to_axes, result)
    after = before.copy()
    for c in range(len(after)):
        _restore_features(axes.channel(c), after[c : c + 1], route)
    result += project(basis.to_channels, np.subtract(after, before, out=after))


def _restore_local_components(
    scene: Scene, result: np.ndarray, workers: Workers
) -> None:
    """Restore what is too small to make a component, such as a few active voxels."""
    variance, peak = variance_and_peak(scene.noise.spectrum, 0)
    margin = CORRELATED_MARGIN if scene.noise.correlated else 1
    levels = scene.noise_levels * variance**0.5 * margin
    residual = scene.planes - result
    residual /= levels
    found = components_above_noise(residual, peak, workers)
    result += np.multiply(found, levels, out=found)


def _restore_alternation(
    scene: Scene, result: np.ndarray, route: Route, workers: Workers
) -> None:
    """Denoise by itself what alternates between volumes, if anything does.

    That is the label of perfusion MRI, which is too faint for a principal component.
    """
    count = len(result)
    signs = np.resize(np.array([1, -1], np.float32), count)
    signs -= signs.mean()
    axis = (signs / np.linalg.norm(signs))[:, None]
    # No volume is divided by its own level, or what stays the same would not cancel.
    coarse = halve(halve(scene.planes))
    slower = fft.rfft(coarse, axis=0, norm="ortho")[count // 4 : (count - 1) // 2]
    least = _MIN_ALTERNATION_RATIO * slower.var(axis=(1, 2, 3)).max()
    if least < project(axis, coarse).var() < _MAX_ALTERNATION_ENERGY:
        label = scene.with_unit_noise(project(axis, scene.planes))
        denoised = denoise_pyramid(label, route.grey[route.planes], workers)
        if route.protect:
            _restore_features(label, denoised, route)
        result += project(axis.T, denoised - project(axis, result))


def _redo_failed_cells(
    scene: Scene, result: np.ndarray, route: Route, workers: Workers
) -> None:
    """Denoise each cell that lost more than noise again, within its own plane."""
    frame = np.array(result.shape[2:])
    if frame.min() < _CELL:
        return
    levels = np.broadcast_to(scene.noise_levels, result.shape)
    cells = _failed_cells(scene, result, levels)
    if not cells.size:
        return
    # The cells' surroundings become a stack of separate pictures.
    sides, corners = np.minimum(3 * _CELL, frame), cells.copy()
    corners[:, 2:] = np.clip(cells[:, 2:] - _CELL, 0, frame - sides)
    noisy, maps = (_squares(x, corners, tuple(sides)) for x in (scene.planes, levels))
    pictures = scene.with_unit_noise(noisy[None])._replace(noise_map=maps)
    pyramid = route.grey[Planes.SEPARATE]
    pyramid = pyramid._replace(levels=pyramid.levels[:1])  # they are too small to halve
    (results,) = denoise_pyramid(pictures, pyramid, workers)
    for (c, z, y, x), picture, (*_, top, left) in zip(
        cells, results, corners, strict=True
    ):
        at = c, z, slice(y, y + _CELL), slice(x, x + _CELL)
        single = picture[y - top :, x - left :][:_CELL, :_CELL]
        residuals = np.subtract(scene.planes[at], [result[at], single]) / levels[at]
        of_joint, of_single = np.square(residuals).mean(axis=(1, 2))
        if of_single < of_joint:
            result[at] = single


def _failed_cells(scene: Scene, result: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Return the corners of the cells that lost more than noise."""
    rows, columns = (grid(n, _CELL, _CELL) for n in result.shape[2:])
    energies = np.empty((*result.shape[:2], len(rows), len(columns)), np.float32)
    for at in np.ndindex(result.shape[:2]):
        energies[at] = _cell_energies((scene.planes[at] - result[at]) / levels[at])
    variance, peak = variance_and_peak(scene.noise.spectrum, 0)
    # Neighbours that share their noise give a cell fewer values to average.
    noise_energy = max(variance, float(np.median(energies))) * peak**0.5
    cells = np.argwhere(energies > _MAX_RESIDUAL_ENERGY * noise_energy)
    cells[:, 2], cells[:, 3] = rows[cells[:, 2]], columns[cells[:, 3]]
    noisy, kept = (_squares(x, cells, (_CELL, _CELL)) for x in (scene.planes, result))
    residual = noisy - kept
    down = residual[:, 1:] * residual[:, :-1]
    across = residual[..., 1:] * residual[..., :-1]
    covariance = (down + across.mT).mean(axis=(1, 2)) / 2
    energy = np.square(residual).mean(axis=(1, 2))
    return cells[covariance > _MAX_RESIDUAL_CORRELATION * energy]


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
