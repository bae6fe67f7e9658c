"""Stacks in TIFF, NIfTI and FITS files."""

import sys

import nibabel
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal
from pictures import grey, rms

from sklr import FastDtNFM
from sklr.io import read_image, write_image

CLEAN = np.array([np.roll(grey(32, 36), i, 1) for i in range(6)]) + 100
STACK = np.random.default_rng(0).normal(CLEAN, 15).astype("u2")


def expected(axes, stack=STACK):
    return FastDtNFM(axes=axes).transform(stack)


@pytest.mark.parametrize(
    "kind",
    [{"imagej": True}, {"ome": True}, {"imagej": True, "truncate": True}, {}],
    ids=str,
)
@pytest.mark.parametrize("axes", ["ZYX", "TYX", "ZCYX"])
def test_a_stack_has_its_own_axes_and_keeps_its_spacing(denoise, kind, axes):
    stack = STACK.reshape(3, 2, 32, 36) if "C" in axes else STACK
    metadata = {"axes": axes, "spacing": 2.5, "PhysicalSizeZ": 2.5}
    tifffile.imwrite(
        "a.tif", stack, metadata=metadata, photometric="minisblack", **kind
    )
    assert denoise("a.tif -o b.tif") == ""
    with tifffile.TiffFile("b.tif") as file:
        assert file.series[0].axes == axes and "2.5" in file.pages[0].description
        assert_array_equal(file.asarray(), expected(axes, stack))


def test_pages_of_unknown_meaning_stay_apart_unless_axes_are_given(denoise):
    tifffile.imwrite("a.tif", STACK, metadata=None)
    for flag, axes in ("", "NYX"), ("--axes zyx", "ZYX"):
        denoise(f"a.tif -o b.tif --overwrite {flag}")
        assert_array_equal(tifffile.imread("b.tif"), expected(axes))
    assert "(6, 32, 36)" in denoise("a.tif -o c.tif --axes TZYX", status=1)


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_nifti_keeps_its_header(denoise, name, kind):
    series = np.stack([STACK.T, STACK.T[::-1]], axis=3)
    image = kind(series * 0.37 - 5, np.diag([1, -2, 3, 1.0]), dtype="i2")
    image.set_qform(np.diag([2, 2, 2, 1.0]), 1)
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension(6, b"a remark"))
    image.to_filename(name)
    assert denoise(f"{name} -o b{name}") == ""
    before, after = nibabel.load(name), nibabel.load(f"b{name}")
    assert (
        after.header == before.header
        and after.header.extensions == before.header.extensions
    )
    assert after.dataobj.slope == before.dataobj.slope != 1
    first = expected("XYZ", before.get_fdata()[..., 0])
    assert_allclose(after.get_fdata()[..., 0], first, atol=0.01)
    denoise(f"{name} -o c{name} --dtype float32")
    assert_allclose(nibabel.load(f"c{name}").dataobj[..., 0], first, atol=0.1)


def test_fits_keeps_every_part(denoise):
    scaled = fits.ImageHDU(STACK[1].astype("i2"))
    scaled.data[:3] = -99
    scaled.header.update(BLANK=-99, BSCALE=0.5, BZERO=10)
    cube = fits.ImageHDU(np.where(STACK > 330, np.nan, STACK).astype("f4"))
    cube.header["CTYPE3"] = "TIME"
    table = fits.BinTableHDU(np.rec.fromarrays([[1, 2], [0.5, 3]], names="a,b"))
    parts = [
        fits.PrimaryHDU(STACK[0]),
        table,
        scaled,
        cube,
        fits.ImageHDU(STACK[2], name="DQ"),
    ]
    parts[0].header["HISTORY"] = "taken at night"
    fits.HDUList(parts).writeto("a.fits", checksum=True)
    assert denoise("a.fits -o b.fits") == ""
    raw = dict(do_not_scale_image_data=True)
    with fits.open("a.fits", **raw) as before, fits.open("b.fits", **raw) as after:
        sums = ["CHECKSUM", "DATASUM"]
        for a, b in zip(before, after, strict=True):
            assert fits.HeaderDiff(a.header, b.header, ignore_keywords=sums).identical
            assert b.verify_checksum() == b.verify_datasum() == 1
        assert_array_equal(after[1].data, before[1].data)
        assert_array_equal(after["DQ"].data, before["DQ"].data)
        assert_array_equal(after[2].data == -99, before[2].data == -99)
        assert rms(after[2].data[3:], CLEAN[1, 3:]) < 11
        assert_array_equal(np.isnan(after[3].data), STACK > 330)
    assert_array_equal(fits.getdata("b.fits"), expected("YX", STACK[0]))
    denoise("a.fits -o c.fits --dtype float32")
    assert_allclose(fits.getdata("c.fits"), fits.getdata("b.fits"), atol=0.51)
    assert_allclose(fits.getdata("c.fits", 2), fits.getdata("b.fits", 2), atol=0.26)


@pytest.mark.parametrize("name", ["a.nii.gz", "a.fits", "a.fits.gz"])
def test_arrays_are_written_and_cut_off_files_refused(name, tmp_path):
    path = tmp_path / name
    write_image(path, STACK)
    assert_array_equal(read_image(path).pixels, STACK, strict=True)
    with pytest.raises(ValueError, match="TIFF cannot hold the axes"):
        write_image(tmp_path / "a.tif", read_image(path))
    path.write_bytes(path.read_bytes()[:6000])
    with pytest.raises(ValueError, match="cut off"):
        read_image(path)


@pytest.mark.parametrize(
    ("name", "module"), [("a.nii", "nibabel"), ("a.fits", "astropy.io.fits")]
)
def test_a_missing_extra_is_one_line(denoise, monkeypatch, name, module):
    write_image(name, STACK)
    monkeypatch.setitem(sys.modules, module, None)
    (line,) = denoise(f"{name} -o out/", status=1).splitlines()
    assert "pip install" in line
