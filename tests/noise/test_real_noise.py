"""The noise that people bring, and the pictures that must be left alone."""

import io
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import camera_noisy, colour, decibels, noisy, rms, sample
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from sklr import FNLTV, FastDtNFM
from sklr.noise import estimate_noise

PHOTO = sample("coffee")[40:264, 200:424]


def bytes_of(image):
    return np.rint(image).clip(0, 255).astype(np.uint8)


def photon(clean, gain=4, seed=0):
    return gain * np.random.default_rng(seed).poisson(clean / gain + 0.5) - gain / 2


def jpeg(image):
    file = io.BytesIO()
    Image.fromarray(bytes_of(image)).save(file, "JPEG", quality=85)
    return np.asarray(Image.open(file))


def text():
    page = Image.new("L", (240, 200), 255)
    for line in range(14):
        words = f"{line**5} the quick brown fox jumps over the lazy dog"
        ImageDraw.Draw(page).text((2, 14 * line), words, 0, ImageFont.load_default(12))
    return np.asarray(page, float)


def graphics():
    rows, columns = np.indices((200, 200))
    tone = sample("camera")[50:250, 150:350]
    cells = 255.0 * (np.random.default_rng(0).random((200, 200)) < 0.5)
    return {
        "text": text(),
        "compressed text": jpeg(text()),
        "code": cells,
        "blurred code": ndimage.gaussian_filter(cells[rows // 3, columns // 3], 0.6),
        "halftone": 255.0 * (tone > 128 + 60 * (np.sin(rows) + np.sin(columns))),
        "dither": np.asarray(Image.fromarray(bytes_of(tone)).convert("1")) * 255,
        "zone plate": 128 + 100 * np.cos((rows**2 + columns**2) / 170),
        "enlarged": ndimage.zoom(PHOTO[:70, :70], (3, 3, 1)),
    }


@pytest.mark.parametrize("name", graphics())
def test_clean_graphics_are_left_alone(name):
    clean = bytes_of(graphics()[name])
    assert rms(FastDtNFM().transform(clean), clean) < 255 * 10 ** (-42 / 20)


@pytest.mark.parametrize(
    ("clean", "spoil", "gain"),
    [
        (PHOTO, lambda x: jpeg(noisy(x, 15)), 3.5),
        (PHOTO, lambda x: x + camera_noisy(np.zeros((224, 224, 1)), 10), 3),
        (PHOTO, lambda x: camera_noisy(x, 10), 5),
    ],
    ids=["jpeg", "grain", "blotches"],
)
def test_real_noise_is_removed(clean, spoil, gain):
    image = spoil(clean)
    result = FastDtNFM().transform(image)
    assert decibels(result, clean) > decibels(image, clean) + gain


@pytest.mark.parametrize("name", ["text", "code", "dither", "halftone", "zone plate"])
@pytest.mark.parametrize("store", [np.asarray, bytes_of], ids=["floats", "saturated"])
def test_noisy_graphics_are_never_made_worse(name, store):
    clean = graphics()[name]
    image = store(noisy(clean, 6))
    assert decibels(FastDtNFM().transform(image), clean) > decibels(image, clean) - 0.1


def test_the_level_follows_the_brightness():
    image = photon(PHOTO)
    noise = estimate_noise(image)
    assert noise.kind == "varying" and "brightness" in str(noise)
    found = noise.sigma_map(image.shape, image=image)
    assert np.median(np.abs(found / np.sqrt(4 * PHOTO + 8) - 1)) < 0.1


def test_every_method_gains_from_the_curve(Method):
    if Method is FNLTV:
        pytest.skip("it smooths the spectrum, which has no places, and gains nothing")
    ramp = 4 + 250 * np.linspace(0, 1, 40) ** 3 * np.ones((40, 1))
    noise = estimate_noise(photon(ndimage.zoom(ramp, 5, order=1)))
    clean, image = ramp, photon(ramp, seed=1)
    without_drift, plain = (
        Method(sigma=model).transform(image)
        for model in (noise, replace(noise, curve=None))
    )
    assert rms(without_drift, clean) < rms(plain, clean)


def test_the_spectrum_tells_luma_from_chroma():
    shared = estimate_noise(PHOTO + camera_noisy(np.zeros((224, 224, 1)), 10)).spectrum
    assert shared[0, 0, 0] > 4 * max(shared[1, 0, 0], shared[0, 0, -1])


def test_the_whole_model_is_free_of_scale_and_offset():
    image = PHOTO + camera_noisy(0 * PHOTO, 1) * np.sqrt(PHOTO + 5)
    noise = estimate_noise(image)
    assert noise.curve is not None and noise.spectrum is not None
    expected = FastDtNFM().transform(image)
    assert_array_equal(FastDtNFM(sigma=noise, n_jobs=1).transform(image), expected)
    assert rms(FastDtNFM().transform(image * 1e-6 - 1) * 1e6 + 1e6, expected) < 0.1


@pytest.mark.parametrize(
    "part", [{"curve": np.ones((2, 2, 5))}, {"spectrum": np.ones(3)}], ids=str
)
def test_a_model_whose_parts_do_not_fit_is_refused(part):
    noise = estimate_noise(noisy(colour(40)))
    with pytest.raises(ValueError, match=next(iter(part))):
        replace(noise, **part)
