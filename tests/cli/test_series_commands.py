"""A series on the command line: no flag, ``--mask`` and ``--map``."""

import nibabel
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from pictures import grey, noisy, rms
from scenes import tissue

from sklr import FastDtNFM
from sklr.cli import main

AFFINE = np.diag([2, -2, 3, 1.0])
CLEAN = tissue((24, 28, 8))[..., None] * np.linspace(1, 0.3, 16)
LEVELS = np.linspace(3, 8, 24)[:, None, None] * np.ones((28, 8))
IMAGE = np.random.default_rng(0).normal(CLEAN, LEVELS[..., None]).astype("f4")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    nibabel.Nifti1Image(IMAGE, AFFINE).to_filename("a.nii.gz")

    def run(command, status=0):
        assert main(command.split()) == status
        return "".join(capsys.readouterr())

    return run


def test_a_series_needs_no_flag(run):
    assert "axes XYZT, varying" in run("denoise a.nii.gz -o b.nii")
    expected = FastDtNFM(axes="XYZT").transform(IMAGE)
    assert_array_equal(nibabel.load("b.nii").dataobj, expected)
    assert "Passed" in run("check a.nii.gz b.nii")


def test_only_what_is_in_the_mask_counts_or_changes(run):
    x, y, _ = np.indices(LEVELS.shape)
    inside = np.hypot(x - 12, y - 15) < 10
    mask = nibabel.Nifti1Image(inside.astype("u1"), AFFINE)
    mask.header.set_intent("label")
    mask.to_filename("mask.nii")
    spoilt = np.where(inside[..., None], IMAGE, IMAGE * 50)
    nibabel.Nifti1Image(spoilt, AFFINE).to_filename("a.nii")
    run("denoise a.nii -o b.nii --mask mask.nii")
    result = nibabel.load("b.nii").get_fdata()
    assert_array_equal(result[~inside], spoilt[~inside])
    assert rms(result[inside], CLEAN[inside]) < rms(IMAGE[inside], CLEAN[inside]) / 3
    assert "replace" in run("denoise a.nii -o mask.nii --mask mask.nii --overwrite", 1)
    np.save("small.npy", inside[:5, :, 0].astype("u1") + 1)
    assert "The mask has the shape" in run("denoise a.nii -o c.nii --mask small.npy", 1)


def test_one_plane_masks_every_frame(run):
    tifffile.imwrite("a.tif", IMAGE[:, :, 0].T, metadata={"axes": "TYX"})
    tifffile.imwrite("mask.tif", np.tri(28, 24, dtype="u1"))
    run("denoise a.tif -o b.tif --mask mask.tif")
    changed = tifffile.imread("b.tif") != IMAGE[:, :, 0].T
    assert_array_equal(changed.any(axis=0), np.tri(28, 24))


def test_the_map_has_the_geometry_of_the_input(run):
    run("estimate a.nii.gz --map noise.nii.gz")
    found = nibabel.load("noise.nii.gz")
    assert_array_equal(found.affine, AFFINE)
    assert found.shape == LEVELS.shape and rms(found.get_fdata() / LEVELS, 1) < 0.15
    assert "replace" in run("estimate a.nii.gz --map a.nii.gz --overwrite", 1)

    tifffile.imwrite("a.tif", noisy(grey(64) + 99, 10).astype("u2"), resolution=(7, 7))
    run("estimate a.tif --map noise.tif")
    with tifffile.TiffFile("noise.tif") as file:
        assert file.pages[0].resolution == (7, 7) and rms(file.asarray(), 10) < 1
    assert "write a TIFF" in run("estimate a.tif --map noise.png", 1)
