"""HEIC, AVIF, BMP, PNM and NumPy files."""

import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
from numpy.testing import assert_array_equal
from pictures import colour, noisy, rms
from PIL import Image, ImageCms, ImageOps

from sklr import FastDtNFM
from sklr.io import read_image, write_image

CLEAN = colour(64)[:48]
PICTURE = noisy(CLEAN, 12).clip(0, 255).astype("u1")
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def opened(name):
    return pillow_heif.open_heif(name, convert_hdr_to_8bit=False, hdr_to_16bit=False)


def exif(orientation):
    made = Image.Exif()
    made.update({274: orientation, 271: "a maker"})
    return made


def save_deep(name, bits):
    values = PICTURE.astype("u2") << bits - 8
    if name.endswith("avif"):
        options = dict(bitspersample=bits, primaries=9, transfer=16)
        Path(name).write_bytes(imagecodecs.avif_encode(values, 100, **options))
    else:
        options = dict(color_primaries=9, transfer_characteristics=16, chroma=444)
        data = values.tobytes()
        pillow_heif.encode(f"RGB;{bits}", (64, 48), data, name, quality=-1, **options)


@pytest.mark.parametrize("bits", [10, 12])
@pytest.mark.parametrize("source", ["a.heic", "a.avif"])
@pytest.mark.parametrize("target", ["b.heic", "b.avif"])
def test_depth_and_colour_space_are_kept(denoise, source, target, bits):
    save_deep(source, bits)
    assert denoise(f"{source} -o {target}") == ""
    info = opened(target).info
    assert info["bit_depth"] == bits
    assert info["nclx_profile"]["transfer_characteristics"] == 16
    assert rms(read_image(target).pixels / 2 ** (bits - 8), CLEAN) < 7


@pytest.mark.parametrize("target", ["b.png", "b.tif"])
def test_ten_bits_fill_sixteen_elsewhere(denoise, target):
    save_deep("a.avif", 10)
    said = denoise(f"a.avif -o {target} --sigma 0")
    assert "rescaled from 10 to 16" in said
    assert ("colour space" in said) == (target == "b.tif")
    assert rms(read_image(target).pixels / 65535 * 1023 / 4, PICTURE) < 0.01


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", ["heic", "avif"])
def test_photographs_stay_upright_with_their_metadata(denoise, suffix, orientation):
    metadata = dict(exif=exif(orientation), icc_profile=PROFILE, xmp=b"<x>words</x>")
    Image.fromarray(PICTURE).save("a.jpg", quality=100, subsampling=0, **metadata)
    shown = np.asarray(ImageOps.exif_transpose(Image.open("a.jpg")), float)
    assert denoise(f"a.jpg -o b.{suffix} --sigma 0") == ""
    info = opened(f"b.{suffix}").info
    assert (info["icc_profile"], info["xmp"]) == (PROFILE, b"<x>words</x>")
    assert b"a maker" in info["exif"]
    if suffix == "avif":  # as another program writes it, with the rotation in a box
        Image.open("a.jpg").save("c.avif", quality=100, subsampling="4:4:4", **metadata)
    else:
        stored = np.asarray(Image.open("a.jpg")).tobytes()
        metadata["exif"] = metadata["exif"].tobytes()
        pillow_heif.encode(
            "RGB", (64, 48), stored, "c.heic", chroma=444, quality=90, **metadata
        )
    for name in "b", "c":
        denoise(f"{name}.{suffix} -o {name}.png --sigma 0")
        result = Image.open(f"{name}.png")
        assert result.getexif().get(274, 1) == 1 and result.getexif()[271] == "a maker"
        assert rms(np.asarray(result), shown) < 4


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize("name", ["a.heic", "a.avif", "a.bmp"])
def test_grey_and_alpha_come_back(denoise, name, count):
    samples = np.dstack([PICTURE, PICTURE[::-1, :, 0]])[..., -count:]
    write_image(name, samples)
    assert denoise(f"{name} -o b{name}") == ""
    before, after = (read_image(own).pages[0] for own in (name, f"b{name}"))
    assert rms(np.atleast_3d(before.pixels)[..., 0], samples[..., 0]) < 4
    assert rms(after.pixels, before.pixels.astype(float)) > 5
    if count > 1:
        assert_array_equal(after.alpha[..., 0], samples[..., -1])


