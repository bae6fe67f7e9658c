"""Deblurring light that is clipped, encoded, counted and never negative."""

import io

import numpy as np
import pytest
from pictures import decibels, grey, rms
from PIL import Image, ImageCms
from scipy import ndimage

from sklr.cli import main
from sklr.inverse import Deblur
from sklr.io import read_image

SHARP = grey(96)
DISC = (np.hypot(*np.mgrid[-3:4, -3:4]) < 3.3) / 37


def defocused(light):
    return ndimage.convolve(light, DISC, mode="mirror")


def recorded(values, sigma=1.5):
    noisy = np.random.default_rng(0).normal(values, sigma)
    return noisy.round().clip(0, 255).astype("u1")


def photographed(sharp, sigma=1.0):
    """Blur the light, and not its encoded values."""
    return recorded(255 * defocused((sharp / 255) ** 2.2) ** (1 / 2.2), sigma)


def gain(result, image, where=...):
    return decibels(result[where], SHARP[where]) - decibels(image[where], SHARP[where])


def test_clipped_lamps_do_not_ring():
    scene = SHARP / 2
    scene[20:23, 30:33] = scene[70:73, 60:63] = 5000
    image = recorded(defocused(scene))
    rest = ~ndimage.binary_dilation(image == 255, iterations=2)
    assert gain(2.0 * Deblur(psf=DISC).transform(image), 2.0 * image, rest) > 3


def test_a_constant_border_stays_and_does_not_ring():
    inside = np.add(*np.indices(SHARP.shape)) > 50
    image = recorded(defocused(SHARP)) * inside
    result = Deblur(psf=DISC).transform(image)
    assert not result[~inside].any()
    assert gain(result, image, inside) > 3


def test_opposite_edges_of_unlike_brightness_do_not_ring():
    scene = np.tile(np.linspace(10, 240, 90), (40, 1))
    result = Deblur(psf=DISC).transform(recorded(defocused(scene)))
    assert np.abs(np.mean(result - scene, axis=0)).max() < 8


def test_gamma_undoes_the_encoding():
    image = photographed(SHARP)
    as_linear, decoded = (
        gain(Deblur(psf=DISC, gamma=gamma).transform(image), image)
        for gamma in (1, 2.2)
    )
    assert decoded > max(as_linear + 1, 4)


@pytest.mark.parametrize("quality", [75, 90])
def test_a_defocused_jpeg_gains(quality):
    file = io.BytesIO()
    Image.fromarray(photographed(SHARP, 2)).save(file, "JPEG", quality=quality)
    image = np.array(Image.open(file))
    assert gain(Deblur(psf=DISC, gamma="srgb").transform(image), image) > 1


def test_a_psf_that_is_a_tenth_too_wide_gains():
    image = recorded(ndimage.gaussian_filter(SHARP, 1.5), 1)
    assert gain(Deblur(psf=1.65).transform(image), image) > 1


def test_a_hot_pixel_does_not_spread():
    image = recorded(defocused(SHARP)).astype(float)
    hot = image.copy()
    hot[40, 40] = 50000
    others = hot == image
    results = [Deblur(psf=DISC).transform(each)[others] for each in (image, hot)]
    assert rms(*results) < 2


def test_stars_dig_no_holes_in_the_sky():
    stars = np.zeros((64, 64))
    stars[[12, 30, 50], [40, 15, 45]] = 2e3, 3e4, 4e5
    light = ndimage.gaussian_filter(stars, 1.7) + 150
    image = np.random.default_rng(0).poisson(light) * 1.0
    result = Deblur(psf=1.5).transform(image)
    assert result.min() > 100
    assert result.max() > 2 * image.max()
    assert Deblur(psf=1.5, nonnegative=False).transform(image).min() < result.min()


def test_peaks_that_the_type_would_clip_are_named():
    light = np.full((48, 48), 20.0)
    light[20, 20] = 2500
    with pytest.warns(UserWarning, match="uint8 clips"):
        Deblur(psf=1.5).transform(recorded(ndimage.gaussian_filter(light, 1.5)))


def test_the_command_follows_the_files_encoding(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    image = np.dstack([photographed(SHARP[:48, :48])] * 3)
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.fromarray(image).save("tagged.png", icc_profile=profile)
    Image.fromarray(image).save("plain.png")
    for arguments, gamma in [
        ("tagged.png", "srgb"),
        ("plain.png", 1),
        ("tagged.png --gamma 1", 1),
    ]:
        assert main(f"deblur {arguments} -o out.png --overwrite --psf 2".split()) == 0
        assert ("taken as sRGB" in "".join(capsys.readouterr())) == (gamma == "srgb")
        expected = Deblur(psf=2, gamma=gamma).transform(image)
        assert rms(read_image("out.png").pixels, expected) < 0.1
