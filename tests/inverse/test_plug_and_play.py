"""Any linear operator, and the plain function for other loops."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import colour, grey, noisy, rms
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator
from sklearn.model_selection import GridSearchCV

import sklr
from sklr.inverse import PlugAndPlay
from sklr.model_selection import NoSplit, OptunaSearch

CLEAN = grey(48)
SEEN = np.random.default_rng(0).random(CLEAN.size) < 0.5
SOME_PIXELS = sparse.eye_array(CLEAN.size).tocsr()[SEEN]
DATA = np.random.default_rng(1).normal(SOME_PIXELS @ CLEAN.ravel(), 2)


def solver(**settings):
    usual = dict(operator=SOME_PIXELS, shape=CLEAN.shape, sigma=2)
    return PlugAndPlay(**usual | settings)


def test_half_of_the_pixels_in_any_units():
    result = solver().fit_transform(DATA)
    assert rms(result, CLEAN) < 0.25 * CLEAN.std()
    other = solver(operator=SOME_PIXELS * 1e3, sigma=0.2).transform((DATA + 500) / 10)
    assert rms(other * 1e4 - 500, result) < 0.3 * rms(result, CLEAN)


def test_complex_data_from_part_of_the_spectrum():
    lowest = np.abs(fft.fftfreq(48)) < 0.1
    lines = lowest | (np.random.default_rng(0).random(48) < 0.3)

    def measure(x):
        return fft.fft2(x.reshape(48, 48), norm="ortho")[lines].ravel()

    def adjoint(y):
        spectrum = np.zeros((48, 48), complex)
        spectrum[lines] = y.reshape(-1, 48)
        return fft.ifft2(spectrum, norm="ortho").ravel()

    operator = LinearOperator(
        (48 * lines.sum(), 48**2), measure, adjoint, dtype=complex
    )
    data = measure(CLEAN)
    result = solver(operator=operator, sigma=0).transform(data)
    assert rms(result, CLEAN) < 0.85 * rms(adjoint(data).real, CLEAN.ravel())


def test_colour_with_the_noise_estimated():
    clean = colour(48)
    method = PlugAndPlay(operator=sparse.eye_array(clean.size), shape=clean.shape)
    assert rms(method.transform(noisy(clean, 20)), clean) < 10


def test_a_search_takes_lists_of_data():
    search = GridSearchCV(solver(n_iter=4), {"noise_scale": [1, 30]}, cv=NoSplit())
    assert search.fit([DATA], [CLEAN.astype("u1")]).best_params_ == {"noise_scale": 1}


@pytest.mark.parametrize(
    ("settings", "data", "cause"),
    [
        ({"operator": None}, DATA, "needs an operator"),
        ({"shape": (4, 4)}, DATA, "takes 2304 values"),
        ({}, DATA[1:], "the data have"),
        ({}, DATA * np.nan, "NaN"),
        ({"sigma": None}, DATA, "sigma must be given"),
        (
            {"operator": LinearOperator(SOME_PIXELS.shape, SOME_PIXELS.dot)},
            DATA,
            "adjoint",
        ),
    ],
)
def test_bad_input_names_its_cause(settings, data, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        solver(**settings).fit_transform(data)


def test_the_plain_function():
    image = noisy(CLEAN)
    expected = sklr.FastDtNFM(sigma=20, effort="fast").transform(image)
    assert_array_equal(sklr.denoise(image, 20, effort="fast"), expected)


def test_an_image_with_a_phase():
    image = CLEAN * np.exp(1j * np.linspace(0, 3, 48))
    data = SOME_PIXELS @ image.ravel()
    assert rms(abs(solver(dtype=complex).transform(data) - image), 0) < CLEAN.std() / 4
    with pytest.warns(UserWarning, match="dtype=complex"):
        solver(n_iter=2).transform(data)


def test_an_image_can_be_kept_above_zero():
    data = np.maximum(DATA - np.median(DATA), 0)
    assert solver().transform(data).min() < 0
    assert solver(nonnegative=True).transform(data).min() >= 0


def test_masked_data_are_left_out():
    mask = np.arange(DATA.size) % 17 == 0
    result = solver().transform(np.ma.array(np.where(mask, 1e6, DATA), mask=mask))
    assert rms(result, CLEAN) < 0.25 * CLEAN.std()


def test_a_large_offset_and_a_dominant_measurement_do_no_harm():
    usual = rms(solver().transform(DATA), CLEAN)
    assert rms(solver().transform(DATA + 1e7) - 1e7, CLEAN) < 1.1 * usual
    with_sum = sparse.vstack([SOME_PIXELS, np.ones((1, CLEAN.size))])
    result = solver(operator=with_sum).transform(np.append(DATA, CLEAN.sum()))
    assert rms(result, CLEAN) < 1.2 * usual


def test_a_wrong_adjoint_is_named():
    def shift(x):
        return np.roll(x, 1)

    operator = LinearOperator((CLEAN.size,) * 2, shift, shift, dtype=float)
    with pytest.raises(ValueError, match="not its adjoint"):
        solver(operator=operator).transform(CLEAN.ravel())


def test_a_function_is_a_prior_in_the_images_own_units():
    levels = []

    def prior(image, sigma):
        levels.append(sigma)
        assert image.mean() == pytest.approx(CLEAN.mean(), abs=10)
        return sklr.denoise(image, sigma, protect=False)

    assert rms(solver(estimator=prior).transform(DATA), CLEAN) < 0.25 * CLEAN.std()
    assert len(levels) == 12 and 100 > levels[0] > levels[-1] > 2
    with pytest.raises(ValueError, match="prior must return"):
        solver(estimator=lambda image, sigma: image[1:]).transform(DATA)


@pytest.mark.filterwarnings("ignore:The best trial gained")
def test_optuna_tunes_it():
    search = OptunaSearch(solver(n_iter=2), n_trials=2)
    assert "noise_scale" in search.fit([DATA], [CLEAN.astype("u1")]).best_params_
