"""Masks of each usual kind, and what `sklr check` allows for."""

from pathlib import Path

import nibabel
import numpy as np
import pytest
from pictures import sample
from PIL import Image

from sklr.cli import main

CLEAN = sample("camera")[60:156, 180:276].astype(float)
NOISY = np.random.default_rng(4).normal(CLEAN, 12).clip(0, 255).round().astype("u1")
INSIDE = np.add.outer(np.arange(96), np.arange(96)) < 80


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: main(line.split())


def as_booleans():
    np.save("mask.npy", INSIDE)
    return "mask.npy"


def as_palette():
    indices = Image.fromarray(INSIDE.astype("u1"))
    indices.putpalette([200, 30, 30, 0, 0, 90])
    indices.save("mask.png")
    return "mask.png"


def as_transparency():
    layer = Image.new("RGB", INSIDE.shape, "red")
    layer.putalpha(Image.fromarray(INSIDE))
    layer.save("mask.png")
    return "mask.png"


@pytest.mark.parametrize("save_mask", [as_booleans, as_palette, as_transparency])
def test_a_mask_selects_what_it_shows(run, save_mask):
    Image.fromarray(NOISY).save("a.png")
    assert run(f"denoise a.png -o b.png --sigma 12 --mask {save_mask()}") == 0
    changed = np.asarray(Image.open("b.png")) != NOISY
    assert not changed[~INSIDE].any()
    assert changed[INSIDE].mean() > 0.8


def test_a_nifti_mask_that_lies_otherwise_is_refused(run, capsys):
    volume, inside = (np.dstack([part[:48, :48]] * 4) for part in (NOISY, INSIDE))
    nibabel.save(nibabel.Nifti1Image(volume, np.eye(4)), "a.nii")
    mask = nibabel.Nifti1Image(inside.astype("u1"), np.eye(4))
    nibabel.save(mask.as_reoriented([[1, -1], [0, 1], [2, 1]]), "mask.nii")
    assert run("denoise a.nii -o b.nii --mask mask.nii") == 1
    assert "orientation" in capsys.readouterr().err


@pytest.mark.parametrize("rows", [10, 96])
def test_a_result_with_new_nan_fails_the_check(run, capsys, rows):
    np.save("a.npy", NOISY.astype(float))
    np.save("b.npy", np.where(np.arange(96)[:, None] < rows, np.nan, CLEAN))
    assert run("check a.npy b.npy") == 1
    assert "NaN" in "".join(capsys.readouterr())


def test_the_check_allows_for_what_a_change_of_format_does(run):
    deep = (NOISY.astype(int) * 16).astype(">u2")
    Path("deep.pgm").write_bytes(b"P5\n96 96\n4095\n" + deep.tobytes())
    exif = Image.Exif()
    exif[0x0112] = 8
    Image.fromarray(NOISY).save("turned.png", exif=exif)
    for given, result in ("deep.pgm", "a.png"), ("turned.png", "b.avif"):
        assert run(f"denoise {given} -o {result}") == 0
        assert run(f"check {given} {result}") == 0


def test_a_folder_names_the_pictures_that_it_cannot_read(run, capsys):
    Path("in").mkdir()
    Image.fromarray(NOISY).save("in/a.png")
    starts = {
        "b.dcm": bytes(128) + b"DICM",
        "c.mrc": bytes(208) + b"MAP ",
        "d.czi": b"ZISRAWFILE",
        "notes.txt": b"Monday",
    }
    for name, start in starts.items():
        Path("in", name).write_bytes(start + bytes(900))
    assert run("denoise in -o out --sigma 0") == 0
    said = capsys.readouterr().err
    assert [name in said for name in starts] == [True, True, True, False]


def test_hot_pixels_print_no_lines_of_a_pipeline(run, capsys, monkeypatch):
    Image.fromarray(NOISY).save("a.png")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert run("denoise a.png -o b.png --hot-pixels") == 0
    assert "[Pipeline]" not in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    "line",
    ["estimate in.png --map", "estimate in.png --plot", "check in.png in.png --plot"],
)
def test_no_output_replaces_the_dark_frame(run, line, capsys):
    for name in "in.png", "dark.png":
        Image.fromarray(NOISY).save(name)
    before = Path("dark.png").read_bytes()
    assert run(f"{line} dark.png --noise-from dark.png --overwrite") == 1
    assert "would replace the image dark.png" in capsys.readouterr().err
    assert Path("dark.png").read_bytes() == before
