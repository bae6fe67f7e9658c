"""Deblurring: quality, the frame, the forms that it works in, and bad PSFs."""

import io
import pickle

import dask.array as da
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from pictures import camera_noisy, colour, decibels, grey, rms
from PIL import Image
from scenes import tissue
from scipy import ndimage, signal
from skimage.restoration import wiener
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import sklr
from sklr import NLTV, DtNFM, FastDtNFM
from sklr._run import tiling
from sklr.cli import main
from sklr.inverse import Deblur
from sklr.io import read_image, write_image
from sklr.model_selection import NoSplit, OptunaSearch, load_settings, save_settings
from sklr.noise import Anscombe, estimate_noise
from sklr.preprocessing import HotPixelFilter

#: A lopsided shake, which tells convolution from correlation.
PSF = np.eye(7) * np.arange(1, 8) / 28


def shaken(scene, psf=PSF, sigma=2):
    """Return what a frame sees of a scene that goes on beyond it, and the truth."""
    kernel = psf.reshape(psf.shape + (1,) * (scene.ndim - psf.ndim))
    inside = tuple(
        slice((n - 1) // 2, (n - 1) // 2 + 1 - n + m)
        for n, m in zip(psf.shape, scene.shape, strict=False)
    )
    blurred = signal.convolve(scene, kernel, "valid")
    return np.random.default_rng(0).normal(blurred, sigma), scene[inside]


BLURRED, SHARP = shaken(grey(70))


@pytest.mark.parametrize("scene", [grey(102), colour(102)], ids=["grey", "colour"])
def test_it_beats_a_wiener_filter_and_does_not_ring_at_the_frame(scene):
    blurred, sharp = shaken(scene)
    result = Deblur(psf=PSF).fit_transform(blurred)
    planes = np.moveaxis(np.atleast_3d(blurred), 2, 0)
    peer = np.dstack([wiener(plane, PSF, 0.01, clip=False) for plane in planes])
    middle = np.s_[16:-16, 16:-16]
    assert rms(result[middle], sharp[middle]) < 0.85 * rms(
        peer.squeeze()[middle], sharp[middle]
    )
    assert rms(result[:4], sharp[:4]) < rms(blurred[:4], sharp[:4])


def test_a_picture_that_wraps_around(monkeypatch):
    blurred = ndimage.convolve(SHARP, PSF, mode="wrap")
    method = Deblur(psf=PSF, sigma=0.5, boundary="wrap")
    result = method.transform(blurred)
    assert rms(result, SHARP) < 0.3 * rms(blurred, SHARP)
    monkeypatch.setattr(tiling, "BLOCK_VALUES", 3 * 30**2)
    assert_array_equal(method.transform(blurred), result)
    assert_array_equal(method.transform(da.from_array(blurred, 20)).compute(), result)


def test_the_centre_of_an_even_psf_is_at_half_its_size():
    point = np.zeros((4, 6))
    point[2, 3] = 5
    assert rms(Deblur(psf=point, sigma=0).transform(SHARP), SHARP) < 2


def test_no_range_of_values_is_assumed():
    method = Deblur(psf=PSF)
    scaled = (method.transform(BLURRED * 1e-5 - 3) + 3) * 1e5
    assert rms(scaled, method.transform(BLURRED)) < 0.3
    assert method.transform(BLURRED.clip(0, 255).astype("u1")).dtype == "u1"


def test_correlated_noise_is_not_amplified():
    blurred, sharp = shaken(grey(134), sigma=0)
    blurred = camera_noisy(blurred, 6)
    assert (
        decibels(Deblur(psf=PSF).transform(blurred), sharp)
        > decibels(blurred, sharp) + 1
    )


def test_the_errors_of_a_jpeg_are_not_amplified():
    sharp, file = colour(128), io.BytesIO()
    blurred = ndimage.gaussian_filter(sharp, (1.3, 1.3, 0))
    Image.fromarray(blurred.round().astype("u1")).save(file, "JPEG", quality=88)
    result = Deblur(psf=1.3).transform(Image.open(file))
    assert rms(result, sharp) < rms(blurred, sharp)


@pytest.mark.parametrize(
    "prior",
    [NLTV(), DtNFM(n_passes=1), FastDtNFM(effort="draft"), sklr.denoise],
    ids=["NLTV", "DtNFM", "draft", "function"],
)
def test_any_denoiser_is_a_prior(prior):
    assert rms(Deblur(prior, PSF, n_iter=6).transform(BLURRED), SHARP) < 0.7 * rms(
        BLURRED, SHARP
    )


def test_a_volume_has_a_psf_in_the_order_of_its_axes():
    psf = np.ones((5, 1, 3)) / 15
    blurred, sharp = shaken(tissue((24, 32, 34)), psf)
    result = Deblur(psf=psf, axes="ZYX", n_iter=6).transform(blurred)
    assert rms(result, sharp) < 0.6 * rms(blurred, sharp)
    turned = Deblur(psf=psf.T, axes="XYZ", n_iter=6).transform(blurred.T)
    assert_allclose(turned.T, result)


def test_missing_pixels_are_unseen():
    holes = np.random.default_rng(1).random(SHARP.shape) < 0.2
    holed = np.where(holes, np.nan, BLURRED)
    filled = Deblur(psf=PSF, nan_policy="fill").transform(holed)
    assert rms(filled, SHARP) < 0.6 * rms(BLURRED, SHARP)
    assert_array_equal(
        np.isnan(Deblur(psf=PSF, nan_policy="omit").transform(holed)), holes
    )


def test_blocks_and_chunks_leave_no_seam(monkeypatch):
    blurred, sharp = shaken(grey(70, 300))
    method = Deblur(psf=PSF, n_iter=6)
    whole = method.transform(blurred)
    lazy = method.transform(da.from_array(blurred, (64, 100))).compute()
    monkeypatch.setattr(tiling, "BLOCK_VALUES", 3 * 64 * 100)
    for result in lazy, method.transform(blurred):
        assert 0 < rms(result, whole) < 0.4 * rms(whole, sharp)
        assert abs(decibels(result, sharp) - decibels(whole, sharp)) < 0.2


@pytest.mark.filterwarnings("ignore:The best trial gained")
def test_pipelines_searches_and_stored_settings(tmp_path):
    clean, method = SHARP.astype("u1"), Deblur(FastDtNFM(), PSF, n_iter=4)
    grid = GridSearchCV(method, {"noise_scale": [0.1, 1]}, cv=NoSplit())
    assert grid.fit(BLURRED, clean).best_params_ == {"noise_scale": 1}
    found = OptunaSearch(method, n_trials=2).fit(BLURRED, clean).best_params_
    assert {"noise_scale", "estimator__lam"} <= set(found)
    pipeline = make_pipeline(HotPixelFilter(), method)
    save_settings(pipeline, tmp_path / "s.json")
    for copy in (
        load_settings(tmp_path / "s.json"),
        pickle.loads(pickle.dumps(pipeline)),
    ):
        assert_array_equal(copy.fit_transform(BLURRED), pipeline.fit_transform(BLURRED))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"psf": None}, "must be given"),
        ({"psf": []}, "empty"),
        ({"psf": [[np.nan]]}, "finite"),
        ({"psf": np.zeros((3, 3))}, "sum above zero"),
        ({"psf": np.ones(5)}, "2 dimensions"),
        ({"psf": np.ones((3, 3, 3))}, "not a volume"),
        ({"psf": np.ones((3, 65))}, "larger than"),
        ({"psf": -1}, "width above 0"),
        ({"psf": "psf.tif"}, "real numbers"),
        ({"psf": 1, "estimator": Anscombe(NLTV())}, "one of sklr's denoisers"),
    ],
)
def test_bad_settings_name_their_cause(settings, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        Deblur(**settings).fit(BLURRED)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    image, psf = BLURRED.clip(0, 255).astype("u1"), (PSF * 28 * 30).round().astype("u1")
    write_image("in.png", image)
    write_image("psf.png", np.dstack([psf] * 3))
    command = ["deblur", "in.png", "--overwrite", "-o"]
    assert main([*command, "a.png", "--psf", "psf.png", "--noise-scale", "2"]) == 0
    expected = Deblur(psf=PSF, noise_scale=2).transform(image)
    assert rms(read_image("a.png").pixels, expected) < 0.3
    assert main([*command, "a.png", "--psf", "1.2", "--method", "nltv"]) == 0
    assert_array_equal(read_image("a.png").pixels, Deblur(NLTV(), 1.2).transform(image))
    assert main([*command, "psf.png", "--psf", "psf.png"]) == 1
    assert main([*command, "b.png"]) == 1
    assert "--psf must be given" in capsys.readouterr().err


def test_the_command_sharpens_a_jpeg_in_which_no_noise_is_found(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sharp = grey(128)
    blurred = 255 * ndimage.gaussian_filter((sharp / 255) ** 2.2, 1.5) ** (1 / 2.2)
    Image.fromarray(blurred.round().astype("u1")).save("soft.jpg", quality=85)
    soft = read_image("soft.jpg").pixels
    assert not estimate_noise(soft).sigma.any()
    assert main(["deblur", "soft.jpg", "-o", "sharp.png", "--psf", "1.5"]) == 0
    assert decibels(read_image("sharp.png").pixels, sharp) > decibels(soft, sharp) + 1


def test_a_channels_units_do_not_reach_the_others():
    blurred, _ = shaken(colour(54)[..., :2])
    even = Deblur(psf=PSF, sigma=2).transform(blurred)
    uneven = Deblur(psf=PSF, sigma=[2, 10]).transform(blurred * [1, 5])
    assert rms(uneven / [1, 5], even) < 1.5


def test_the_pages_of_a_psf_are_its_planes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    psf = np.ones((5, 1, 3), "f4")
    blurred, _ = shaken(tissue((12, 24, 26)), psf / psf.sum())
    np.save("in.npy", blurred)
    for plane in psf:
        tifffile.imwrite("psf.tif", plane, append=True, metadata=None)
    command = "deblur in.npy -o out.npy --axes ZYX --psf psf.tif --overwrite"
    assert main(command.split()) == 0
    assert rms(np.load("out.npy"), Deblur(psf=psf, axes="ZYX").transform(blurred)) < 0.1
    tifffile.imwrite("psf.tif", psf[:, 0], append=True, metadata=None)
    assert main(command.split()) == 1
    assert "differ in size" in capsys.readouterr().err
