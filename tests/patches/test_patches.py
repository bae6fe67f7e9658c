import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pictures import colour, grey, noisy, rms
from sklearn.exceptions import NotFittedError

from sklr import PatchGrouper


@pytest.mark.parametrize(
    "image", [grey(23, 31), colour(130, 9), grey(1, 5), colour(4)[..., :1]]
)
def test_round_trip(image):
    grouper = PatchGrouper(stride=9)
    groups = grouper.fit_transform(image)
    assert_allclose(
        grouper.inverse_transform(groups, 1 + np.arange(len(groups))), image
    )


def test_channels_first():
    image = np.moveaxis(colour(), 2, 0)
    grouper = PatchGrouper(channel_axis=0)
    assert_allclose(grouper.inverse_transform(grouper.fit_transform(image)), image)


def test_builds_a_method_with_a_grey_guide():
    image = noisy(colour(48))
    grouper = PatchGrouper(group_size=30).fit(image.mean(axis=2))
    left, s, right = np.linalg.svd(grouper.transform(image), full_matrices=False)
    result = grouper.inverse_transform(left * (s * (s > 20 * 16.5))[:, None] @ right)
    assert rms(result, colour(48)) < 10


def test_misuse_is_named():
    with pytest.raises(NotFittedError):
        PatchGrouper().transform(grey())
    grouper = PatchGrouper().fit(grey())
    with pytest.raises(ValueError, match="found on"):
        grouper.transform(grey(30))
    with pytest.raises(ValueError, match="Expected groups"):
        grouper.inverse_transform(np.zeros((3, 36, 60)))
    with pytest.raises(ValueError, match="positive"):
        grouper.inverse_transform(grouper.transform(grey()), np.zeros(25))
    with pytest.raises(ValueError, match="one image"):
        grouper.fit([grey(), grey()])


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("scale", [1, 1e-30, 1e30])
def test_groups_are_exact_and_their_average_is_the_plain_one(dtype, scale):
    image = (scale * noisy(colour(21, 30))).astype(dtype)
    grouper = PatchGrouper(patch_size=5, group_size=7).fit(image)
    groups = grouper.transform(image)
    weights = np.geomspace(1e-3, 1e3, len(groups))
    changed = groups * np.linspace(0.5, 1, 7, dtype=dtype)
    sums, totals = np.zeros((2, *image.shape))
    for g, k in np.ndindex(grouper.positions_.shape[:2]):
        y, x = grouper.positions_[g, k]
        place = np.s_[y : y + 5, x : x + 5]
        assert_array_equal(groups[g, :, k], np.moveaxis(image[place], 2, 0).ravel())
        sums[place] += weights[g] * np.moveaxis(changed[g, :, k].reshape(3, 5, 5), 0, 2)
        totals[place] += weights[g]
    result = grouper.inverse_transform(changed, weights)
    assert groups.dtype == result.dtype == dtype and type(groups) is np.ndarray
    assert_allclose(result, sums / totals, atol=2e-4 * scale)
