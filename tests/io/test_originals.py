"""A replaced input is kept, and a result is checked against what it should hold."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image

from sklr.cli import main
from sklr.io import read_image, write_image
from sklr.io._formats import FORMATS

NOISY = np.random.default_rng(0).normal(100, 15, (24, 32)).astype("u1")


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def names():
    return sorted(path.name for path in Path().iterdir())


def pixels_of(path):
    return np.asarray(read_image(path).pixels)


@pytest.mark.parametrize("name", ["a.png", "a.zarr"])
def test_the_first_original_stays_and_that_is_said_once(name, capsys):
    write_image(name, NOISY)
    for _ in range(2):
        assert main(["denoise", ".", "-o", ".", "--overwrite", "--sigma", "15"]) == 0
    assert names() == [name, f"{name}_original"]
    assert (pixels_of(f"{name}_original") == NOISY).all()
    assert pixels_of(name).std() < 5
    assert capsys.readouterr().out.count("_original") == 1


def test_only_a_replaced_input_is_kept_and_only_if_wanted():
    write_image("a.png", NOISY)
    write_image("b.png", NOISY)
    for flags in "-o b.png", "-o a.png --no-backup":
        assert main(f"denoise a.png --overwrite {flags}".split()) == 0
    assert names() == ["a.png", "b.png"]


@pytest.mark.parametrize("name", ["a.png", "a.zarr"])
@pytest.mark.parametrize("moment", [1, 2])
def test_an_interrupt_at_either_renaming_leaves_the_original(name, moment, monkeypatch):
    write_image(name, NOISY)
    rename, calls = Path.rename, []

    def interrupted(old, new):
        calls.append(old)
        if len(calls) == moment:
            raise KeyboardInterrupt
        return rename(old, new)

    monkeypatch.setattr(Path, "rename", interrupted)
    assert main(f"denoise {name} -o {name} --overwrite --sigma 15".split()) == 130
    assert names() == [name] and (pixels_of(name) == NOISY).all()


@pytest.mark.parametrize("name", ["NPY", "NIFTI", "FITS", "ZARR"])
def test_a_writer_that_stores_zeros_is_caught(name, monkeypatch):
    write = FORMATS[name].module.write

    def faulty(path, pages):
        write(path, [replace(page, pixels=page.pixels * 0) for page in pages])

    monkeypatch.setattr(FORMATS[name].module, "write", faulty)
    with pytest.raises(ValueError, match="other pixels"):
        write_image("a", NOISY, format=name)
    assert not names()


def test_a_streamed_chunk_that_is_not_stored_is_caught(monkeypatch):
    write_image("a.zarr", NOISY)
    monkeypatch.setattr(zarr.Array, "__setitem__", lambda *_: None)
    with pytest.raises(ValueError, match="other values"):
        write_image("b.zarr", read_image("a.zarr"))


def test_notes_inside_a_zarr_array_are_copied():
    write_image("a.zarr", NOISY)
    Path("a.zarr/notes.txt").write_text("Left eye.")
    assert main(["denoise", "a.zarr", "-o", "b.zarr", "--dtype", "float32"]) == 0
    assert Path("b.zarr/notes.txt").read_text() == "Left eye."


def test_a_header_that_no_directory_points_to_is_named():
    with tifffile.TiffWriter("a.tif") as file:
        file.filehandle.write(b"zoom = 2; laser = 920 nm; frames = 1000\0")
        file.write(NOISY)
    with pytest.warns(UserWarning, match="no directory points to"):
        write_image("b.tif", read_image("a.tif"))


@pytest.mark.parametrize("order", "<>")
def test_a_tiff_keeps_its_exif_and_gps(order):
    exif = Image.Exif()
    exif.get_ifd(0x8769).update({0x8827: 6400, 0xA434: "a 50 mm lens"})
    exif.get_ifd(0x8825).update({1: "N", 2: (51.0, 28.0, 40.0)})
    exif[0x8769], exif[0x8825] = exif.get_ifd(0x8769), exif.get_ifd(0x8825)
    samples = NOISY.astype(f"{order}u2")
    Image.fromarray(samples).save("a.tif", exif=exif)
    write_image("b.tif", read_image("a.tif"))
    with tifffile.TiffFile("b.tif") as file:
        tags = file.pages[0].tags
        assert tags["ExifTag"].value["ISOSpeedRatings"] == 6400
        assert tags["ExifTag"].value["LensModel"] == "a 50 mm lens"
        assert tags["GPSTag"].value["GPSLatitude"] == (51, 1, 28, 1, 40, 1)


def test_a_stack_keeps_its_axes_beside_a_description():
    stack = np.tile(NOISY, (5, 2, 1, 1))
    tifffile.imwrite("a.tif", stack, description="mouse 3", metadata={"axes": "TZYX"})
    write_image("b.tif", read_image("a.tif"))
    with tifffile.TiffFile("b.tif") as file:
        assert (file.series[0].axes, file.pages[0].description) == ("TZYX", "mouse 3")


def test_a_dark_frame_follows_the_axes_that_are_given(capsys):
    levels, random = np.arange(1, 9), np.random.default_rng(0)
    for name in "cube", "dark":
        np.save(name, random.normal(0, levels, (40, 48, 8)))
    command = "denoise cube.npy -o out.npy --axes YXC --noise-from dark.npy"
    assert main(command.split()) == 0
    assert (np.load("out.npy").std(axis=(0, 1)) < 0.3 * levels).all()
    assert "taken apart" not in capsys.readouterr().out
