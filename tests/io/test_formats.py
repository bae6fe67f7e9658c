"""Each kind of file that users bring, through the command line."""

import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from pictures import colour, grey, noisy, rms
from PIL import Image, ImageCms, PngImagePlugin

from sklr.cli import main
from sklr.io import read_image, write_image

RGB = noisy(colour(40, 48)).clip(0, 255).astype(np.uint8)
GREY = noisy(grey(40, 48)).clip(0, 255).astype(np.uint8)
ALPHA = np.random.default_rng(1).integers(0, 256, GREY.shape, np.uint8)
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def denoise(source, target, *flags):
    assert main(["denoise", source, "-o", target, *flags]) == 0
    return target


@pytest.mark.parametrize(
    "scale", [np.uint8(1), np.uint16(257)], ids=["8-bit", "16-bit"]
)
@pytest.mark.parametrize(
    "parts",
    [[GREY], [GREY, ALPHA], [RGB], [RGB, ALPHA]],
    ids=["grey", "grey-alpha", "rgb", "rgba"],
)
def test_png(parts, scale):
    samples = np.dstack(parts).squeeze() * scale
    imagecodecs.imwrite("a.png", samples)
    assert_array_equal(
        imagecodecs.imread(denoise("a.png", "same.png", "--sigma", "0")),
        samples,
        strict=True,
    )
    result = np.atleast_3d(imagecodecs.imread(denoise("a.png", "b.png")) / scale)
    clean = np.atleast_3d(colour(40, 48) if parts[0] is RGB else grey(40, 48))
    assert rms(result[..., : clean.shape[2]], clean) < 12
    if len(parts) == 2:
        assert_array_equal(result[..., -1], ALPHA)


@pytest.mark.parametrize(
    ("picture", "options", "mode"),
    [
        (Image.fromarray(RGB).quantize(16), {"bits": 4}, "RGB"),
        (
            Image.fromarray(RGB).quantize(200),
            {"transparency": bytes(range(200))},
            "RGBA",
        ),
        (Image.fromarray(RGB), {"transparency": tuple(RGB[0, 0].tolist())}, "RGBA"),
        (Image.fromarray(GREY > 100), {}, "L"),
    ],
    ids=["palette", "palette-alpha", "colour-key", "1-bit"],
)
def test_png_is_expanded(picture, options, mode):
    picture.save("a.png", **options)
    with (
        Image.open("a.png") as before,
        Image.open(denoise("a.png", "b.png", "--sigma", "0")) as after,
    ):
        assert after.mode == mode
        assert_array_equal(after, before.convert(mode))


DEEP = GREY.astype(np.uint16) * 16
TIFFS = {
    "planar": (
        np.moveaxis(RGB * np.uint16(257), 2, 0),
        dict(photometric="rgb", planarconfig="separate"),
    ),
    "tiled lzw": (DEEP, dict(tile=(16, 16), compression="lzw")),
    "12-bit": (DEEP, dict(bitspersample=12)),
    "min-is-white": (DEEP, dict(bitspersample=12, photometric="miniswhite")),
    "signed big-endian": (DEEP.astype(np.int16) - 2000, dict(byteorder=">")),
    "float bigtiff": (
        RGB.astype(np.float32) / 255,
        dict(photometric="rgb", bigtiff=True),
    ),
    "pages": (np.stack([GREY, GREY[::-1]]), dict(photometric="minisblack")),
    "imagej": (
        np.stack([[GREY] * 2] * 3),
        dict(imagej=True, metadata={"axes": "ZCYX"}),
    ),
    "ome": (np.stack([GREY] * 2), dict(ome=True, metadata={"axes": "TYX"})),
    "bands": (
        np.dstack([RGB, RGB[::-1]]),
        dict(photometric="minisblack", planarconfig="contig"),
    ),
    "cmyk": (np.dstack([RGB, GREY]), dict(photometric="separated")),
    "premultiplied": (
        np.dstack([RGB, ALPHA]),
        dict(photometric="rgb", extrasamples=["assocalpha"]),
    ),
}


@pytest.mark.parametrize("name", TIFFS)
def test_tiff(name):
    samples, options = TIFFS[name]
    try:
        tifffile.imwrite("a.tif", samples, **options)
    except NotImplementedError:
        pytest.skip("this imagecodecs cannot pack bits, so cannot make the test file")
    with (
        tifffile.TiffFile("a.tif") as a,
        tifffile.TiffFile(denoise("a.tif", "b.tif", "--sigma", "0")) as b,
    ):
        assert_array_equal(b.asarray(), samples, strict=True)
        assert a.series[0].axes == b.series[0].axes
        for field in ("photometric", "bitspersample", "extrasamples"):
            assert getattr(a.pages[0], field) == getattr(b.pages[0], field)
    pages = zip(
        read_image("a.tif").pages,
        read_image(denoise("a.tif", "c.tif")).pages,
        strict=True,
    )
    for before, after in pages:
        roughness = [
            np.atleast_3d(np.diff(p.pixels.astype(float), axis=0)).std((0, 1))
            for p in (before, after)
        ]
        assert (roughness[1] < 0.8 * roughness[0]).all()
        assert_array_equal(
            after.alpha, ALPHA[..., None] if name == "premultiplied" else None
        )


