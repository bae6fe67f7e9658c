"""Zarr and OME-Zarr stores."""

import shutil
import weakref
from pathlib import Path

import numpy as np
import pytest
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from pictures import grey, rms

from sklr import FastDtNFM
from sklr._run import lazy
from sklr.cli import main
from sklr.io import read_image, write_image
from sklr.io._formats import zarr as _zarr

CLEAN = np.array([grey(33, 36)] * 4)[None, None] + 100
NOISY = np.random.default_rng(0).normal(CLEAN, 15).astype("u2")


def ome(version):
    root = zarr.open_group("a.zarr", mode="w", zarr_format=version)
    levels = NOISY, NOISY[..., ::2, ::2], NOISY[..., :32:4, ::4]
    for group in root, root.create_group("labels").create_group("cells"):
        for i, level in enumerate(levels):
            group.create_array(str(i), data=level, chunks=(1, 1, 1, 16, 16))
        scales = {"axes": [{"name": a} for a in "tczyx"]}
        scales["datasets"] = [{"path": str(i)} for i in range(3)]
        own = {"multiscales": [scales], "note": "ü"}
        group.attrs.update(own if version == 2 else {"ome": own})
    Path("a.zarr/METADATA.xml").write_text("<OME/>")


def files(folder):
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@pytest.mark.parametrize("version", [2, 3])
def test_ome_levels_are_made_again_and_the_rest_is_copied(denoise, version):
    ome(version)
    assert denoise("a.zarr -o b.zarr") == ""
    result, expected = zarr.open("b.zarr"), FastDtNFM(axes="TCZYX").transform(NOISY)
    assert_array_equal(result["0"], expected)
    for level, factor in ("1", 2), ("2", 4):
        cells = expected[0, 0, :, :32].reshape(4, -1, factor, 36 // factor, factor)
        means = cells.mean(axis=(2, 4))
        assert_allclose(result[level][0, 0, :, : 32 // factor], means, atol=1)
    before, after = files("a.zarr"), files("b.zarr")
    changed = {name for name in before if before[name] != after[name]}
    assert changed and all(name[0] in "012" and name[-1].isdigit() for name in changed)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("version", [2, 3])
def test_a_store_is_retyped_and_replaced_in_place(denoise, version):
    ome(version)
    zarr.consolidate_metadata("a.zarr")
    assert "exists" in denoise("a.zarr -o a.zarr", 1)
    denoise("a.zarr -o a.zarr/ --overwrite --dtype float32")
    result = zarr.open_group("a.zarr", use_consolidated=True)
    assert (
        result["0"].dtype == result["2"].dtype == "f4" != result["labels/cells/0"].dtype
    )
    assert rms(result["0"][...], CLEAN) < 7
    assert {path.name for path in Path().iterdir()} == {"a.zarr", "a.zarr_original"}


def test_plain_arrays_go_by_their_names_and_keep_their_holes(denoise):
    values = NOISY[0, 0].astype("f4")
    values[1, :5] = np.nan
    names = dict(dimension_names=["z", "y", "x"], chunks=(1, 8, 8), shards=(2, 16, 16))
    zarr.create_array("in/a.zarr", data=values, **names)
    assert denoise("in -o out") == ""
    expected = FastDtNFM(axes="ZYX", nan_policy="omit").transform(values)
    assert_array_equal(zarr.open("out/a.zarr"), expected)
    assert main(["estimate", "in"]) == 0


def test_unknown_arrays_are_chosen_by_the_user(denoise):
    root = zarr.open_group("a.zarr")
    for name in "counts", "errors":
        root.create_array(name, data=NOISY[0, 0, 0])
    assert "counts, errors" in denoise("a.zarr -o b.zarr", 1)
    denoise("a.zarr -o b.zarr --hdu counts")
    assert_array_equal(zarr.open("b.zarr")["errors"], NOISY[0, 0, 0])
    denoise("a.zarr -o b.png --hdu counts")
    assert_array_equal(read_image("b.png").pixels, zarr.open("b.zarr")["counts"])
    assert rms(read_image("b.png").pixels, CLEAN[0, 0, 0]) < 10


@pytest.mark.parametrize(
    ("axes", "shape", "stored", "expected"),
    [
        ("ZYX", (900, 2048, 2048), (1, 2048, 2048), [24, 2048, 2048]),
        ("CYX", (3, 9000, 9000), (1, 256, 256), [3, 1280, 1024]),
        ("NYX", (50, 100, 100), (10, 100, 100), [10, 100, 100]),
        ("TZYX", (100, 70, 128, 128), (1, 1, 64, 64), [100, 12, 64, 64]),
    ],
)
def test_chunks_never_cut_through_the_stored_ones(axes, shape, stored, expected):
    assert lazy.chunks_for(shape, axes, stored) == expected


def test_a_failed_run_leaves_nothing(denoise, monkeypatch):
    ome(2)
    Path("keep.zarr").mkdir()
    assert "folder" in denoise("a.zarr -o keep.zarr --overwrite", 1)
    shutil.rmtree("keep.zarr")
    assert "inside" in denoise("a.zarr -o a.zarr/b.zarr", 1)
    assert "over the limit" in denoise("a.zarr -o b.zarr --max-pixels 200", 1)

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(_zarr, "shrink", interrupt)
    denoise("a.zarr -o b.zarr", 130)
    next(Path("a.zarr/0").glob("[0-9]*")).write_bytes(b"junk")
    (line,) = denoise("a.zarr -o b.zarr", 1).splitlines()
    assert "damaged" in line and [p.name for p in Path().iterdir()] == ["a.zarr"]


@pytest.mark.parametrize("flags", ["", "--model photon --hot-pixels"])
def test_a_longer_store_holds_no_more_chunks(denoise, monkeypatch, flags):
    monkeypatch.setattr(lazy, "_CHUNK_VALUES", 16 * 260)
    read, seen, held = _zarr._Reader.__getitem__, [], []

    def counting(reader, window):
        seen.append(weakref.ref(chunk := read(reader, window)))
        held.append(sum(own() is not None for own in seen))
        return chunk

    monkeypatch.setattr(_zarr._Reader, "__getitem__", counting)
    peaks = []
    for chunks in 12, 36:
        counts = np.random.default_rng(0).poisson(50, (16, 250 * chunks)).astype("f4")
        zarr.create_array("a.zarr", data=counts, chunks=(16, 250), overwrite=True)
        denoise(f"a.zarr -o b.zarr --overwrite --effort fast --jobs 1 {flags}")
        assert len(held) > chunks and zarr.open("b.zarr")[...].std() < counts.std() / 3
        peaks.append(max(held))
        held.clear()
    assert peaks[1] <= peaks[0] + 2


def test_a_store_is_not_replaced_by_one_of_its_parts(denoise):
    plate = zarr.open_group("plate.zarr", mode="w")
    for well in "AB":
        plate.create_array(well, data=NOISY[0, 0, 0])
    before = files("plate.zarr")
    assert "holds an input" in denoise("plate.zarr/A -o plate.zarr --overwrite", 1)
    with pytest.raises(ValueError, match="only a part"):
        write_image("plate.zarr", read_image("plate.zarr/A"), overwrite=True)
    assert files("plate.zarr") == before
