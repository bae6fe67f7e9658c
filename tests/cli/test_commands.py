import errno
import os
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import DENOISERS, colour, noisy
from sklearn.pipeline import make_pipeline

from sklr import NLTV, DtNFM, FastDtNFM, LowRankDenoiser
from sklr._denoiser.base import Denoiser
from sklr.cli import _denoise, main
from sklr.cli import _parse as parse
from sklr.io import read_image, write_image
from sklr.lowrank import AdmmLowRank
from sklr.model_selection import load_settings
from sklr.noise import Anscombe, Bayer, Rician, Speckle
from sklr.preprocessing import HotPixelFilter, StripeFilter

IMAGE = noisy(colour(48)).clip(0, 255).astype(np.uint8)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in a folder that holds a.png and clean.png."""
    monkeypatch.chdir(tmp_path)
    write_image("a.png", IMAGE)
    write_image("clean.png", colour(48).astype(np.uint8))

    def run(command, status=0):
        assert main(command.split()) == status
        output = capsys.readouterr()
        return output.err if status else output.out

    return run


def files(folder="."):
    return sorted(
        p.relative_to(folder).as_posix() for p in Path(folder).rglob("*") if p.is_file()
    )


@pytest.mark.parametrize(
    ("flags", "method"),
    [
        ("", FastDtNFM()),
        (
            "--effort fast --sigma 30,10,50 --jobs 1",
            FastDtNFM(effort="fast", sigma=[30, 10, 50]),
        ),
        ("--method dtnfm --lam 1.2 --n-passes 1", DtNFM(lam=1.2, n_passes=1)),
        (
            "--method NLTV --weights local --noise-scale 2",
            NLTV(weights="local", noise_scale=2),
        ),
    ],
)
def test_flags_reach_the_estimator(run, flags, method):
    assert "white noise, sigma" in run(f"denoise a.png -o b.png {flags}")
    assert_array_equal(read_image("b.png").pixels, method.transform(IMAGE))


def test_hyper_parameters_are_flags_that_methods_lists(run):
    assert "NLTV" in run("methods") and "--freq-lam" in run("methods")
    # A grouper or a penalty cannot be typed.
    shared = {"grouper", *Denoiser().get_params()}
    for kind in set(DENOISERS) - {LowRankDenoiser, AdmmLowRank}:
        listing = run(f"methods {kind.__name__}")
        for name, default in kind().get_params().items():
            if name not in shared:
                flag = "--" + name.replace("_", "-")
                assert (
                    f"{flag} (default: {'auto' if default is None else default}"
                    in listing
                )
                args = parse(["denoise", flag, str(default), "a.png", "-o", "b.png"])
                assert (vars(args)[name], args.inputs) == (default, [Path("a.png")])


def test_help_fits_a_screen_and_unknown_flags_are_refused(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    for flag, status in ("--help", 0), ("--lamb", 2):
        with pytest.raises(SystemExit, match=str(status)):
            main(["denoise", "a.png", "-o", "b.png", flag])
    assert len(capsys.readouterr().out.splitlines()) <= 30


def test_files_are_read_and_written_while_another_is_denoised(run, monkeypatch):
    Path("in").mkdir()
    for name in "abc":
        shutil.copy("a.png", f"in/{name}.png")
    reading, writing, calls = threading.Event(), threading.Event(), []
    read, write, denoise = _denoise.read, _denoise.write_image, _denoise.denoised

    def read_and_tell(path, args):
        if path.name == "c.png":
            reading.set()
        return read(path, args)

    def write_when_told(*args, **options):
        assert writing.wait(30)
        write(*args, **options)

    def denoise_between(*args):
        calls.append(args)
        if len(calls) == 2:  # the first is not yet written, and the third is being read
            assert reading.wait(30) and not files("out")
            writing.set()
        return denoise(*args)

    monkeypatch.setattr(_denoise, "read", read_and_tell)
    monkeypatch.setattr(_denoise, "write_image", write_when_told)
    monkeypatch.setattr(_denoise, "denoised", denoise_between)
    assert [line[3] for line in run("denoise in -o out").splitlines()] == list("abc")


def test_a_batch_goes_on_past_bad_files(run):
    Path("in/deep").mkdir(parents=True)
    for name in ("Ünï code.PNG", "deep/wrong.jpg", "no suffix"):
        shutil.copy("a.png", f"in/{name}")
    Path("in/cut.png").write_bytes(Path("a.png").read_bytes()[:500])
    Path("in/junk.tif").write_text("hello")
    Path("in/notes.txt").write_text("hello")
    lines = run("denoise in missing.png -o in/out", status=1).splitlines()
    lines = [line for line in lines if "compiling" not in line]
    assert all(
        name in line
        for name, line in zip(
            ["cut.png", "junk.tif", "missing.png"], lines, strict=True
        )
    )
    expected = ["deep/wrong.jpg", "no suffix", "Ünï code.PNG"]
    assert (
        files("in/out") == expected
        and read_image("in/out/deep/wrong.jpg").format == "PNG"
    )
    run("denoise in -o in/out --overwrite", status=1)
    assert files("in/out") == expected


def test_nothing_is_replaced_unasked(run):
    before = Path("a.png").read_bytes(), Path("clean.png").read_bytes()
    for target in ("a.png", "clean.png", "."):
        assert "--overwrite" in run(f"denoise a.png -o {target}", status=1)
    assert before == (Path("a.png").read_bytes(), Path("clean.png").read_bytes())
    Path("other").mkdir()
    shutil.copy("clean.png", "other/a.png")
    assert "would replace" in run(
        "denoise a.png other/a.png -o out --overwrite", status=1
    )
    assert "would replace" in run(
        "denoise other/a.png a.png -o . --overwrite", status=1
    )
    run("denoise a.png -o a.png --overwrite")
    assert Path("a.png").read_bytes() != before[0]


@pytest.mark.parametrize(
    ("error", "status"),
    [(OSError(errno.ENOSPC, "No space left"), 1), (KeyboardInterrupt(), 130)],
)
def test_a_failed_write_leaves_nothing(run, monkeypatch, error, status):
    def fail(_):
        raise error

    before = Path("clean.png").read_bytes()
    monkeypatch.setattr(os, "fsync", fail)
    run("denoise a.png -o b.tif", status)
    run("denoise a.png -o clean.png --overwrite", status)
    assert (
        files() == ["a.png", "clean.png"] and Path("clean.png").read_bytes() == before
    )


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("denoise a.png -o b.png --rho 1", "takes no --rho"),
        ("denoise a.png -o b.png --lam 0,8", "lam must be"),
        ("denoise a.png -o b.png --sigma 1,2", "3 channel"),
        ("denoise a.png -o b.gif", ".png, .tif"),
        ("denoise a.png -o nowhere/b.png", "nowhere"),
        ("denoise a.png clean.png -o b.png", "must be a folder"),
        ("denoise a.png -o b.png --settings a.png", "not an sklr settings file"),
        ("denoise a.png -o b.png --max-pixels 100", "over the limit"),
        ("tune a.png -o s.json --storage trials.db", "sqlite:///"),
    ],
)
def test_mistakes_get_one_line(run, command, message):
    (line,) = run(command, status=1).splitlines()
    assert message in line and files() == ["a.png", "clean.png"]


def test_estimate(run):
    assert run("estimate a.png").startswith("a.png: white noise, sigma ")


@pytest.mark.parametrize(
    "source", ["a.png", "a.png --clean clean.png", "clean.png --add-noise 10,30"]
)
def test_tune_then_denoise(run, source):
    run(f"tune {source} -o s.json --method nltv --h 1.1 --trials 3")
    run("denoise a.png -o b.png --settings s.json")
    assert_array_equal(
        read_image("b.png").pixels, load_settings("s.json").transform(IMAGE)
    )
    run("denoise a.png -o c.png --settings s.json --lam 0.3")
    assert_array_equal(
        read_image("c.png").pixels, NLTV(lam=0.3, h=1.1).transform(IMAGE)
    )


@pytest.mark.parametrize(
    "source", ["a.png", "a.png --clean clean.png", "clean.png --add-noise 20"]
)
def test_compare(run, source):
    table = run(f"compare {source} --methods FastDtNFM,nltv -o figure.png")
    assert "NLTV" in table and ("PSNR" in table) == ("--" in source)
    assert read_image("figure.png").pixels.shape[1] > 1200


def test_demo(run):
    report = run("demo")
    assert float(report.split("-> ")[1].split()[0]) > 32
    assert "sklr-demo.png" in files()


def test_estimate_draws_the_noise(run):
    assert "Wrote n.png" in run("estimate a.png --plot n.png")
    assert read_image("n.png").pixels.std() > 10
    assert "--overwrite" in run("estimate a.png --plot n.png", status=1)
    assert "replace the image" in run("estimate a.png --plot a.png --overwrite", 1)


@pytest.mark.parametrize(
    ("flags", "method"),
    [
        ("--model photon", Anscombe(FastDtNFM())),
        ("--model rician --sigma 20", Rician(FastDtNFM(), sigma=20)),
        ("--model speckle", Speckle(FastDtNFM())),
        (
            "--model bayer --hot-pixels",
            Bayer(make_pipeline(HotPixelFilter(), FastDtNFM())),
        ),
        (
            "--stripes --chroma-scale 2",
            make_pipeline(StripeFilter(), FastDtNFM(chroma_scale=2)),
        ),
    ],
)
def test_flags_for_sensors(run, flags, method):
    image = IMAGE if "chroma" in flags else IMAGE[..., 0]
    write_image("a.png", image, overwrite=True)
    run(f"denoise a.png -o b.png {flags}")
    assert_array_equal(read_image("b.png").pixels, method.fit_transform(image))
