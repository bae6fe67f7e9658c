"""The protocols, on small stand-ins for the papers' images."""

import csv
import math

import numpy as np
import pytest
from pictures import colour, grey, noisy
from PIL import Image

from sklr.cli import main
from sklr.metrics import psnr
from sklr.model_selection import Score
from sklr.noise import add_noise
from sklr.papers import preset, reproduce
from sklr.papers._experiments import EXPERIMENTS
from sklr.papers._published import published

CLEAN = colour(32).astype(np.uint8)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Hold the first two images of each experiment."""
    folder = tmp_path_factory.mktemp("data")
    for experiment in EXPERIMENTS.values():
        for dataset in (run.dataset for run in experiment.runs):
            (folder / dataset.folder).mkdir(exist_ok=True)
            clean = CLEAN if dataset.mode == "RGB" else grey(32).astype(np.uint8)
            versions = clean, noisy(clean, 4).clip(0, 255).astype(np.uint8)
            for number in experiment.images[:2]:
                paths = dataset.paths(folder, number)
                for path, pixels in zip(paths, versions, strict=False):
                    Image.fromarray(pixels).save(path)
    return folder


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_each_experiment_runs(name, data):
    experiment = EXPERIMENTS[name]
    rows = reproduce(name, data, images=experiment.images[:1])
    assert len(rows) == 2 * len(experiment.runs)
    assert all(isinstance(row, Score) and 15 < row.psnr < 60 for row in rows)
    assert [row.image for row in rows[:2]] == [str(experiment.images[0]), None]
    for run in experiment.runs:
        assert 24 < published(name, run, experiment.images)[0] < 39


def test_a_published_mean_is_of_the_same_images(data):
    first, second, mean, *_ = reproduce("mwspnm-table1", data, images=[3, 6])
    assert (first.published, second.published) == (37.022, 39.728)
    assert mean.published == pytest.approx(38.375)
    assert mean.psnr == pytest.approx((first.psnr + second.psnr) / 2)
    ablation = EXPERIMENTS["dtnfm-table8"].runs[1]
    assert math.isnan(published("dtnfm-table8", ablation, [1, 2])[0])
    assert published("dtnfm-table8", ablation, range(1, 25)) == (27.53, 0.7042)


def test_only_reproduce_stops_by_the_clean_image(data):
    rows = reproduce("dtnfm-table3", data, images=[2])
    image = add_noise(CLEAN, (30, 10, 50), random_state=2)
    stages = preset("dtnfm-table3").set_params(n_passes=12).staged_transform(image)
    scores = [psnr(CLEAN, stage) for stage in stages]
    first_fall = np.flatnonzero(np.diff(scores) < 0)[0]
    assert rows[0].stopped_by_clean and rows[0].psnr == pytest.approx(
        scores[first_fall]
    )
    assert not rows[-1].stopped_by_clean


def test_mcwnnm_gives_all_channels_one_pattern(data):
    pattern = np.random.default_rng(1).standard_normal((32, 32, 1))
    result = preset("mcwnnm-table1").transform(CLEAN + pattern * (40, 20, 30))
    row = reproduce("mcwnnm-table1", data, images=[1])[0]
    assert row.psnr == pytest.approx(psnr(CLEAN, result.clip(0, 255)))


def test_the_command_lists_the_experiments(capsys):
    assert main(["reproduce"]) == 0
    listing = capsys.readouterr().out
    assert all(name in listing for name in EXPERIMENTS) and "kodak24/" in listing


@pytest.mark.parametrize("suffix", ["csv", "md", "tex"])
def test_the_command_writes_tables(suffix, data, tmp_path, capsys):
    table = tmp_path / f"table.{suffix}"
    command = ["reproduce", "nfrrm-figure14", str(data), "--table", str(table)]
    assert main(command) == 0
    printed, text = capsys.readouterr().out, table.read_text()
    assert "28.04" in printed and "clean image" in printed
    if suffix == "csv":
        row = next(csv.DictReader(text.splitlines()))
        assert row["published"] == "28.04" != row["psnr"]
        assert row["stopped_by_clean"] == "True"
    else:
        assert "Published PSNR" in text and "28.04" in text and "clean image" in text
    assert main(command) == 1 and table.read_text() == text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["dtnfm-table3", "DATA"], ["kodim03.png", "Kodak24", "r0k.us", "kodim24.png"]),
        (["dtnfm-table7", "nowhere"], ["CC15", "github.com", "_real.png", "_mean.png"]),
        (["mwspnm-table1", "DATA", "--images", "1"], ["3, 6, 9, 12, 15"]),
        (["dtnfm-table9", "DATA"], ["dtnfm-table8"]),
        (["dtnfm-table3"], ["data folder"]),
        (["dtnfm-table3", "DATA", "--table", "t.xls"], [".csv"]),
    ],
)
def test_bad_input_gets_one_line(arguments, words, data, capsys):
    assert main(["reproduce", *(a.replace("DATA", str(data)) for a in arguments)]) == 1
    printed, error = capsys.readouterr()
    assert not printed and error.count("\n") == 1
    assert all(word in error for word in words)
