"""Small symmetric filters on float32 planes, through a kernel."""

from functools import cache

import numpy as np

from .._kernels.compiler import LANES
from .._kernels.memory import scratch
from .._kernels.planes import RADIUS, filter_plane
from .resampling import pad

#: `taps_for` takes a response at this many frequencies along each axis.
SAMPLES = 2 * (RADIUS + 1)
#: Those frequencies, in cycles a pixel.
FREQUENCIES = np.linspace(0, 0.5, SAMPLES)


def filtered(
    planes: np.ndarray, taps: np.ndarray, out: np.ndarray | None = None
) -> np.ndarray:
    """Filter ``[...][row][column]`` by a quadrant of taps, but not in place."""
    out = np.empty(planes.shape, np.float32) if out is None else out
    rows, columns = planes.shape[-2:]
    taps = np.ascontiguousarray(taps.T, np.float32)
    is_tiny = rows < RADIUS or columns < LANES
    for at in np.ndindex(planes.shape[:-2]):
        plane = np.ascontiguousarray(planes[at], np.float32)
        if is_tiny:
            plane = pad(plane, (0, RADIUS), (0, LANES), "symmetric")
        result = np.empty_like(plane) if is_tiny else out[at]
        work = scratch("rows", RADIUS + 1, (plane.shape[1] // LANES + 3) * LANES)
        filter_plane(plane, taps, result, work)
        if is_tiny:
            out[at] = result[:rows, :columns]
    return out


def gaussian_taps(width: float) -> np.ndarray:
    """Return the taps of a Gaussian blur, which is cut off at `RADIUS`."""
    bell = np.exp(-((np.arange(RADIUS + 1) / width) ** 2) / 2)
    bell = np.where(bell > 1e-4, bell, 0) / (2 * bell.sum() - 1)
    return np.outer(bell, bell)


@cache
def _waves(scale: float = 1) -> np.ndarray:
    """Return each tap's response along one axis: ``[frequency][tap]``."""
    taps = np.arange(RADIUS + 1)
    return np.cos(2 * np.pi * np.outer(scale * FREQUENCIES, taps)) * np.where(
        taps, 2, 1
    )


def response_of(taps: np.ndarray) -> np.ndarray:
    """Return what a filter multiplies each pair of `FREQUENCIES` by."""
    return _waves() @ taps @ _waves().T


def taps_at_half_size(taps: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Return what does the same to halved planes, times ``gains`` along each axis."""
    response = _waves(0.5) @ taps @ _waves(0.5).T * np.outer(gains, gains)
    found = taps_for(response)
    return found * (response[0, 0] / response_of(found)[0, 0])  # exact on a constant


def taps_for(response: np.ndarray) -> np.ndarray:
    """Return the taps that come nearest to a positive response, by relative error."""
    waves, count = _waves(), RADIUS + 1
    pairs = (waves[:, :, None] * waves[:, None]).reshape(SAMPLES, -1)
    normal = (pairs.T @ response**-2.0 @ pairs).reshape((count,) * 4)
    normal = normal.transpose(0, 2, 1, 3).reshape(count**2, -1)
    return np.linalg.solve(normal, (waves.T @ (1 / response) @ waves).ravel()).reshape(
        count, -1
    )
