"""All that a file holds is carried over, or is named in a warning."""

import io
import os
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from pictures import colour, grey, noisy, rms
from PIL import Image

from sklr.io import read_image
from sklr.io._formats import tiff

CLEAN = grey(40, 48)
GREY = noisy(CLEAN).clip(1, 255).astype("u1")
RGB = noisy(colour(40, 48)).clip(0, 255).astype("u1")
HOLE = np.hypot(*(np.indices(GREY.shape) - 20)) < 6


def tags(path):
    with tifffile.TiffFile(path) as file:
        return {tag.code: tag.value for tag in file.pages[0].tags}


@pytest.mark.parametrize("order", "<>")
def test_tiff_tags_that_we_do_not_know(denoise, order):
    extras = [
        (65010, "d", 2, (1.5, 2)),
        (65011, 5, 2, (1, 3, 2, 7)),
        (65012, "s", 0, "é".encode()),
    ]
    tifffile.imwrite("a.tif", GREY, byteorder=order, extratags=extras, software="mine")
    assert denoise("a.tif -o b.tif") == ""
    before, after = tags("a.tif"), tags("b.tif")
    assert all(before[code] == after[code] for code in (305, 65010, 65011, 65012))
    assert "65011" in denoise("a.tif -o b.png")


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp"])
def test_data_after_the_picture(denoise, suffix):
    path, film = Path(f"a.{suffix}"), b"\xff\xd9 a film" * 9
    Image.fromarray(RGB).save(path)
    path.write_bytes(path.read_bytes() + film)
    assert denoise(f"{path} -o {path} --overwrite") == ""
    assert path.read_bytes().endswith(film)
    assert "after the picture" in denoise(
        f"{path} -o b.{'png' if suffix == 'tif' else 'tif'}"
    )


def test_jpeg_segments_and_further_pictures(denoise):
    second = Image.fromarray(GREY).convert("RGB")
    Image.fromarray(RGB).save("a.jpg", "MPO", save_all=True, append_images=[second])
    data = Path("a.jpg").read_bytes()
    Path("a.jpg").write_bytes(data[:20] + b"\xff\xe9\0\x06mine" + data[20:])
    assert denoise("a.jpg -o b.jpg") == ""
    assert b"\xff\xe9\0\x06mine" in Path("b.jpg").read_bytes()
    with Image.open(io.BytesIO(data)) as before, Image.open("b.jpg") as after:
        before.seek(1), after.seek(1)
        assert_array_equal(before, after)
    assert "APP9" in denoise("a.jpg -o b.png")


@pytest.mark.parametrize(
    ("name", "body", "kept"),
    [(b"prVt", b"1", True), (b"sBIT", b"\6", True), (b"iCCP", b"p\0\0bad", False)],
)
def test_png_chunks(denoise, name, body, kept):
    Image.fromarray(GREY).save("a.png")
    data, chunk = Path("a.png").read_bytes(), name + body
    framed = len(body).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4)
    Path("a.png").write_bytes(data[:33] + framed + data[33:])
    assert (denoise("a.png -o b.png") == "") == kept
    assert (framed in Path("b.png").read_bytes()) == kept


def test_pixel_data_is_never_lost_in_place(denoise):
    with tifffile.TiffWriter("a.tif") as file:
        file.write(GREY, subifds=1)
        file.write(GREY[::2, ::2], subfiletype=1)
    Image.fromarray(np.dstack([RGB, GREY])).save("a.jpg", "PNG")
    for name in ("a.tif", "a.jpg"):
        before = Path(name).read_bytes()
        assert "not replaced" in denoise(f"{name} -o {name} --overwrite", status=1)
        assert Path(name).read_bytes() == before
    assert "sub-images" in denoise("a.tif -o b.tif")


