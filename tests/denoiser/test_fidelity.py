"""What stood clearly above the noise in the input is still in the output."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import camera_noisy, colour, decibels, rms
from scenes import leaves, spectra, tissue
from scipy import ndimage

from sklr import DtNFM, FastDtNFM
from sklr.noise import Anscombe, Rician


def random(seed=0):
    return np.random.default_rng(seed)


def sources(shape, widths, strength, step=24):
    """Return a grid of Gaussian sources, each of a total signal-to-noise ratio."""
    points = np.zeros(shape)
    points[tuple(slice(min(step, n) // 2, None, step) for n in shape)] = 1
    field = ndimage.gaussian_filter(points, widths, mode="constant")
    return field * strength * np.sqrt(points.sum() / np.sum(field**2))


def share_kept(result, signal):
    """Return the height of the sources in the result, as a share of their own."""
    centred = signal - signal.mean()
    return np.sum(result * centred) / np.sum(centred**2)


@pytest.mark.parametrize(
    ("axes", "shape", "widths"),
    [
        ("YX", (192, 192), 0),
        ("YX", (192, 192), 1.5),
        ("YX", (192, 192), (1, 2.5)),
        ("YXC", (144, 144, 3), (1.5, 1.5, 9)),
        ("YXC", (144, 144, 2), (2, 2, 0)),
        ("YXC", (72, 72, 48), (2, 2, 1.5)),
        ("ZYX", (24, 72, 72), 1.3),
        ("TYX", (24, 72, 72), (0, 2, 2)),
    ],
    ids=[
        "points",
        "stars",
        "streaks",
        "white",
        "one stain",
        "plumes",
        "beads",
        "spikes",
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_faint_things_survive(axes, shape, widths, sign):
    signal = sign * sources(shape, widths, 7)
    # One draw of the noise moves the share by up to a tenth.
    images = [random(seed).normal(signal) for seed in range(3)]
    kept, unprotected = (
        share_kept(np.mean([method.transform(x) for x in images], axis=0), signal)
        for method in (FastDtNFM(axes=axes), FastDtNFM(axes=axes, protect=False))
    )
    # Unrelated stains are denoised separately, which alone keeps most of their spots.
    margin = 0 if shape[-1] == 2 else 0.1
    assert kept > 0.7 and kept > unprotected + margin


STARS = sources((192, 192), 1.5, 7)


@pytest.mark.parametrize(
    "denoise",
    [
        lambda x: FastDtNFM().transform(da.from_array(x, 96)).compute(),
        lambda x: FastDtNFM().transform(
            np.ma.array(x, mask=np.indices(x.shape)[0] < 5)
        ),
        lambda x: Rician(FastDtNFM()).transform(x + 9),
        lambda x: Anscombe(FastDtNFM()).transform(random().poisson(50 + 7 * STARS) / 7),
    ],
    ids=["Dask", "holes", "Rician", "Anscombe"],
)
def test_stars_survive_on_every_path(denoise):
    assert share_kept(denoise(random().normal(STARS)), STARS) > 0.75


def test_stars_survive_correlated_noise():
    stars = sources((192, 192), 2, 30, step=48)
    assert share_kept(FastDtNFM().transform(camera_noisy(stars, 1)), stars) > 0.85


def test_noise_gives_few_false_spots_and_pictures_lose_nothing():
    flat = FastDtNFM().transform(random().normal(size=(384, 384)))
    assert ndimage.label(np.abs(flat) > 0.5)[1] <= 4
    image = random().normal(leaves(), 20)
    on, off = (
        decibels(FastDtNFM(protect=p).transform(image), leaves()) for p in (1, 0)
    )
    assert on > off - 0.03


def test_gentle_denoising_does_not_take_noise_for_spots():
    image = random().normal(size=(384, 384, 3))
    on, off = (
        FastDtNFM(sigma=1, noise_scale=0.6, protect=p).transform(image) for p in (1, 0)
    )
    assert ndimage.label(np.abs(on - off).max(axis=2) > 0.3)[1] <= 4


def test_the_papers_stay_as_they_are():
    """They lower faint stars, and nothing gives that back."""
    result = DtNFM(sigma=1).transform(random().normal(STARS + 5))
    assert 0.25 < share_kept(result, STARS) < 0.7 and rms(result, STARS + 5) < 0.35


def test_flat_coarse_noise_is_still_removed():
    assert FastDtNFM().transform(camera_noisy(np.zeros((160, 160)))).std() < 3


def test_linear_light_with_strong_colours_gains():
    picture = colour(256) / 255
    light = (2 * picture - picture.mean(axis=2, keepdims=True)).clip(0, 1) ** 2.2
    light *= np.geomspace(0.004, 1, 256)[:, None]
    image = random().normal(random().poisson(1e5 * light), 2) / 1e5
    before, after = (
        rms(x.clip(0) ** 0.45, light**0.45)
        for x in (image, FastDtNFM().transform(image))
    )
    assert after < before


@pytest.mark.parametrize("wrap", [lambda method: method, Anscombe, Rician])
def test_a_background_of_zeros_stays_zero(wrap):
    inside = np.linalg.norm(np.indices((24, 48, 48)).T - (12, 24, 24), axis=3).T < 14
    image = np.where(inside, random().normal(tissue(inside.shape), 10), 0)
    result = wrap(FastDtNFM(axes="ZYX")).transform(image)
    assert_array_equal(result != 0, inside)
    assert rms(result, image) > 1


def test_the_darkness_between_few_photons_is_no_background():
    counts = random().poisson(0.05, (128, 128)).astype(float)
    result = Anscombe(FastDtNFM(), gain=1, read_noise=0).transform(counts)
    assert result.std() < counts.std() / 4 and np.mean(result == 0) < 0.05


@pytest.mark.parametrize("bands", [3, 20])
def test_a_band_of_labels_is_unchanged(bands):
    labels = np.digitize(tissue((64, 64)), [80, 160]) * 3.0
    labels[::9, ::7] = 1
    image = np.dstack([random().normal(spectra(bands), 10), labels])
    result = FastDtNFM(axes="YXC").transform(image)
    assert_array_equal(result[..., -1], labels)
    assert rms(result[..., :-1], spectra(bands)) < 7
