"""Using planes, frames or bands together is not worse than denoising them separately.

``examples/benchmarks/together.py`` runs thousands of the random stacks.
"""

import numpy as np
import pytest
from pictures import grey, rms, sample
from random_stacks import random_stack
from scenes import tissue
from scipy import ndimage

from sklr import FastDtNFM
from sklr.lowrank._fast import boxes, restoration
from sklr.noise import Anscombe, Rician, Speckle, estimate_noise


def random(seed=0):
    return np.random.default_rng(seed)


def denoise(image, axes, **settings):
    return FastDtNFM(axes=axes, **settings).transform(image)


@pytest.mark.filterwarnings("ignore:The grain of this picture")
def test_random_stacks():
    """A few in a hundred fall behind, so the bounds are on the set."""
    leads = []
    for stack in map(random_stack, range(1000, 1024)):
        joint, separate = (stack.gain(a) for a in (stack.axes, stack.separate_axes))
        assert joint > 0, stack.description
        leads.append(joint - separate)
    assert np.sum(np.less(leads, -0.3)) <= 1 and np.mean(leads) > 1


#: Seeds of `random_stack` that hold a trap.
TRAPS = {
    "a smooth volume in strong noise, which needs the coarser levels": 10191,
    "a smooth scene that moves, and is no still movie": 32137,
    "moving texture, which is not correlated noise": 32763,
    "unrelated volumes, which are not correlated noise": 31461,
}


@pytest.mark.parametrize("name", TRAPS)
def test_hard_stacks(name):
    stack = random_stack(TRAPS[name])
    assert stack.gain(stack.axes) > stack.gain(stack.separate_axes) - 0.3


@pytest.mark.parametrize("wrap", [lambda method: method, Anscombe])
def test_channels_keep_their_own_spots(wrap):
    spots = 8000.0 * (random().random((8, 96, 96)) < 0.01)
    clean = ndimage.gaussian_filter(spots, (0, 1.3, 1.3)) + 100
    counts = random(1).poisson(clean)
    result = wrap(FastDtNFM(axes="CYX")).transform(counts)
    assert rms(result, clean) < 0.65 * rms(counts, clean)


def lead(noisy, clean, axes, separate, **settings):
    """Return by how many dB the joint error is under the separate one."""
    errors = [rms(denoise(noisy, a, **settings), clean) for a in (separate, axes)]
    return 20 * np.log10(errors[0] / errors[1])


def clouds(count, seed=1):
    """Return unrelated smooth pictures, with a deviation of 15."""
    fields = ndimage.gaussian_filter(
        random(seed).normal(size=(count, 64, 64)), (0, 3, 3)
    )
    return 100 + 15 * fields / fields.std()


@pytest.mark.parametrize("axes", ["CYX", "TYX"])
@pytest.mark.parametrize("count", [2, 8, 26])
def test_unrelated_pictures_are_not_mixed_in_strong_noise(axes, count):
    clean = clouds(count)
    assert lead(random().normal(clean, 25), clean, axes, "NYX", sigma=25) > -0.3


def test_noise_that_neighbours_share_does_not_come_back_to_many_bands():
    clean = np.tensordot(random(2).dirichlet([1, 1], 24), clouds(2), 1)
    noise = ndimage.gaussian_filter(random().normal(size=clean.shape), (0, 0.7, 0.7))
    assert lead(clean + 30 * noise / noise.std(), clean, "CYX", "NYX") > 2


def test_two_frames_of_fast_motion_are_no_worse_than_apart():
    clean = np.stack([sample("gravel")[:64, t : t + 64] for t in (0, 5)])
    assert lead(random().normal(clean, 20), clean, "TYX", "NYX", sigma=20) > 0


@pytest.mark.parametrize("count", [2, 3, 5])
def test_the_noise_is_read_in_every_frame_of_a_short_movie(count):
    clean = np.geomspace(400, 25, count)[:, None, None] * clouds(count) / 100
    counts = random().poisson(clean)
    noise = estimate_noise(counts, axes="TYX")
    levels = noise.sigma_map(counts.shape, image=counts, axes="TYX").mean(axis=(1, 2))
    assert levels == pytest.approx(np.sqrt(clean).mean(axis=(1, 2)), rel=0.2)


def test_each_plane_of_a_series_has_its_own_level():
    sigmas = np.array([10, 30])[:, None, None]
    series = random().normal(clouds(2), sigmas, (12, 2, 64, 64))
    levels = estimate_noise(series, axes="TZYX").sigma_map(series.shape, axes="TZYX")
    assert levels.mean(axis=(0, 2, 3)) == pytest.approx(sigmas.ravel(), rel=0.1)


