"""Estimators that the first release pickled."""

import pickle
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pictures import colour, noisy, rms
from sklearn.base import clone

from sklr import NLTV, SFNLTV
from sklr.model_selection import OptunaSearch

SAVED = pickle.loads(
    (Path(__file__).parent / "saved" / "version-1.pickle").read_bytes()
)
CLEAN = colour().astype(np.uint8)


@pytest.mark.parametrize("name", sorted(set(SAVED) - {"grouper"}))
def test_a_denoiser_loads_and_runs(name):
    for estimator in SAVED[name], clone(SAVED[name]):
        result = estimator.fit(noisy(CLEAN), CLEAN).transform(noisy(CLEAN))
        assert rms(result, CLEAN) < 17


def test_a_fitted_grouper_keeps_its_groups_and_axes():
    grouper, image = SAVED["grouper"], np.moveaxis(colour(), 2, 0)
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
