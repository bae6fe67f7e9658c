"""No value loses precision in silence, and only images are denoised."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import nibabel
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from numpy.testing import assert_array_equal
from PIL import Image

from sklr.cli import main
from sklr.io import read_image, write_image
from sklr.io._formats import FORMATS

INTEGERS = "u1", "i2", "u2", "i4", "i8"
FLOATS = "f4", "f8"


def values(dtype, seed=0, shape=(18, 20)):
    """Draw values that use all of a dtype's precision."""
    random, dtype = np.random.default_rng(seed), np.dtype(dtype)
    if dtype.kind == "f":
        return (random.normal(size=shape) * 10.0 ** random.integers(-3, 4)).astype(
            dtype
        )
    return random.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype)


def tiff(**options):
    return "a.tif", lambda x: tifffile.imwrite("a.tif", x, **options)


def tiles(**options):
    return "a.fits", lambda x: fits.CompImageHDU(x, **options).writeto("a.fits")


def cards(**header):
    def save(x):
        hdu = fits.PrimaryHDU(x)
        hdu.header.update(header)
        hdu.writeto("a.fits")

    return "a.fits", save


def nifti(x):
    nibabel.Nifti1Image(x, np.eye(4), dtype=x.dtype).to_filename("a.nii")


def pillow(name):
    return name, lambda x: Image.fromarray(x).save(name)


WRITERS = {
    "tiff": (tiff(), (*INTEGERS, *FLOATS, "f2", "u8")),
    "min-is-white": (tiff(photometric="miniswhite"), ("u1",)),
    "12 bits": (tiff(bitspersample=12), ("u2",)),
    "nifti": (("a.nii", nifti), INTEGERS + FLOATS),
    "fits": (cards(), (*INTEGERS, *FLOATS, "u8")),
    "scaled": (cards(BSCALE=0.3, BZERO=7), ("i2", "i4", "i8")),
    "blank": (cards(BLANK=5), ("i2", "i8")),
    "gzip": (tiles(compression_type="GZIP_2", quantize_level=0), ("i2", *FLOATS)),
    "rice": (tiles(), ("u1", "u2", "i4", *FLOATS)),
    "dithered": (tiles(quantize_method=1, dither_seed=1), FLOATS),
    "hcompress": (tiles(compression_type="HCOMPRESS_1", hcomp_scale=4), ("i2",)),
    "png": (pillow("a.png"), ("u1", "u2")),
    "jpeg": (pillow("a.jpg"), ("u1",)),
}
CASES = [(name, dtype) for name, (_, dtypes) in WRITERS.items() for dtype in dtypes]


def exactly(path):
    """Read a file by its own library, as numbers that Python compares exactly."""
    if path.endswith("fits"):
        return fits.getdata(path, ignore_blank=True).tolist()
    if path.endswith("nii"):
        return np.asarray(nibabel.load(path).dataobj).tolist()
    return read_image(path).pixels.tolist()


@pytest.mark.parametrize(("writer", "dtype"), CASES)
def test_values_come_back_or_the_loss_is_named(writer, dtype, denoise, capsys):
    (name, save), _ = WRITERS[writer]
    drawn = values(dtype, CASES.index((writer, dtype)))
    save(drawn >> 4 if writer == "12 bits" else drawn)
    original, before, kept = Path(name).read_bytes(), exactly(name), 0
    if writer == "scaled":  # astropy would scale them in float32
        before = read_image(name).pixels.tolist()
    targets = name, "b.tif", "b.png", "b.jpg"
    for target, flags in product(targets, ("", "--dtype float32", "--dtype float64")):
        status = main(
            f"denoise {name} -o {target} --sigma 0 --overwrite {flags}".split()
        )
        said = capsys.readouterr()
        if status:
            assert Path(name).read_bytes() == original and "error" in said.err
        elif target == name or not ("warning" in said.err or "lossy" in said.out):
            after = (
                read_image(target).pixels.tolist()
                if writer == "scaled"
                else exactly(target)
            )
            assert after == before, (target, flags)
            kept += 1
        Path(name).write_bytes(original)
    assert kept or (writer in ("scaled", "blank") and dtype == "i8")


def test_a_cast_that_rounds_is_named_and_one_that_does_not_is_silent(denoise):
    tifffile.imwrite("a.tif", values("i2").astype("i4") + 2**30)
    assert "precision" in denoise("a.tif -o b.tif --dtype float32")
    assert "not replaced" in denoise("a.tif -o a.tif --overwrite --dtype float32", 1)
    assert "precision" not in denoise("a.tif -o a.tif --overwrite --dtype float64")


