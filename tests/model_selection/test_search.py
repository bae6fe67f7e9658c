import pickle
from contextlib import nullcontext

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from optuna.distributions import FloatDistribution
from optuna.trial import TrialState
from pictures import camera_noisy, colour, decibels, grey, noisy
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import (
    GridSearchCV,
    HalvingGridSearchCV,
    RandomizedSearchCV,
)
from sklearn.pipeline import make_pipeline

from sklr import NLTV, DtNFM, FastDtNFM
from sklr.metrics import psnr_scorer, ssim_scorer
from sklr.model_selection import (
    ByNoiseLevel,
    NoiseLevelSearch,
    NoSplit,
    OptunaSearch,
    load_settings,
    save_settings,
)
from sklr.noise import Anscombe

CLEAN = grey(128).astype(np.uint8)
IMAGE = noisy(CLEAN)
SMALL = dict(crop_size=48, n_crops=4)


@pytest.mark.parametrize(
    ("options", "data"),
    [
        ({}, (IMAGE, CLEAN)),
        ({"add_sigma": 20}, (CLEAN,)),
        ({}, (IMAGE,)),
        ({"scoring": "ssim"}, (IMAGE, CLEAN)),
    ],
    ids=["pairs", "clean", "sure", "ssim"],
)
def test_recovers_from_a_poor_lam(options, data):
    search = OptunaSearch(FastDtNFM(lam=0.6), n_trials=10, **SMALL, **options).fit(
        *data
    )
    unseen = colour(96).mean(axis=2)
    tuned, default = (
        decibels(m.transform(noisy(unseen)), unseen) for m in (search, FastDtNFM())
    )
    assert tuned > default - 0.3
    assert [trial.params["lam"] for trial in search.study_.trials[:2]] == [
        0.6,
        FastDtNFM().lam,
    ]
    assert search.estimator.lam == 0.6 and search.best_estimator_.sigma is None


def test_every_denoiser_can_be_tuned_and_starts_from_its_defaults(Method):
    clean, image = CLEAN[:20, :20], IMAGE[:20, :20]
    search = OptunaSearch(Method(sigma=20), n_trials=2).fit(image, clean)
    assert set(search.best_params_) == set(Method.search_space) != set()
    assert search.study_.trials[0].value == pytest.approx(
        Method(sigma=20).score(image, clean)
    )


def test_prunes_is_seeded_and_shows_progress(capsys):
    search = OptunaSearch(NLTV(), n_trials=16, verbose=True, **SMALL)
    first, second = (clone(search).fit(IMAGE, CLEAN) for _ in range(2))
    assert [t.params for t in first.study_.trials] == [
        t.params for t in second.study_.trials
    ]
    assert first.study_.get_trials(states=[TrialState.PRUNED])
    assert "16/16" in capsys.readouterr().err
    assert_array_equal(
        pickle.loads(pickle.dumps(first)).transform(IMAGE), first.transform(IMAGE)
    )


def test_resumes_only_the_same_search(tmp_path):
    search = OptunaSearch(
        NLTV(), n_trials=3, storage=f"sqlite:///{tmp_path}/t.db", study_name="s"
    )
    before = [trial.params for trial in search.fit(IMAGE, CLEAN).study_.trials]
    after = [
        t.params
        for t in clone(search).set_params(n_trials=6).fit(IMAGE, CLEAN).study_.trials
    ]
    assert after[:3] == before and len({str(params) for params in after}) == 6
    assert pickle.loads(pickle.dumps(search)).best_params_ == search.best_params_
    with pytest.raises(ValueError, match="other images"):
        search.fit(IMAGE + 1, CLEAN)


def test_wrappers_pipelines_spaces_and_maps():
    shared = dict(n_trials=2, **SMALL)
    assert (
        "estimator__lam"
        in OptunaSearch(Anscombe(NLTV()), **shared).fit(IMAGE, CLEAN).best_params_
    )
    assert (
        "nltv__lam"
        in OptunaSearch(make_pipeline(NLTV()), n_jobs=2, **shared)
        .fit(IMAGE)
        .best_params_
    )
    space = {
        "weights": ["local", "nonlocal"],
        "n_iter": (5, 9),
        "sigma": (5.0, 30.0, True),
    }
    assert set(
        OptunaSearch(NLTV(), search_space=space, **shared).fit(IMAGE).best_params_
    ) == set(space)
    assert (
        OptunaSearch(NLTV(sigma=np.full((128, 128), 20)), **shared)
        .fit(IMAGE, CLEAN)
        .best_score_
        > 27
    )