@pytest.mark.parametrize(
    ("dtype", "value", "text"),
    [
        ("u1", 0, "0"),
        ("i2", -9999, "-9999"),
        ("f4", np.nan, "nan"),
        ("f4", np.finfo("f4").min, "-3.40282e+38"),
    ],
)
def test_nodata_comes_back_as_it_was(denoise, dtype, value, text):
    pixels = np.where(HOLE, value, GREY.astype(dtype)).astype(dtype)
    with tifffile.TiffWriter("a.tif") as file:
        file.write(pixels, extratags=[(42113, "s", 0, text)], metadata=None)
        file.write(pixels[::2, ::2], subfiletype=1, metadata=None)
    denoise("a.tif -o b.tif")
    result, overview = (page.pixels for page in read_image("b.tif").pages)
    assert_array_equal(result[HOLE], pixels[HOLE])
    assert_array_equal(overview[HOLE[::2, ::2]], value)
    assert rms(result[~HOLE], CLEAN[~HOLE]) < 12 and value not in result[~HOLE]


def test_a_mask_page_marks_missing_pixels(denoise):
    with tifffile.TiffWriter("a.tif") as file:
        file.write(RGB, metadata=None)
        file.write(~HOLE, photometric="mask", subfiletype=4, metadata=None)
    denoise("a.tif -o b.tif")
    with tifffile.TiffFile("b.tif") as file:
        picture, mask = (page.asarray() for page in file.pages)
    assert_array_equal(mask, ~HOLE)
    assert_array_equal(picture[HOLE], RGB[HOLE])
    assert rms(picture[~HOLE], colour(40, 48)[~HOLE]) < 12


def test_extra_samples_are_bands_unless_tagged_as_alpha(denoise):
    samples = np.dstack([RGB, GREY[::-1], GREY])
    tifffile.imwrite("a.tif", samples, photometric="rgb", extrasamples=[2, 0])
    denoise("a.tif -o b.tif")
    result = tifffile.imread("b.tif")
    assert_array_equal(result[..., 3], GREY[::-1])
    assert rms(result[..., 4], CLEAN) < 14
    assert "extra channels" in denoise("a.tif -o b.png")


def test_a_lookup_table_is_only_a_way_of_showing_values(denoise):
    table = np.outer([257, 128, 0], np.arange(256)).astype("u2")
    tifffile.imwrite("a.tif", GREY, imagej=True, colormap=table)
    denoise("a.tif -o b.tif")
    assert rms(tifffile.imread("b.tif"), CLEAN) < 12
    assert_array_equal(tags("b.tif")[320], table)


def test_dtype_float32(denoise):
    tifffile.imwrite("a.ome.tif", GREY, ome=True)
    denoise("a.ome.tif -o b.ome.tif --dtype float32")
    result = tifffile.imread("b.ome.tif")
    assert result.dtype == "f4" and (result % 1).any()
    assert 'Type="float"' in tags("b.ome.tif")[270]
    assert "write a TIFF" in denoise("a.ome.tif -o b.png --dtype float32", status=1)


def test_no_file_ends_a_batch(denoise, monkeypatch):
    def fail(*_):
        raise KeyError("a bug")

    Path("empty").mkdir()
    Path("loop.png").symlink_to("loop.png")
    tifffile.imwrite("a.tif", GREY)
    Image.fromarray(GREY).save("z.png")
    monkeypatch.setattr(tiff, "write", fail)
    lines = denoise("empty loop.png a.tif z.png -o out/", status=1).splitlines()
    assert len(lines) == 3 and [p.name for p in Path("out").iterdir()] == ["z.png"]


def test_a_replaced_file_keeps_its_mode_and_attributes(denoise):
    tifffile.imwrite("a.tif", GREY)
    Path("a.tif").chmod(0o640)
    try:
        os.setxattr("a.tif", "user.rating", b"5")
    except (AttributeError, OSError):
        pytest.skip("needs extended attributes")
    denoise("a.tif -o a.tif --overwrite")
    assert os.getxattr("a.tif", "user.rating") == b"5"
    assert Path("a.tif").stat().st_mode & 0o777 == 0o640