def test_palette_tiff_is_expanded():
    picture = Image.fromarray(RGB).quantize(50)
    picture.save("a.tif")
    assert_array_equal(
        tifffile.imread(denoise("a.tif", "b.tif", "--sigma", "0")),
        picture.convert("RGB"),
    )


def test_min_is_white_looks_the_same_as_png():
    tifffile.imwrite("a.tif", GREY, photometric="miniswhite")
    assert_array_equal(
        imagecodecs.imread(denoise("a.tif", "b.png", "--sigma", "0")), 255 - GREY
    )


def test_jpeg_is_high_quality_and_cmyk_stays_cmyk():
    inks = np.dstack([colour(40, 48), grey(40, 48)]).astype(np.uint8)
    Image.frombytes("CMYK", (48, 40), inks.tobytes()).save("a.jpg", quality=98)
    with Image.open(denoise("a.jpg", "b.jpg", "--sigma", "0")) as result:
        assert result.mode == "CMYK" and rms(result, inks) < 2.5


@pytest.mark.parametrize("target", ["png", "jpg", "tif", "webp"])
@pytest.mark.parametrize("source", ["png", "jpg", "tif", "webp"])
def test_tags_are_copied_and_pixels_not_turned(source, target, capsys):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(RGB).save(
        f"a.{source}", exif=exif, icc_profile=PROFILE, dpi=(300, 300), lossless=True
    )
    result = read_image(denoise(f"a.{source}", f"b.{target}", "--sigma", "0")).pixels
    assert result.shape == RGB.shape
    if target != "jpg":
        assert_array_equal(result, read_image(f"a.{source}").pixels)
    with Image.open(f"b.{target}") as picture:
        assert picture.getexif()[274] == 6 and picture.info["icc_profile"] == PROFILE
        if "webp" not in (source, target):
            assert picture.info["dpi"] == pytest.approx((300, 300), abs=0.01)
    assert ("resolution" in capsys.readouterr().err) == (
        target == "webp" and source != "webp"
    )


def test_gamma_is_kept_or_its_loss_announced(capsys):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"gAMA", struct.pack(">I", 35000))
    Image.fromarray(RGB).save("a.png", pnginfo=chunks)
    with Image.open(denoise("a.png", "b.png")) as picture:
        assert picture.info["gamma"] == 0.35
    denoise("a.png", "b.jpg")
    assert "gAMA" in capsys.readouterr().err


def test_what_a_format_cannot_hold():
    with pytest.warns(UserWarning) as caught:
        write_image("a.jpg", np.dstack([RGB, ALPHA]) * np.uint16(257))
    assert ["depth" in str(caught[0].message), "alpha" in str(caught[1].message)] == [
        True,
        True,
    ]
    assert rms(read_image("a.jpg").pixels, RGB) < 6
    with pytest.raises(ValueError, match="PNG cannot hold float64"):
        write_image("a.png", RGB / 255)
    tifffile.imwrite("a.tif", TIFFS["pages"][0], photometric="minisblack")
    with pytest.raises(ValueError, match="2 pages"):
        write_image("a.png", read_image("a.tif"))


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp"])
def test_the_pixel_limit(suffix):
    write_image(f"a.{suffix}", RGB)
    with pytest.raises(ValueError, match="1,920 pixels.*--max-pixels"):
        read_image(f"a.{suffix}", max_pixels=1000)


def test_a_huge_header_is_refused_before_decoding(tmp_path):
    header = b"IHDR" + struct.pack(">IIBBBBB", 10**5, 10**5, 8, 2, 0, 0, 0)
    (tmp_path / "a.png").write_bytes(
        b"\x89PNG\r\n\x1a\n\0\0\0\r" + header + struct.pack(">I", zlib.crc32(header))
    )
    with pytest.raises(ValueError, match="limit of 500,000,000"):
        read_image("a.png")


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp"])
@pytest.mark.parametrize("share", [0.004, 0.3, 0.6, 0.95])
def test_cut_off_files_are_refused(suffix, share, tmp_path):
    path = tmp_path / f"a.{suffix}"
    more = (
        {"save_all": True, "append_images": [Image.fromarray(RGB)]}
        if suffix == "tif"
        else {}
    )
    Image.fromarray(RGB).save(path, **more)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ValueError, match=f"Cannot read.*a.{suffix}"):
        read_image(path)


def test_animations_are_refused_not_cut_to_one_frame():
    for name in ("a.png", "a.webp"):
        Image.fromarray(RGB).save(
            name, save_all=True, append_images=[Image.fromarray(255 - RGB)]
        )
        with pytest.raises(ValueError, match="animations"):
            read_image(name)
