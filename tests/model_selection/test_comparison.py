"""Comparing denoisers, and the tables that come of it."""

import csv
import re

import numpy as np
import pytest
from pictures import colour, grey
from scipy.ndimage import gaussian_filter
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.pipeline import make_pipeline

from sklr import NLTV
from sklr.cli import main
from sklr.io import write_image
from sklr.metrics import psnr, ssim
from sklr.model_selection import Score, compare_denoisers, write_table
from sklr.noise import add_noise

CLEAN = {"grey": grey(32).astype("u1"), "colour": colour(24).astype("u1")}
NAMES = ["=1+2.png", "a|b_[c](d)*<i>.png", "50%&#$~^\\{x}.png", '[a,"b"\nc\udcff.png']


def blur(image, sigma=15):
    return gaussian_filter(image, sigma / 20, axes=(0, 1))


class Mean(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        self.mean_ = X.mean()
        return self

    def transform(self, X):
        X[:] = self.mean_  # in place, which must not reach the next method
        return X


@pytest.mark.parametrize("blind", [True, False])
def test_scores_follow_the_protocol(blind):
    methods = {"mean": Mean(), "blur": blur, "piped": make_pipeline(NLTV())}
    rows = compare_denoisers(methods, CLEAN, sigmas=[10, 40], blind=blind)
    assert len(rows) == 2 * 3 * 3
    assert methods["piped"][0].sigma is None and not hasattr(methods["mean"], "mean_")
    scores = {row[:3]: row for row in rows}
    for sigma in 10, 40:
        for number, (name, clean) in enumerate(CLEAN.items(), 1):
            noisy = add_noise(clean, sigma, random_state=number)
            results = {
                "mean": np.full_like(noisy, noisy.mean()),
                "blur": blur(noisy, 15 if blind else sigma),
                "piped": NLTV(sigma=None if blind else sigma).transform(noisy),
            }
            for method, result in results.items():
                expected = [f(clean, result.clip(0, 255)) for f in (psnr, ssim)]
                assert scores[sigma, name, method][3:5] == pytest.approx(expected)
        own = [scores[sigma, name, "blur"][3:] for name in CLEAN]
        assert scores[sigma, None, "blur"][3:] == pytest.approx(np.mean(own, axis=0))


def test_pairs_go_by_name_or_by_order():
    noisy = {name: clean + 2.0 for name, clean in reversed(CLEAN.items())}
    by_name = compare_denoisers([blur], noisy, CLEAN)
    by_order = compare_denoisers(blur, [*noisy.values()], [*reversed(CLEAN.values())])
    assert [row.image for row in by_order] == ["1", "2", None]
    assert [row.psnr for row in by_name] == [row.psnr for row in by_order]


def test_a_fitted_estimator_is_not_fitted_again():
    fitted, clean = Mean().fit(np.zeros(1)), CLEAN["grey"]
    row, _ = compare_denoisers([fitted], clean, sigmas=[5])
    assert row.psnr == pytest.approx(psnr(clean, 0 * clean))


def test_signed_tiny_images_are_not_clipped_and_have_no_ssim():
    clean = np.linspace(-1, 1, 64).reshape(8, 8)
    row, _ = compare_denoisers(lambda x: x - 0.2, clean, clean, data_range=2)
    assert row.psnr == pytest.approx(20) and np.isnan(row.ssim)


@pytest.mark.parametrize(
    ("cause", "arguments", "options"),
    [
        ("either", (blur, CLEAN), {}),
        ("either", (blur, CLEAN, CLEAN), dict(sigmas=[1])),
        ("same names", (blur, CLEAN, {"other": 1}), {}),
        ("y has 1", (blur, CLEAN, CLEAN["grey"]), {}),
        ("same name", ([blur, blur], CLEAN, CLEAN), {}),
        ("instance", ([NLTV], CLEAN, CLEAN), {}),
        ("only if noise is added", (blur, CLEAN, CLEAN), dict(blind=False)),
        ("^sigmas", (blur, CLEAN), dict(sigmas=[-1])),
        ("^sigmas", (blur, CLEAN), dict(sigmas=[])),
    ],
)
def test_bad_input_names_the_cause(cause, arguments, options):
    with pytest.raises((ValueError, TypeError), match=cause):
        compare_denoisers(*arguments, **options)


def table(path):
    rows = [Score((3, 10, 20), name, "a_b", 30, 0.9, 1) for name in [*NAMES, None]]
    write_table(rows, path)
    return path.read_text("utf-8").splitlines()


def test_names_stay_text_in_csv(tmp_path):
    rows = list(csv.DictReader(table(tmp_path / "t.csv")))
    expected = ["'=1+2.png", *NAMES[1:3], r'[a,"b"\nc\udcff.png', "Mean"]
    assert [row["image"] for row in rows] == expected
    assert rows[0]["noise"] == "3, 10, 20" and float(rows[0]["psnr"]) == 30


def test_names_stay_text_in_markdown(tmp_path):
    lines = table(tmp_path / "t.md")
    bare = [re.sub(r"\\.", "", line) for line in lines]
    assert {line.count("|") for line in bare} == {5} and len(lines) == 8
    assert not set("".join(bare)) & set("_*[]<>&$")
    assert re.sub(r"\\(.)", r"\1", lines[3]).split(" | ")[1] == NAMES[1]


def test_names_stay_text_in_latex(tmp_path):
    rows = [line for line in table(tmp_path / "t.tex") if line.endswith(r"\\")]
    bare = [re.sub(r"\\text[a-z]+\{\}|\\[&%$#_{}]|\{[\[*]\}", "", r[:-2]) for r in rows]
    assert {line.count("&") for line in bare} == {3} and len(rows) == 7
    assert not set("".join(bare)) & set("\\%$#_{}~^<>|[*")


def test_the_best_score_is_bold_in_latex(tmp_path):
    rows = [Score(25, None, "a", 30, 0.9, 1), Score(25, None, "b", 31, 0.8, 2)]
    write_table(rows, tmp_path / "t.tex")
    text = (tmp_path / "t.tex").read_text()
    assert r"30.00 & \textbf{0.9000} & \textbf{31.00} & 0.8000" in text
    assert text.count("textbf") == 2


def test_latex_joins_no_marks_of_a_name(tmp_path):
    write_table([Score(25, "a---b,,c''d?`", "m-1", 30, 0.9, 1)], tmp_path / "t.tex")
    text = (tmp_path / "t.tex").read_text()
    assert "a-{}-{}-b,{},c'{}'d?{}`" in text and "m-1 PSNR" in text


@pytest.fixture
def compare(tmp_path, monkeypatch, capsys):
    """Run the command among two folders, and return its table's rows, or its error."""
    monkeypatch.chdir(tmp_path)
    for folder, shift in ("clean", 0), ("noisy", 9):
        (tmp_path / folder).mkdir()
        for name, image in CLEAN.items():
            noisy = add_noise(image, shift, random_state=0).clip(0, 255).astype("u1")
            write_image(f"{folder}/{name}.png", noisy)

    def run(flags):
        if main(["compare", "--methods", "NLTV", "--table", "t.csv", *flags.split()]):
            assert not (tmp_path / "t.csv").exists()
            return capsys.readouterr().err
        return list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))

    return run


