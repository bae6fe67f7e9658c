"""Estimators that the first release pickled."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pictures import colour, noisy, rms
from sklearn.base import clone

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
