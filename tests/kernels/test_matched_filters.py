"""The kernels of the matched filters, against dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import correlate1d, gaussian_filter

from sklr._kernels.matched_filters import mean_magnitudes
from sklr.noise import _residual
from sklr.noise._residual import detect_features, filters_along, subtract_detections


def dense(length, width):
    weights, starts, _ = filters_along(length, width)
    matrix = np.zeros((len(starts), length))
    for row, own, start in zip(matrix, weights, starts, strict=True):
        row[start : start + len(own)] = own
    return matrix


def in_pyramid(length, width):
    """Sum runs of pixels, and filter those by the finest filter, with zeros beyond."""
    if not width:
        return np.eye(length)
    step = round(width / 1.3)
    sums = np.eye(length // step).repeat(step, axis=1) / np.sqrt(step)
    sums = np.pad(sums, ((0, 0), (0, length % step)))
    return correlate1d(sums, dense(7, 1.3)[3], axis=0, mode="constant")


@pytest.mark.parametrize("shape", [(1, 1, 40, 33), (3, 9, 17, 20), (24, 1, 1, 12)])
def test_heights_are_those_of_the_matrices(shape, monkeypatch):
    monkeypatch.setattr(_residual, "LEAST_SCORE", 0.4)
    monkeypatch.setattr(_residual, "are_discoveries", lambda found, _: found.scores > 0)
    monkeypatch.setattr(_residual, "_local_excess", lambda *_: 1)
    values = np.random.default_rng(0).uniform(-1, 1, shape).astype("f4")
    count = 0
    for found in detect_features(values, None, false_alarms=1):
        kinds = zip(
            (dense, dense, in_pyramid, in_pyramid), shape, found.widths, strict=True
        )
        matrices = [kind(length, width) for kind, length, width in kinds]
        heights = np.einsum("czyx,ac,bz,iy,jx->abij", values, *matrices, optimize=True)
        assert_allclose(
            found.scores * found.deviation, abs(heights[found.numbers]), 1e-3
        )
        count += len(found.scores)
    assert count > values.size / 10


def test_a_bump_is_taken_whole_and_nothing_else():
    spot = np.outer(dense(90, 2.6)[8], dense(80, 2.6)[5])[None, None]
    residual = (9 * spot).astype("f4")
    assert subtract_detections(residual, np.zeros_like(residual), True)
    assert_allclose(residual, 0, atol=1e-5)
    assert not subtract_detections(
        (3 * spot).astype("f4"), np.zeros_like(residual), True
    )


def test_a_low_bump_is_taken_from_a_kept_peak_but_not_from_an_edge_or_texture():
    spot = np.outer(dense(90, 1.3)[40], dense(80, 1.3)[30])[None, None].astype("f4")
    edge = np.zeros_like(spot)
    edge[..., 29:] = 9
    chessboard = np.float32(1) - 2 * (np.indices(spot.shape, "f4").sum(axis=0) % 2)
    assert subtract_detections(2.5 * spot + chessboard, 6 * spot, True)
    assert not subtract_detections(2.5 * spot + chessboard, edge, True)
    uneven = 6 * spot
    uneven[..., 33:] -= 20
    assert not subtract_detections(2.5 * spot + chessboard, uneven, True)


def test_mean_magnitudes_are_those_of_clipped_windows():
    planes = np.random.default_rng(0).normal(size=(2, 40, 50)).astype("f4")
    places = np.ravel_multi_index(([0, 1, 1], [20, 0, 39], [25, 4, 49]), planes.shape)
    means, counts = np.empty((2, 3), "f4")
    mean_magnitudes(planes, places, np.float32(1), means, counts)
    assert list(counts) == [121, 42, 36]
    windows = planes[0, 5:36, 10:41], planes[1, :16, :20], planes[1, 24:, 34:]
    assert_allclose(means, [abs(w[::3, ::3]).clip(0, 1).mean() for w in windows], 1e-5)


def test_blotchy_noise_in_one_channel_is_not_taken_for_spots():
    """A camera's coarse colour noise is often far stronger in one channel."""
    residual = np.random.default_rng(0).normal(size=(3, 1, 256, 256)).astype("f4")
    blotches = gaussian_filter(residual[2], (0, 1.5, 1.5))
    residual[2] = blotches / blotches.std() / 2
    found = detect_features(residual, None, false_alarms=0.15)
    assert sum(f.scores.size for f in found) < 40