@pytest.mark.parametrize("name", ["a.heic", "a.avif"])
def test_an_unchanged_lossy_file_keeps_its_bytes(denoise, name):
    write_image(name, PICTURE)
    assert denoise(f"{name} -o b{name} --sigma 0") == ""
    assert Path(f"b{name}").read_bytes() == Path(name).read_bytes()


def test_other_pictures_of_a_heic_are_named_and_not_replaced(denoise):
    file = pillow_heif.from_pillow(Image.fromarray(PICTURE))
    file.add_from_pillow(Image.fromarray(PICTURE[::-1]))
    file.save("a.heic", quality=90)
    assert "other pictures" in denoise("a.heic -o b.heic --sigma 9")
    assert "not replaced" in denoise("a.heic -o a.heic --overwrite --sigma 9", 1)


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB"])
def test_every_kind_of_bmp_looks_the_same(denoise, mode):
    Image.fromarray(PICTURE).convert(mode).save("a.bmp", dpi=(300, 300))
    assert denoise("a.bmp -o b.bmp --sigma 0") == ""
    before, after = (Image.open(name) for name in ("a.bmp", "b.bmp"))
    assert_array_equal(after.convert("RGB"), before.convert("RGB"))
    assert round(after.info["dpi"][0]) == 300


@pytest.mark.parametrize("top", [15, 255, 1000, 65535])
@pytest.mark.parametrize("kind", [2, 3, 5, 6])
def test_pnm_keeps_its_values_and_their_limit(denoise, kind, top):
    values = (PICTURE[..., : 1 if kind in (2, 5) else 3] * (top / 255)).astype(int)
    raw = values.astype("u1" if top < 256 else ">u2").tobytes()
    body = raw if kind > 3 else " ".join(map(str, values.flat)).encode()
    header = f"\n# 7 words\n64 48\n{top}\n".encode()
    Path("a.pnm").write_bytes(b"P%d" % kind + header + body)
    assert_array_equal(read_image("a.pnm").pixels, values.squeeze())
    assert denoise("a.pnm -o b.pnm --sigma 0") == ""
    assert Path("b.pnm").read_bytes()[2:] == header + raw
    denoise("a.pnm -o c.pnm")
    assert read_image("c.pnm").pixels.max() <= top


@pytest.mark.parametrize(
    ("values", "axes"),
    [
        (PICTURE, "YXC"),
        (np.asfortranarray(PICTURE[..., 0], ">f4"), "YX"),
        (np.moveaxis(PICTURE, 2, 0).astype("i2"), "NYX"),
    ],
)
def test_npy_keeps_its_shape_and_type(denoise, values, axes):
    np.save("a.npy", values)
    assert denoise("a.npy -o b.npy") == ""
    assert_array_equal(np.load("b.npy"), FastDtNFM(axes=axes).transform(values))
    assert np.load("b.npy").dtype == values.dtype


class Trap:
    def __reduce__(self):
        return Path("sprung").touch, ()


def test_nothing_is_unpickled(denoise):
    np.save("a.npy", np.full((4, 4), Trap()))
    assert "not an image" in denoise("a.npy -o b.npy", 1)
    assert not Path("sprung").exists()


@pytest.mark.parametrize("suffix", ["heic", "avif", "bmp", "ppm", "npy"])
def test_bad_files_get_one_line(denoise, suffix):
    write_image(name := f"a.{suffix}", PICTURE)
    assert "over the limit" in denoise(f"{name} -o out/ --max-pixels 3000", 1)
    data = Path(name).read_bytes()
    for length in 40, len(data) * 2 // 3:
        Path(name).write_bytes(data[:length])
        (line,) = denoise(f"{name} -o out/", 1).splitlines()
        assert f"Cannot read {name}" in line
    assert not Path("out").exists()


def test_a_foreign_format_or_a_missing_extra_has_a_remedy(denoise, monkeypatch):
    Path("a.mrc").write_bytes(bytes(208) + b"MAP ")
    assert "mrc2tif" in denoise("a.mrc -o b.png", 1)
    write_image("a.heic", PICTURE)
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    assert "pip install" in denoise("a.heic -o b.png", 1)
