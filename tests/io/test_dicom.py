"""DICOM series in, and derived series out."""

from pathlib import Path

import imagecodecs
import numpy as np
import pydicom
import pytest
from numpy.testing import assert_array_equal
from pictures import colour, rms
from pydicom import Dataset, uid
from pydicom.encaps import encapsulate
from scenes import tissue

from sklr import FastDtNFM
from sklr.cli import main
from sklr.io import read_image, write_image

CLEAN = tissue((6, 32, 32))
NOISY = np.random.default_rng(0).normal(CLEAN + 200, 15).round().astype("i2")


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()


def image(pixels, z=0, kind="MONOCHROME2", bits=None, **tags):
    data = Dataset()
    data.SOPClassUID = uid.CTImageStorage
    data.StudyInstanceUID, data.SeriesInstanceUID = "1.2.3", "1.2.4"
    data.ImageType, data.PatientID = ["ORIGINAL", "PRIMARY"], "phantom"
    data.ImageOrientationPatient = [0, 1, 0, 0, 0, 1]
    data.ImagePositionPatient = [z, 0, 0]
    data.set_pixel_data(pixels, kind, bits or 8 * pixels.itemsize)
    data.add_new(0x00190010, "LO", "a vendor")
    data.add_new(0x00191001, "OB", b"kept")
    data.update(tags)
    return data


def save(name, data):
    data.save_as(f"in/{name}", enforce_file_format=True)


def run(flags="--sigma 15", output="out"):
    return main(f"denoise in -o {output} {flags}".split())


def result(name):
    return pydicom.dcmread(f"out/{name}")


def test_slices_are_denoised_as_a_volume_and_become_a_derived_series():
    names = "dbfaec"
    for z, name in enumerate(names):
        save(name, image(NOISY[z], z, RescaleSlope=2, RescaleIntercept=-1000))
    save("other", image(NOISY[0], SeriesInstanceUID="1.2.5"))
    assert run("--sigma 30") == 0
    expected = FastDtNFM(sigma=15, axes="ZYX").transform(NOISY)
    assert rms(np.array([result(name).pixel_array for name in names]), expected) < 0.7
    (series,) = {result(name).SeriesInstanceUID for name in names}
    assert series not in ("1.2.4", result("other").SeriesInstanceUID)
    old, new = pydicom.dcmread("in/a"), result("a")
    assert new.SOPInstanceUID == new.file_meta.MediaStorageSOPInstanceUID
    assert new.SourceImageSequence[0].ReferencedSOPInstanceUID == old.SOPInstanceUID
    assert new.ImageType == ["DERIVED", "PRIMARY"] and "sklr" in new.SeriesDescription
    changed = {each.keyword for each in old if new[each.tag].value != each.value}
    assert changed == {"SOPInstanceUID", "SeriesInstanceUID", "ImageType", "PixelData"}


@pytest.mark.parametrize(("kind", "axes"), [("M", True), ("MOSAIC", False)])
def test_positions_that_repeat_are_time_unless_they_are_mosaics(kind, axes, capsys):
    for i, plane in enumerate(NOISY):
        tags = dict(InstanceNumber=i, ImageType=["ORIGINAL", "PRIMARY", kind])
        save(str(i), image(plane, i % 3, **tags))
    assert run() == 0
    assert ("axes TZYX" in capsys.readouterr().out) == axes


def test_an_enhanced_files_frames_are_sorted_by_their_own_positions():
    order, groups = [3, 0, 5, 1, 4, 2], []
    for z in order:
        groups.append(Dataset())
        groups[-1].PlanePositionSequence = [Dataset()]
        groups[-1].PlanePositionSequence[0].ImagePositionPatient = [z, 0, 0]
    save("a", image(NOISY[order], PerFrameFunctionalGroupsSequence=groups))
    assert run() == 0
    expected = FastDtNFM(sigma=15, axes="ZYX").transform(NOISY)
    assert rms(result("a").pixel_array, expected[order]) < 0.7


def test_padding_stays_and_does_not_spread():
    pixels = NOISY[0].copy()
    pixels[:8, :8] = [-2000, -1990] * 4
    data = image(pixels)
    data.add_new("PixelPaddingValue", "SS", -2000)
    data.add_new("PixelPaddingRangeLimit", "SS", -1990)
    save("a", data)
    assert run() == 0
    after, is_padding = result("a").pixel_array, pixels < 0
    assert_array_equal(after[is_padding], pixels[is_padding])
    assert rms(after[~is_padding], CLEAN[0][~is_padding] + 200) < 12


def test_an_overlay_in_a_spare_bit_stays():
    data = image(NOISY[0].astype("u2"), kind="MONOCHROME1", bits=12)
    overlay = np.eye(32, dtype="u2") << 13
    data.PixelData = (NOISY[0].astype("u2") | overlay).tobytes()
    data.add_new(0x60000102, "US", 13)
    save("a", data)
    assert run() == 0
    after = np.frombuffer(result("a").PixelData, "u2").reshape(32, 32)
    assert_array_equal(after & 0xF000, overlay)
    assert rms(after & 0xFFF, CLEAN[0] + 200) < 12
    assert result("a").PhotometricInterpretation == "MONOCHROME1"


@pytest.mark.parametrize(
    ("syntax", "encode"),
    [
        (uid.JPEGLSLossless, imagecodecs.jpegls_encode),
        (uid.JPEG2000Lossless, lambda x: imagecodecs.jpeg2k_encode(x, level=0)),
        (
            uid.JPEGLosslessSV1,
            lambda x: imagecodecs.jpeg8_encode(x, lossless=True, bitspersample=16),
        ),
    ],
)
def test_compressed_pixels_come_back_exactly_and_plain(syntax, encode):
    data = image(pixels := NOISY[0].astype("u2"))
    data.PixelData = encapsulate([encode(pixels)])
    data.file_meta.TransferSyntaxUID = syntax
    save("a", data)
    assert run("--sigma 0") == 0
    assert_array_equal(result("a").pixel_array, pixels)
    assert not result("a").file_meta.TransferSyntaxUID.is_compressed


def test_colour():
    clean = colour(40)
    pixels = np.random.default_rng(0).normal(clean, 15).clip(0, 255).astype("u1")
    save("a", image(pixels, kind="RGB"))
    assert run() == 0
    assert rms(result("a").pixel_array, clean) < 10


def test_files_with_no_picture_get_one_line(capsys):
    save("a", image(NOISY[0]))
    for name in "bc":
        save(name, image(NOISY[0], Modality="SEG"))
    assert run() == 0
    assert capsys.readouterr().err.count("no picture") == 1
    assert [path.name for path in Path("out").iterdir()] == ["a"]


def test_a_series_that_is_also_tiffs_is_replaced_by_dicom_and_kept(capsys):
    for z, name in enumerate("ab"):
        data = image(NOISY[z], z)
        data.preamble = b"II*\0\x08\0\0\0".ljust(128, b"\0")
        save(name, data)
    before = Path("in/b").read_bytes()
    assert run("--sigma 15 --overwrite", "in") == 0
    assert Path("in/b_original").read_bytes() == before
    assert pydicom.dcmread("in/b").ImageType[0] == "DERIVED"
    with pytest.raises(ValueError, match="never replaced by TIFF"):
        write_image("in/b", read_image("in/b"), format="TIFF", overwrite=True)


def test_what_dicom_cannot_hold_is_refused(capsys):
    with pytest.raises(ValueError, match="only from DICOM"):
        write_image("a.dcm", NOISY[0])
    save("a", image(NOISY[0]))
    assert run("--dtype float32") == 1
    assert "cannot hold floats" in capsys.readouterr().err