def test_warns_when_sure_meets_camera_noise():
    with pytest.warns(UserWarning, match="white noise"):
        OptunaSearch(NLTV(), n_trials=1, **SMALL).fit(camera_noisy(colour(200)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"search_space": {"lambda": (0, 1)}}, "lambda"),
        ({"search_space": {"lam": 1}}, "low, high"),
        ({"scoring": "mse"}, "scoring"),
        ({"add_sigma": 5}, "do not give y"),
        ({"n_trials": 0}, "n_trials"),
    ],
)
def test_misuse_is_named(options, message):
    search = OptunaSearch(NLTV(), **options)
    with pytest.raises((TypeError, ValueError), match=message):
        search.fit(IMAGE, CLEAN)
    with pytest.raises(NotFittedError):
        search.transform(IMAGE)


def test_tuning_by_noise_level():
    search = NoiseLevelSearch(OptunaSearch(NLTV(), n_trials=4, **SMALL), sigmas=[5, 40])
    search = pickle.loads(pickle.dumps(clone(search).fit(CLEAN)))
    assert search.best_params_[5] != search.best_params_[40]
    for sigma, level in (7, 5), (30, 40):
        image = noisy(CLEAN, sigma)
        assert_array_equal(
            search.transform(image), NLTV(**search.best_params_[level]).transform(image)
        )


def test_levels_follow_the_bit_depth():
    chooser = ByNoiseLevel(
        NLTV(), sigmas=[5, 40], settings=[{"lam": 1}, {"lam": 2}], data_range=255
    )
    deep = (257 * noisy(CLEAN / 2 + 60, 5)).astype(np.uint16)
    assert chooser.settings_for(deep) == {"lam": 1}


def by_lam(scoring, space=(0.5, 2.0), lam=1.1, **options):
    search = OptunaSearch(NLTV(lam=lam), search_space={"lam": space}, scoring=scoring)
    image = noisy(grey(16))
    return search.set_params(**({"n_trials": 5} | options)).fit(image, image)


def aiming_at(target):
    return lambda estimator, X, y: -abs(estimator.lam - target)


def tried(search):
    return [trial.params["lam"] for trial in search.study_.trials]


def test_a_stored_study_serves_only_its_own_scorer(tmp_path):
    storage = f"sqlite:///{tmp_path}/trials.db"
    first, other, again = (by_lam(aiming_at(t), storage=storage) for t in (0, 9, 0))
    assert other.best_score_ == other.best_params_["lam"] - 9
    assert again.study_.study_name == first.study_.study_name
    by_lam(aiming_at(0), storage=storage, study_name="mine")
    with pytest.raises(ValueError, match="study"):
        by_lam(aiming_at(9), storage=storage, study_name="mine")


def test_ranges_mean_what_was_written():
    assert any(lam % 1 for lam in tried(by_lam(aiming_at(1), (0, 2)))[2:])
    stepped = FloatDistribution(0.5, 2, step=0.25)
    assert not any(lam % 0.25 for lam in tried(by_lam(aiming_at(1), stepped)))
    with pytest.raises(TypeError, match="step"):
        by_lam(aiming_at(1), (0.5, 2, 0.25))


def test_a_trial_that_scores_nan_is_passed_over():
    assert by_lam(lambda e, X, y: np.nan if e.lam == 1.1 else e.lam).best_score_ > 0


