"""What Zarr, OME-NGFF and xarray mean by a store's metadata."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray
import zarr
from numpy.testing import assert_allclose, assert_array_equal

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")

QUICKLY = "--sigma 8 --effort draft"


def grain(*shape, dtype="u1"):
    return np.random.default_rng(2).normal(100, 8, shape).astype(dtype)


def pyramid(group, levels, scales=None, axes="yx"):
    """Fill a group, or a new store of that name, as OME-NGFF 0.4 does."""
    if isinstance(group, str):
        group = zarr.open_group(group, mode="w", zarr_format=2)
    datasets = []
    for i, level in enumerate(levels):
        group.create_array(str(i), data=level)
        scale = {"type": "scale", "scale": scales[i] if scales else [2**i] * 2}
        datasets.append({"path": str(i), "coordinateTransformations": [scale]})
    named = [{"name": name, "type": "space"} for name in axes]
    group.attrs["multiscales"] = [dict(version="0.4", axes=named, datasets=datasets)]
    return group


def stored(path, key=None):
    node = zarr.open(path, mode="r")
    return (node if key is None else node[key])[...]


@pytest.mark.parametrize("flag", ["", "--dtype float32"])
@pytest.mark.parametrize("where", ["", "/well"])
def test_consolidated_metadata_tells_the_truth(denoise, where, flag):
    image = grain(32, 32, dtype=">u2")
    pyramid(zarr.open_group("a.zarr", zarr_format=2).create_group("well"), [image])
    zarr.consolidate_metadata(f"a.zarr{where}")
    denoise(f"a.zarr -o b.zarr --sigma 0 {flag}")
    assert_array_equal(stored(f"b.zarr{where}", "0" if where else "well/0"), image)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("marker", ["_FillValue", "missing_value"])
@pytest.mark.parametrize(("dtype", "flag"), [("f4", ""), ("i2", "--dtype float32")])
def test_xarray_finds_the_same_values_missing(denoise, version, marker, dtype, flag):
    image = grain(32, 32, dtype="f4").round()
    image[4:9, 20:23] = np.nan
    encoding = {"_FillValue": None, "dtype": dtype} | {marker: -999}
    field = xarray.Dataset({"depth": (("y", "x"), image)})
    field.to_zarr("a.zarr", zarr_format=version, encoding={"depth": encoding})
    denoise(f"a.zarr -o b.zarr {QUICKLY} {flag}")
    result = xarray.open_zarr("b.zarr").depth.values
    assert_array_equal(np.isnan(result), np.isnan(image))
    assert np.nanstd(result) < 0.5 * np.nanstd(image)


def test_with_no_fill_value_every_chunk_is_written(denoise):
    image = grain(32, 32) * (np.arange(32) >= 16).astype("u1")
    options = dict(zarr_format=2, config={"write_empty_chunks": True}, fill_value=None)
    zarr.create_array("a.zarr", data=image, chunks=(32, 16), **options)
    denoise("a.zarr -o b.zarr --sigma 0")
    assert Path("b.zarr/0.0").exists()


def test_a_smaller_level_is_the_mean_of_the_pixels_that_are_there(denoise):
    image = grain(32, 32, dtype="f4")
    image[::2, ::2] = np.nan
    pyramid("a.zarr", [image, image[1::2, 1::2]])
    denoise("a.zarr -o b.zarr --sigma 0")
    means = np.nanmean(image.reshape(16, 2, 16, 2), axis=(1, 3))
    assert_allclose(stored("b.zarr", "1"), means, rtol=1e-5)


def test_a_level_has_its_declared_scale(denoise):
    """Eleven slices give three by a factor of three, and also by a factor of four."""
    ramp = np.broadcast_to(np.arange(11, dtype="f4")[:, None, None], (11, 16, 16))
    pyramid("a.zarr", [ramp.copy(), ramp[:3].copy()], [[1, 1, 1], [3, 1, 1]], "zyx")
    denoise("a.zarr -o b.zarr --sigma 0")
    assert_allclose(stored("b.zarr", "1")[:, 5, 5], [1, 4, 7])


def test_rows_and_columns_are_where_their_names_say(denoise):
    bands = np.linspace(0, 100, 6) + grain(32, 32, 6, dtype="f4")
    zarr.create_array("a.zarr", data=bands, dimension_names=["y", "x", "energy"])
    denoise(f"a.zarr -o b.zarr {QUICKLY}")
    denoise(f"a.zarr -o c.zarr {QUICKLY} --axes YXN")
    assert_array_equal(stored("b.zarr"), stored("c.zarr"))


def test_labels_are_not_denoised_even_if_asked_for_alone(denoise):
    labels = pyramid("a.zarr", [grain(32, 32)]).create_group("labels")
    labels.attrs["labels"] = ["nuclei"]
    pyramid(labels.create_group("nuclei"), [grain(32, 32)]).attrs["image-label"] = {}
    assert "--hdu" in denoise(f"a.zarr/labels -o b.zarr {QUICKLY}", 1)


def test_a_codec_that_is_not_installed_is_named(denoise):
    zarr.create_array("a.zarr", data=grain(32, 32), zarr_format=2)
    header = Path("a.zarr/.zarray")
    header.write_text(
        json.dumps(json.loads(header.read_text()) | {"compressor": {"id": "rare"}})
    )
    said = denoise("a.zarr -o b.zarr --sigma 0", 1)
    assert "rare" in said
    assert "damaged" not in said


def test_a_chunk_that_was_cut_short_is_refused(denoise):
    zarr.create_array("a.zarr", data=grain(64, 64), chunks=(32, 64), zarr_format=2)
    Path("a.zarr/1.0").write_bytes(Path("a.zarr/1.0").read_bytes()[:900])
    assert "a.zarr" in denoise(f"a.zarr -o b.zarr {QUICKLY}", 1)
    assert not Path("b.zarr").exists()


def test_a_vast_store_with_no_chunks_is_refused_at_once(denoise):
    zarr.create_array("a.zarr", shape=(10**6, 10**6), chunks=(256, 256), dtype="u1")
    assert "has no data" in denoise("a.zarr -o b.zarr", 1)
