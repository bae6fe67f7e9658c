"""Noise whose spectrum is known, or is measured."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pictures import colour, decibels, grey, rms
from scipy import fft, ndimage, signal

from sklr import NLTV, FastDtNFM
from sklr.cli import main
from sklr.io import read_image, write_image
from sklr.model_selection import load_settings, save_settings
from sklr.noise import NoiseModel, measure_noise
from sklr.noise._psd import variances_in

Y, X = np.indices((21, 21)) - 10
KERNELS = {
    "stripes": np.cos(Y + X) * np.exp(-(Y**2 + X**2) / 40),
    "grain": np.exp(-(Y**2 + X**2) / 2),
    "rows": (Y == 0) * np.exp(-(X**2) / 20) + 0.5 * (Y == 0) * (X == 0),
}


def coloured(name, shape, sigma=25, seed=0):
    """Return noise, and its PSD."""
    kernel = KERNELS[name] * sigma / np.linalg.norm(KERNELS[name])
    white = np.random.default_rng(seed).normal(
        size=(shape[0] + 20, shape[1] + 20, *shape[2:])
    )
    noise = signal.convolve(
        white, kernel.reshape(21, 21, *[1] * len(shape[2:])), "valid"
    )
    return noise, np.abs(fft.fft2(kernel, (64, 50))) ** 2


def test_the_variances_in_a_frame_are_those_of_the_noise():
    noise, psd = coloured("stripes", (15, 18, 1500))
    seen = np.mean(np.abs(fft.rfft2(noise, axes=(0, 1), norm="ortho")) ** 2, axis=2)
    assert_allclose(seen, variances_in(psd, (15, 18)), rtol=0.25)


@pytest.mark.parametrize(("name", "least"), [("stripes", 9), ("grain", 3), ("rows", 5)])
@pytest.mark.parametrize("clean", [grey(96), colour(96)], ids=["grey", "colour"])
def test_a_known_or_measured_spectrum_is_removed(name, least, clean):
    noise, psd = coloured(name, clean.shape)
    dark, _ = coloured(name, (192, 192, *clean.shape[2:]), seed=1)
    known, measured = (
        decibels(FastDtNFM(sigma=model).transform(clean + noise), clean)
        for model in (NoiseModel.from_psd(psd), measure_noise(dark + 100))
    )
    assert known > decibels(noise, 0) + least and measured > known - 0.7


def test_other_methods_and_stacks_take_a_psd(tmp_path):
    noise, psd = coloured("grain", (48, 48, 4))
    clean, model = np.dstack([grey(48)] * 4), NoiseModel.from_psd(psd)
    assert model.sigma == pytest.approx([25])
    for method in NLTV(sigma=model, axes="YXN"), FastDtNFM(sigma=model, axes="YXZ"):
        result = method.transform(clean + noise)
        assert rms(result, clean) < 0.8 * 25
        save_settings(method, tmp_path / "s.json", overwrite=True)
        assert_allclose(
            load_settings(tmp_path / "s.json").transform(clean + noise), result, atol=1
        )


def test_white_noise_is_found_to_be_white():
    assert NoiseModel.from_psd(np.full((8, 8, 2), [4, 9])).sigma.tolist() == [2, 3]
    assert NoiseModel.from_psd(np.ones((8, 8))).kind == "white"
    slope, kinds = np.arange(80)[:, None, None] / 2, []
    for seed in range(10):
        dark = np.random.default_rng(seed).normal(slope, [3, 5, 8], (80, 70, 3))
        dark[4, 5] = 4000  # a hot pixel
        kinds.append((noise := measure_noise(dark)).kind)
        assert_allclose(noise.sigma, [3, 5, 8], rtol=0.08)
    assert kinds.count("white") >= 9


def test_a_psd_for_sigma_gets_a_hint():
    _, psd = coloured("grain", (8, 8))
    with pytest.warns(UserWarning, match="from_psd"):
        NLTV(sigma=psd).fit(np.zeros(psd.shape))
    with pytest.raises(ValueError, match="from_psd"):
        NLTV(sigma=psd).fit(grey())


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: NoiseModel.from_psd([[-1.0]]), "not negative"),
        (lambda: NoiseModel.from_psd(np.ones(4)), "shape"),
        (lambda: NoiseModel.from_psd(np.ones((4, 4), complex)), "real"),
        (lambda: measure_noise(np.ones((4, 40))), "needs 8 x 8"),
        (lambda: measure_noise([np.ones((9, 9)), np.ones((9, 10))]), "one shape"),
        (lambda: measure_noise(np.ma.masked_all((9, 9))), "missing"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()


def test_the_commands_measure_the_noise(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    clean = ndimage.gaussian_filter(np.hstack([np.full((64, 48), 90), grey(64)]), 0.5)
    image = (clean + coloured("stripes", clean.shape)[0]).astype("f4")
    write_image("in.tif", image)
    write_image("dark.tif", image[:, :40])
    expected = FastDtNFM(sigma=measure_noise(image[:, :40])).transform(image)
    for flags in ["--noise-from", "dark.tif"], ["--noise-region", "0:64,0:40"]:
        assert main(["denoise", "in.tif", "-o", "out.tif", "--overwrite", *flags]) == 0
        assert_array_equal(read_image("out.tif").pixels, expected)
        capsys.readouterr()
        for command in ["estimate", "in.tif"], ["check", "in.tif", "out.tif"]:
            main([*command, *flags])
            assert str(measure_noise(image[:, :40])) in capsys.readouterr().out
    assert main(["estimate", "in.tif", "--noise-region", "0:65,0:40"]) == 1
    assert "goes to 65 along Y" in capsys.readouterr().err
    assert (
        main(
            [
                "denoise",
                "in.tif",
                "-o",
                "dark.tif",
                "--overwrite",
                "--noise-from",
                "dark.tif",
            ]
        )
        == 1
    )
