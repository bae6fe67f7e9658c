"""A camera's tone curve darkens a noisy picture. That is found, and undone."""

from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import camera_noisy, noisy, rms
from scenes import leaves, photographed
from scipy.ndimage import zoom

from sklr import NLTV, FastDtNFM
from sklr.model_selection import load_settings, save_settings
from sklr.noise import NoiseModel, estimate_noise
from sklr.noise._bias import moments

SCENE = 0.6 * zoom(leaves(64), (3, 3, 1), order=1)
IMAGE, CLEAN = (x.astype(float) for x in photographed(SCENE, photons=40))
NOISE = estimate_noise(IMAGE)


def darkening(result, clean=CLEAN):
    return np.mean(clean - result)


@pytest.mark.parametrize("gamma", [1, 2.2])
def test_the_table_matches_a_simulation(gamma):
    table = moments(gamma)
    noise = np.random.default_rng(0).normal(size=(200_000, 1))
    values = np.maximum(table.clean[:40:9] ** gamma + noise, 0) ** (1 / gamma)
    assert table.mean[:40:9] == pytest.approx(values.mean(axis=0), abs=0.01)
    assert table.deviation[:40:9] == pytest.approx(values.std(axis=0), abs=0.01)


def test_the_curve_is_found_and_shown():
    assert NOISE.tone == pytest.approx([2.2, 0], abs=0.25)
    assert "tone curve of gamma 2." in str(NOISE)


def test_every_method_undoes_the_darkening(Method):
    part = np.s_[:64, :64]
    with_curve, without = (
        Method(sigma=noise).transform(IMAGE[part])
        for noise in (NOISE, replace(NOISE, tone=None))
    )
    assert abs(darkening(with_curve, CLEAN[part])) < darkening(without, CLEAN[part]) / 2
    assert rms(with_curve, CLEAN[part]) < rms(without, CLEAN[part])


def test_it_is_the_same_blind_in_any_units_with_holes_and_on_dask():
    expected = FastDtNFM().transform(IMAGE)
    assert abs(darkening(expected)) < darkening(IMAGE) / 3
    assert rms((FastDtNFM().transform(IMAGE / 255 - 3) + 3) * 255, expected) < 0.1
    assert (
        rms(FastDtNFM().transform(da.from_array(IMAGE, 96)).compute(), expected) < 0.3
    )
    holed = np.ma.array(IMAGE, mask=False)
    holed[::7, 60:130:5] = np.ma.masked
    assert abs(np.mean(FastDtNFM().transform(holed) - expected)) < 0.3


def test_a_number_for_sigma_keeps_the_mean():
    result = FastDtNFM(sigma=20).transform(IMAGE)
    assert result.mean() == pytest.approx(IMAGE.mean(), abs=0.05)


@pytest.mark.parametrize(
    "image",
    [
        noisy(SCENE),
        noisy(SCENE - 40).clip(0),
        camera_noisy(SCENE),
        np.random.default_rng(0).poisson(SCENE / 10),
        np.random.default_rng(0).poisson(SCENE**2).astype("u2"),
        noisy(np.where(SCENE[..., 0] > 45, 250, 30), 5).clip(0, 255),
        noisy(SCENE + 500)
        - 150 * (np.random.default_rng(1).random(SCENE.shape) < 0.01),
    ],
    ids=["white", "clipped", "blotches", "photons", "linear", "scan", "cold pixels"],
)
def test_other_noise_shows_no_curve(image):
    assert estimate_noise(image).tone is None


def test_the_curve_is_saved_and_checked(tmp_path):
    save_settings(NLTV(sigma=NOISE), tmp_path / "s.json")
    assert_array_equal(load_settings(tmp_path / "s.json").sigma.tone, NOISE.tone)
    with pytest.raises(ValueError, match="tone"):
        NLTV(sigma=NoiseModel("white", np.ones(3), tone=np.zeros(2))).fit(IMAGE)
