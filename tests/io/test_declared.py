"""What a file says of itself is followed, and its odd bytes are kept."""

import os
from pathlib import Path

import nibabel
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from numpy.testing import assert_array_equal
from pictures import colour, rms

from sklr import FastDtNFM
from sklr.cli import main
from sklr.io import read_image, write_image
from sklr.noise import Bayer


def noise(*shape, dtype="f4"):
    return np.random.default_rng(0).normal(100, 10, shape).astype(dtype)


@pytest.mark.filterwarnings("ignore:.*stored as RGB")
@pytest.mark.parametrize(
    ("axes", "shape"),
    [
        ("YXC", (24, 25, 6)),
        ("ZYXC", (6, 24, 25, 2)),
        ("ZYXC", (6, 24, 25, 1)),
        ("ZYX", (4, 24, 25)),
        ("ZYX", (3, 24, 25)),
        ("CYX", (4, 24, 25)),
        ("TZYX", (2, 4, 24, 25)),
        ("XYZ", (24, 25, 4)),
    ],
)
def test_tifffile_axes_hold_however_the_pages_lie(denoise, axes, shape):
    values = noise(*shape)
    tifffile.imwrite("a.tif", values, metadata={"axes": axes})
    tifffile.imwrite("unnamed.tif", values)
    assert denoise("a.tif -o b.tif") == denoise(f"a.tif -o c.tif --axes {axes}") == ""
    expected = FastDtNFM(axes=axes).transform(values)
    for name in "b.tif", "c.tif":
        assert_array_equal(tifffile.imread(name), expected)
    if "C" not in axes:
        denoise(f"unnamed.tif -o d.tif --axes {axes}")
        assert_array_equal(tifffile.imread("d.tif"), expected)


@pytest.mark.parametrize("flags", ["", "--sigma 8"])
def test_a_declared_mosaic_is_denoised_as_one(denoise, flags):
    rows, columns = np.indices((64, 64)) % 2
    clean = np.take_along_axis(colour(64), (rows + columns)[..., None], 2)[..., 0]
    mosaic = np.random.default_rng(0).normal(clean, 8)
    fits.writeto("a.fits", mosaic, fits.Header({"BAYERPAT": "RGGB"}))
    assert denoise(f"a.fits -o b.fits {flags}") == ""
    expected = Bayer(FastDtNFM(), sigma=8 if flags else None).transform(mosaic)
    assert_array_equal(fits.getdata("b.fits"), expected)
    assert rms(expected, clean) < 7


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
@pytest.mark.parametrize("text", [b"J\xf6rg' / 20\xb0C", b"a\tb'", b"a' / \0\x7f"])
def test_odd_cards_are_kept_and_summed(denoise, kind, text):
    hdus = [fits.PrimaryHDU(), kind(noise(24, 24, dtype="i2"), name="SCI")]
    for hdu in hdus:
        hdu.header["SPARE"] = 1
    fits.HDUList(hdus).writeto("a.fits", checksum=True)
    card, data = (b"OBSERVER= '" + text).ljust(80), Path("a.fits").read_bytes()
    at = data.index(b"SPARE")
    Path("a.fits").write_bytes(data.replace(data[at : at + 80], card))
    assert denoise("a.fits -o b.fits") == ""
    result = Path("b.fits").read_bytes()
    assert result.count(card) == 2 and result != Path("a.fits").read_bytes()
    # In ones' complement, the words of a valid HDU add up to minus zero.
    assert int(np.frombuffer(result[2880:], ">u4").sum(dtype="u8")) % (2**32 - 1) == 0
    assert result[result.rindex(b"CHECKSUM= '") + 11 :][:16].isalnum()


