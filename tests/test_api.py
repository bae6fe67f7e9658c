"""Corners of the public API: names, nested parameters, errors and docstrings."""

import inspect
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import ESTIMATORS, colour, grey, noisy, run_python
from sklearn.base import clone
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import GridSearchCV, HalvingGridSearchCV
from sklearn.pipeline import make_pipeline

import sklr
from sklr import NLTV, FastDtNFM, LowRankDenoiser
from sklr.cli import main
from sklr.io import write_image
from sklr.lowrank import TNF, WeightedNuclearNorm
from sklr.model_selection import ByNoiseLevel, NoiseLevelSearch, NoSplit, OptunaSearch
from sklr.nltv._family import TVSettings
from sklr.noise import (
    Anscombe,
    Bayer,
    NoiseModel,
    PhotonNoise,
    Rician,
    Speckle,
    estimate_noise,
    estimate_photon_noise,
)
from sklr.preprocessing import HotPixelFilter

CLEAN = grey(32).astype("u1")
IMAGE = np.abs(noisy(CLEAN))
WRAPPERS = Anscombe, Bayer, Rician, Speckle


@pytest.mark.parametrize("penalty", [None, TNF(2.0)])
def test_a_penalty_can_be_set_and_searched(penalty):
    method = LowRankDenoiser(penalty=penalty)
    changed = clone(method).set_params(penalty__alpha=0.5, lam=0.9)
    assert changed.penalty == TNF(0.5) and changed.get_params()["penalty__alpha"] == 0.5
    grid = GridSearchCV(method, {"penalty__alpha": [0.0, 5.0]}, cv=NoSplit())
    assert grid.fit(IMAGE, CLEAN).best_estimator_.penalty == TNF(5.0)
    search = OptunaSearch(method, search_space={"penalty__alpha": (0, 8)}, n_trials=3)
    assert search.fit(IMAGE, CLEAN).study_.trials[2].params["penalty__alpha"] % 1
    assert method.penalty is penalty


def test_a_penalty_has_only_its_own_arguments():
    method = LowRankDenoiser(penalty=WeightedNuclearNorm())
    assert method.set_params(penalty__weights=2).penalty.weights == 2
    with pytest.raises(ValueError, match="penalty__alpha"):
        method.set_params(penalty__alpha=1)


def test_photon_noise_is_public():
    assert isinstance(estimate_photon_noise(IMAGE), PhotonNoise)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("kind", lambda: NoiseModel("corelated", np.ones(1))),
        ("kind", lambda: estimate_noise(IMAGE, kind="pink")),
        ("lam_grid", lambda: NLTV(lam_grid=[-1]).fit(IMAGE)),
        ("add_sigma", lambda: OptunaSearch(NLTV(), add_sigma=-1).fit(CLEAN)),
        ("add_sigma", lambda: OptunaSearch(NLTV(), add_sigma=[1, 2]).fit(CLEAN)),
    ],
)
def test_an_error_names_the_argument(name, call):
    with pytest.raises(ValueError, match=f"^{name} "):
        call()


@pytest.mark.parametrize(
    "command",
    [
        "denoise --jobs 0",
        "denoise --noise-scale -1",
        "denoise --patch-size 0",
        "tune --trials 0",
        "tune --add-noise -1",
        "compare --add-noise -1",
    ],
)
def test_an_error_names_the_flag(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_image("a.png", CLEAN)
    assert main([*command.split(), "a.png", "-o", "b.png"]) == 1
    assert f"error: {command.split()[1]} " in capsys.readouterr().err


@pytest.mark.parametrize("Wrapper", WRAPPERS)
def test_wrappers_take_channel_axis(Wrapper):
    image = np.abs(noisy(colour(32)))[..., : 1 if Wrapper is Bayer else 3]
    first = Wrapper(NLTV(), channel_axis=0).transform(np.moveaxis(image, 2, 0))
    assert_array_equal(np.moveaxis(first, 0, 2), Wrapper(NLTV()).transform(image))


@pytest.mark.parametrize("Wrapper", WRAPPERS)
def test_wrappers_set_an_inner_sigma_wherever_it_is(Wrapper):
    piped = Wrapper(make_pipeline(HotPixelFilter(threshold=1e9), NLTV()))
    assert_array_equal(piped.transform(IMAGE), Wrapper(NLTV()).transform(IMAGE))
    for given in Wrapper(NLTV(sigma=9)), piped.set_params(estimator__nltv__sigma=9):
        with pytest.warns(UserWarning, match="sets the sigma of its estimator"):
            given.transform(IMAGE)


@pytest.mark.parametrize(
    "kind",
    [
        *map(type, ESTIMATORS),
        sklr.PatchGrouper,
        ByNoiseLevel,
        NoiseLevelSearch,
        OptunaSearch,
    ],
)
def test_help_is_complete_and_readable(kind):
    assert ">>> " in kind.__doc__ and "Annotated" not in str(inspect.signature(kind))
    ours = FastDtNFM, LowRankDenoiser, sklr.PatchGrouper
    assert ("References" in kind.__doc__) == (
        kind.__name__ in sklr.__all__ and kind not in ours
    )


def test_halving_does_not_cut_a_bare_image_into_rows():
    options = dict(cv=NoSplit(), min_resources=2, max_resources=8)
    with pytest.raises(ValueError, match="bare image"):
        HalvingGridSearchCV(NLTV(), {"lam": [0.1, 1]}, **options).fit(IMAGE, CLEAN)
    search = HalvingGridSearchCV(
        NLTV(), {"lam": [0.1, 1]}, resource="n_iter", **options
    )
    assert search.fit(IMAGE, CLEAN).best_params_["lam"] == 1


def test_a_study_says_when_defaults_have_changed(tmp_path, monkeypatch):
    search = OptunaSearch(NLTV(), n_trials=1, storage=f"sqlite:///{tmp_path}/s.db")
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        search.fit(IMAGE, CLEAN).fit(IMAGE, CLEAN)
    monkeypatch.setattr(NLTV, "_defaults", lambda *_: TVSettings(patch_size=3, lam=1))
    with pytest.warns(UserWarning, match="defaults have changed"):
        assert len(search.set_params(n_trials=2).fit(IMAGE, CLEAN).study_.trials) == 2


def test_only_the_plugin_loads_qt():
    code = "import sys, sklr.cli, sklr.inverse, sklr.io; print(*sys.modules)"
    loaded = set(run_python(code).stdout.split())
    assert "sklr.io" in loaded and not loaded & {"napari", "qtpy", "magicgui", "PyQt6"}
