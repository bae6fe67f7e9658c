"""Scores of the blind estimate over small random sets, in place of single pictures.

Each bound is on a set's median or share, and holds for any seed. To try another, set
``SKLR_TEST_SEED``.
"""

import os
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pictures import decibels, rms, sample
from PIL import Image
from scenes import leaves
from scipy import ndimage

from sklr import FastDtNFM
from sklr.cli import main
from sklr.noise import Anscombe, Bayer, Rician, Speckle, estimate_noise
from sklr.noise._estimate import network

pytestmark = pytest.mark.filterwarnings("ignore:The grain")

SIDE, COUNT = 160, 8
PHOTOGRAPHS = "astronaut", "camera", "chelsea", "coffee", "rocket"
TEXTURES = "brick", "chelsea", "grass", "gravel"


@pytest.fixture
def random():
    return np.random.default_rng(int(os.environ.get("SKLR_TEST_SEED", 0)))


def crop(random, names):
    picture = sample(random.choice(names))
    top, left = random.integers(np.subtract(picture.shape[:2], SIDE))
    return picture[top : top + SIDE, left : left + SIDE]


def discs(random):
    return leaves(SIDE, random.integers(4))


def spots(random):
    """Crowded spots or pores, which look much like coarse noise."""
    points = random.random((SIDE, SIDE)) < random.uniform(0.02, 0.06)
    field = ndimage.gaussian_filter(600.0 * points, random.uniform(1, 1.6))
    return 20 + field if random.random() < 0.5 else 235 - field


def grain(random, shape, widths):
    """Noise of level one that neighbours share."""
    noise = ndimage.gaussian_filter(random.normal(size=shape), widths, axes=(0, 1))
    return noise / noise.std()


def gains(pairs, method=None):
    method = method or FastDtNFM(effort="draft")
    return np.array(
        [decibels(method.transform(x), y) - decibels(x, y) for x, y in pairs]
    )


def test_white_levels(random):
    errors = []
    for sigma in random.uniform(5, 50, 2 * COUNT):
        noise = estimate_noise(random.normal(crop(random, PHOTOGRAPHS), sigma))
        errors.append(np.abs(noise.sigma / sigma - 1).max())
    assert np.median(errors) < 0.06
    assert np.quantile(errors, 0.8) < 0.15


@pytest.mark.parametrize("side", [48, SIDE], ids=["thumbnails", "crops"])
def test_clean_texture_is_spared(random, side):
    pictures = [crop(random, TEXTURES)[:side, :side] for _ in range(2 * COUNT)]
    changes = [rms(FastDtNFM(effort="draft").transform(x), x) for x in pictures]
    assert np.median(changes) < 2
    assert side < SIDE or np.quantile(changes, 0.75) < 3


def test_faint_noise_on_crowded_spots(random):
    clean = [spots(random) for _ in range(2 * COUNT)]
    found = gains((random.normal(x, random.uniform(1, 4)), x) for x in clean)
    assert np.median(found) > 1
    assert np.mean(found < -0.5) < 0.2


@pytest.mark.parametrize(("names", "least"), [(PHOTOGRAPHS, 3), (["brick"], 2.5)])
def test_coarse_noise(random, names, least):
    clean = [crop(random, names) for _ in range(COUNT)]
    widths = random.uniform(0.6, 1, COUNT)
    pairs = [
        (x + random.uniform(8, 16) * grain(random, x.shape, width), x)
        for x, width in zip(clean, widths, strict=True)
    ]
    assert np.median(gains(pairs)) > least


def test_a_profile_is_found_only_where_there_is_one(random):
    spreads = {1: [], 4: []}
    for _ in range(COUNT):
        clean = crop(random, PHOTOGRAPHS)
        for rise, found in spreads.items():
            noise = 8 * grain(random, clean.shape, 0.6).swapaxes(1, -1)
            image = clean + (noise * np.geomspace(1, rise, SIDE)).swapaxes(1, -1)
            levels = estimate_noise(image).sigma_map(image.shape, image=image)
            found.append(levels[:, -20:].mean() / levels[:, :20].mean())
    assert np.median(spreads[1]) == pytest.approx(1, abs=0.15)
    assert np.median(spreads[4]) > 2


