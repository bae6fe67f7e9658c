import numpy as np
import pytest
from pictures import colour, grey, noisy
from sklearn.model_selection import (
    GridSearchCV,
    RandomizedSearchCV,
    cross_val_score,
    validation_curve,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from sklr import NLTV, FastDtNFM
from sklr.metrics import psnr, psnr_scorer, ssim_scorer, sure_scorer
from sklr.model_selection import NoSplit

LIST = [
    x.astype(np.uint8) for x in (grey(48), colour(40, 56), grey(56, 40), colour(44))
]
BATCH = np.stack(
    [colour(96)[y : y + 48, x : x + 48] for y in (0, 48) for x in (0, 48)]
).astype(np.uint8)
LAMS = [0.2, 1.0]  # the poor one comes first, as it would win on NaN scores


def pipeline():
    scale = FunctionTransformer(lambda X: [x / 255 for x in X])
    return make_pipeline(
        scale, FastDtNFM(), FunctionTransformer(lambda X: [x * 255 for x in X])
    )


@pytest.mark.parametrize(
    "scoring", [psnr_scorer, ssim_scorer, sure_scorer], ids=["psnr", "ssim", "sure"]
)
@pytest.mark.parametrize("clean", [LIST, BATCH], ids=["list", "batch"])
@pytest.mark.parametrize(
    ("method", "name"),
    [(FastDtNFM(), "lam"), (pipeline(), "fastdtnfm__lam")],
    ids=["alone", "pipeline"],
)
def test_the_four_tools(method, name, clean, scoring):
    X = [noisy(x) for x in clean]
    X, y = (
        X if clean is LIST else np.stack(X),
        None if scoring is sure_scorer else clean,
    )
    shared = dict(scoring=scoring, cv=2, n_jobs=2, error_score="raise")
    for search in (
        GridSearchCV(method, {name: LAMS}, **shared),
        RandomizedSearchCV(method, {name: LAMS}, n_iter=2, **shared),
    ):
        assert search.fit(X, y).best_params_ == {name: 1.0}
    assert len(search.transform(X)) == 4
    assert np.isfinite(cross_val_score(method, X, y, **shared)).all()
    _, scores = validation_curve(
        method, X, y, param_name=name, param_range=LAMS, **shared
    )
    assert (scores[1] > scores[0]).all()


@pytest.mark.parametrize("listed", [False, True])
def test_no_split_keeps_one_image_whole(listed):
    clean, image = LIST[0], noisy(LIST[0])
    X, y = ([image], [clean]) if listed else (image, clean)
    search = GridSearchCV(FastDtNFM(), {"lam": LAMS}, cv=NoSplit()).fit(X, y)
    assert search.best_score_ == psnr(clean, FastDtNFM(lam=1.0).transform(image))


def test_denoisers_chain_and_follow_the_channel_axis():
    clean = np.moveaxis(LIST[1], 2, 0)
    image = np.moveaxis(noisy(LIST[1]), 2, 0)
    chain = make_pipeline(
        NLTV(channel_axis=0, lam=0.1), FastDtNFM(channel_axis=0, sigma=15)
    )
    assert psnr_scorer(chain.fit(image), image, clean) > 29
