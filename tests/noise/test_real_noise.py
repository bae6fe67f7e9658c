"""The noise that people bring, and the pictures that must be left alone."""

import io
import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pictures import camera_noisy, colour, decibels, noisy, rms, sample
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from sklr import NLTV, FastDtNFM
from sklr.noise import estimate_noise
from sklr.noise._estimate import network
from sklr.noise._estimate.training.fit import fit, probe_features
from sklr.noise._estimate.training.pipelines import Material
from sklr.noise._estimate.training.scenes import photographs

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


def test_noise_of_an_unusual_spectrum_is_not_spared_as_texture():
    """One colour of a mosaic, interpolated, whose measured pixels stand out."""
    clean = sample("moon")[:256, :256]
    noise = noisy(0 * clean, 1)
    measured = (np.indices(clean.shape) % 2 == 0).all(axis=0)
    spread = ndimage.convolve(noise * measured, np.outer([1, 2, 1], [1, 2, 1]))
    image = clean + 5 * spread + 3 * noise
    result = FastDtNFM().transform(image)
    assert decibels(result, clean) > decibels(image, clean) + 9


def test_fur_is_not_taken_for_a_profile_of_correlated_noise():
    cat = sample("chelsea")[44:, 128:384, 1]
    grain = ndimage.gaussian_filter(noisy(0 * cat, 20), 0.6)
    even = estimate_noise(cat + grain)
    assert even.kind == "correlated" and even.profile is None
    rising = estimate_noise(cat + grain * np.geomspace(1, 4, 256))
    left, *_, right = rising.profile.mean(axis=0)
    assert rising.kind == "correlated" and right > 2 * left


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
    ramp = 4 + 250 * np.linspace(0, 1, 40) ** 3 * np.ones((40, 1))
    noise = estimate_noise(photon(ndimage.zoom(ramp, 5, order=1)))
    clean, image = ramp, photon(ramp, seed=1)
    evened, plain = (
        Method(sigma=model).transform(image)
        for model in (noise, replace(noise, curve=None))
    )
    assert rms(evened, clean) < rms(plain, clean)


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
    noise = replace(estimate_noise(noisy(colour(40))), **part)
    with pytest.raises(ValueError, match=next(iter(part))):
        NLTV(sigma=noise).fit(colour(40))


def test_a_tiny_fit_learns_the_level(tmp_path, monkeypatch):
    path, load = tmp_path / "weights.npz", network.load
    fit(path, 120, Material(photographs()[:3]), [], partial(FastDtNFM, effort="draft"))
    monkeypatch.setattr(network, "load", lambda: load(path))
    found = [estimate_noise(noisy(PHOTO, s), kind="white").sigma for s in (10, 30)]
    assert_allclose(np.mean(found, axis=1), [10, 30], rtol=0.5)
    assert max(p.stat().st_size for p in (path, network.WEIGHTS)) < 300_000


def test_the_features_are_those_that_the_weights_were_fitted_on():
    """If this fails, undo the change, or fit again as docs/noise.md says."""
    with np.load(network.WEIGHTS) as file:
        then, now = json.loads(str(file["probes"])), probe_features(network.load())
    assert list(now) == list(then)
    assert now == pytest.approx(then, rel=2e-3)
