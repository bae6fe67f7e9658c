"""The kernels on whole planes, against SciPy and NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from sklr._arrays.filtering import FREQUENCIES, filtered, response_of, taps_for
from sklr._arrays.resampling import enlarge, halve
from sklr.noise._stabilisation import stabilise_variance


@pytest.mark.parametrize("shape", [(40, 67), (7, 16), (3, 5), (1, 30), (2, 20, 33)])
def test_a_filter_is_scipys_with_mirrored_edges(shape):
    random = np.random.default_rng(0)
    planes, taps = random.normal(size=shape).astype("f4"), random.normal(size=(8, 8))
    whole = np.pad(taps, (7, 0), "reflect").reshape(*[1] * (len(shape) - 2), 15, 15)
    wide = np.pad(planes, [(0, 0)] * (len(shape) - 2) + [(7, 7)] * 2, "symmetric")
    expected = ndimage.correlate(wide, whole)[..., 7:-7, 7:-7]
    assert_allclose(filtered(planes, taps), expected, atol=1e-3)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("shape", [(40, 66), (7, 17), (1, 1), (2, 21, 2)])
def test_enlarging_is_scipys_linear_zoom(shape, dtype):
    small = halve(np.random.default_rng(0).normal(size=shape).astype(dtype))
    factors = [1] * (len(shape) - 2) + [2, 2]
    expected = ndimage.zoom(small, factors, order=1, mode="nearest", grid_mode=True)
    result = enlarge(small, shape)
    assert result.dtype == dtype
    assert_allclose(result, expected[..., : shape[-2], : shape[-1]], atol=1e-6)


def test_taps_meet_a_smooth_response():
    falling = np.cos(2 * np.pi * FREQUENCIES)  # level at both ends, as any filter's is
    response = np.exp(falling[:, None] + falling / 2)
    assert_allclose(response_of(taps_for(response)), response, rtol=0.02)


def test_stabilising_follows_its_formula():
    scene = np.linspace(5, 120, 37 * 45).reshape(37, 45)
    plane = np.random.default_rng(0).normal(scene, 0.5).astype("f4")
    knots = np.linspace(0, 100, 30)
    pilot = ndimage.gaussian_filter(plane, 1.3).clip(0, 100)
    expected = 100 * np.log1p(pilot / 100) + (plane - pilot) / (1 + pilot / 100)
    level = np.empty_like(plane)
    stabilise_variance(plane, np.array([knots, 1 + knots / 100]), False, level)
    assert_allclose(level, 1 + pilot / 100, rtol=1e-3)
    assert_allclose(plane, expected, atol=0.02)
