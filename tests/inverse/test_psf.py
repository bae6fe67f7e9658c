"""PSFs as people have them: measured, for each channel, and on other voxels."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose
from pictures import grey, rms
from scenes import tissue
from scipy import ndimage

from sklr.cli import main
from sklr.inverse import Deblur, prepare_psf


def bead(shape, centre, widths):
    axes = zip(np.indices(shape), centre, widths, strict=True)
    return np.exp(-sum(((x - c) / w) ** 2 for x, c, w in axes) / 2)


def moments(psf):
    """Return the centre of mass from the middle, and the deviation, along each axis."""
    offsets = [
        x - n // 2 for x, n in zip(np.indices(psf.shape), psf.shape, strict=True)
    ]
    centre = [(psf * x).sum() for x in offsets]
    return centre, [np.sqrt((psf * x**2).sum()) for x in offsets]


def blurred(sharp, widths, seed=0):
    return np.random.default_rng(seed).normal(ndimage.gaussian_filter(sharp, widths), 2)


def write_stack(path, values, axes, z_step=0.2):
    metadata = {"axes": axes, "spacing": z_step, "unit": "um"}
    tifffile.imwrite(
        path, values.astype("f4"), imagej=True, resolution=(10, 10), metadata=metadata
    )


def test_a_measured_bead_becomes_a_psf():
    light = 100 + 4000 * bead((40, 36, 36), (17.4, 20, 13.7), (4, 1.5, 1.5))
    psf = prepare_psf(np.random.default_rng(0).poisson(light), [1, 1, 1], [2, 1, 1])
    centre, widths = moments(psf)
    assert psf.sum() == pytest.approx(1) and psf.size < light.size / 4
    assert_allclose(centre, 0, atol=0.15)
    assert_allclose(widths, [2, 1.5, 1.5], rtol=0.12)


def test_a_flat_image_is_no_bead():
    with pytest.raises(ValueError, match="above its background"):
        prepare_psf(np.full((9, 9), 100))


def test_a_background_is_named_and_a_widefields_cones_are_not():
    image, widths = blurred(tissue((8, 24, 24)), 1), 0.8 + abs(np.arange(-5, 6)) * 1.5
    cones = np.array([bead((21, 21), (10, 10), (w, w)) / w**2 for w in widths])
    Deblur(psf=cones, axes="ZYX", n_iter=1).transform(image)
    with pytest.warns(UserWarning, match="prepare_psf"):
        Deblur(psf=cones + 0.1, axes="ZYX", n_iter=1).transform(image)


def test_a_psf_in_fft_order_is_named():
    psf = np.fft.ifftshift(bead((15, 15), (7, 7), (1.2, 1.2)))
    with pytest.warns(UserWarning, match="fftshift"):
        Deblur(psf=psf, n_iter=2).transform(blurred(grey(32), 1.2))


def test_a_gaussian_has_a_width_for_each_axis_and_may_be_deeper_than_the_stack():
    sharp = tissue((8, 32, 32))
    image = blurred(sharp, (1.5, 0.5, 2))
    right, wrong = (
        rms(Deblur(psf=widths, axes="ZYX", n_iter=6).transform(image), sharp)
        for widths in ((1.5, 0.5, 2), (1.5, 2, 0.5))
    )
    assert right < 0.8 * min(wrong, rms(image, sharp))


def test_the_command_gives_each_channel_its_own_psf(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sharp, widths = [grey(48), grey(48).T], (0.9, 2)
    image = np.array([*map(blurred, sharp, widths, (0, 1))])
    write_stack("in.tif", image, "CYX")
    psfs = np.array([bead((15, 15), (7, 7), (w, w)) for w in widths])
    write_stack("psf.tif", psfs, "CYX")
    assert main(["deblur", "in.tif", "-o", "out.tif", "--psf", "psf.tif"]) == 0
    result = tifffile.imread("out.tif")
    for c in 0, 1:
        alone = Deblur(psf=widths[c]).transform(image[c])
        assert rms(result[c], sharp[c]) < 1.1 * rms(alone, sharp[c])


def test_the_command_prepares_a_bead_and_says_so(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sharp = tissue((12, 32, 32))
    image = blurred(sharp, 1.2)
    write_stack("in.tif", image, "ZYX")
    measured = 100 + 3000 * bead((31, 21, 21), (13, 11, 9), (2.4, 1.2, 1.2))
    write_stack("bead.tif", measured, "ZYX", z_step=0.1)
    assert main(["deblur", "in.tif", "-o", "out.tif", "--psf", "bead.tif"]) == 0
    said = "".join(capsys.readouterr())
    assert "background" in said and "resampled" in said
    exact = Deblur(psf=(1.2, 1.2, 1.2), axes="ZYX").transform(image)
    assert rms(tifffile.imread("out.tif"), sharp) < 1.1 * rms(exact, sharp)