@pytest.mark.parametrize(
    "search",
    [
        GridSearchCV(DtNFM(), {"lam": [0.1, 0.8], "alpha": [5.0], "t": np.arange(2)}),
        GridSearchCV(
            DtNFM(),
            {"lam": [0.1, 0.8]},
            scoring={"psnr": psnr_scorer, "ssim": ssim_scorer},
            refit="ssim",
        ),
        RandomizedSearchCV(DtNFM(), {"lam": [0.1, 0.8]}, n_iter=2, refit=False),
        HalvingGridSearchCV(
            DtNFM(),
            {"lam": [0.1, 0.8]},
            resource="n_iter",
            min_resources=8,
            max_resources=8,
        ),
    ],
    ids=["grid", "two scores", "random", "halving"],
)
@pytest.mark.parametrize("clean", [CLEAN[:32, :32], [CLEAN[:32, :32], CLEAN[:24, 90:]]])
def test_any_search_tunes_by_noise_level(search, clean, tmp_path):
    by_level = NoiseLevelSearch(search, sigmas=[10, 50]).fit(clean)
    assert [params["lam"] for params in by_level.best_params_.values()] == [0.8, 0.8]
    save_settings(by_level, tmp_path / "s.json")
    image = noisy(CLEAN[:32, :32], 45)
    assert_array_equal(
        load_settings(tmp_path / "s.json").transform(image),
        DtNFM(**by_level.best_params_[50]).transform(image),
    )


def test_each_level_is_searched_with_its_own_noise():
    search = GridSearchCV(NLTV(), {"sigma": [5, 40]})
    by_level = NoiseLevelSearch(search, sigmas=[5, 40]).fit(CLEAN[:48, :48])
    assert by_level.best_params_ == {5: {"sigma": 5}, 40: {"sigma": 40}}
    with pytest.raises(TypeError, match=r"GridSearchCV\(NLTV\(\), grid\)"):
        NoiseLevelSearch(NLTV(), sigmas=[5]).fit(CLEAN)


#: Each pixel says which it is, so that a scorer can tell what it was given.
NUMBERED = np.arange(160.0 * 160).reshape(160, 160)


@pytest.mark.parametrize(
    ("images", "options"),
    [
        (NUMBERED, SMALL),
        (NUMBERED, {}),
        (list(NUMBERED[:120].reshape(3, 40, 160)), {}),
    ],
    ids=["crops", "whole", "three small"],
)
@pytest.mark.parametrize("holds_up", [True, False])
def test_the_winner_must_hold_up_on_other_pixels(images, options, holds_up):
    searched, lams, calls = set(), {1}, []

    def scoring(estimator, X, y):
        calls.append(pixels := set(X.ravel()))
        lams.add(estimator.lam)
        if len(lams) == 1:  # this is the first trial
            searched.update(pixels)
        assert pixels <= searched or not pixels & searched
        return estimator.lam if holds_up or pixels <= searched else -estimator.lam

    search = OptunaSearch(
        NLTV(sigma=1, lam=1), search_space={"lam": (1, 2)}, scoring=scoring, n_trials=3
    ).set_params(**options)
    with nullcontext() if holds_up else pytest.warns(UserWarning, match="are kept"):
        search.fit(images, images)
    assert any(not pixels & searched for pixels in calls)
    assert search.confirmed_ is holds_up
    assert (search.best_estimator_.lam > 1) == (search.best_score_ > 1) == holds_up


def test_a_tiny_image_has_nothing_to_confirm_on():
    assert by_lam(aiming_at(2)).confirmed_ is None


def test_random_state_is_as_in_scikit_learn():
    def lams(random_state):
        search = OptunaSearch(
            NLTV(), add_sigma=9, n_trials=3, random_state=random_state
        )
        return tried(search.fit(CLEAN[:20, :20]))

    assert lams(np.random.RandomState(3)) == lams(np.random.RandomState(3))
    assert lams(np.int64(3)) == lams(3) != lams(None)
    with pytest.raises(ValueError, match="^random_state"):
        lams("3")


def test_two_scores_denoise_once(monkeypatch):
    calls, transform = [], NLTV.transform
    monkeypatch.setattr(NLTV, "transform", lambda *a: calls.append(1) or transform(*a))
    scoring, image = {"psnr": psnr_scorer, "ssim": ssim_scorer}, IMAGE.copy()
    search = GridSearchCV(NLTV(), {"lam": [0.2, 1]}, scoring=scoring, refit=False)
    results = search.set_params(cv=NoSplit()).fit(image, CLEAN).cv_results_
    assert len(calls) == 2

    method = NLTV(lam=0.2)
    assert psnr_scorer(method, image, CLEAN) == results["mean_test_psnr"][0]
    method.set_params(lam=1)
    assert ssim_scorer(method, image, CLEAN) == results["mean_test_ssim"][1]
    image += 50
    assert psnr_scorer(method, image, CLEAN) < 15
