"""What users stored with the released versions: pickles, settings and studies."""

import pickle
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import optuna
import pytest
from numpy.testing import assert_allclose
from pictures import camera_noisy, colour, noisy, rms
from sklearn.base import clone

from sklr import NLTV, SFNLTV, FastDtNFM
from sklr.inverse import Deblur
from sklr.lowrank import TNF, LowRankDenoiser
from sklr.model_selection import OptunaSearch, load_settings
from sklr.noise import Anscombe, NoiseModel

FOLDER = Path(__file__).parent / "saved"
RELEASES = "da4fa05", "c73cfe8", "6252b89", "bee089e"
SAVED = pickle.loads((FOLDER / "version-1.pickle").read_bytes()) | {
    f"{release} {name}": value
    for release in RELEASES[1:]
    for name, value in pickle.loads((FOLDER / f"{release}.pickle").read_bytes()).items()
}
pytestmark = pytest.mark.filterwarnings("ignore:.*(sets the sigma|have changed)")
CLEAN = colour().astype(np.uint8)


@pytest.mark.parametrize(
    "name",
    [
        n
        for n in SAVED
        if n.split()[-1] not in ("grouper", "noise", "search", "inverse")
    ],
)
def test_a_denoiser_loads_and_runs(name):
    clean = CLEAN[..., 1] if "Bayer" in name else CLEAN
    for estimator in SAVED[name], clone(SAVED[name]):
        result = estimator.fit(noisy(clean), clean).transform(noisy(clean))
        assert rms(result, clean) < 17


def test_what_was_fitted_keeps_its_values():
    assert SAVED["c73cfe8 photon noise"].gain == pytest.approx(1.709, abs=1e-3)
    for release in RELEASES[1:]:
        assert rms(SAVED[f"{release} search"].transform(noisy(CLEAN)), CLEAN) < 17


def test_a_correlated_model_keeps_its_spectrum_and_works():
    noise, clean = SAVED["6252b89 noise"], colour(96)
    from_settings = load_settings(FOLDER / "6252b89.json")[0].sigma
    assert noise.kind == from_settings.kind == "correlated"
    assert_allclose(from_settings.spectrum, noise.spectrum)
    assert (
        rms(SAVED["6252b89 with noise"].transform(camera_noisy(clean, 12)), clean) < 8
    )


def test_a_known_spectrum_and_an_operator_keep_their_values():
    psd = np.abs(np.fft.fft2(10 * np.ones((1, 5)), (16, 16))) ** 2
    assert_allclose(SAVED["bee089e noise"].psd, NoiseModel.from_psd(psd).psd)
    assert rms(SAVED["bee089e with noise"].transform(noisy(CLEAN)), CLEAN) < 17
    ramp, solver = np.tile(np.arange(12.0)[:, None] * 10, 12), SAVED["bee089e inverse"]
    assert rms(solver.transform(solver.operator @ ramp.ravel()), ramp) < 3


@pytest.mark.parametrize("release", RELEASES)
def test_saved_settings_load_and_run(release):
    pipeline = load_settings(FOLDER / f"{release}.json")
    assert pipeline[-2].estimator.penalty == TNF(3, 1)
    assert rms(pipeline.fit_transform(noisy(CLEAN)), CLEAN) < 17


@pytest.mark.parametrize("release", RELEASES)
def test_stored_studies_resume(release, tmp_path):
    with closing(sqlite3.connect(tmp_path / "s.db")) as database:
        database.executescript((FOLDER / f"{release}.sql").read_text())
    storage, image = (
        f"sqlite:///{tmp_path}/s.db",
        np.arange(400).astype("u1").reshape(20, 20),
    )
    stored = optuna.get_all_study_names(storage)
    noise = NoiseModel("correlated", np.ones(1), spectrum=np.ones((2, 3, 7)))
    for estimator in (
        *[FastDtNFM(sigma=noise)] * (release == "6252b89"),
        *[Deblur(psf=1.0, n_iter=2)] * (release == "bee089e"),
        FastDtNFM(),
        SFNLTV(),
        Anscombe(NLTV(), gain=1.0, read_noise=1.0),
        LowRankDenoiser(penalty=TNF(3.0, 1)),
        LowRankDenoiser(),
    ):
        search = OptunaSearch(estimator, n_trials=2, storage=storage)
        stored.remove(search.fit(image, image[::-1].copy()).study_.study_name)
    assert stored == []


@pytest.mark.parametrize("name", ["grouper", "6252b89 grouper", "bee089e grouper"])
def test_a_fitted_grouper_keeps_its_groups_and_axes(name):
    grouper, image = SAVED[name], np.moveaxis(colour(), 2, 0)
    assert grouper.transform(image).shape == (36, 48, 3)
    assert_allclose(grouper.inverse_transform(grouper.transform(image)), image)


def test_a_study_of_the_first_release_keeps_its_name():
    image = np.arange(400, dtype="u1").reshape(20, 20)
    search = OptunaSearch(NLTV(), n_trials=2).fit(image, np.ones((20, 20), "u1"))
    assert search.study_.user_attrs["fingerprint"] == "99ff7ebc87f4e8d7fd3f3def2925b435"


def test_its_studies_resume_though_a_default_has_changed(tmp_path):
    options = dict(search_space={"lam": (0.3, 1)}, storage=f"sqlite:///{tmp_path}/s.db")
    clean = colour(12).astype("u1")
    then = OptunaSearch(SFNLTV(n_iter=50), n_trials=1, **options).fit(
        noisy(clean), clean
    )
    with closing(sqlite3.connect(tmp_path / "s.db")) as database, database:
        database.execute("delete from study_user_attributes where key = 'behaviour'")
    for _ in range(2):
        now = OptunaSearch(SFNLTV(), n_trials=2, **options).fit(noisy(clean), clean)
        assert now.study_.study_name == then.study_.study_name
