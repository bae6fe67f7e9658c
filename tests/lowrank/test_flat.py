"""Flat cells are skipped, and nothing that the steps would keep is lost with them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pictures import camera_noisy, decibels, noisy, rms, sample

from sklr import FastDtNFM
from sklr._arrays.resampling import halve
from sklr.lowrank._fast import pyramid
from sklr.noise import add_noise
from sklr.patches._groups import Tile

Y, X = np.indices((192, 192))
SKY = 128 + 60 * np.sin(X / 70) * np.cos(Y / 90)


def with_no_skipping(call, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(
            pyramid, "busy_cells", lambda _, guess, *__: guess.detail < np.inf
        )
        return call()


def groups_in(call, monkeypatch):
    counts, group = [], Tile._group
    with monkeypatch.context() as patch:
        patch.setattr(
            Tile,
            "_group",
            lambda tile, *a: counts.append(tile.n_groups) or group(tile, *a),
        )
        call()
    return sum(counts)


def ball():
    z, y, x = np.indices((24, 96, 96))
    return 100.0 * ((z - 12) ** 2 + (y - 14) ** 2 + (x - 14) ** 2 < 81)


@pytest.mark.parametrize(
    ("clean", "make_noisy", "options"),
    [
        (SKY, noisy, {"sigma": 20}),
        (np.dstack([SKY, SKY.T, 255 - SKY]), camera_noisy, {}),
        (
            ball(),
            lambda x: add_noise(x, 8, axes="ZYX", random_state=0),
            {"axes": "ZYX"},
        ),
    ],
    ids=["white", "camera", "volume"],
)
def test_flat_parts_cost_less_and_lose_nothing(clean, make_noisy, options, monkeypatch):
    image = make_noisy(clean)

    def denoise():
        return FastDtNFM(**options).transform(image)

    every = with_no_skipping(lambda: groups_in(denoise, monkeypatch), monkeypatch)
    assert groups_in(denoise, monkeypatch) < 0.6 * every
    full = with_no_skipping(denoise, monkeypatch)
    assert decibels(denoise(), clean) > decibels(full, clean) - 0.5


@pytest.mark.parametrize(
    "pattern",
    [1.7 * (X % 48 == 20), 0.35 * np.sin(X * 2 * np.pi / 3), 0.4 * np.sin(X + Y / 2)],
    ids=["thin lines", "finest grating", "slanting grating"],
)
def test_faint_patterns_keep_what_they_keep_with_no_skipping(pattern, monkeypatch):
    def kept():
        method, image = FastDtNFM(sigma=25), noisy(SKY, 25)
        gained = method.transform(image + 25 * pattern) - method.transform(image)
        return np.sum(gained * pattern) / np.sum(25 * pattern**2)

    assert kept() > with_no_skipping(kept, monkeypatch) - 0.1 > 0.25


def test_a_line_in_colour_alone_is_kept(monkeypatch):
    clean = np.dstack([sample("moon")[:128, :128]] * 3)
    clean[:, 64] += 60, -60, 0

    def denoise():
        return FastDtNFM(sigma=20).transform(noisy(clean))[:, 64]

    assert rms(denoise(), with_no_skipping(denoise, monkeypatch)) < 3


@pytest.mark.parametrize("shape", [(40, 50), (41, 51), (2, 33, 64)])
def test_the_kernel_halves_as_numpy_does(shape):
    planes = np.random.default_rng(0).random(shape)
    assert_allclose(halve(planes.astype(np.float32)), halve(planes), rtol=1e-6)
