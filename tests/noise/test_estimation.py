import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pictures import camera_noisy, colour, decibels, grey, noisy, rms, sample

from sklr import FastDtNFM
from sklr.noise import add_noise, estimate_noise, estimate_sigma

PICTURES = ["astronaut", "coffee", "camera", "brick"]
COLOURED = ["astronaut", "chelsea", "coffee", "immunohistochemistry", "rocket"]


@pytest.mark.parametrize("name", [*PICTURES, "gravel", "immunohistochemistry"])
@pytest.mark.parametrize("sigma", [8, 40])
def test_white_noise(name, sigma):
    noise = estimate_noise(noisy(sample(name), sigma))
    assert noise.kind == "white"
    assert_allclose(noise.sigma, sigma, rtol=0.08)


@pytest.mark.parametrize("height", [300, 1e4, 1e7])
def test_hot_pixels_are_not_noise(height):
    image = noisy(sample("camera"), 10)
    image.flat[np.random.default_rng(0).integers(image.size, size=300)] += height
    noise = estimate_noise(image)
    assert noise.kind == "white"
    assert_allclose(noise.sigma, 10, rtol=0.08)


def test_each_channel_has_its_own_level():
    found = [estimate_sigma(noisy(sample(name), [20, 35, 5])) for name in COLOURED]
    assert_allclose(np.median(found, axis=0), [20, 35, 5], rtol=0.06)
    assert isinstance(estimate_sigma(noisy(grey())), float)


@pytest.mark.parametrize("name", PICTURES)
def test_varying_noise(name):
    clean = sample(name)
    truth = np.linspace(3, 30, clean.shape[1]) * np.ones((len(clean), 1))
    noise = estimate_noise(noisy(clean, truth))
    assert noise.kind == "varying"
    found = np.atleast_3d(noise.sigma_map(clean.shape))
    assert np.median(np.abs(found / truth[..., None] - 1)) < 0.08


@pytest.mark.parametrize("name", PICTURES)
def test_camera_noise(name):
    clean = sample(name)[:256, :256]
    image = camera_noisy(clean)
    assert estimate_noise(image).kind == "correlated"
    blind, white = (
        decibels(FastDtNFM(noise=k).transform(image), clean) for k in ("auto", "white")
    )
    assert blind > max(white, decibels(image, clean)) + 1.5


@pytest.mark.parametrize("shape", [(12, 2000), (16, 3000), (2000, 10)], ids=str)
def test_the_noise_of_a_thin_strip_is_not_taken_for_texture(shape):
    for seed in range(4):
        counts = np.random.default_rng(seed).poisson(50, shape)
        assert estimate_noise(counts).sigma == pytest.approx(50**0.5, rel=0.1)


@pytest.mark.parametrize("kind", ["white", "varying", "correlated"])
def test_a_kind_can_be_forced(kind):
    image = noisy(colour(64))
    noise = estimate_noise(image, kind=kind)
    assert noise.kind == kind and kind in str(noise)
    assert_array_equal(
        FastDtNFM(noise=kind).transform(image), FastDtNFM(sigma=noise).transform(image)
    )


@pytest.mark.parametrize("name", ["grass", "gravel", "immunohistochemistry", "chelsea"])
def test_texture_is_not_noise(name):
    clean = sample(name)[:300, :300]
    assert decibels(FastDtNFM().transform(clean), clean) > 33
    assert rms(FastDtNFM().transform(noisy(clean, 3)), clean) < 3


@pytest.mark.parametrize("value", [0, 255])
@pytest.mark.parametrize("picture", [grey, colour])
def test_bars_and_highlights_do_not_count(picture, value):
    image = noisy(picture(200) / 2 + 64, 10).round().astype(np.uint8)
    image[:61] = image[-62:] = value
    noise = estimate_noise(image)
    assert noise.kind == "white"
    assert_allclose(noise.sigma, 10, rtol=0.08)


def test_noise_shared_by_the_channels_is_removed():
    image = colour(128) + noisy(np.zeros((128, 128, 1)), 15)
    assert rms(FastDtNFM().transform(image), colour(128)) < 8


def test_add_noise_follows_the_protocol():
    clean = colour().astype(np.uint8)
    noise = np.random.default_rng(3).standard_normal(clean.shape)
    assert_array_equal(
        add_noise(clean, [30, 10, 50], random_state=3), clean + [30, 10, 50] * noise
    )
    levels = np.random.default_rng(0).random(clean.shape[:2])
    assert_array_equal(
        add_noise(clean, levels, random_state=3), clean + levels[..., None] * noise
    )
    assert add_noise(clean.astype(np.float32), 1).dtype == np.float32
