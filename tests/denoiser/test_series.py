"""Series: the noise is measured from the repeats, and all of the time axis is used."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pictures import grey, rms, sample
from scenes import spectra, tissue
from scipy import ndimage, signal

from sklr import NLTV, FastDtNFM
from sklr._run import job, tiling
from sklr.noise import Anscombe, Rician, estimate_noise, estimate_sigma


def random(seed=0):
    return np.random.default_rng(seed)


def gain(result, image, clean):
    return 20 * np.log10(rms(image, clean) / rms(result, clean))


def decays(count=24, shape=(8, 32, 32)):
    """Volumes, as ZYXT, of a textured tissue whose signal decays at its own rate."""
    texture = 1 + 0.2 * random(1).normal(size=shape)
    rates = tissue(shape)[..., None] / 100 * np.linspace(0, 1.5, count)
    return 150 * texture[..., None] * np.exp(-rates)


def cells(frames=96, side=40):
    y, x = np.indices((side, side))
    places = random(2).uniform(4, side - 4, (5, 2))
    shapes = np.array([np.exp(-((y - a) ** 2 + (x - b) ** 2) / 18) for a, b in places])
    traces = signal.lfilter([3], [1, -0.9], random(3).random((5, frames)) < 0.03)
    ground = random(4).uniform(1, 3, (side, side))
    return 2 * (ground + np.einsum("kt,kyx->tyx", traces, shapes))


def zero_filled(x):
    return signal.resample(
        signal.resample(x, 2 * x.shape[1], axis=1), 2 * x.shape[2], axis=2
    )


CLEAN = decays()
LEVELS = np.linspace(4, 7, 8)[:, None, None, None] * np.linspace(1, 2, 32)[:, None]
IMAGE = random().normal(CLEAN, LEVELS)


def test_the_noise_is_mapped_in_three_dimensions_whatever_the_texture():
    noise = estimate_noise(IMAGE, axes="ZYXT")
    ratios = noise.sigma_map(IMAGE.shape, axes="ZYXT") / LEVELS
    assert noise.kind == "varying" and rms(ratios, 1) < 0.13
    assert estimate_sigma(IMAGE, axes="ZYXT") == pytest.approx(rms(LEVELS), rel=0.07)
    for clean in CLEAN, decays(shape=(16, 64, 64)):
        even = estimate_noise(random().normal(clean, 5), axes="ZYXT")
        assert even.kind == "white" and even.sigma == pytest.approx(5, rel=0.07)


def test_each_volume_has_its_own_level():
    levels = np.resize([2.0, 2.6, 1.6], 24)
    levels[7] = 8
    image = random().normal(decays(), levels)
    errors = np.abs(estimate_noise(image, axes="ZYXT").sigma / levels - 1)
    assert errors.max() < 0.15 and np.quantile(errors, 0.9) < 0.1


def test_detail_in_one_volume_alone_is_not_its_noise():
    image = random().normal(decays(), 2)
    texture = ndimage.gaussian_filter(random(5).normal(size=image.shape[:3]), 0.7)
    image[..., 0] += 40 * texture / texture.std()
    errors = np.abs(estimate_noise(image, axes="ZYXT").sigma / 2 - 1)
    assert errors.max() < 0.15 and np.quantile(errors, 0.9) < 0.1


def test_the_map_of_photon_noise_follows_single_bright_pixels():
    bright = random(1).random((64, 64)) < 0.05
    clean = np.where(bright, 400, 25)[..., None] * np.linspace(0.8, 1.2, 16)
    profile = estimate_noise(random().poisson(clean), axes="YXC").profile[0]
    assert 3.3 < np.median(profile[bright]) / np.median(profile[~bright]) < 4.7


def test_a_series_gains_far_more_than_its_volumes_apart():
    joint, separate = (FastDtNFM(axes=a).transform(IMAGE) for a in ("ZYXT", "ZYXN"))
    assert gain(joint, IMAGE, CLEAN) > max(gain(separate, IMAGE, CLEAN) + 5, 8)
    noise = estimate_noise(IMAGE, axes="ZYXT")
    assert_array_equal(FastDtNFM(axes="ZYXT", sigma=noise).transform(IMAGE), joint)
    assert NLTV(axes="ZYXT", sigma=noise).fit(IMAGE)


def test_channels_and_batches_may_lie_anywhere():
    clean = np.stack([CLEAN[:4], 100 + CLEAN[4:] / 2])[None]
    image = random().normal(clean, np.reshape([4, 12], (2, 1, 1, 1, 1)))
    assert_allclose(estimate_sigma(image, axes="NCZYXT"), [[4, 12]], rtol=0.1)
    result = FastDtNFM(axes="NCZYXT").transform(image)
    assert gain(result, image, clean) > 8
    turned = FastDtNFM(axes="TXYZCN").transform(image.T).T
    assert_array_equal(turned, result)
    assert (
        gain(FastDtNFM(axes="NCZYXT", sigma=[4, 12]).transform(image), image, clean) > 8
    )


def test_blocks_runs_and_chunks_lose_little(monkeypatch):
    method = FastDtNFM(axes="ZYXT", effort="fast")
    whole = gain(method.transform(IMAGE), IMAGE, CLEAN)
    lazy = da.from_array(IMAGE, (8, 16, 32, 1))
    assert gain(method.transform(lazy).compute(), IMAGE, CLEAN) > whole - 0.2
    monkeypatch.setattr(tiling, "BLOCK_VALUES", 40_000)
    monkeypatch.setattr(job, "_MAX_CHANNELS", 12)
    for result in method.transform(IMAGE), method.transform(lazy).compute():
        assert gain(result, IMAGE, CLEAN) > whole - 3


def test_a_few_active_voxels_survive():
    task, box = np.arange(48) // 6 % 2 - 0.5, np.s_[3:6, 9:12, 14:17]
    clean = np.repeat(CLEAN[..., :1], 48, axis=3)
    clean[box] += 10 * task
    image = random().normal(clean, 10)
    result = FastDtNFM(axes="ZYXT").transform(image)
    assert np.mean(result[box] @ task) > 0.7 * np.mean(image[box] @ task)


def test_a_gap_in_a_faint_label_that_alternates_is_kept():
    head, gap = 10 * tissue((16, 32, 32))[..., None], np.s_[5:11, 6:14, 6:14]
    head[:, 20:] = 0
    signs = np.resize([0.5, -0.5], 40)
    levels = random(1).uniform(19, 21, 40)
    healthy = random().normal(head + 5 * head / head[gap].mean() * signs, levels)
    ill = healthy.copy()
    ill[gap] -= 5 * signs
    with_it, without = map(FastDtNFM(axes="ZYXT").transform, (healthy, ill))
    kept = np.mean((with_it - without)[gap] / signs) / 5
    assert kept > 0.55


def test_volumes_in_motion_are_no_worse_than_apart():
    clean = np.stack([tissue((8, 24, 100))[..., 7 * i : 7 * i + 24] for i in range(10)])
    image = random().normal(clean, 10)
    joint, separate = (FastDtNFM(axes=a).transform(image) for a in ("TZYX", "NZYX"))
    assert gain(joint, image, clean) > gain(separate, image, clean) - 0.2


def test_bands_that_share_their_noise_are_no_worse_than_apart():
    clean = spectra(24)
    noise = ndimage.convolve1d(random().normal(size=clean.shape), [4, 8, 4], axis=2)
    joint, separate = (
        FastDtNFM(axes=a).transform(clean + noise) for a in ("YXC", "YXN")
    )
    assert rms(joint, clean) < 1.1 * rms(separate, clean)


@pytest.mark.parametrize("method", [FastDtNFM(), Anscombe(FastDtNFM())], ids=str)
def test_a_movie_of_cells_is_denoised_along_its_time(method):
    clean = cells()
    image = random().poisson(clean).astype(float)
    result = method.set_params(axes="TYX").transform(image)
    assert gain(result, image, clean) > 13.5
    assert result.mean() == pytest.approx(clean.mean(), rel=0.01)


def test_a_small_thing_that_crosses_a_still_scene_is_kept():
    y, x = np.indices((40, 64))
    paths = np.array([np.hypot(y - 20, x - 8 - i) < 4 for i in range(48)])
    clean = grey(40, 64) + 30 * paths
    result = FastDtNFM(axes="TYX").transform(random().normal(clean, 10))
    assert abs(np.mean((result - clean)[paths])) < 3 and rms(result, clean) < 2.2


@pytest.mark.parametrize("frames", [6, 30])
def test_still_texture_is_not_noise(frames):
    clean = np.array([random(5).normal(100, 15, (48, 48))] * frames)
    image = random().normal(clean, 4)
    assert estimate_sigma(image, axes="TYX") == pytest.approx(4, rel=0.1)
    assert gain(FastDtNFM(axes="TYX").transform(image), image, clean) > 2


def test_still_texture_beside_motion_is_not_noise():
    grain = ndimage.gaussian_filter(random(5).normal(0, 40, (64, 96)), 0.7)
    clean = np.array([100 + grain] * 10)
    clean[:, :, :40] += [
        sample("camera")[100:164, 5 * i :][:, 150:190] for i in range(10)
    ]
    image = random().normal(clean, 4)
    assert gain(FastDtNFM(axes="TYX").transform(image), image, clean) > 0


def test_texture_that_passes_for_a_noisier_place_is_not_noise():
    clean = np.array(
        [sample("camera")[100:196, 5 * i :][:, 100:228] for i in range(10)]
    )
    clean = clean.astype(float)
    clean[:, :, 48:] = random(5).normal(120, 12, (96, 80))
    image = random().normal(clean, 4)
    assert estimate_sigma(image, axes="TYX") == pytest.approx(4, rel=0.2)
    assert gain(FastDtNFM(axes="TYX").transform(image), image, clean) > 1


def test_frames_that_share_their_noise_fall_back_on_the_estimate():
    image = np.repeat(random().normal(grey(64), 15, (1, 64, 64)), 30, axis=0)
    assert estimate_sigma(image, axes="TYX") == pytest.approx(15, rel=0.15)


@pytest.mark.parametrize(
    ("axes", "levels"),
    [
        ("ZYX", np.linspace(3, 20, 32)),
        ("TYX", np.geomspace(16, 8, 32)),
        ("TYX", np.repeat([2, 20], 16)),
    ],
    ids=["depth", "bleaching", "shots"],
)
def test_the_level_follows_the_planes(axes, levels):
    clean = tissue((32, 48, 48)) if axes == "ZYX" else np.array([grey(48)] * 32)
    image = random().normal(clean, levels[:, None, None])
    noise = estimate_noise(image, axes=axes)
    ratios = noise.sigma * noise.drift / levels
    assert rms(ratios, 1) < 0.13 and np.abs(ratios - 1).max() < 0.4
    assert "by plane" in str(noise)
    errors = FastDtNFM(axes=axes).transform(image) - clean
    assert (errors.std(axis=(1, 2)) < 0.7 * levels).all()


def test_a_moving_scene_has_neither_repeats_nor_drift():
    clean = np.array([sample("camera")[100:164, 4 * i : 4 * i + 64] for i in range(60)])
    noise = estimate_noise(random().normal(clean, 10), axes="TYX")
    assert noise.kind == "white" and noise.sigma == pytest.approx(10, rel=0.1)


@pytest.mark.parametrize("fill", [lambda x: x, zero_filled], ids=["plain", "filled"])
def test_rician_works_around_a_series(fill):
    small = decays(shape=(6, 24, 24)) / 3
    real, imaginary = random().normal(0, 8, (2, *small.shape))
    clean, image = np.abs(fill(small)), np.hypot(fill(small + real), fill(imaginary))
    plain = FastDtNFM(axes="ZYXT").transform(image)
    result = Rician(FastDtNFM(axes="ZYXT")).transform(image)
    assert gain(result, image, clean) > max(gain(plain, image, clean), 6)
    assert abs(np.mean(result - clean)) < np.mean(plain - clean) / 3


def test_rician_finds_correlated_noise_in_one_volume():
    small = tissue((8, 32, 32))
    real, imaginary = random().normal(0, 10, (2, *small.shape))
    clean, image = (
        zero_filled(small),
        np.hypot(zero_filled(small + real), zero_filled(imaginary)),
    )
    plain = gain(FastDtNFM(axes="ZYX").transform(image), image, clean)
    assert (
        gain(Rician(FastDtNFM(axes="ZYX")).transform(image), image, clean)
        > plain - 0.3
        > 3
    )
