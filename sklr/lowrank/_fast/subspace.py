"""Denoising many bands, or a series of volumes, in the components that hold signal."""

import numpy as np

from ..._arrays.axes import MANY_BANDS
from ..._arrays.resampling import halve
from ..._denoiser.scene import Scene, Undo, unchanged
from ..._run.workers import Workers
from ...noise._frequencies import variance_and_peak
from ...noise._residual import CORRELATED
from .._engine.axes import project
from .boxes import signal_in

#: A margin on the noise's edge, for the errors of its level: 0.09 dB on 31 bands.
_MARGIN = 1.06
#: About how many pixels the covariance is taken from.
_MOST_PIXELS = 60_000
#: A subspace is worth it if it drops this many components.
_FEWEST_DROPPED = 3


def _covariance(planes: np.ndarray, live: np.ndarray) -> tuple[np.ndarray, int]:
    """Return the bands' covariance at some of the live pixels, and their number."""
    places = np.flatnonzero(live)
    places = places[:: len(places) // _MOST_PIXELS + 1]
    values = planes.reshape(len(planes), -1)[:, places].astype(float)
    return values @ values.T / max(len(places), 1), max(len(places), 1)


def _signal_axes(scene: Scene) -> np.ndarray:
    """Return the axes that stand above the Marchenko-Pastur edge, as columns.

    A weak axis that is smooth over the frame shows only in the means of pixels.
    Looking there too gains 1.3 dB on 31 bands.
    """
    planes = scene.planes / scene.levels
    # Holes, and a background with no noise, would lower the floor.
    ends = scene.planes[[0, -1]]
    live = (ends != np.roll(ends, 1, axis=3)).any(axis=0)
    live = live if scene.known is None else live & scene.known
    wholly_live = halve(halve(live.astype(np.float32))) == 1
    by_scale = {
        0: _covariance(planes, live),
        2: _covariance(4 * halve(halve(planes)), wholly_live),
    }
    rest = np.eye(len(planes))
    kept: list[np.ndarray] = []
    for scale, (covariance, count) in by_scale.items():
        values, vectors = np.linalg.eigh(rest.T @ covariance @ rest)
        variance, peak = variance_and_peak(scene.spectrum, scale)
        edge = variance * (1 + np.sqrt(peak * len(values) / count)) ** 2
        strong = values > edge * (CORRELATED if scene.correlated else _MARGIN)
        if not kept:
            strong[-1] = True
        kept.append(rest @ vectors[:, strong])
        rest = rest @ vectors[:, ~strong]
    return np.hstack(kept)


def to_subspace(scene: Scene, workers: Workers) -> tuple[Scene, Undo]:
    """Keep the images of the strong axes, and drop the rest.

    The way back also restores what is too small to have made an axis, such as the
    activation of a few voxels.
    """
    if len(scene.planes) < MANY_BANDS or (scene.correlated and scene.spectrum is None):
        return scene, unchanged
    axes = _signal_axes(scene)
    if len(axes) - axes.shape[1] < _FEWEST_DROPPED:
        return scene, unchanged
    planes = project(axes / scene.sigma[:, None], scene.planes)
    components = scene._replace(
        planes=planes,
        sigma=np.ones(len(planes), np.float32),
        detail=axes.T @ scene.detail @ axes,
        coarse_detail=axes.T @ scene.coarse_detail @ axes,
    )

    def undo(result: np.ndarray) -> np.ndarray:
        result = project((axes * scene.sigma[:, None]).T, result)
        variance, peak = variance_and_peak(scene.spectrum, 0)
        levels = scene.levels * variance**0.5 * (CORRELATED if scene.correlated else 1)
        residual = scene.planes - result
        residual /= levels
        found = signal_in(residual, peak, workers)
        return np.add(result, np.multiply(found, levels, out=found), out=result)

    return components, undo
