import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import colour, noisy
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from sklr import NLTV, FastDtNFM
from sklr.lowrank import LowRankDenoiser, WeightedNuclearNorm
from sklr.model_selection import OptunaSearch, load_settings, save_settings
from sklr.noise import Anscombe, estimate_noise

IMAGE = noisy(colour(40))
VERSION_1 = Path(__file__).parent / "saved" / "version-1.json"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "settings.json"


def test_every_denoiser_round_trips(Method, path):
    method = Method(lam=np.float64(0.77), sigma=[1.0, 2.0, 3.0], patch_size=np.int64(5))
    save_settings(method, path)
    loaded = load_settings(path)
    assert type(loaded) is Method and loaded.get_params() == method.get_params()


@pytest.mark.parametrize(
    "make",
    [
        lambda: Anscombe(NLTV(), gain=2.0),
        lambda: make_pipeline(NLTV(lam=0.1), FastDtNFM()),
        lambda: LowRankDenoiser(penalty=WeightedNuclearNorm([0, 1])),
        lambda: FastDtNFM(sigma=estimate_noise(IMAGE, kind="varying")),
        lambda: OptunaSearch(NLTV(), n_trials=2).fit(IMAGE),
    ],
)
def test_composites_round_trip(make, path):
    estimator = make()
    save_settings(estimator, path)
    assert_array_equal(load_settings(path).transform(IMAGE), estimator.transform(IMAGE))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_opens_whole(path, encoding):
    path.write_text(VERSION_1.read_text(), encoding, newline="\r\n")
    loaded = load_settings(path)
    assert (loaded.sigmas, loaded.data_range) == ([10, 50], 255)
    assert loaded.settings == [{"lam": 1.0, "t": 1}, {"lam": 1.1, "t": 0}]
    assert (
        loaded.estimator.get_params()
        == FastDtNFM(noise="white", lam=0.9, effort="fast").get_params()
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "newer sklr"),
        ('"version": 1', '"version": "1"', "valid version"),
        ("sklr-settings", "other", "not an sklr settings file"),
        ("255.0", "255,0", "bad JSON"),
        ("FastDtNFM", "os.system", "unknown class"),
        ('"lam": 0.9', '"lambda": 0.9', "lambda"),
        ('"lam": 0.9', '"lam": "0.9"', "lam must be"),
        ('"lam": 1.1', '"lam": -1', "lam"),
        ('"sigma": null', '"sigma": "25,5"', "sigma"),
        ('"t": 1', '"lam": 2', "twice"),
        ("[10.0, 50.0]", "[10.0]", "1 sigmas"),
    ],
)
def test_wrong_files_are_named(path, old, new, message):
    path.write_text(VERSION_1.read_text().replace(old, new))
    with pytest.raises(ValueError, match=message) as error:
        load_settings(path)
    assert path.name in str(error.value)


def test_nothing_is_lost_on_saving(path):
    save_settings(NLTV(), path)
    with pytest.raises(FileExistsError):
        save_settings(FastDtNFM(), path)
    with pytest.raises(TypeError, match="pickle"):
        save_settings(
            make_pipeline(FunctionTransformer(), NLTV()), path, overwrite=True
        )
    with pytest.raises(NotFittedError):
        save_settings(OptunaSearch(NLTV()), path, overwrite=True)
    with pytest.raises(ValueError, match="lam"):
        save_settings(NLTV(lam=-1), path, overwrite=True)
    assert json.loads(path.read_text())["estimator"]["class"] == "NLTV"
