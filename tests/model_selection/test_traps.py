"""Whatever a search is given is used, or refused."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import ESTIMATORS, colour, grey, noisy, sample
from PIL import Image
from sklearn.base import clone
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import GridSearchCV, HalvingGridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from sklr import NLTV, DtNFM, FastDtNFM
from sklr.cli import main
from sklr.inverse import Deblur
from sklr.lowrank import TNF, AdmmLowRank, WeightedSchattenNorm
from sklr.model_selection import (
    ByNoiseLevel,
    NoiseLevelSearch,
    NoSplit,
    OptunaSearch,
    Score,
    compare_denoisers,
    load_settings,
    save_settings,
    write_table,
)
from sklr.noise import add_noise
from sklr.papers import preset

CLEAN, GREY = colour(48).astype(np.uint8), grey(32).astype(np.uint8)
PATTERNS = [(20, 35, 5), (30, 10, 50)]
DRAFT = FastDtNFM(effort="draft", n_jobs=1)


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def grid(estimator=None, **options):
    return GridSearchCV(estimator or DtNFM(), {"lam": [0.3, 0.8]}, **options)


@pytest.mark.parametrize("search", [grid(), OptunaSearch(DRAFT, n_trials=2)])
def test_levels_by_channel(search):
    tuned = NoiseLevelSearch(search, sigmas=[*PATTERNS, 25]).fit(CLEAN)
    assert list(tuned.best_params_) == [*PATTERNS, 25]
    save_settings(tuned, "s.json")
    marked = load_settings("s.json").set_params(settings=[{"t": t} for t in range(3)])
    for t, level in enumerate([*PATTERNS, 25]):
        assert marked.settings_for(noisy(CLEAN, level)) == {"t": t}
    assert marked.settings_for(noisy(GREY, 45)) == {"t": 1}
    with pytest.raises(ValueError, match="sigmas has shape"):
        tuned.fit(GREY)


def test_the_command_tunes_levels_by_channel(capsys):
    Image.fromarray(CLEAN).save("a.png")
    command = "tune a.png -o s.json --effort draft --trials 2 --add-noise 20/35/5"
    assert main([*command.split(), "--add-noise", "30/10/50,25"]) == 0
    assert load_settings("s.json").sigmas == [[20, 35, 5], [30, 10, 50], 25]
    assert "sigma 30/10/50: " in capsys.readouterr().out


@pytest.mark.parametrize("form", [list, np.stack])
def test_pairs_go_to_the_nearest_level(form):
    seen = []

    def scorer(estimator, X, y):
        seen.append([round(float(np.std(a - b))) for a, b in zip(X, y, strict=True)])
        return 0

    X, y = form([noisy(CLEAN, s) for s in (8, 45, 12)]), form([CLEAN] * 3)
    search = GridSearchCV(DRAFT, {"lam": [1]}, scoring=scorer)
    NoiseLevelSearch(search, sigmas=[10, 25, 50]).fit(X, y)
    assert np.hstack(seen) == pytest.approx([8, 12, 25, 25, 25, 45], abs=2)


@pytest.mark.parametrize(
    "search",
    [grid(), OptunaSearch(DtNFM(), search_space={"lam": [0.3, 0.8]}, n_trials=3)],
)
def test_the_clean_images_are_not_dropped(search):
    tuned = NoiseLevelSearch(search, sigmas=[25]).fit(noisy(CLEAN, 25), CLEAN)
    assert tuned.best_params_ == {25: {"lam": 0.8}}


@pytest.mark.parametrize(
    "search",
    [
        grid(DtNFM(sigma=25)),
        OptunaSearch(make_pipeline(DtNFM(sigma=25))),
        OptunaSearch(DRAFT, add_sigma=25),
    ],
)
def test_another_level_inside_the_search_is_refused(search):
    with pytest.raises(ValueError, match="sigma is fixed at 25"):
        NoiseLevelSearch(search, sigmas=[10, 25]).fit(GREY)


def test_the_same_level_inside_the_search_is_used():
    tuned = NoiseLevelSearch(grid(DtNFM(sigma=25)), sigmas=[25]).fit(GREY)
    assert tuned.best_estimator_.estimator.sigma == 25


@pytest.mark.filterwarnings("ignore")
def test_scores_that_are_all_nan_are_refused():
    with pytest.raises(ValueError, match="Every candidate scored NaN"):
        NoiseLevelSearch(grid(scoring=lambda *_: np.nan), sigmas=[25]).fit(GREY)


def test_a_halving_search_does_not_shuffle_a_volume():
    clean = np.stack([sample("camera")[100 + i : 132 + i, 200:232] for i in range(9)])
    seen = []

    def scorer(estimator, X, y):
        seen.append(np.array_equal(y, clean))
        return 0.0

    estimator = FastDtNFM(effort="draft", axes="ZYX")
    options = dict(cv=NoSplit(), scoring=scorer, random_state=0)
    search = HalvingGridSearchCV(estimator, {"lam": [0.5, 1, 2]}, **options)
    with pytest.warns(UserWarning, match="halving search would shuffle"):
        search.fit(add_noise(clean, 20, axes="ZYX", random_state=0), clean)
    assert seen and all(seen)


def test_the_true_level_reaches_tuned_methods():
    one = GridSearchCV(DtNFM(), {"lam": [0.8]}, cv=NoSplit())
    by_level = NoiseLevelSearch(one, sigmas=[10]).fit(GREY)
    methods = {
        "plain": DtNFM(lam=0.8),
        "by level": by_level,
        "in a pipeline": make_pipeline(by_level),
        "grid": clone(one).fit([noisy(GREY)], [GREY]),
        "tuned sigma": ByNoiseLevel(DtNFM(), sigmas=[10], settings=[{"sigma": 30}]),
    }
    grass = sample("grass")[:48, :48].astype(np.uint8)
    rows = compare_denoisers(methods, grass, sigmas=[10], blind=False)
    assert np.ptp([row.psnr for row in rows]) < 0.01
    assert by_level.best_estimator_.estimator.sigma is None


def test_a_comparison_names_what_it_cannot_do():
    with pytest.warns(UserWarning, match="stays blind"):
        compare_denoisers(FunctionTransformer(), GREY, sigmas=[10], blind=False)
    with pytest.raises(ValueError, match="Fit the NoiseLevelSearch first"):
        compare_denoisers(NoiseLevelSearch(grid(), sigmas=[10]), GREY, sigmas=[10])
    with pytest.raises(ValueError, match="several draws"):
        compare_denoisers(DRAFT, noisy(GREY), GREY, n_draws=2)


def test_the_spread_over_draws(tmp_path):
    images, flat = [GREY, GREY[::-1]], {"a": lambda x: x, "b": lambda x: 0 * x}
    first, constant, *_, mean, _ = rows = compare_denoisers(
        flat, images, sigmas=[5], n_draws=3
    )
    draws = GREY + 5 * np.random.default_rng(1).standard_normal((3, 32, 32))
    errors = np.mean((draws.clip(0, 255) - GREY) ** 2, axis=(1, 2))
    scores = 10 * np.log10(255**2 / errors)
    assert isinstance(first, Score) and len(rows) == 6 and mean.image is None
    assert (first.psnr, first.psnr_std) == pytest.approx(
        (scores.mean(), scores.std(ddof=1))
    )
    assert constant.psnr_std == pytest.approx(0) and mean.psnr_std > 0
    assert pickle.loads(pickle.dumps(first)) == first
    for suffix, mark in ("csv", "psnr_std"), ("md", " ± "), ("tex", r"} $\pm$ 0."):
        write_table(rows, f"t.{suffix}")
        assert mark in (tmp_path / f"t.{suffix}").read_text("utf-8")


def test_the_command_shows_the_spread(capsys):
    Image.fromarray(GREY).save("a.png")
    command = "compare a.png --methods NLTV --add-noise 20 --draws 2"
    assert main(command.split()) == 0
    assert (
        "over 2 draws" in (printed := capsys.readouterr().out) and "spread" in printed
    )


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        (r"a_b ($\lambda_1 = 1$)", r"a\_b ($\lambda_1 = 1$)"),
        ("$5 or $6", r"\$5 or \$6"),
        ("$a & b$", r"\$a \& b\$"),
    ],
)
def test_latex_keeps_maths_in_a_methods_name(name, shown, tmp_path):
    write_table([Score(25, "$x$.png", name, 30, 0.9, 1)], "t.tex")
    text = (tmp_path / "t.tex").read_text()
    assert f"& {shown} PSNR &" in text and r"\$x\$.png" in text


@pytest.mark.parametrize("kind", [np.float64, np.float32])
@pytest.mark.parametrize(
    "estimator",
    [
        *ESTIMATORS,
        AdmmLowRank(penalty=TNF(3.0)),
        AdmmLowRank(penalty=WeightedSchattenNorm(p=0.8)),
        Deblur(DtNFM(), psf=1.0, n_iter=2),
        NLTV(lam_grid=[0.5, 1.0]),
        preset("dtnfm-table2").set_params(sigma=20.0),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_saved_settings_give_the_same_pixels(estimator, kind):
    params = estimator.get_params().items()
    numbers = {k: kind(1.013 * v) for k, v in params if type(v) is float}
    numbers |= {k: np.array(v, kind) for k, v in params if type(v) is list}
    estimator, image = clone(estimator).set_params(**numbers), abs(noisy(grey(24)))
    save_settings(estimator, "s.json")
    assert_array_equal(
        load_settings("s.json").transform(image), estimator.transform(image)
    )


@pytest.mark.parametrize(
    ("estimator", "space"),
    [
        (DRAFT, {"sigma": [(10, 20, 30), (20, 20, 20)]}),
        (AdmmLowRank(n_passes=1), {"penalty": [TNF(2.0), TNF(5.0)]}),
    ],
)
@pytest.mark.filterwarnings("ignore:Choices for")
def test_a_stored_search_over_any_choices_resumes(estimator, space):
    search = OptunaSearch(estimator, search_space=space, storage="sqlite:///a.db")
    for n_trials in 3, 4:
        search.set_params(n_trials=n_trials).fit(noisy(CLEAN[:24]), CLEAN[:24])
        assert len(search.study_.trials) == n_trials
    ((name, choices),) = space.items()
    assert search.best_params_[name] in choices
