"""Volumes, films and spectral cubes."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pictures import colour, decibels, grey, rms, sample
from scipy.ndimage import gaussian_filter

from sklr import NLTV, FastDtNFM
from sklr._run import tiling
from sklr.lowrank import LowRankDenoiser
from sklr.metrics import psnr, ssim, sure
from sklr.model_selection import OptunaSearch
from sklr.noise import NoiseModel, add_noise, estimate_noise, estimate_sigma


def spoil(clean, sigma=20):
    return clean + sigma * np.random.default_rng(0).standard_normal(clean.shape)


def volume(*shape):
    field = gaussian_filter(np.random.default_rng(1).standard_normal(shape), 2.5)
    return 128 + 70 * np.tanh(3 * field / field.std())


def film(step, count=8, name="astronaut", side=56):
    frames = (sample(name)[90 + i :, 150 + step * i :] for i in range(count))
    return np.array([frame[:side, :side] for frame in frames])


def gains(clean, axes, sigma=20, Method=FastDtNFM):
    """Return each plane's gain over denoising the planes separately."""
    image = spoil(clean, sigma)
    joint, separate = (Method(axes=a).transform(image) for a in (axes, "N" + axes[1:]))
    return [
        decibels(a, c) - decibels(b, c)
        for a, b, c in zip(joint, separate, clean, strict=True)
    ]


VOLUME = volume(20, 40, 44)
NOISY = spoil(VOLUME)


def test_axes_in_any_order_and_case(estimator):
    stack = np.abs(NOISY[:4, :14, :16])
    expected = estimator.set_params(axes="ZYX").transform(stack)
    turned = estimator.set_params(axes="xnzy").transform(
        stack.transpose(2, 0, 1)[:, None]
    )
    assert_array_equal(turned[:, 0].transpose(1, 2, 0), expected)


@pytest.mark.parametrize(
    ("axes", "message"),
    [("ZYXC", r"'ZYXC'.*\(20, 40, 44\)"), ("ZZX", "must have Y and X"), ("QYX", "QYX")],
)
def test_axes_that_do_not_fit(estimator, axes, message):
    with pytest.raises(ValueError, match=message):
        estimator.set_params(axes=axes).fit(NOISY)


def test_the_papers_take_planes_apart():
    assert_array_equal(NLTV(axes="ZYX").transform(NOISY)[3], NLTV().transform(NOISY[3]))


@pytest.mark.parametrize("Method", [FastDtNFM, LowRankDenoiser])
def test_volumes_and_films_gain_on_every_plane(Method):
    assert min(gains(VOLUME, "ZYX", Method=Method)) > 0.5
    assert min(gains(film(2), "TYXC", Method=Method)) > 0.5
    assert estimate_sigma(NOISY, axes="ZYX") == pytest.approx(20, rel=0.08)


def flash():
    frames = film(0)
    frames[4] = frames[4] / 2 + 130
    return frames


HARD = {
    "one plane": lambda: film(1, 1),
    "two planes": lambda: film(1, 2),
    "three planes": lambda: film(1, 3),
    "thick slices": lambda: volume(48, 56, 56)[::8, ..., None],
    "fast motion": lambda: film(25),
    "a cut": lambda: np.concatenate([film(1, 4), film(1, 5, "coffee")]),
    "a flash": flash,
}


@pytest.mark.parametrize("name", HARD)
def test_no_worse_than_plane_by_plane(name):
    found = gains(HARD[name](), "TYXC")
    assert np.mean(found) >= -0.05 and min(found) > -0.3


def test_a_cell_that_fires_once_leaves_no_ghost():
    clean = np.array([grey(48) / 2] * 12)
    cell = np.hypot(*(np.indices((48, 48)) - 24)) < 4
    clean[5, cell] += 100
    noises = np.random.default_rng(0).normal(0, 10, (7, *clean.shape))
    results = np.array([FastDtNFM(axes="TYX").transform(clean + n) for n in noises])
    errors = np.mean((results - clean)[:, :, cell], axis=(0, 2))
    assert np.abs(errors).max() < 5


def test_each_frame_keeps_its_mean_as_it_bleaches():
    image = spoil(VOLUME * np.geomspace(1, 0.3, 20)[:, None, None])
    result = FastDtNFM(axes="TYX").transform(image)
    assert_allclose(result.mean(axis=(1, 2)), image.mean(axis=(1, 2)), atol=0.02)