def image(name=None, seed=0, kind=fits.ImageHDU, **header):
    hdu = kind(np.random.default_rng(seed).normal(100, 9, (24, 24)).astype("f4"))
    hdu.header.update(header | ({"EXTNAME": name} if name else {}))
    return hdu


def changed(denoise, hdus, flags=""):
    """Return the numbers of the HDUs whose values the command changes."""
    fits.HDUList(hdus).writeto("a.fits", checksum=True)
    denoise(f"a.fits -o b.fits --sigma 9 {flags}")
    with fits.open("b.fits", disable_image_compression=True) as file:
        assert all(hdu.verify_checksum() == 1 for hdu in file)
    with fits.open("a.fits") as before, fits.open("b.fits") as after:
        pairs = enumerate(zip(before, after, strict=True))
        return [i for i, (a, b) in pairs if not np.array_equal(a.data, b.data)]


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
@pytest.mark.parametrize(
    ("names", "science"),
    [
        ("SCI PIXELDQ WAVELENGTH AREA SCI", [1, 5]),
        ("IMAGE.ERR IMAGE PSF DATA_RMS", [2]),
        ("Segment00 Segment17 SEGMENT", [1, 2]),
        ("CHIP1.INT1 CHIP1.RMS S29", [1, 3]),
        ("NGC1 NGC2 FLAT", [1, 2]),
        ("- - BACKGROUND", [1, 2]),
        ("SCI -", [1]),
    ],
)
def test_only_science_images_are_denoised(denoise, names, science, kind):
    hdus = [image(name.strip("-"), kind=kind) for name in names.split()]
    assert changed(denoise, [fits.PrimaryHDU(), *hdus]) == science


def test_cards_and_values_tell_what_names_do_not(denoise):
    flags = fits.ImageHDU(values("u1") % 2)
    hdus = [image(kind=fits.PrimaryHDU), flags, image("DATA", HDUCLAS2="ERROR")]
    assert changed(denoise, hdus) == [0]


@pytest.mark.parametrize(("flag", "taken"), [("odd", [2]), ("1,3 --hdu 2", [1, 2, 3])])
def test_the_user_may_choose_and_is_told_the_choice(denoise, capsys, flag, taken):
    hdus = [fits.PrimaryHDU(), image("SCI"), image("ODD"), image("ERR")]
    assert changed(denoise, hdus, f"--hdu {flag}") == taken
    main(["denoise", "a.fits", "-o", "c.fits"])
    assert "took HDU 1 SCI, and left 2 ODD, 3 ERR" in capsys.readouterr().out
    assert "only 1 SCI, 2 ODD, 3 ERR" in denoise("a.fits -o d.fits --hdu FLUX", 1)


def test_a_file_of_flags_alone_is_refused(denoise):
    image("MASK").writeto("a.fits")
    assert "--hdu" in denoise("a.fits -o b.fits", 1)


@pytest.mark.parametrize("intent", ["label", "displacement vector", "z score"])
def test_a_nifti_that_is_no_image_is_copied_and_named(denoise, capsys, intent):
    labels = nibabel.Nifti1Image(values("u1", shape=(16, 16, 4)), np.eye(4))
    labels.header.set_intent(intent)
    labels.to_filename("a.nii")
    flags = "--sigma 30 --dtype float32"
    assert main(f"denoise a.nii -o b.nii --hot-pixels {flags}".split()) == 0
    assert intent in capsys.readouterr().out
    assert_array_equal(nibabel.load("b.nii").dataobj, labels.dataobj, strict=True)
    denoise(f"a.nii -o c.nii --hdu 0 {flags}")
    assert exactly("c.nii") != exactly("a.nii")
    assert main(["estimate", "a.nii"]) == 1


@pytest.mark.parametrize("name", ["PNG", "TIFF"])
def test_a_draft_with_other_pixels_never_takes_the_name(name, tmp_path, monkeypatch):
    module, path = FORMATS[name].module, tmp_path / f"a.{name}"
    write = module.write

    def write_one_wrong(draft, pages):
        pixels = pages[0].pixels.copy()
        pixels[3, 4] += 1
        write(draft, [replace(pages[0], pixels=pixels)])

    monkeypatch.setattr(module, "write", write_one_wrong)
    with pytest.raises(ValueError, match="other pixels than were written"):
        write_image(path, np.zeros((8, 9), "u1"))
    assert not list(tmp_path.iterdir())
