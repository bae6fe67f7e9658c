"""Nothing is invented, and no noise is missed in silence."""

import warnings

import numpy as np
import pytest
from pictures import ESTIMATORS, colour, decibels, grey, noisy, rms, sample
from PIL import Image
from scipy import ndimage
from sklearn.base import clone

import sklr
from sklr import DtNFM, FastDtNFM
from sklr.cli import main
from sklr.noise import Rician, Speckle, estimate_sigma, measure_noise


def random(seed=0):
    return np.random.default_rng(seed)


@pytest.mark.parametrize(
    "noise",
    [
        random().normal(0, 10, (512, 512)),
        random().normal(0, 10, (512, 512, 3)),
        random().poisson(3, (512, 512)) - 3.0,
    ],
    ids=["grey", "colour", "photons"],
)
def test_an_empty_sky_gets_next_to_no_stars(noise):
    off = np.abs(np.atleast_3d(sklr.denoise(100 + noise) - 100)).max(axis=2)
    assert ndimage.label(off > 0.75 * noise.std())[1] <= 3


def test_a_field_of_faint_stars_keeps_more_than_a_few_of_them_do():
    def kept(step):
        shares = []
        for seed in range(2):
            centres = np.mgrid[12:256:step, 12:256:step].reshape(2, -1, 1)
            down, across = np.exp(-(((np.arange(256) - centres) / 1.5) ** 2) / 2)
            stars = 15 * down.T @ across
            near = stars > stars.max() / 20
            result = sklr.denoise(random(seed).normal(100 + stars, 10))
            shares.append((result - 100)[near].sum() / stars[near].sum())
        return np.mean(shares)

    assert 1.1 > kept(22) > max(0.65, kept(75))


def four_channels():
    clean = np.dstack([colour(48), grey(48)])
    image = random().normal(clean, 10)
    image[..., 0] = random().poisson(clean[..., 0] / 8) * 8
    return image, clean


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: type(e).__name__)
@pytest.mark.parametrize("seed", range(2))
def test_no_result_depends_on_the_scale_or_the_offset(estimator, seed):
    image = abs(four_channels()[0]) + 1
    image = image[..., 0] if type(estimator).__name__ == "Bayer" else image
    scale = 10 ** random(seed).uniform(6, 12) if seed else 1e-12
    # For these two, zero is the absence of signal.
    offset = 0 if isinstance(estimator, Rician | Speckle) else 1e7 * scale * seed
    estimator = clone(estimator).set_params(
        **({"n_passes": 1} if hasattr(estimator, "n_passes") else {})
    )
    usual = estimator.transform(image)
    result = (estimator.transform(image * scale + offset) - offset) / scale
    assert rms(result, usual) <= 0.1 * rms(usual, image) + 1e-6


@pytest.mark.parametrize("Method", [FastDtNFM, DtNFM, sklr.NLTV])
@pytest.mark.parametrize("is_blind", [False, True])
def test_a_channel_is_not_harmed_by_the_units_of_another(Method, is_blind):
    clean, units = colour(48), np.array([1, 1e-3, 1e6])
    image = noisy(clean, 10)
    sigma = None if is_blind else 10
    result = Method(sigma=sigma and sigma * units).transform(image * units) / units
    usual = Method(sigma=sigma).transform(image)
    assert decibels(result, clean) > decibels(usual, clean) - 0.5


def test_small_colour_areas_of_white_noise_are_white():
    kinds = [
        measure_noise(random(i).normal(0, 1, (24, 24, 3))).kind for i in range(100)
    ]
    assert kinds.count("correlated") < 5


@pytest.mark.parametrize("seed", range(3))
def test_a_movie_whose_frames_repeat_is_denoised(seed):
    clean, frames = np.array([grey(64)] * 40), np.arange(40)
    movie = random(seed).normal(clean, 12)[frames // 4 * 4 + frames % 4 // 3]
    assert rms(sklr.denoise(movie, axes="TYX"), clean) < 8


def test_a_pattern_on_the_sensor_goes_in_a_pan():
    scene = sample("astronaut")[..., 1]
    clean = np.array([scene[60 + 2 * i :, 150 + i :][:64, :64] for i in range(16)])
    film = (
        clean + random(1).normal(0, 9, (64, 64)) + random(2).normal(0, 3, clean.shape)
    )
    together, apart = (
        decibels(sklr.denoise(film, axes=a), clean) for a in ("TYX", "NYX")
    )
    assert together > apart - 0.3


def test_noise_in_false_colour_is_found_in_each_channel():
    heat = noisy(sample("camera")[:256, 128:384] * 0.8 + 25, 3) / 255
    rainbow = (1.5 - abs(4 * heat[..., None] - [3, 2, 1])).clip(0, 1)
    assert (estimate_sigma((255 * rainbow).astype(np.uint8)) > 4).all()


def test_an_unchanged_result_is_announced():
    steps = np.kron(random().integers(256, size=(4, 4)), np.ones((16, 16)))
    with pytest.warns(UserWarning, match="unchanged.*sigma") as caught:
        sklr.denoise(steps)
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="unchanged.*denoiser alone"):
        Speckle(FastDtNFM()).transform(steps + 1)
    with pytest.warns(UserWarning, match="unchanged.*grain=1"):
        sklr.denoise(noisy(colour(32)), noise_scale=0, chroma_scale=3)
    with warnings.catch_warnings(action="error"):
        sklr.denoise(steps, 0), sklr.denoise(noisy(steps))


def test_a_phase_is_announced():
    y, x = np.indices((96, 96))
    phase = np.angle(
        np.exp(1j * (x / 5 + y**2 / 900 + random().normal(0, 0.2, x.shape)))
    )
    with pytest.warns(UserWarning, match="wrap around"):
        sklr.denoise(phase)
    with warnings.catch_warnings(action="error"):
        for image in noisy(sample("text"), 10), noisy(sample("horse") * 255, 10):
            sklr.denoise(image, effort="draft")


def test_a_micrographs_caption_is_not_taken_for_a_phase():
    image = noisy(np.full((96, 96), 128.0), 10)
    image[0, 0], image[80:] = 255, 240 * random().integers(0, 2, (16, 96))
    with warnings.catch_warnings(action="error"):
        sklr.denoise(image, 10, effort="draft")


@pytest.mark.parametrize("share", [0.4, 1])
def test_grain_puts_back_a_share_of_the_removed_luma(share):
    for image in noisy(colour(32)), noisy(grey(32))[..., None]:
        smooth, grainy = (sklr.denoise(image, grain=each) for each in (0, share))
        luma = (image - smooth).mean(axis=2, keepdims=True)
        assert abs(grainy - smooth - share * luma).max() < 1e-3


def test_the_command_takes_grain_and_tells_what_a_model_removed(tmp_path, capsys):
    image = noisy(colour(48), 10).clip(1, 255).astype(np.uint8)
    source, target = str(tmp_path / "a.png"), str(tmp_path / "b.png")
    Image.fromarray(image).save(source)
    assert main(["denoise", source, "-o", target, "--grain", "0.5"]) == 0
    assert rms(Image.open(target), sklr.denoise(image, grain=0.5)) < 0.01
    assert main(["denoise", source, "-o", target, "--model=photon", "--overwrite"]) == 0
    assert "photon model, which removed noise of " in capsys.readouterr().out
