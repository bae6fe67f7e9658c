"""A model checks and slices itself, and ``noise`` overrules its kind."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pictures import camera_noisy, colour, grey, noisy, rms
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.pipeline import make_pipeline

from sklr import MCWNNM, NLTV, FastDtNFM
from sklr._estimator.nested import configure
from sklr.noise import Anscombe, NoiseModel, estimate_noise


@pytest.mark.parametrize(
    "part",
    [
        {"sigma": -1},
        {"sigma": [[1.0]]},
        {"profile": [1, 2]},
        {"profile": [[np.nan]]},
        {"curve": [[[2, 1], [1, 1]]]},
        {"spectrum": np.ones((2, 3))},
        {"clipping": np.ones((2, 2, 2))},
        {"drift": []},
        {"directions": np.zeros((2, 3, 8, 8))},
    ],
    ids=lambda part: next(iter(part)),
)
def test_a_part_that_does_not_fit_is_named(part):
    with pytest.raises(ValueError, match=next(iter(part))):
        NoiseModel(**{"kind": "white", "sigma": 1} | part)


def test_slices_have_the_levels_of_the_whole():
    noise = NoiseModel("varying", [1, 2], profile=[[1, 2], [3, 4]], drift=[1, 2, 4])
    whole = noise.sigma_map((3, 9, 7, 2), axes="ZYXC")
    part = noise.of_channels([1]).of_plane(2, 3).of_window(np.s_[2:, :4], (9, 7))
    assert_allclose(part.sigma_map((7, 4)), whole[2, 2:, :4, 1], 1e-5)


def test_a_stored_model_has_no_field_that_releases_lacked():
    """A study is known by a hash of its parameters."""
    stored = pickle.dumps(NoiseModel("white", 1))
    assert b"directions" not in stored and pickle.loads(stored).directions is None


def test_noise_overrules_the_kind_of_a_model():
    image = camera_noisy(grey(64))
    white, correlated = NoiseModel("white", 8), estimate_noise(image, kind="correlated")
    assert_array_equal(
        FastDtNFM(sigma=white, noise="correlated").transform(image),
        FastDtNFM(sigma=8, noise="correlated").transform(image),
    )
    as_it_is, as_white = (
        FastDtNFM(sigma=correlated, noise=kind).transform(image)
        for kind in ("auto", "white")
    )
    assert rms(as_white, image) < 0.8 * rms(as_it_is, image)


def test_defaults_do_not_jump_on_a_rounding_error():
    image = noisy(colour(32), 25)
    equal, almost = (MCWNNM(sigma=[25, 25, s]).transform(image) for s in (25, 25.001))
    assert rms(equal, almost) < 0.3


def test_scikit_learn_keeps_its_own_verbose():
    pipeline = configure(make_pipeline(NLTV()), verbose=True)
    assert pipeline[0].verbose and not pipeline.verbose


def test_a_foreign_denoiser_is_given_a_plain_sigma():
    class Foreign(TransformerMixin, BaseEstimator):
        def __init__(self, sigma=None):
            self.sigma = sigma

        def fit_transform(self, X):
            return X * self.sigma

    counts = np.random.default_rng(0).poisson(20.0, (48, 48))
    assert_array_equal(Anscombe(Foreign()).fit_transform(counts), counts)
