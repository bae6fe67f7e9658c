"""Missing pixels and labelled arrays, for every denoiser, wrapper and step."""

import dask.array as da
import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from pictures import camera_noisy, colour, decibels, grey, noisy, rms
from PIL import Image
from skimage.restoration import inpaint_biharmonic
from sklearn.base import clone

from sklr import FastDtNFM
from sklr.metrics import psnr
from sklr.noise import estimate_noise, estimate_sigma

CLEAN = colour(28) + 60
IMAGE = np.abs(noisy(CLEAN, 10))
HOLE = np.hypot(*(np.indices((28, 28)) - 12)) < 4
#: Wrappers and steps take what they can; the mosaic's wrapper takes only grey.
PLANE = IMAGE[..., 1]


def holed(image, where, value=np.nan):
    image = image.copy()
    image[where] = value
    return image


def test_nan_is_an_error_that_names_the_remedy(estimator):
    with pytest.raises(ValueError, match="nan_policy"):
        estimator.fit_transform(holed(PLANE, HOLE))


def test_omitted_pixels_stay_and_count_for_nothing(estimator):
    omitting = clone(estimator).set_params(nan_policy="omit")
    result = omitting.fit_transform(holed(PLANE, HOLE))
    assert_array_equal(np.isnan(result), HOLE)
    for value in (-9999, 1e30, np.nan):
        masked = estimator.transform(np.ma.array(holed(PLANE, HOLE, value), mask=HOLE))
        assert_array_equal(masked.mask, HOLE)
        assert_array_equal(masked.data, holed(result, HOLE, value))


def test_masks_come_back_from_dask_and_on_integers(estimator):
    masked = np.ma.array(PLANE.astype("i2"), mask=HOLE, fill_value=-7)
    result = estimator.transform(masked)
    assert (result.dtype, result.fill_value) == ("i2", -7)
    lazy = estimator.transform(da.from_array(masked, 14, asarray=False)).compute()
    assert_array_equal(lazy.mask, HOLE)
    assert rms(lazy[~HOLE], result[~HOLE]) < 1


def test_everything_missing_passes_through(estimator):
    for policy in ("omit", "fill"):
        estimator.set_params(nan_policy=policy)
        assert np.isnan(estimator.transform(np.full((12, 12), np.nan))).all()


def test_a_data_array_comes_back(estimator):
    given = xarray.DataArray(
        PLANE, {"y": np.arange(28) / 2}, ("y", "x"), attrs={"u": "K"}
    )
    result = estimator.transform(given)
    xarray.testing.assert_identical(result, given.copy(data=estimator.transform(PLANE)))


def test_holes_harm_little_and_can_be_filled(Method):
    whole = Method(sigma=10).transform(IMAGE)
    filled = Method(sigma=10, nan_policy="fill").transform(holed(IMAGE, HOLE))
    assert rms(filled[~HOLE], CLEAN[~HOLE]) < 1.1 * rms(whole[~HOLE], CLEAN[~HOLE])
    assert rms(filled[HOLE], CLEAN[HOLE]) < rms(CLEAN.mean((0, 1)), CLEAN[HOLE])


def test_a_missing_band_or_plane_harms_no_other(Method):
    result = Method(nan_policy="omit").transform(holed(IMAGE, np.s_[..., 1]))
    assert np.isnan(result[..., 1]).all()
    assert_allclose(result[..., ::2], Method().transform(IMAGE[..., ::2]), atol=0.5)
    stack = holed(np.moveaxis(IMAGE, 2, 0), 1)
    result = Method(sigma=10, axes="ZYX", nan_policy="fill").transform(stack)
    assert np.isnan(result[1]).all()
    assert rms(result[0], CLEAN[..., 0]) < 10


def test_sigma_for_each_image_of_a_batch(Method):
    batch = np.stack([IMAGE[:12, :12]] * 3)
    with pytest.warns(UserWarning, match=r"by channel.*\(3, 1, 1, 1\)"):
        Method(sigma=[0, 10, 20]).fit(batch)
    result = Method(sigma=np.reshape([0, 10, 20], (3, 1, 1, 1))).transform(batch)
    assert_array_equal(result[0], batch[0])
    assert_array_equal(result[2], Method(sigma=20).transform(batch[2]))


def test_the_alpha_of_a_pil_image_is_unchanged(Method):
    alpha = np.random.default_rng(0).integers(256, size=(28, 28))
    samples = np.dstack([IMAGE.clip(0, 255), alpha]).astype("u1")
    result = Method(sigma=10).transform(Image.fromarray(samples))
    assert_array_equal(result[..., 3], alpha)
    assert rms(result[..., :3], samples[..., :3]) > 1


@pytest.mark.parametrize("spoil", [noisy, camera_noisy])
def test_outside_a_hole_the_result_is_as_good(spoil):
    clean, hole = colour(160), np.hypot(*(np.indices((160, 160)) - 70)) < 25
    image = spoil(clean)
    whole = FastDtNFM().transform(image)
    result = FastDtNFM(nan_policy="omit").transform(holed(image, hole))
    assert (
        decibels(result[~hole], clean[~hole])
        > decibels(whole[~hole], clean[~hole]) - 0.3
    )
    found = estimate_noise(holed(image, hole), nan_policy="omit")
    assert_allclose(found.sigma, estimate_sigma(image), rtol=0.1)


@pytest.mark.parametrize("clean", [grey(128), colour(128)], ids=["grey", "colour"])
def test_filling_beats_biharmonic_inpainting(clean):
    image, gone = noisy(clean, 15), np.random.default_rng(1).random((128, 128)) < 0.3
    filled = FastDtNFM(nan_policy="fill").transform(holed(image, gone))
    peer = inpaint_biharmonic(image, gone, channel_axis=2 if clean.ndim == 3 else None)
    assert rms(filled, clean) < rms(FastDtNFM(sigma=15).transform(peer), clean)
    assert_allclose(
        estimate_sigma(holed(image, gone), nan_policy="omit"), 15, rtol=0.12
    )


def test_scores_pass_over_missing_pixels():
    found = psnr(CLEAN, np.ma.array(IMAGE, mask=np.dstack([HOLE] * 3)), data_range=255)
    assert found == pytest.approx(decibels(IMAGE[~HOLE], CLEAN[~HOLE]))


def test_a_channels_units_do_not_reach_the_holes_of_the_others():
    image = noisy(colour(48), 20)
    image[np.random.default_rng(0).random((48, 48)) < 0.3] = np.nan
    units = np.array([1, 1, 8])
    even, uneven = (
        FastDtNFM(sigma=20 * scale, nan_policy="fill").transform(image * scale) / scale
        for scale in (1, units)
    )
    assert rms(uneven, even) < 0.1