def test_blocks_and_chunks_leave_no_seam(monkeypatch, capsys):
    clean = volume(56, 24, 100)
    image, method = spoil(clean), FastDtNFM(axes="ZYX", effort="fast")
    whole = method.transform(image)
    lazy = method.transform(da.from_array(image, (28, 24, 50))).compute()
    monkeypatch.setattr(tiling, "BLOCK_VALUES", 30_000)
    assert len(tiling.blocks(*image.shape, 1)) >= 4
    for result in lazy, method.set_params(verbose=True).transform(image):
        for others in (1, 2), (0, 1):
            assert np.sqrt(np.mean((result - whole) ** 2, axis=others)).max() < 0.5
    assert "100%" in capsys.readouterr().err


def test_a_map_for_a_volume_serves_a_series():
    levels = 20.0 * (np.indices(VOLUME.shape).sum(axis=0) > 50)
    series = add_noise(np.stack([VOLUME] * 2), levels, axes="TZYX", random_state=0)
    result = FastDtNFM(axes="TZYX", sigma=levels).transform(series)
    assert_array_equal(result != series, [levels > 0] * 2)
    assert_array_equal(
        result[1], FastDtNFM(axes="ZYX", sigma=levels).transform(series[1])
    )


def cube(bands=40):
    spectra = gaussian_filter(np.random.default_rng(2).random((3, bands)), (0, 2))
    return colour(64) @ spectra


def test_many_bands_with_their_own_noise():
    clean, levels = cube(), np.linspace(5, 30, 40)
    image = spoil(clean, levels)
    assert_allclose(estimate_noise(image, axes="YXC").sigma, levels, rtol=0.1)
    assert rms(FastDtNFM(axes="YXC").transform(image), clean) < 4


def test_odd_bands_and_rare_spectra_survive_and_harm_no_other():
    clean = cube()
    usual = rms(FastDtNFM(axes="YXC").transform(spoil(clean))[..., 3:], clean[..., 3:])
    clean[..., 2] = grey(64)
    clean[30, 30, 10:20] += 150
    image = spoil(clean)
    image[..., 0], image[..., 1] = 0, spoil(clean[..., 1], 3000)
    result = FastDtNFM(axes="YXC").transform(image)
    assert not result[..., 0].any() and rms(result[..., 2], clean[..., 2]) < 15
    assert abs(np.mean((result - clean)[30, 30, 10:20])) < 50
    assert rms(result[..., 3:], clean[..., 3:]) < 1.2 * usual


def test_scores_and_searches_take_axes():
    assert psnr(VOLUME, NOISY, data_range=255, axes="ZYX") == pytest.approx(
        decibels(NOISY, VOLUME)
    )
    assert 0 < ssim(VOLUME, NOISY, data_range=255, axes="ZYX") < 1
    method = FastDtNFM(axes="ZYX", effort="fast", sigma=20)
    assert sure(method, NOISY, sigma=20) == pytest.approx(
        rms(method.transform(NOISY), VOLUME) ** 2, rel=0.4
    )
    search = OptunaSearch(
        FastDtNFM(lam=0.6, effort="fast"), axes="ZYX", n_trials=2, data_range=255
    )
    assert search.fit(NOISY, VOLUME).best_params_["lam"] == 1
    assert search.best_estimator_.axes == "ZYX"


@pytest.mark.parametrize("channels", [1, 2, 3])
def test_a_stack_that_dims_with_depth_may_have_channels(channels):
    clean = film(1, 12)[..., :channels] / np.exp(np.arange(12) / 8)[:, None, None, None]
    counts = np.random.default_rng(0).poisson(clean).astype("u2")
    assert rms(FastDtNFM(axes="ZYXC").transform(counts), clean) < rms(counts, clean)


@pytest.mark.parametrize("part", ["drift", "profile"])
def test_a_method_for_single_planes_gives_each_its_own_level(part):
    levels = np.array([2.0, 8, 30])
    stack = np.random.default_rng(0).normal(grey(32), levels[:, None, None])
    shaped = levels if part == "drift" else levels[:, None, None] * np.ones((2, 2))
    noise = NoiseModel("varying", 1.0, **{part: shaped / 10})
    result = NLTV(sigma=noise, noise_scale=10, axes="YXZ").transform(stack.T).T
    for plane, found, level in zip(stack, result, levels, strict=True):
        assert rms(found, NLTV(sigma=level).transform(plane.T).T) < 0.1 * level


def test_a_model_takes_plain_numbers():
    noise = NoiseModel("varying", 20, drift=[1, 2])
    assert str(noise) == "varying noise, sigma 20 (x1.00 to x2.00 by plane)"
