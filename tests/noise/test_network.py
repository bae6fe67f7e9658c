"""The network in NumPy against its twin in PyTorch, and the fit that makes it."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pictures import camera_noisy, noisy, run_python
from scenes import leaves
from scipy.special import expit

from sklr._arrays.sampling import Sample
from sklr.noise import estimate_noise
from sklr.noise._estimate import network
from sklr.noise._estimate.level import fit_level
from sklr.noise._estimate.picture import run_network
from sklr.noise._estimate.tiles import place_knots

HERE = Path(__file__).parent


@pytest.mark.parametrize("name", ["colour", "grey", "strip"])
def test_numpy_agrees_with_pytorch(name):
    """If this fails, undo the change, or fit again as docs/noise.md says."""
    with np.load(HERE / "forward_pass.npz") as file:
        picture = np.ma.masked_equal(file[name], 255)
        stored = {k.split()[1]: file[k] for k in file if k.startswith(f"{name} ")}
    _, blocks, reading = run_network(
        Sample(picture[None], picture.shape[:2]).completed()
    )
    level = fit_level(reading, place_knots(blocks)[1][np.arange(3) % picture.shape[2]])
    pairs = [
        (reading.levels[:, 0], stored["readings"]),
        (reading.clean, expit(stored["clean"])),
        (reading.correlated, expit(stored["correlated"])),
        (np.log(reading.white_floor), stored["white_floor"]),
        (reading.tone, stored["tone"]),
        (np.log(reading.spectrum).reshape(2, 3, -1), stored["spectrum"]),
        (level.base, stored["base"]),
        (level.knots, stored["knots"]),
        (level.curve[:, 0], stored["curve"]),
        (level.profile, stored["profile"]),
    ]
    for found, expected in pairs:
        assert_allclose(found, expected, atol=2e-3)


def test_the_weights_are_small_and_need_no_pytorch():
    assert network.WEIGHTS.stat().st_size < 1e6
    run_python(
        "import sys, numpy, sklr.cli, sklr.noise;"
        "sklr.noise.estimate_noise(numpy.random.default_rng(0).random((40, 40)));"
        "assert 'torch' not in sys.modules"
    )


def errors():
    """Return the mean log error of a white level, and the share of wrong kinds."""
    levels, wrong = [], []
    for seed, sigma in enumerate([3, 6, 12, 25] * 2):
        clean = leaves(96, seed)
        white, coarse = noisy(clean, sigma, seed), camera_noisy(clean, 8 + sigma)
        levels.append(np.log(estimate_noise(white, kind="white").sigma / sigma + 1e-3))
        wrong += [estimate_noise(white).kind == "correlated"]
        wrong += [estimate_noise(coarse).kind != "correlated"]
    return np.abs(levels).mean(), np.mean(wrong)


@pytest.mark.filterwarnings("ignore:The grain")
def test_a_short_fit_learns_the_level_and_the_kind(tmp_path, monkeypatch):
    torch = pytest.importorskip("torch", reason="it needs the train extra")
    monkeypatch.syspath_prepend(HERE.parents[1] / "examples" / "training")
    import dataset
    import fit
    import simulate
    import tomography

    def errors_with(model):
        fit.save(model, tmp_path / "weights.npz")
        with np.load(tmp_path / "weights.npz") as file:
            arrays = {name: file[name].astype("f4") for name in file}
        monkeypatch.setattr(network, "weights", lambda: arrays)
        return errors()

    torch.set_num_threads(1)
    monkeypatch.setattr(tomography, "BODIES", 2)
    material = simulate.Material(simulate.bundled_photographs())
    shard = dataset.draw_examples(np.random.default_rng(0), material, (64, 64), 1200)
    untrained_level, untrained_kind = errors_with(fit.Network())
    level, kind = errors_with(fit.fit([shard], steps=300, seed=0))
    assert level < 0.2 < untrained_level and kind < 0.25 < untrained_kind