@pytest.mark.parametrize("widths", [(0, 2), (2, 0)], ids=["rows", "columns"])
def test_directions_remove_noise_along_lines(random, widths):
    ahead = []
    for _ in range(COUNT):
        clean = discs(random)[..., 0]
        image = clean + 15 * grain(random, clean.shape, widths)
        noise = estimate_noise(image, kind="correlated")
        # A model that was stored with no directions has None there.
        with_them, without = (
            decibels(FastDtNFM(sigma=model).transform(image), clean)
            for model in (noise, replace(noise, directions=None))
        )
        ahead.append(with_them - without)
    assert np.median(ahead) > 0.5


def test_a_forced_kind_finds_noise_that_is_plain(random):
    sigmas = []
    for widths in random.uniform(0, 3, (COUNT, 2)):
        image = spots(random) + 20 * grain(random, (SIDE, SIDE), widths)
        sigmas.append(estimate_noise(image, kind="correlated").sigma)
    assert min(sigmas) > 2 and np.median(sigmas) > 15


def speckled(random, clean):
    looks = np.square(grain(random, (SIDE, SIDE, 8), 1)).mean(axis=2)
    return clean * looks


def counted(random, clean):
    return clean + np.sqrt(2 * clean) * grain(random, clean.shape, 0.9)


def magnitude(random, clean):
    real, imaginary = 15 * grain(random, (SIDE, SIDE, 2), 0.9).transpose(2, 0, 1)
    return np.hypot(clean + real, imaginary)


def mosaic(random, clean):
    colours = grain(random, (SIDE // 2, SIDE // 2, 2, 2), 0.8)
    return clean + 12 * colours.swapaxes(1, 2).reshape(SIDE, SIDE)


@pytest.mark.parametrize(
    ("wrap", "spoil"),
    [(Speckle, speckled), (Anscombe, counted), (Rician, magnitude), (Bayer, mosaic)],
)
def test_wrappers_follow_noise_that_neighbours_share(random, wrap, spoil):
    fields = [
        np.kron(random.uniform(50, 200, (4, 4)), np.ones((40, 40))) for _ in "1234"
    ]
    pairs = [(spoil(random, clean), clean) for clean in fields]
    assert np.median(gains(pairs, wrap(FastDtNFM()))) > 6


def test_faint_noise_on_a_mosaic(random):
    sites = np.add.outer(*[np.arange(SIDE) % 2] * 2)[..., None]
    balances = random.uniform([0.3, 1, 0.3], 1, (COUNT, 3))
    clean = [np.take_along_axis(discs(random) * b, sites, 2)[..., 0] for b in balances]
    pairs = [(random.normal(x, 1), x) for x in clean]
    assert np.median(gains(pairs, FastDtNFM())) > -0.1


def test_in_doubt_only_the_white_floor_goes_and_the_user_is_told(random, monkeypatch):
    image = random.normal(discs(random) + 15 * grain(random, (SIDE, SIDE, 1), 1.2), 2)
    read = network.read

    def in_doubt(*inputs):
        return read(*inputs)._replace(correlated=0.4, white_floor=0.2)

    monkeypatch.setattr(network, "read", in_doubt)
    with pytest.warns(UserWarning, match='noise="correlated"'):
        floor = estimate_noise(image)
    assert floor.spectrum is None
    assert (floor.sigma < estimate_noise(image, kind="correlated").sigma / 2).all()


def test_the_command_says_when_it_finds_no_noise(tmp_path, capsys):
    clean = np.kron([[40, 200], [130, 90]], np.ones((64, 64))).astype("u1")
    Image.fromarray(clean).save(tmp_path / "a.png")
    main(["denoise", str(tmp_path / "a.png"), "-o", str(tmp_path / "b.png")])
    said = capsys.readouterr().out
    assert "unchanged" in said and "--noise correlated" in said
    assert_allclose(Image.open(tmp_path / "b.png"), clean)


@pytest.mark.parametrize(("n_grainy", "kind"), [(1, "white"), (4, "correlated")])
def test_the_majority_of_the_channels_decides_the_kind(random, n_grainy, kind):
    """Five channels are read one by one, and the first is the odd one."""
    noises = [grain(random, (SIDE, SIDE), 1.0 * (c < n_grainy)) for c in range(5)]
    noises = noises if n_grainy == 1 else noises[::-1]
    image = np.dstack([discs(random)[..., 0] + 15 * noise for noise in noises])
    assert estimate_noise(image[..., 0]).kind != kind
    noise = estimate_noise(image, axes="YXC")
    assert (noise.kind == "correlated") == (kind == "correlated")
    assert (noise.spectrum is not None) == (kind == "correlated")
