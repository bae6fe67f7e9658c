"""Arrays that carry their own masks and the names of their axes."""

import numpy as np
import pytest
import xarray as xr
from astropy.nddata import CCDData
from astropy.utils.masked import Masked
from numpy.testing import assert_array_equal
from pictures import grey, noisy

from sklr import FastDtNFM
from sklr.noise import Anscombe

HOLES = np.tri(32, k=-20, dtype=bool)
IMAGE = np.where(HOLES, -999, noisy(grey(32, 32)) + 100)
STACK = noisy(np.array([grey(32, 32)] * 5)) + 100


def expected():
    return FastDtNFM().transform(np.ma.array(IMAGE, mask=HOLES))


@pytest.mark.parametrize(
    "image", [Masked(IMAGE, HOLES), CCDData(IMAGE, mask=HOLES, unit="adu")], ids=type
)
def test_astropy_masks_count(image):
    result = FastDtNFM().transform(image)
    assert_array_equal(result.mask, HOLES)
    assert_array_equal(result.data, expected().data)


@pytest.mark.parametrize("lazy", [False, True])
def test_the_fill_value_of_xarray_counts(lazy):
    raw = xr.DataArray(IMAGE, dims=("y", "x"), attrs={"_FillValue": -999})
    for image in raw, xr.decode_cf(raw.to_dataset(name="a"))["a"]:
        result = FastDtNFM().transform(image.chunk() if lazy else image)
        assert_array_equal(result.fillna(-999), expected().data)
        assert (result.attrs, result.encoding) == (image.attrs, image.encoding)


@pytest.mark.parametrize("method", [FastDtNFM, lambda **o: Anscombe(FastDtNFM(**o))])
@pytest.mark.parametrize(
    ("first", "axes"), [("time", "TYX"), ("Z", "ZYX"), ("band", "CYX")]
)
def test_plain_names_give_the_axes(method, first, axes):
    stack = xr.DataArray(STACK, dims=(first, "y", "x"))
    assert_array_equal(method().transform(stack), method(axes=axes).transform(STACK))
    separate = method(axes="NYX")
    assert_array_equal(separate.transform(stack), separate.transform(STACK))


def test_other_names_give_none():
    with pytest.raises(ValueError, match="channel_axis"):
        FastDtNFM().transform(xr.DataArray(STACK, dims=("sample", "y", "x")))