def test_missing_padding_is_no_fault_but_a_missing_pixel_is(denoise):
    fits.writeto("a.fits", noise(40, 40, dtype="i2"))
    os.truncate("a.fits", 2880 + 3200)
    assert denoise("a.fits -o b.fits --sigma 0") == ""
    assert_array_equal(fits.getdata("b.fits"), noise(40, 40, dtype="i2"))
    os.truncate("a.fits", 2880 + 3199)
    assert "cut off" in denoise("a.fits -o c.fits", 1)


@pytest.mark.parametrize("name", ["b.fits", "b.nii", "b.npy"])
def test_min_is_white_is_named_where_it_cannot_be_said(denoise, name):
    tifffile.imwrite("a.tif", noise(24, 24, dtype="u1"), photometric="miniswhite")
    assert "zero is white" in denoise(f"a.tif -o {name}")


@pytest.mark.parametrize(
    ("dtype", "nodata", "cast"),
    [
        ("f8", "-1.7976931348623157e+308", "float32"),
        ("f4", "-3.40282e+38", "float64"),
        ("f4", "-9999.9", "float64"),
        ("i4", "2147483647", "float32"),
    ],
)
def test_nodata_marks_the_same_pixels_after_a_cast(denoise, dtype, nodata, cast):
    values, holes = noise(24, 24, dtype=dtype), np.tri(24, k=-18, dtype=bool)
    values[holes] = np.finfo(dtype).min if "e" in nodata else float(nodata)
    tifffile.imwrite("a.tif", values, extratags=[(42113, "s", 0, nodata)])
    denoise(f"a.tif -o b.tif --dtype {cast}")
    with tifffile.TiffFile("b.tif") as file:
        marked = file.asarray().astype(float) == float(file.pages[0].tags[42113].value)
        assert_array_equal(marked, holes)
        assert file.asarray()[~holes].std() < 5


def test_arrays_that_are_pictures_convert(denoise):
    picture = noise(20, 24, 3, dtype="u2")
    fits.writeto("rgb.fits", np.moveaxis(picture, 2, 0))
    for shape in (24, 20), (24, 20, 1):
        plane = picture[..., 0].T.reshape(shape)
        nibabel.Nifti1Image(plane, np.eye(4)).to_filename("a.nii")
        assert "NIfTI header" in denoise("a.nii -o b.tif --sigma 0 --overwrite")
        assert_array_equal(tifffile.imread("b.tif"), picture[..., 0])
    for name in "c.tif", "c.png":
        denoise(f"rgb.fits -o {name} --sigma 0")
        assert read_image(name).pages[0].mode == "rgb"
        assert_array_equal(read_image(name).pixels, picture)


def test_another_name_for_an_input_does_not_pass_the_guards(denoise):
    """A hard link is to this system what another case is to macOS and Windows."""
    tifffile.imwrite("a.tif", noise(24, 24, dtype="i4") + 2**30)
    os.link("a.tif", "A2.tif")
    assert "not replaced" in denoise("a.tif -o A2.tif --overwrite --dtype float32", 1)
    Path("out").mkdir()
    write_image("b.tif", noise(24, 24))
    os.link("a.tif", "out/b.tif")
    assert "replace the input" in denoise("b.tif a.tif -o out --overwrite", 1)
    assert main(["compare", "a.tif", "-o", "A2.tif", "--overwrite"]) == 1


def test_no_draft_is_left_where_read_only_files_cannot_go(denoise, monkeypatch):
    """Windows neither replaces nor deletes a read-only file."""

    def refusing(method):
        def call(path, *more, **options):
            if not Path(more[0] if more else path).stat().st_mode & 0o200:
                raise PermissionError(13, "Access is denied")
            return method(path, *more, **options)

        return call

    for name in "a.tif", "b.tif":
        write_image(name, noise(24, 24))
    Path("b.tif").chmod(0o444)
    for name in "replace", "unlink":
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))
    assert "denied" in denoise("a.tif -o b.tif --overwrite", 1)
    assert sorted(p.name for p in Path().iterdir()) == ["a.tif", "b.tif"]
