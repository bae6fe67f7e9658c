import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import colour, grey, noisy, rms
from scipy.ndimage import gaussian_filter

from sklr.preprocessing import HotPixelFilter, StripeFilter

PICTURES = {
    "grey": grey(160),
    "colour": colour(160),
    "mosaic": colour(160)[..., 1] * np.tile([[0.5, 1], [1, 0.6]], (80, 80)),
}


@pytest.mark.parametrize("name", PICTURES)
def test_hot_and_dead_pixels_are_mended_and_no_others(name):
    image, random = noisy(PICTURES[name], 5), np.random.default_rng(1)
    stuck = random.random(image.shape) < 0.003
    spoilt = np.where(stuck, random.choice([-300, 700], image.shape), image)
    result = HotPixelFilter().fit_transform(spoilt)
    assert np.mean(np.abs(result - image)[stuck] < 60) > 0.95
    assert np.mean(result[~stuck] != image[~stuck]) < 0.002


def test_stars_are_not_hot_pixels():
    random = np.random.default_rng(0)
    points = (random.random((200, 200)) < 0.002) * 10 ** random.uniform(
        2, 4, (200, 200)
    )
    sky = gaussian_filter(points, 1.06)
    image = noisy(sky, 3)
    assert_array_equal(HotPixelFilter().transform(image)[sky > 15], image[sky > 15])


@pytest.mark.parametrize("name", PICTURES)
@pytest.mark.parametrize("shape", [(1, 160), (160, 1)], ids=["columns", "rows"])
def test_stripes_are_found_and_removed(name, shape):
    image = noisy(PICTURES[name], 8)
    stripes = np.random.default_rng(1).normal(0, 6, shape + image.shape[2:])
    assert rms(StripeFilter().fit_transform(image + stripes), image) < 3
    assert rms(StripeFilter().fit_transform(image), image) < 0.5


def test_poles_and_horizons_stay():
    scene = np.full((160, 160), 100.0)
    scene[90:] = 40
    scene[:, 50:52] += 80
    scene[30:90, 120] -= 25
    stripes = np.random.default_rng(1).normal(0, 4, 160)
    for image in noisy(scene, 5), noisy(scene, 5) + stripes:
        error = StripeFilter().transform(image) - scene
        assert max(np.abs(error.mean(axis)).max() for axis in (0, 1)) < 7


def test_a_direction_can_be_chosen():
    image = noisy(grey(160), 8) + np.random.default_rng(1).normal(0, 6, 160)
    assert rms(StripeFilter(direction="rows").transform(image), image) < 0.5


ACROSS = np.linspace(-64, 64, 160)
SAMPLES = {
    "rod": np.tile(5 * np.sqrt((45**2 - ACROSS**2).clip(0)), (160, 1)),
    "layers": np.tile(100 + 40 * np.sin(ACROSS / 5), (160, 1)),
    "sky over night": np.repeat([200.0, 4], [50, 110])[:, None] * np.ones(160),
    "picture": grey(160),
}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(("offset", "gain"), [(0, 0), (3, 0), (12, 0), (0, 0.06)])
def test_no_picture_is_made_worse(name, offset, gain):
    clean, stripes = SAMPLES[name], np.random.default_rng(2).normal(size=160)
    image = noisy(clean + (offset + gain * clean) * stripes, 2)
    result = StripeFilter().transform(image)
    for part in np.s_[:50], np.s_[50:]:
        assert rms(result[part], clean[part]) <= 1.01 * rms(image[part], clean[part])
