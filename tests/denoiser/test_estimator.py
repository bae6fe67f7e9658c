"""Every denoiser, as scikit-learn, joblib and threads use it."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from joblib import Parallel, cpu_count, delayed
from numpy.testing import assert_array_equal
from pictures import DENOISERS, ESTIMATORS, colour, decibels, grey, noisy, rms, sample
from sklearn.base import clone
from sklearn.utils.estimator_checks import parametrize_with_checks
from threadpoolctl import threadpool_limits

from sklr import SFNLTV, DtNFM
from sklr._run.threads import thread_count
from sklr.nltv import _regions, _terms
from sklr.patches._groups import Tile
from sklr.preprocessing import HotPixelFilter, StripeFilter


def not_for_images(estimator):
    """Return the checks that take the rows of X for samples, and so must fail."""
    if estimator.image_shape:
        return {}
    failing = dict.fromkeys(
        ["check_n_features_in", "check_n_features_in_after_fitting"],
        "images may have any width",
    )
    if not isinstance(estimator, HotPixelFilter | StripeFilter):
        failing |= dict.fromkeys(
            [
                "check_methods_sample_order_invariance",
                "check_methods_subset_invariance",
            ],
            "the rows of an image are not independent",
        )
    return failing


@pytest.mark.filterwarnings("ignore:Speckle takes intensities")
@parametrize_with_checks(
    [*ESTIMATORS, DtNFM(image_shape=(1, -1))], expected_failed_checks=not_for_images
)
def test_scikit_learn_checks(estimator, check, monkeypatch):
    # One check shuffles rows with no seed, and a rare order makes a pixel look hot.
    monkeypatch.setattr(np.random, "permutation", np.random.default_rng(0).permutation)
    check(estimator)


def test_stateless_with_predict_and_score(Method):
    clean = [grey(14), colour(12)]
    images, method = [noisy(x) for x in clean], Method(sigma=20)
    before = dict(vars(method))
    assert method.fit(images) is method and vars(method) == before
    results = pickle.loads(pickle.dumps(clone(method))).predict(images)
    expected = np.mean([decibels(*pair) for pair in zip(results, clean, strict=True)])
    assert method.score(images, clean, data_range=255) == pytest.approx(expected)


def test_same_bytes_whatever_the_threads(Method, monkeypatch):
    monkeypatch.setattr(Tile, "SIZES", [(1, 3, 4)] * 2)
    monkeypatch.setattr(_regions, "_BATCH_VALUES", 2000)
    image = noisy(colour(28))
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda n: Method(n_jobs=n).transform(image), (1, 2, 3)))
    assert len({result.tobytes() for result in results}) == 1


def test_same_bytes_when_threads_share_one_region(monkeypatch):
    monkeypatch.setattr(_terms, "_STRIP", 30_000)
    image = noisy(sample("camera")[:300])
    one, two = (SFNLTV(n_jobs=n, n_iter=5).transform(image) for n in (1, 2))
    assert one.tobytes() == two.tobytes()


def test_joblib_workers_agree_and_share_the_cores():
    image = noisy(colour(16))
    results = Parallel(2)(delayed(kind().transform)(image) for kind in DENOISERS)
    for kind, result in zip(DENOISERS, results, strict=True):
        assert_array_equal(result, kind().transform(image))
    counts = Parallel(2)(delayed(thread_count)(None) for _ in range(2))
    assert sum(counts) <= max(thread_count(-1), 2)


def test_progress_only_when_asked(Method, capsys):
    Method(sigma=20).transform(noisy(grey(12)))
    assert "%" not in capsys.readouterr().err
    Method(sigma=20, verbose=True).transform(noisy(grey(12)))
    assert "100%" in capsys.readouterr().err


def test_noise_scale_multiplies_sigma(Method):
    image = noisy(grey(16))
    assert (
        rms(
            Method(sigma=10, noise_scale=2).transform(image),
            Method(sigma=20).transform(image),
        )
        == 0
    )


def test_every_parameter_is_documented(Method):
    described = {
        name
        for line in Method.__doc__.splitlines()
        if " : " in line
        for name in line.split(" : ")[0].strip().split(", ")
    }
    assert described == set(Method().get_params())


def test_thread_limits_hold(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    with threadpool_limits(1):
        assert thread_count(None) == 1
        assert thread_count(3) == 3
    sharing = Parallel(cpu_count(), backend="threading")
    assert set(sharing(delayed(thread_count)(None) for _ in range(4))) == {1}
