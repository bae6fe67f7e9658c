import numpy as np
import pytest
from pictures import camera_noisy, colour, decibels, grey, noisy, rms
from scipy.ndimage import gaussian_filter
from skimage.metrics import structural_similarity
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from sklr import NLTV, FastDtNFM
from sklr.metrics import psnr, psnr_scorer, ssim, sure
from sklr.noise import NoiseModel


def test_psnr_and_ssim_follow_the_protocol():
    clean, image = colour(), noisy(colour())
    assert psnr(clean.astype(np.uint8), image) == pytest.approx(decibels(image, clean))
    options = dict(gaussian_weights=True, use_sample_covariance=False, data_range=255)
    expected = structural_similarity(clean, image, channel_axis=2, **options)
    assert ssim(clean, image, data_range=255) == pytest.approx(expected)


def test_unsigned_differences_do_not_wrap():
    assert psnr(np.zeros((2, 2), np.uint8), np.full((2, 2), 255, np.uint8)) == 0


@pytest.mark.parametrize("peak", [1, 255])
def test_a_guessed_range_is_announced(peak):
    with pytest.warns(UserWarning, match=f"data_range={peak}"):
        score = psnr(grey() * peak / 255, noisy(grey()) * peak / 255)
    assert score == pytest.approx(decibels(noisy(grey()), grey()))


def test_scores_stay_finite():
    image = grey().astype(np.uint8)
    assert psnr(image, image) == np.inf
    assert (
        psnr_scorer(FastDtNFM(sigma=0), image, image)
        == FastDtNFM(sigma=0).score(image, image)
        == 100
    )


def test_misuse_is_named():
    with pytest.raises(ValueError, match="differ in shape"):
        psnr(grey(), colour(), data_range=255)
    with pytest.raises(ValueError, match="11 x 11"):
        ssim(grey(8), grey(8), data_range=255)
    with pytest.raises(ValueError, match="sure_scorer"):
        psnr_scorer(FastDtNFM(), grey())


@pytest.mark.parametrize("sigma", [20, [30, 10, 20]])
@pytest.mark.parametrize(
    "method",
    [
        FastDtNFM(),
        NLTV(),
        make_pipeline(
            NLTV(lam=0.2), FunctionTransformer(lambda x: gaussian_filter(x, (1, 1, 0)))
        ),
    ],
    ids=["FastDtNFM", "NLTV", "pipeline"],
)
def test_sure_is_near_the_true_error(method, sigma):
    image = noisy(colour(160), sigma)
    error = rms(method.transform(image), colour(160)) ** 2
    assert sure(method, image, sigma=sigma) == pytest.approx(error, rel=0.15)


def test_sure_is_seeded_and_ignores_dtype():
    image = noisy(grey(48)).clip(0, 255).astype(np.uint8)
    assert sure(NLTV(), image) == sure(NLTV(), image.astype(float))
    assert sure(NLTV(), image) != sure(NLTV(), image, random_state=1)


def test_sure_warns_where_the_noise_is_not_white():
    with pytest.warns(UserWarning, match="correlated"):
        sure(NLTV(), camera_noisy(colour(200)))


def test_sure_warns_of_a_given_model_of_correlated_noise():
    image = np.random.default_rng(0).normal(100, 10, (32, 32))
    with pytest.warns(UserWarning, match="SURE is meant for white noise"):
        sure(NLTV(), image, sigma=NoiseModel("correlated", 10))
