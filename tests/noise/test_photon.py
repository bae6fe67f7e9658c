import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pictures import colour, rms, sample
from sklearn.preprocessing import FunctionTransformer

from sklr import FastDtNFM
from sklr.noise import Anscombe, estimate_photon_noise


def expose(light, gain, read_noise, offset=0):
    random = np.random.default_rng(0)
    return gain * random.poisson(light / gain) + random.normal(
        offset, read_noise, light.shape
    )


@pytest.mark.parametrize("name", ["camera", "astronaut"])
@pytest.mark.parametrize(("gain", "read_noise"), [(1.0, 6.0), (5.0, 12.0)])
def test_gain_and_read_noise_are_found(name, gain, read_noise):
    found = estimate_photon_noise(expose(sample(name), gain, read_noise))
    assert_allclose(found.gain, gain, rtol=0.15)
    assert_allclose(found.read_noise, read_noise, rtol=0.15)


@pytest.mark.parametrize("given", [{}, {"gain": 6}, {"read_noise": 2, "offset": 500}])
def test_beats_one_noise_level(given):
    light = sample("camera")[64:320, 128:384]
    image = expose(light, 6, 2, 500)
    error = rms(Anscombe(FastDtNFM(), **given).fit_transform(image), light + 500)
    assert error < 0.95 * rms(FastDtNFM(noise="white").transform(image), light + 500)


@pytest.mark.parametrize("read_noise", [0, 1])
@pytest.mark.parametrize("photons", [0.5, 2, 20])
def test_the_inverse_is_unbiased(photons, read_noise):
    ideal = FunctionTransformer(lambda x: np.full_like(x, x.mean()))
    image = expose(np.full((400, 400), 3.0 * photons), 3, 3 * read_noise)
    result = Anscombe(ideal, gain=3, read_noise=3 * read_noise).fit_transform(image)
    assert result.mean() == pytest.approx(3 * photons, rel=0.03, abs=0.1)


def test_forms_are_kept():
    image = np.dstack([expose(colour(40), 2, 0), np.full((40, 40), 9)]).astype(
        np.uint16
    )
    first = np.moveaxis(image, 2, 0)
    (result,) = Anscombe(FastDtNFM(channel_axis=0)).transform([first])
    assert (result.shape, result.dtype) == (first.shape, np.uint16)
    assert_array_equal(result[3], 9)
    assert rms(result[:3], np.moveaxis(colour(40), 2, 0)) < 0.6 * rms(
        image[..., :3], colour(40)
    )
