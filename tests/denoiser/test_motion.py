"""The search and the deep patches follow the motion of a video."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import decibels, sample
from scipy.ndimage import affine_transform

from sklr import FastDtNFM
from sklr._run.workers import Workers
from sklr.patches._filter import Across, Grouping
from sklr.patches._groups import Tile
from sklr.patches._motion import find_motion

GRAVEL = sample("gravel")


def pan(down, across, count=7, picture=GRAVEL, size=(72, 96)):
    return np.array(
        [
            picture[200 + down * i :, 200 + across * i :][: size[0], : size[1]]
            for i in range(count)
        ]
    )


def spoil(clean):
    return np.random.default_rng(0).normal(clean, 20)


def gains(clean, **settings):
    joint, separate = (
        FastDtNFM(axes=a, **settings).transform(spoil(clean)) for a in ("TYX", "NYX")
    )
    return np.array(
        [
            decibels(a, c) - decibels(b, c)
            for a, b, c in zip(joint, separate, clean, strict=True)
        ]
    )


def motion_of(frames):
    with Workers() as workers:
        return find_motion(frames.astype("f4") / 20, 8, workers)[0]


@pytest.mark.parametrize("step", [(0, 0), (3, 11), (-9, 2), (1, -14)])
def test_the_motion_is_found(step):
    motion = motion_of(spoil(pan(*step, size=(128, 144))))
    for errors in motion.forward + step, motion.backward - step:
        distances = np.abs(errors[:, 3:-3, 3:-3]).max(axis=3)
        assert np.mean(distances <= 1) > 0.98 and np.median(distances) == 0


def test_noise_alone_has_next_to_no_motion():
    assert motion_of(spoil(np.zeros((5, 72, 96)))).forward.any(axis=3).mean() < 0.15


def test_deep_patches_hold_the_same_thing_in_each_plane():
    frames = pan(2, 9).astype("f4")
    grouping = Grouping(6, 4, 6, 2, Across(2, 2, 2))
    keys = [np.array([2]), np.array([24, 30]), np.array([40, 46])]
    tile = Tile(frames[None], grouping.fitted(frames[None]), keys, motion_of(frames))
    corners, lines = tile.layers()
    places = corners[..., :4, None, None] + lines[:, None] + np.arange(6)
    patches = tile.crop(tile_frames := frames[None])[0][places]
    assert_array_equal(patches[0, 0, 0], tile_frames[0, 2, 24:30, 40:46])
    assert_array_equal(patches, np.broadcast_to(patches[:1, :1], patches.shape))


@pytest.mark.parametrize(
    ("effort", "least"), [("draft", 0.5), ("fast", 1.5), ("default", 1.8)]
)
def test_a_fast_pan_gains_at_every_effort(effort, least):
    found = gains(pan(3, 11), effort=effort)
    assert found.min() > -0.05 and found.mean() > least


def turning():
    turns = [
        np.array([[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]])
        for a in np.arange(7) / 25
    ]
    return np.array([affine_transform(GRAVEL, turn, 200, (72, 96)) for turn in turns])


def occluded():
    frames = pan(0, 6)
    for i, frame in enumerate(frames):
        frame[20:52, 8 * i : 8 * i + 32] = sample("camera")[100:132, 200:232]
    return frames


def flashed():
    frames = pan(2, 7)
    frames[3] = frames[3] / 2 + 130
    return frames


SCENES = {
    "turning": turning,
    "occluded": occluded,
    "flashed": flashed,
    "cut": lambda: np.concatenate([pan(0, 9, 4), pan(-5, 0, 4, sample("camera"))]),
    "shaken": lambda: pan(4, 5, 9)[[0, 2, 1, 3, 2, 4, 5]],
}


@pytest.mark.parametrize("name", SCENES)
def test_no_frame_is_worse_than_alone(name):
    found = gains(SCENES[name]())
    assert found.min() > -0.05 and found.mean() > 0.8
