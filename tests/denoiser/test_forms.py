"""Every denoiser, on the shapes and containers that users bring."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import colour, grey, noisy
from PIL import Image

from sklr import FastDtNFM


@pytest.mark.parametrize(
    "shape", [(12, 12, 1), (37, 53), (7, 7), (1, 64), (9, 1, 3), (1, 1)]
)
def test_any_shape(Method, shape):
    image = noisy(np.full(shape, 100.0))
    result = Method(sigma=20).transform(image)
    assert result.shape == Method().transform(image).shape == shape
    if image.size > 1:
        border = np.ones(shape[:2], bool)
        border[1:-1, 1:-1] = False
        assert result[border].std() < image[border].std()


def test_channel_axis(Method):
    image = noisy(colour(12))
    first = np.moveaxis(image, 2, 0)
    bands = noisy(np.dstack([grey(16)] * 31))
    for unclear in (first, bands):
        with pytest.raises(ValueError, match="channel_axis"):
            Method().transform(unclear)
    expected = np.moveaxis(Method(sigma=20).transform(image), 2, 0)
    assert_array_equal(Method(sigma=20, channel_axis=0).transform(first), expected)
    assert Method(channel_axis=-1).transform(bands).std() < bands.std()


def test_batches_stacks_and_lists(Method):
    method, images = Method(sigma=20), [noisy(colour(12), seed=i) for i in range(2)]
    expected = np.stack([method.transform(image) for image in images])
    assert_array_equal(method.transform(np.stack(images)), expected)
    mixed = method.transform([images[0], images[1][:9, :, 0].astype(np.float32)])
    assert_array_equal(mixed[0], expected[0])
    assert (mixed[1].shape, mixed[1].dtype) == ((9, 12), np.float32)
    stack = np.stack(images)[..., 0]
    assert_array_equal(
        Method(sigma=20, channel_axis=None).transform(stack)[1],
        method.transform(stack[1]),
    )
    batch = np.moveaxis(np.stack(images), 3, 1)
    assert_array_equal(
        Method(sigma=20, channel_axis=1).transform(batch), np.moveaxis(expected, 3, 1)
    )


def test_memory_layout_does_not_matter(Method, tmp_path):
    image = noisy(colour(14)).clip(0, 255).astype(np.uint8)
    original, expected = image.copy(), Method().transform(image)
    np.save(tmp_path / "image.npy", image)
    mapped = np.load(tmp_path / "image.npy", mmap_mode="r")
    for view in (
        image[::-1].copy()[::-1],
        np.asfortranarray(image),
        mapped,
        Image.fromarray(image),
    ):
        assert_array_equal(Method().transform(view), expected)
    swapped = Method().transform(image.astype(">u2"))
    assert swapped.dtype == ">u2"
    assert_array_equal(swapped, Method().transform(image.astype("<u2")))
    assert_array_equal(image, original)


def test_palette_indices_are_never_denoised():
    picture = Image.fromarray(colour().astype(np.uint8)).quantize(16)
    assert_array_equal(FastDtNFM(sigma=0).transform(picture), picture.convert("RGB"))


@pytest.mark.parametrize(
    "bad",
    [
        np.zeros((0, 4)),
        [],
        np.zeros((4, 4), bool),
        np.zeros((4, 4), complex),
        np.full((4, 4), None),
        np.full((4, 4), "a"),
        np.zeros((2,) * 5),
        np.zeros(9),
        "photo.png",
        ["photo.png"],
        None,
    ],
)
def test_what_is_not_an_image(Method, bad):
    with pytest.raises((TypeError, ValueError), match="Accepted"):
        Method().fit_transform(bad)


@pytest.mark.parametrize("value", [np.nan, -np.inf])
def test_non_finite_pixels_are_counted_and_located(Method, value):
    image = colour()
    image[5, 7, 1] = image[9, 0, 0] = value
    with pytest.raises(ValueError, match=r"2 NaN or inf.*\(5, 7, 1\)"):
        Method().transform(image)


@pytest.mark.parametrize(
    "params",
    [
        *({"sigma": sigma} for sigma in (-1, np.nan, [1, 2], np.ones((5, 5)), "high")),
        *({"lam": lam} for lam in (-1, np.nan, np.inf, "1")),
        {"patch_size": 2.5},
        {"noise": "pink"},
        {"n_jobs": 0},
        {"channel_axis": 3},
        {"channel_axis": "last"},
    ],
    ids=str,
)
def test_bad_settings_are_named(Method, params):
    with pytest.raises((TypeError, ValueError), match=next(iter(params))):
        Method(**params).fit(colour())
