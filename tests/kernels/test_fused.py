"""The kernel that gathers, solves and scatters, against the same in plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scenes import leaves
from scipy.fft import dctn, idctn

from sklr._kernels.compiler import LANES
from sklr._kernels.fused import filter_groups
from sklr.lowrank import TNF
from sklr.noise._frequencies import dct_basis
from sklr.patches._filter import Across, Grouping
from sklr.patches._groups import Tile


def shrunk(matrix, tau, alpha, t):
    """Return the matrix after the prox, and how much noise that lets through."""
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    wanted = values * ((values > tau) | (np.arange(len(values)) < t))
    gains = np.minimum(TNF(alpha, int(t)).prox(wanted, tau), wanted) / (values + 1e-30)
    return left * (gains * values) @ right, gains @ gains


def wiener(matrix, pilot, variance):
    ridge = matrix.shape[1] * variance
    covariance = pilot @ pilot.T + ridge * np.eye(len(pilot))
    kept = np.sum(1 - ridge / np.linalg.cholesky(covariance).diagonal() ** 2)
    return matrix - ridge * np.linalg.solve(covariance, matrix), kept


def wiener_of_mean(mean, pilot, variance):
    signal = dctn(pilot, norm="ortho") ** 2
    gains = signal / (signal + variance)
    gains.flat[0] = 1
    return idctn(gains * dctn(mean, norm="ortho"), norm="ortho")


def plain(noisy, pilot, levels, groups, settings, joined, window):
    """Return the weighted sums of the filtered patches, and the sums of the weights."""
    sums, tallies = np.zeros((2, *noisy.shape))
    for corners in groups:
        boxes = [tuple(map(slice, corner, corner + window.shape)) for corner in corners]
        level = levels[0][tuple(corners.T)]

        def centred(planes, boxes=boxes, level=level):
            patches = np.stack([planes[:, *box] for box in boxes], axis=-1)
            mean = np.average(patches, -1, level**-2)
            return ((patches - mean[..., None]) / level).reshape(-1, len(boxes)), mean

        for start in range(0, len(noisy), joined):
            own = slice(start, start + joined)
            matrix, means = centred(noisy[own])
            if pilot is None:
                matrix, kept = shrunk(matrix, *settings[start])
            else:
                guide, guide_means = centred(pilot[own])
                matrix, kept = wiener(matrix, guide, settings[start, 0])
                variances = settings[own, 1] / np.sum(level**-2)
                means = np.array(
                    list(map(wiener_of_mean, means, guide_means, variances))
                )
            patches = means[..., None] + level * matrix.reshape(*means.shape, -1)
            for j, box in enumerate(boxes):
                weight = 1 / (3 + kept) / level[j] ** 2
                sums[own, *box] += weight * window * patches[..., j]
                tallies[own, *corners[j]] += weight
    return sums, tallies


@pytest.mark.parametrize("varying", [False, True])
@pytest.mark.parametrize(
    "grouping",
    [
        Grouping(6, 20, 5, 6),
        Grouping(9, 12, 7, 4),
        Grouping(3, 30, 3, 4, Across(2, 1, 1)),
    ],
    ids=["small", "wide", "deep"],
)
@pytest.mark.parametrize(
    ("joined", "settings"),
    [(1, (11, 6, 0)), (1, (11, 0.5, 2)), (1, (99, 6, 0)), (1, (0.7, 1)), (3, (0.7, 4))],
    ids=["tNF", "truncated", "nothing passes", "Wiener", "joint Wiener"],
)
def test_the_fused_kernel_matches_numpy(joined, settings, grouping, varying):
    random = np.random.default_rng(0)
    clean = np.moveaxis(leaves()[:72, :26, [0, 1, 2, 1]], 2, 0).reshape(4, 3, 24, 26)
    clean = (clean / 20 - 6).astype("f4")
    levels = random.uniform(1, 1 + varying, (1, 3, 24, 26)).astype("f4")
    noisy = random.normal(clean, levels).astype("f4")
    pilot = clean if len(settings) == 2 else None
    settings = np.tile(np.float32(settings), (4, 1))
    settings[1:, 1] *= 2

    geometry = grouping.fitted(noisy)
    tile = Tile(noisy[:1], geometry, grouping.keys(geometry))
    window = random.uniform(0.5, 1, geometry.patch).astype("f4")
    totals = np.zeros((2, 4, *tile.padded), "f4")
    side = joined * window.size + geometry.group_size + 8
    filter_groups(
        tile.crop(noisy),
        tile.crop(noisy)[:0] if pilot is None else tile.crop(pilot),
        (tile.corners, tile.lines, tile.counts(4)),
        tile.crop(levels).take(tile.corners),
        settings,
        joined,
        dct_basis(*geometry.patch),
        window.reshape(-1, window.shape[2]),
        *totals.reshape(2, 4, -1),
        np.full((4 * side**2, LANES), np.nan, "f4"),
    )
    sums, tallies = plain(
        noisy, pilot, levels, tile.positions(), settings, joined, window
    )
    assert_allclose(totals[1][tile.inside][::joined], tallies[::joined], rtol=0.01)
    assert_allclose(
        totals[0][tile.inside], sums, rtol=0.01, atol=0.002 * np.abs(sums).max()
    )
