"""The wrappers for MRI, radar and raw sensors; clipped noise; and sparse counts."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pictures import camera_noisy, colour, decibels, grey, noisy, rms
from scipy import ndimage
from sklearn.pipeline import make_pipeline

from sklr import NLTV, FastDtNFM
from sklr.model_selection import OptunaSearch, load_settings, save_settings
from sklr.noise import Anscombe, Bayer, Rician, Speckle, estimate_photon_noise
from sklr.preprocessing import HotPixelFilter, StripeFilter

CLEAN = grey(160)


def random():
    return np.random.default_rng(0)


def mosaic(pattern, rows=161, columns=159):
    sites = np.tile(np.reshape(pattern, (2, 2)), (81, 80))[:rows, :columns, None]
    return np.take_along_axis(colour(rows, columns) * [0.5, 1, 0.6], sites, 2)[..., 0]


@pytest.mark.parametrize("sigma", [None, 15])
def test_rician_brings_zero_back(sigma):
    clean = np.pad(grey(120), 20)
    image = np.hypot(noisy(clean, 15), noisy(0 * clean, 15, seed=1))
    result = Rician(FastDtNFM(), sigma=sigma).transform(image)
    assert result[:15].mean() < 4 < 17 < image[:15].mean()
    assert rms(result, clean) < 0.65 * rms(FastDtNFM().transform(image), clean)


@pytest.mark.parametrize("looks", [1, 4])
@pytest.mark.parametrize("given", [False, True])
def test_speckle_keeps_the_mean_and_the_zeros(looks, given):
    clean = CLEAN + 10
    clean[:20] = 0
    image = clean * random().gamma(looks, 1 / looks, clean.shape)
    image[80, ::9] = 0
    result = Speckle(FastDtNFM(), looks=looks if given else None).transform(image)
    assert result.mean() == pytest.approx(clean.mean(), rel=0.02)
    assert not result[:20].any() and result[80].all()
    assert rms(result, clean) < rms(image, clean) / 3


@pytest.mark.parametrize(
    "pattern", [(0, 1, 1, 2), (2, 1, 1, 0), (1, 0, 2, 1), (1, 2, 0, 1)]
)
def test_bayer_takes_any_pattern(pattern):
    clean = mosaic(pattern)
    image = noisy(clean, 5)
    result = Bayer(FastDtNFM()).transform(image)
    assert decibels(result, clean) > decibels(image, clean) + 2


def test_bayer_follows_the_photons_of_a_level_sky():
    stars = np.zeros((256, 256))
    stars[16::32, 16::32] = 6
    clean = (ndimage.gaussian_filter(stars, 1.5) + 1) * np.tile(
        [[900, 1200], [1200, 480]], (128, 128)
    )
    image = random().poisson(clean) * 1.0
    result = Bayer(FastDtNFM()).transform(image)
    for y, x in np.ndindex(2, 2):
        site = np.s_[y::2, x::2]
        assert rms(result[site], clean[site]) < rms(image[site], clean[site]) / 2


def test_bayer_uses_a_given_sigma_and_refuses_colour():
    image = noisy(mosaic((0, 1, 1, 2)), 5)
    result = Bayer(FastDtNFM(), sigma=[5, 0, 0, 0]).transform(image)
    with pytest.warns(UserWarning, match="sigma"):
        assert_array_equal(
            Bayer(FastDtNFM(sigma=[5, 0, 0, 0])).transform(image), result
        )
    assert_array_equal(result[1::2], image[1::2])
    assert rms(result[::2, ::2], image[::2, ::2]) > 2
    with pytest.raises(ValueError, match="one channel"):
        Bayer(FastDtNFM()).transform(colour())


@pytest.mark.parametrize("Wrapper", [Anscombe, Bayer, Rician, Speckle])
def test_wrappers_take_dask_stacks_settings_and_searches(Wrapper, tmp_path):
    stack = np.abs(np.stack([noisy(grey(48) + 30, 10, seed) for seed in range(4)]))
    inner = Wrapper(NLTV(n_iter=5))
    method = make_pipeline(
        HotPixelFilter(axes="TYX"),
        StripeFilter(axes="TYX"),
        inner.set_params(axes="TYX"),
    )
    expected = method.fit_transform(stack)
    lazy = method.fit_transform(da.from_array(stack, (2, 48, 24)))
    assert_allclose(lazy.compute(), expected, atol=0.5)
    save_settings(method, tmp_path / "s.json")
    assert_array_equal(
        load_settings(tmp_path / "s.json").fit_transform(stack), expected
    )
    search = OptunaSearch(method, n_trials=2, data_range=255).fit(stack, expected)
    assert {"hotpixelfilter__threshold", "stripefilter__strength"} < set(
        search.best_params_
    )


def test_clipped_noise_does_not_lift_the_shadows():
    clean = 255 * (colour(200) / 255) ** 4
    image, dark = noisy(clean).clip(0, 255).round().astype("u1"), clean < 5
    assert np.mean((image - clean)[dark]) > 6
    assert abs(np.mean((FastDtNFM().transform(image) - clean)[dark])) < 2


def test_chroma_scale_smooths_colour_and_keeps_grain():
    image = camera_noisy(np.full((96, 96, 3), 100.0))
    plain, more = (
        FastDtNFM(noise_scale=0.4, chroma_scale=s).transform(image) for s in (1, 3)
    )
    assert more.std(axis=2).mean() < plain.std(axis=2).mean() / 2
    assert more.mean(axis=2).std() > 0.8 * plain.mean(axis=2).std()


def test_sparse_counts():
    rate = 0.2 * grey(256) / 255
    counts = random().poisson(rate).astype("u2")
    assert estimate_photon_noise(counts).gain == pytest.approx(1, rel=0.15)
    with pytest.warns(UserWarning, match="flux.*floats"):
        Anscombe(FastDtNFM()).transform(counts)
    result = Anscombe(FastDtNFM()).transform(counts.astype("f4"))
    assert result.mean() == pytest.approx(rate.mean(), rel=0.1)
    assert rms(result, rate) < rms(counts, rate) / 5


def test_a_wrapper_keeps_the_filling_of_a_later_step():
    image = np.random.default_rng(0).normal(100, 10, (48, 48))
    image[20, 30] = np.nan
    steps = HotPixelFilter(nan_policy="omit"), FastDtNFM(nan_policy="fill")
    result = Rician(make_pipeline(*steps), sigma=10).transform(image)
    assert result[20, 30] == pytest.approx(100, abs=10)
