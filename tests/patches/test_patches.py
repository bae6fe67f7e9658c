import numpy as np
import pytest
from numpy.testing import assert_allclose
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
