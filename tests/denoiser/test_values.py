"""Every denoiser, on the values that users bring."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pictures import camera_noisy, colour, grey, noisy, rms

from sklr import FNLTV, FastDtNFM


@pytest.mark.parametrize("picture", [grey, colour])
def test_removes_noise_with_no_arguments(Method, picture):
    clean = picture(48)
    assert rms(Method().fit_transform(noisy(clean)), clean) < 14


def test_removes_unequal_varying_and_camera_noise(Method):
    clean, ramp = colour(32), np.linspace(2, 40, 32) * np.ones((32, 1))
    for sigma in ([30, 10, 50], ramp):
        image = noisy(clean, sigma)
        assert rms(Method(sigma=sigma).transform(image), clean) < 0.7 * rms(
            image, clean
        )
    image = camera_noisy(clean, 15)
    if Method is not FNLTV:  # one spectrum of the whole image cannot see such blotches
        assert rms(Method(sigma=30, noise="correlated").transform(image), clean) < 14


@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "f2", "f4", "f8"])
def test_dtype_and_scale_are_kept(Method, dtype):
    image = noisy(grey(16), 40).clip(0, 255).astype(dtype)
    result, exact = (
        Method(sigma=40).transform(x) for x in (image, image.astype(float))
    )
    assert result.dtype == image.dtype
    if image.dtype.kind != "f":
        exact = np.rint(exact).clip(np.iinfo(dtype).min, np.iinfo(dtype).max)
    assert_allclose(result, exact, atol=0.07)


@pytest.mark.parametrize("dtype", ["u1", "i8", "u8"])
def test_integers_clip_and_never_wrap(dtype):
    limits = np.iinfo(dtype)
    image = np.where(np.random.default_rng(0).random((32, 32)) < 0.5, 0, 1).astype(
        dtype
    )
    image[:, 16:] = limits.max - image[:, 16:]
    result = FastDtNFM(sigma=limits.max / 8).transform(image)
    assert (result[:, :14] < limits.max / 4).all() and (
        result[:, 18:] > limits.max / 2
    ).all()


def test_floats_are_not_clipped(Method):
    result = Method(sigma=5).transform(
        noisy(np.linspace(-300, 600, 16) * np.ones((16, 1)), 5)
    )
    assert result.min() < -200 and result.max() > 500


@pytest.mark.parametrize("sigma", [20, None])
def test_no_range_is_assumed(Method, sigma):
    image = noisy(colour(20))
    expected = Method(sigma=sigma).transform(image)
    for a, b in (16, 0), (1, -1000), (1e-6, 0), (4e3, 1e6), (1e-30, 0):
        result = Method(sigma=sigma and a * sigma).transform(a * image + b)
        assert rms((result - b) / a, expected) < 0.05


def test_warns_of_sigma_in_the_wrong_units(Method):
    with pytest.warns(UserWarning, match=r"own units.*0\.098"):
        Method(sigma=25).transform(grey(8) / 255)
    with pytest.warns(UserWarning, match=r"own units.*25\.5"):
        Method(sigma=0.1).transform(grey(8).astype(np.uint8))


CLEAN = {
    "zeros": np.zeros((20, 20, 3)),
    "white": np.full((20, 20), 65535, np.uint16),
    "ramp": np.add.outer(np.arange(40.0), 0.37 * np.arange(40)),
    "rounded ramp": np.add.outer(np.arange(40.0), 0.37 * np.arange(40)).astype(
        np.uint8
    ),
    "float32 ramp": np.add.outer(np.arange(40), np.arange(40)).astype(np.float32) / 7,
    "tiles": np.tile(np.random.default_rng(0).random((6, 6)), (7, 7)) * 100,
}


@pytest.mark.parametrize("name", CLEAN)
def test_noiseless_images_are_unchanged(Method, name):
    assert_array_equal(Method().transform(CLEAN[name]), CLEAN[name])
    assert (
        rms(Method(sigma=1).transform(CLEAN[name][:20, :20]), CLEAN[name][:20, :20]) < 1
    )


def test_zero_sigma_leaves_channels_and_pixels_alone(Method):
    image, left = noisy(colour(16)), np.arange(16) < 8
    assert_array_equal(Method(sigma=0).transform(image), image)
    changed = Method(sigma=[20, 0, 20]).transform(image) != image
    assert changed.any(axis=(0, 1)).tolist() == [True, False, True]
    changed = Method(sigma=20 * left * np.ones((16, 1))).transform(image) != image
    assert_array_equal(changed.any(axis=(0, 2)), left)


def test_grey_stored_as_rgb(Method):
    image = noisy(grey())
    assert_allclose(
        Method().transform(np.dstack([image] * 3)),
        np.dstack([Method().transform(image)] * 3),
        atol=1e-3,
    )


def test_a_constant_or_mask_channel_is_unchanged(Method):
    disc = 255.0 * (np.hypot(*np.indices((24, 24)) - 11) < 9)
    for alpha in (disc, np.full((24, 24), 255.0)):
        result = Method().transform(np.dstack([noisy(colour()), alpha]))
        assert_array_equal(result[..., 3], alpha)
        assert rms(result[..., :3], colour()) < 15


def test_channel_means_are_kept(Method):
    image = noisy(np.ones((32, 32, 3)) * [200, 90, 20])
    assert_allclose(
        Method().transform(image).mean((0, 1)), image.mean((0, 1)), atol=0.01
    )


def test_a_hot_pixel_spoils_nothing_else(Method):
    image = noisy(grey(32))
    image[3, 3] = 1e7
    result = Method().transform(image)
    assert result[3, 3] > 9e6
    assert rms(result[16:, 16:], grey(32)[16:, 16:]) < (
        21 if "FNLTV" in Method.__name__ else 15
    )