def test_the_command_gives_the_functions_rows(compare):
    rows = compare("clean --add-noise 10,25,50 --true-sigma")
    images = dict(sorted(CLEAN.items()))
    expected = compare_denoisers(NLTV(), images, sigmas=[10, 25, 50], blind=False)
    assert [row["image"] for row in rows] == ["colour.png", "grey.png", "Mean"] * 3
    found = [float(row["psnr"]) for row in rows]
    assert found == pytest.approx([row.psnr for row in expected], abs=1e-3)


@pytest.mark.parametrize(
    ("flags", "levels"),
    [
        ("clean/colour.png --add-noise 30,10,50", ["30, 10, 50"]),
        ("clean/colour.png --add-noise 30/10/50,5", ["30, 10, 50", "5"]),
        ("clean/colour.png --add-noise 30 --add-noise 10,5", ["30", "10", "5"]),
        ("clean/grey.png --add-noise 30,10,50", ["30", "10", "50"]),
        ("noisy --clean clean", [""]),
        ("noisy/grey.png --clean clean", [""]),
    ],
)
def test_the_command_reads_levels_and_pairs(compare, flags, levels):
    means = [row for row in compare(flags) if row["image"] == "Mean"]
    assert [row["noise"] for row in means] == levels
    assert all(20 < float(row["psnr"]) < 50 for row in means)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("noisy", "needs scores"),
        ("noisy --clean clean/grey.png", "must be a folder"),
        ("noisy/colour.png --clean clean/grey.png", "has the shape"),
        ("noisy --clean clean --true-sigma", "needs --add-noise"),
        ("clean --add-noise 5 --table t.txt", "end it in .csv"),
        ("clean --add-noise 5/6/7", "--add-noise has shape"),
        ("noisy --clean clean -o clean/grey.png --overwrite", "would replace"),
    ],
)
def test_the_command_names_the_cause(compare, flags, cause):
    assert cause in compare(flags)