def test_a_weak_signal_all_over_is_not_taken_for_rician_background():
    clean = np.full((128, 128), 60.0)
    image = np.hypot(*random().normal([clean, 0 * clean], 35))
    assert Rician(FastDtNFM()).transform(image).mean() == pytest.approx(60, rel=0.15)


def test_what_enters_a_pan_is_not_blurred():
    clean = np.stack([sample("camera")[100:164, 200 + t : 264 + t] for t in range(8)])
    error = denoise(random().normal(clean, 3), "TYX", sigma=3) - clean
    assert rms(error[5:, :, -2:]) < 3.5


def test_texture_in_one_frame_falls_back_to_that_frame(monkeypatch):
    clean, at = np.repeat(grey(64)[None], 30, axis=0), np.s_[4, 16:48, 16:48]
    clean[at] += 0.3 * (sample("grass")[:32, :32] - 120)
    movie = random().normal(clean, 10)
    tested = denoise(movie, "TYX", sigma=10, protect=False)
    monkeypatch.setattr(restoration, "_redo_failed_cells", lambda *_: None)
    untested = denoise(movie, "TYX", sigma=10, protect=False)
    assert rms(tested[at], clean[at]) < 0.95 * rms(untested[at], clean[at])


def test_fringes_that_shift_between_frames_are_kept():
    y, x = np.indices((96, 96))
    waves = np.array([np.cos(1.7 * x + 0.6 * y + 2.1 * t) for t in range(9)])
    scene = ndimage.gaussian_filter(grey(96), 1)
    result = denoise(random().normal(scene + 3 * waves, 6), "TYX")
    assert np.sum((result - scene) * waves) > 0.7 * 3 * np.sum(waves**2)


def test_a_faint_label_in_every_other_volume_is_kept():
    head = np.linalg.norm(np.indices((16, 32, 32)).T - (8, 16, 16), axis=3).T < 14
    lesion = np.linalg.norm(np.indices(head.shape).T - (8, 16, 20), axis=3).T < 4.5
    label, noise = np.arange(40) % 2, random().normal(0, 20, (*head.shape, 40))
    healthy, ill = (
        denoise(800.0 * head[..., None] - flow[..., None] * label + noise, "ZYXT")
        for flow in (7.0 * head, 7.0 * head - 6.0 * lesion)
    )
    assert np.mean((ill - healthy)[lesion] @ (2 * label - 1)) / 20 > 0.55 * 6


def test_flashes_do_not_spoil_a_still_movie():
    clean = np.repeat(grey(48)[None] / 4, 60, axis=0)
    counts = random().poisson(clean).astype(float)
    flashed = counts.copy()
    flashed[5::12, 10:22] = 4095
    others = flashed.max(axis=(1, 2)) < 4095
    errors = (rms(denoise(x, "TYX")[others], clean[0]) for x in (flashed, counts))
    assert next(errors) < 1.5 * next(errors)


def test_three_planes_have_a_level_each():
    sigmas = np.array([8, 16, 32])[:, None, None]
    noise = estimate_noise(
        random().normal(tissue((96, 96)), sigmas, (3, 96, 96)), axes="ZYX"
    )
    assert noise.sigma * noise.drift == pytest.approx(sigmas.ravel(), rel=0.3)


def test_faint_speckle_leaves_edges_alone():
    clean = np.kron(random().uniform(20, 200, (12, 12)), np.ones((8, 8)))
    image = clean * random(1).gamma(600, 1 / 600, clean.shape)
    result = Speckle(FastDtNFM(), looks=600).transform(image)
    assert rms(result, clean) < 0.7 * rms(image, clean)


def test_a_sliver_of_padding_stays():
    outside = np.hypot(*np.indices((160, 160)) - 79.5) >= 80
    image = np.where(outside, -1024, random().normal(-950, 20, outside.shape))
    assert (denoise(image, "YX")[outside] == -1024).all()


def test_a_thing_that_crosses_a_still_movie_keeps_its_texture(monkeypatch):
    clean = np.repeat(grey(96)[None], 48, axis=0)
    for t, frame in enumerate(clean):
        frame[30:50, t : t + 20] = sample("grass")[:20, :20]
    movie = random().normal(clean, 10)
    spared = rms(denoise(movie, "TYX"), clean)
    monkeypatch.setattr(boxes, "_MAX_RANK_SHARE", 1)
    assert spared < 0.97 * rms(denoise(movie, "TYX"), clean)
