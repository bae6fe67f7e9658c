"""Making noisy images."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.axes import ChannelAxis
from .._arrays.images import Images, Reading
from .._arrays.types import ImageLike
from .._estimator.parameters import Seed, generator_of
from ._given import check_sigma, levels_for


def add_noise(
    image: ImageLike,
    sigma: ArrayLike,
    *,
    random_state: Seed = None,
    channel_axis: ChannelAxis = "auto",
    axes: str | None = None,
) -> Any:
    """Add independent Gaussian noise. The result is float, and is not clipped.

    Parameters
    ----------
    image : array-like or list of array-like
        One image, a batch, or a list of images.
    sigma : float or array-like
        The standard deviation in the image's own units: a number, one for each
        channel, or a map of shape (height, width) or of the image's shape.
    random_state : int, Generator, RandomState or None, default=None
        Seeds `numpy.random.default_rng`.
    channel_axis, axes
        As in `estimate_noise`.

    Returns
    -------
    ndarray or list of ndarray
        The same form and scale as ``image``: float32 for float32, otherwise float64.

    Examples
    --------
    >>> import numpy as np
    >>> noisy = add_noise(np.zeros((200, 200, 2)), [1, 5], random_state=0)
    >>> noisy.std(axis=(0, 1)).round()
    array([1., 5.])
    """
    images = Images(image, Reading(channel_axis, axes, "omit"))
    return with_noise(images, sigma, random_state, "sigma")


def peaks_map(shape: tuple[int, int]) -> np.ndarray:
    """Return the DtNFM paper's map of varying noise, from 0 to 1.

    It is the magnitude of MATLAB's ``peaks``, three hills and two hollows, over its
    largest value.

    Parameters
    ----------
    shape : tuple of int
        The height and the width. Any further axes are ignored.

    Examples
    --------
    >>> import numpy as np
    >>> levels = peaks_map((512, 512))[..., None] * [30, 35, 40]
    >>> add_noise(np.zeros((512, 512, 3)), levels).shape
    (512, 512, 3)
    >>> float(peaks_map((512, 512)).mean().round(4))
    0.1407
    """
    if np.ndim(shape) != 1 or len(shape) < 2 or min(shape) < 1:
        raise ValueError(f"shape must be a height and a width, not {shape!r}.")
    y, x = np.meshgrid(*(np.linspace(-3, 3, n) for n in shape[:2]), indexing="ij")
    peaks = (
        3 * (1 - x) ** 2 * np.exp(-(x**2) - (y + 1) ** 2)
        - 10 * (x / 5 - x**3 - y**5) * np.exp(-(x**2) - y**2)
        - np.exp(-((x + 1) ** 2) - y**2) / 3
    )
    return np.abs(peaks) / np.abs(peaks).max()


def with_noise(images: Images, sigma: ArrayLike, random_state: Seed, name: str) -> Any:
    """Do `add_noise`, for a level that the user gave as the argument ``name``."""
    generator, results = generator_of(random_state), []
    check_sigma(sigma, images, name)
    for item, outline in images:
        noisy = item + levels_for(sigma, outline) * generator.standard_normal(
            item.shape
        )
        results.append(noisy.astype(np.float32) if item.dtype == np.float32 else noisy)
    return images.pack(results)
