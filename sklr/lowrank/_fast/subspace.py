"""The principal components of many bands, or of a series, that hold signal."""

import numpy as np

from ..._arrays.axes import MANY_BANDS
from ..._arrays.resampling import halve
from ..._denoiser.scene import Scene
from ...noise._frequencies import variance_and_peak
from .boxes import EDGE_MARGIN

#: Multiplies the level in tests of components, if the noise is correlated.
CORRELATED_MARGIN = 1.45
#: About how many pixels the covariance is taken from.
_MAX_PIXELS = 60_000


def _covariance(planes: np.ndarray, live: np.ndarray) -> tuple[np.ndarray, int]:
    """Return the bands' covariance at some of the live pixels, and their number."""
    places = np.flatnonzero(live)
    places = places[:: len(places) // _MAX_PIXELS + 1]
    values = planes.reshape(len(planes), -1)[:, places].astype(float)
    return values @ values.T / max(len(places), 1), max(len(places), 1)


def signal_subspace(scene: Scene) -> np.ndarray | None:
    """Return the components above the Marchenko-Pastur edge as columns; None for all.

    A weak component that is smooth over the frame shows only at quarter size. Looking
    there too gains 0.9 dB on 31 bands.
    """
    noise = scene.noise
    if len(scene.planes) < MANY_BANDS or (noise.correlated and noise.spectrum is None):
        return None
    planes = scene.planes / scene.noise_levels
    # Holes, and a background with no noise, would lower the floor.
    ends = scene.planes[[0, -1]]
    live = (ends != np.roll(ends, 1, axis=3)).any(axis=0)
    live = live if scene.missing is None else live & ~scene.missing.all(axis=0)
    wholly_live = halve(halve(live.astype(np.float32))) == 1
    by_scale = {
        0: _covariance(planes, live),
        2: _covariance(4 * halve(halve(planes)), wholly_live),
    }
    rest = np.eye(len(planes))
    kept: list[np.ndarray] = []
    for scale, (covariance, count) in by_scale.items():
        values, vectors = np.linalg.eigh(rest.T @ covariance @ rest)
        variance, peak = variance_and_peak(noise.spectrum, scale)
        edge = variance * (1 + np.sqrt(peak * len(values) / count)) ** 2
        strong = values > edge * (
            CORRELATED_MARGIN if noise.correlated else EDGE_MARGIN
        )
        if not kept:
            strong[-1] = True
        kept.append(rest @ vectors[:, strong])
        rest = rest @ vectors[:, ~strong]
    return np.hstack(kept) if rest.size else None
