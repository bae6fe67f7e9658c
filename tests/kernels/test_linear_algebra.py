import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from numpy.testing import assert_allclose

from sklr._kernels.admm import admm_step
from sklr._kernels.compiler import LANES
from sklr._kernels.lanes import lanes
from sklr._kernels.reference import reference_matrix
from sklr._kernels.wiener import wiener
from sklr.lowrank._engine.svd import shrink

sides, seeds = st.integers(1, 40), st.integers(0, 1000)


def to_lanes(matrices):
    return np.ascontiguousarray(np.moveaxis(matrices, 1, -1), np.float32)


def from_lanes(matrices):
    return np.moveaxis(matrices, -1, 1).astype(float)


def with_spectrum(values, rows, columns, seed=0):
    random = np.random.default_rng(seed).standard_normal((2, LANES, rows, columns))
    left, _, right = np.linalg.svd(random, full_matrices=False)
    return left * np.pad(values, (0, left.shape[-1] - len(values))) @ right


def check_soft_threshold(matrices, tau, kept=0):
    def rule(s):
        return np.where(np.arange(s.shape[-1]) < kept, s, np.maximum(s - tau, 0))

    left, values, right = np.linalg.svd(matrices, full_matrices=False)
    packed = to_lanes(matrices)
    shrink(packed, rule, tau, kept, out=packed)
    expected = left * rule(values)[..., None, :] @ right
    assert_allclose(from_lanes(packed), expected, atol=3e-4 * values.max() + 1e-12)


@given(sides, sides, seeds, st.floats(0.05, 1.5))
def test_shrink_matches_svd(rows, columns, seed, share):
    matrices = np.random.default_rng(seed).standard_normal((2, LANES, rows, columns))
    check_soft_threshold(matrices, share * (rows**0.5 + columns**0.5))


@pytest.mark.parametrize("shape", [(36, 60), (108, 60)])
@pytest.mark.parametrize(
    "values",
    [
        [],
        [50],
        [20] * 7,
        [20] * 36,
        [90, 30, 30, 30, 8, 8, 1],
        20 + 1e-3 * np.arange(12)[::-1],
        20 + 1e-5 * np.arange(12)[::-1],
        np.geomspace(3000, 1, 30),
    ],
    ids=[
        "zero",
        "rank one",
        "repeated",
        "all equal",
        "clusters",
        "close",
        "closer",
        "graded",
    ],
)
def test_shrink_on_hard_spectra(values, shape):
    check_soft_threshold(with_spectrum(values, *shape), 5.0)


def test_shrink_on_diagonal_matrices():
    check_soft_threshold(np.tile(np.diag([9.0, 9, 0, 3, 9, 7]), (1, LANES, 1, 1)), 2.0)


def test_leading_values_are_found_under_the_cutoff():
    check_soft_threshold(with_spectrum([9, 4, 2, 1], 10, 12), 6.0, kept=3)


def test_small_values_survive_beside_huge_ones():
    matrices = with_spectrum([1e6, 30, 2], 20, 20)
    matrices[0, 1:] = with_spectrum([60, 30, 2], 20, 20)[0, 1:]
    packed = to_lanes(matrices)
    shrink(packed, lambda s: s - 10, 10.0, 0, out=packed)
    values = np.linalg.svd(from_lanes(packed), compute_uv=False)
    assert_allclose(values[..., 1:3], np.broadcast_to([20, 0], (2, LANES, 2)), atol=0.1)


@njit
def wiener_of_arrays(noisy, pilot, ridges, work):
    rows, columns, _ = noisy.shape
    ridge = lanes(ridges)[0]
    lanes(ridges)[0] = wiener(
        lanes(noisy), lanes(pilot), rows, columns, ridge, lanes(work)
    )


def filtered(noisy, pilot, ridges):
    result, kept = to_lanes(pilot[None]), ridges.astype(np.float32)
    work = np.full(((len(pilot[0]) + 6) ** 2, LANES), np.nan, np.float32)
    wiener_of_arrays(to_lanes(noisy[None])[0], result[0], kept, work)
    return from_lanes(result)[0], kept


@given(sides, sides, seeds, st.integers(0, 6))
def test_wiener_matches_inverse(rows, columns, seed, rank):
    random = np.random.default_rng(seed).standard_normal
    pilot = 5 * random((LANES, rows, rank)) @ random((LANES, rank, columns))
    noisy, ridges = pilot + random(pilot.shape), np.linspace(20, 60, LANES)
    r = ridges[:, None, None]
    covariance = pilot @ pilot.swapaxes(1, 2) + r * np.eye(rows)
    result, kept = filtered(noisy, pilot, ridges)
    assert_allclose(result, noisy - r * np.linalg.solve(covariance, noisy), atol=5e-3)
    pivots = np.linalg.cholesky(covariance).diagonal(0, 1, 2)
    assert_allclose(kept, np.sum(1 - r[:, 0] / pivots**2, axis=1), atol=1e-3)


def test_wiener_does_no_harm_beyond_float32():
    pilot = with_spectrum([1e6, 1e3], 25, 30)[0]
    noisy = pilot + np.random.default_rng(0).standard_normal(pilot.shape)
    assert np.std(filtered(noisy, pilot, np.full(LANES, 20))[0] - pilot) < 1.1


def test_admm_step_matches_the_paper():
    random = np.random.default_rng(0).random
    y, z, x, a = random((4, 2, 3, 4, 5, LANES), np.float32)
    weights = random((2, 3, 5, LANES), np.float32)
    before, rho, w = 0.5, 0.7, weights[:, :, None]
    multiplier = a + before * (x - z)
    expected = (2 * w * y + rho * z - multiplier) / (2 * w + rho)
    moved = np.sum((expected - x) ** 2, axis=(1, 2, 3))
    b, steps = x + a / before, np.empty((2, LANES), np.float32)
    admm_step(
        y, weights, z, (before, rho), x, b, steps, np.empty((5, LANES), np.float32)
    )
    assert_allclose(x, expected, atol=1e-5)
    assert_allclose(b, expected + multiplier / rho, atol=1e-5)
    assert_allclose(steps, moved, rtol=1e-4)


def test_reference_matrix_sums_ever_fewer_patches():
    random = np.random.default_rng(0).random
    y, weights = random((2, 3, 5, LANES), np.float32), random((2, 5, LANES), np.float32)
    out = np.empty_like(y)
    reference_matrix(y, weights, out)
    for j in range(5):
        assert_allclose(
            out[:, :, j], (y * weights[:, None])[:, :, : 5 - j].sum(2), 1e-5
        )
