"""Rows as images, and scikit-learn's routing and displays."""

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from pictures import ESTIMATORS, colour, grey, noisy
from sklearn.base import clone
from sklearn.datasets import load_digits
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import (
    GridSearchCV,
    LearningCurveDisplay,
    ValidationCurveDisplay,
)
from sklearn.pipeline import make_pipeline

from sklr import NLTV, DtNFM, FastDtNFM
from sklr.metrics import psnr, psnr_scorer, ssim_scorer, sure_scorer
from sklr.model_selection import NoiseLevelSearch, NoSplit, OptunaSearch
from sklr.noise import Anscombe

CLEAN = np.stack([grey(48)[y : y + 16, :20] for y in (0, 16, 32)]).astype(np.uint8)
NOISY = abs(np.stack([noisy(x, seed=i) for i, x in enumerate(CLEAN)]))
TABLE = NOISY.reshape(3, -1)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: type(e).__name__)
def test_each_row_is_an_image(estimator):
    rows = clone(estimator).set_params(image_shape=(16, 20)).fit_transform(TABLE)
    assert_array_equal(rows[1], estimator.transform(NOISY[1]).ravel())


def test_rows_of_colour_images_and_of_volumes():
    image = np.moveaxis(noisy(colour(16)), 2, 0)
    for reading in {"channel_axis": 0}, {"axes": "ZYX"}:
        row = FastDtNFM(image_shape=image.shape, **reading).transform([image.ravel()])
        assert_array_equal(row[0], FastDtNFM(**reading).transform(image).ravel())


def test_a_wrapper_takes_the_shape_of_its_denoiser():
    rows = Anscombe(NLTV(image_shape=(16, 20))).fit_transform(TABLE)
    assert_array_equal(rows[2], Anscombe(NLTV()).transform(NOISY[2]).ravel())


def test_a_table_is_scored_and_searched_by_image():
    method, clean = NLTV(image_shape=(16, 20), sigma=20), CLEAN.reshape(3, -1)
    results = NLTV(sigma=20).transform(list(NOISY))
    assert method.score(TABLE, clean) == pytest.approx(psnr(list(CLEAN), results))
    assert sure_scorer(method, TABLE) < 0
    search = OptunaSearch(method, n_trials=2)
    assert search.fit(TABLE, clean).transform(TABLE).shape == TABLE.shape
    by_level = NoiseLevelSearch(search, sigmas=[20]).fit(clean, ["a", "b", "c"])
    assert by_level.transform(TABLE).shape == TABLE.shape


def test_a_table_of_another_shape_is_refused():
    for X in TABLE[:, 1:], NOISY:
        with pytest.raises(ValueError, match=r"With image_shape=\(16, 20\)"):
            NLTV(image_shape=(16, 20)).transform(X)
    with pytest.raises(ValueError, match="image_shape must be whole numbers"):
        NLTV(image_shape=320).fit(TABLE)


def test_a_denoiser_stands_before_a_classifier():
    pandas = pytest.importorskip("pandas")
    X, y = (part[:40] for part in load_digits(return_X_y=True, as_frame=True))
    denoiser = NLTV(sigma=1, image_shape=(8, 8), n_iter=3)
    pipeline = make_pipeline(denoiser, RidgeClassifier()).set_output(transform="pandas")
    assert pipeline.fit(X, y).score(X, y) > 0.9
    result = pipeline[0].transform(X[5:9])
    assert isinstance(result, pandas.DataFrame) and list(result.index) == [5, 6, 7, 8]
    assert list(pipeline[:-1].get_feature_names_out()) == list(X) == list(result)
    with pytest.raises(ValueError, match="feature names"):
        pipeline.predict(X[X.columns[::-1]])
    for other in NLTV(), Anscombe(NLTV()), OptunaSearch(NLTV()):
        with pytest.raises(ValueError, match="data frame.*image_shape"):
            other.fit(X)


def test_a_picture_never_becomes_a_table():
    pytest.importorskip("pandas")
    with sklearn.config_context(transform_output="pandas"):
        assert type(NLTV().fit_transform(NOISY[0])) is np.ndarray
    pipeline = make_pipeline(NLTV()).set_output(transform="pandas")
    assert type(pipeline.fit_transform(NOISY[0])) is np.ndarray


@pytest.mark.parametrize("scoring", [None, psnr_scorer, sure_scorer])
def test_metadata_routing(scoring):
    X, y, pipeline = list(NOISY), list(CLEAN), make_pipeline(DtNFM(sigma=20))
    options = dict(scoring=scoring, cv=NoSplit(), error_score="raise")
    with sklearn.config_context(enable_metadata_routing=True):
        search = GridSearchCV(pipeline, {"dtnfm__lam": [0.1, 0.8]}, **options)
        assert search.fit(X, y).best_params_ == {"dtnfm__lam": 0.8}


def test_the_range_and_the_weights_are_routed_to_score():
    X, y = list(NOISY), list(CLEAN * 1.0)
    with sklearn.config_context(enable_metadata_routing=True):
        method = NLTV().set_score_request(data_range=True, sample_weight=True)
        pipeline = make_pipeline(method).fit(X)
        score = pipeline.score(X, y, data_range=510, sample_weight=[0, 1, 0])
    assert_allclose(score, psnr(y[1], NLTV().transform(X[1]), data_range=510))
    with pytest.raises(ValueError, match="each of the 3 image"):
        NLTV().score(X, list(CLEAN), sample_weight=[1, 2])


@pytest.mark.parametrize(
    ("scoring", "label"),
    [(psnr_scorer, "Psnr"), (ssim_scorer, "Ssim"), (sure_scorer, "Minus sure")],
)
def test_the_displays_take_the_scorers(scoring, label):
    pytest.importorskip("matplotlib").use("Agg")
    given, options = (
        (NLTV(), list(NOISY), list(CLEAN)),
        dict(cv=NoSplit(), scoring=scoring),
    )
    displays = (
        ValidationCurveDisplay.from_estimator(
            *given, param_name="lam", param_range=[0.2, 0.8], **options
        ),
        LearningCurveDisplay.from_estimator(*given, train_sizes=[1, 3], **options),
    )
    for display in displays:
        assert display.score_name == label and np.isfinite(display.test_scores).all()
