"""The check of a residual passes a perfect result, and finds what was erased."""

import numpy as np
import pytest
from pictures import camera_noisy, noisy
from scenes import leaves, photographed, tissue
from scipy.ndimage import gaussian_filter, median_filter

from sklr import FastDtNFM
from sklr.cli import main
from sklr.io import read_image, write_image
from sklr.metrics import check_residual

CLEAN = leaves(192)
PAIRS = {
    "white": (noisy(CLEAN, 15), CLEAN),
    "grey": (noisy(CLEAN[..., 0], 10), CLEAN[..., 0]),
    "photons": (np.random.default_rng(0).poisson(CLEAN), CLEAN),
    "clipped": (noisy(CLEAN.clip(70) - 70, 10).clip(0), CLEAN.clip(70) - 70),
    "blotches": (camera_noisy(CLEAN, 5), CLEAN),
    "camera": photographed(CLEAN, 400),
}


@pytest.mark.parametrize("name", PAIRS)
def test_a_perfect_result_passes_and_a_blur_fails(name):
    image, clean = PAIRS[name]
    assert check_residual(image, clean) and check_residual(image, image)
    for blurred in (
        gaussian_filter(image, 2, axes=(0, 1)),
        median_filter(image, 7, axes=(0, 1)),
    ):
        assert not check_residual(image, blurred)


def test_our_own_result_passes():
    image, _ = PAIRS["white"]
    report = check_residual(image, FastDtNFM().transform(image))
    assert str(report).startswith("Passed") and 0.85 < report.ratio < 1


@pytest.mark.parametrize("axes", ["ZYX", "XYZ"])
def test_a_lost_spot_is_placed(axes):
    clean, spot = tissue((40, 48, 56)), np.zeros((40, 48, 56))
    spot[10, 20, 33] = 1500
    image = np.random.default_rng(0).normal(clean + gaussian_filter(spot, 1.5), 10)
    report = check_residual(image, clean, axes=axes)
    assert len(report.places) == 1 and "structure in 1 place" in str(report)
    assert report.places[0].position == pytest.approx((10, 20, 33), abs=1)


def test_missing_pixels_a_given_level_and_no_noise():
    image, clean = PAIRS["grey"]
    holed = np.where(clean > 180, np.nan, image)
    assert check_residual(holed, clean, nan_policy="omit")
    assert check_residual(image, clean, sigma=5).ratio == pytest.approx(2, rel=0.02)
    assert not check_residual(clean, gaussian_filter(clean, 1), sigma=0)
    assert check_residual(np.ones((3, 3)), np.ones((3, 3)))
    with pytest.raises(ValueError, match="differ in shape"):
        check_residual(image, clean[1:])


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    image, clean = PAIRS["white"]
    blurred = gaussian_filter(image, (2, 2, 0))
    for name, pixels in dict(a=image, clean=clean, blur=blurred).items():
        write_image(f"{name}.png", pixels.round().clip(0, 255).astype("u1"))
    assert main(["check", "a.png", "clean.png"]) == 0
    assert main(["check", "a.png", "blur.png", "--plot", "p.png"]) == 1
    said = capsys.readouterr().out
    assert "Passed" in said and "Failed" in said
    red, green = np.moveaxis(read_image("p.png").pixels, 2, 0)[:2]
    assert np.sum((red == 255) & (green == 0)) > 100
    assert (
        main(["check", "a.png", "blur.png", "--plot", "blur.png", "--overwrite"]) == 1
    )
    assert "replace the image" in capsys.readouterr().err
