"""Rarer things that the specifications of picture formats allow."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pillow_heif
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageCms
from PIL.PngImagePlugin import PngInfo

from sklr.io._formats import png
from sklr.io._page import metadata_of

QUICKLY = "--sigma 8 --effort draft"
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def grain(*shape):
    return np.random.default_rng(3).normal(100, 8, shape).astype("u1")


def test_a_loss_that_no_code_expects_is_found(denoise, monkeypatch):
    Image.fromarray(grain(32, 32, 3)).save("a.png", icc_profile=PROFILE)
    before, write = Path("a.png").read_bytes(), png.write

    def forgetful(path, pages):
        metadata = replace(metadata_of(pages[0]), icc_profile=None)
        write(path, [replace(pages[0], _metadata=metadata)])

    monkeypatch.setattr(png, "write", forgetful)
    assert "ICC profile" in denoise(f"a.png -o b.png {QUICKLY}")
    assert "not replaced" in denoise(f"a.png -o a.png --overwrite {QUICKLY}", 1)
    assert Path("a.png").read_bytes() == before


@pytest.mark.parametrize("name", ["a.heic", "a.avif"])
def test_a_motion_photo_keeps_its_clip(denoise, name):
    if name == "a.heic":
        pillow_heif.encode("RGB", (64, 64), grain(64, 64, 3).tobytes(), name)
    else:
        Image.fromarray(grain(64, 64, 3)).save(name)
    box = (108).to_bytes(4) + b"mpvd" + grain(100).tobytes()
    Path(name).write_bytes(Path(name).read_bytes() + box)
    denoise(f"{name} -o {name} --overwrite {QUICKLY}")
    assert Path(name).read_bytes().endswith(box)


@pytest.mark.parametrize(
    ("name", "picture"),
    [
        ("a.pbm", b"P4\n32 32\n" + grain(128).tobytes()),
        ("a.pgm", b"P5\n32 32\n255\n" + grain(1024).tobytes()),
    ],
    ids=["pbm", "pgm"],
)
def test_further_pictures_in_a_netpbm_file_are_copied(denoise, name, picture):
    Path(name).write_bytes(picture * 3)
    denoise(f"{name} -o {name} --overwrite {QUICKLY}")
    assert Path(name).read_bytes().endswith(picture * 2)
    assert not Path(name).read_bytes().startswith(picture)


def test_colour_in_a_pgm_is_not_written_in_silence(denoise):
    Image.fromarray(grain(16, 16, 3)).save("a.png")
    assert "ppm" in denoise("a.png -o b.pgm --sigma 0").lower()


def test_a_bmp_may_have_two_colours_in_eight_bits(denoise):
    picture = Image.fromarray(bits := grain(16, 40) % 2)
    picture.putpalette([0] * 3 + [255] * 3)
    picture.save("a.bmp")
    denoise("a.bmp -o b.png --sigma 0")
    assert_array_equal(Image.open("b.png").convert("L"), bits * 255)


def test_the_fourth_byte_of_a_bmp_is_alpha(denoise):
    Image.fromarray(samples := grain(16, 16, 4)).save("a.bmp")
    assert denoise("a.bmp -o b.bmp --sigma 0") == ""
    denoise("b.bmp -o c.png --sigma 0")
    assert_array_equal(Image.open("c.png"), samples)


def test_the_background_of_a_png_follows_its_palette(denoise):
    picture, chunks = Image.fromarray(grain(16, 16) % 2), PngInfo()
    picture.putpalette([1, 2, 3, 4, 5, 6])
    chunks.add(b"bKGD", b"\1")
    picture.save("a.png", pnginfo=chunks)
    assert denoise("a.png -o b.png --sigma 0") == ""
    assert b"bKGD\0\4\0\5\0\6" in Path("b.png").read_bytes()
