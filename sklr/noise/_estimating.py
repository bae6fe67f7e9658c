"""The functions by which users ask for the noise of an image."""

from typing import Any, Literal

import numpy as np

from .._arrays.axes import ChannelAxis
from .._arrays.images import Images, Reading, computed, one_image
from .._arrays.missing import as_floats
from .._arrays.sampling import take_sample
from .._arrays.types import ImageLike
from .._estimator.parameters import NoiseKind, check_parameter
from ._estimate import noise_of_image
from ._estimate.chen import chen_sigmas
from ._estimate.sensor import PhotonNoise, find_photon_noise

SigmaMethod = Literal["auto", "chen"]


def _images_in(image: ImageLike, reading: Reading) -> Images:
    """Take the input as `FastDtNFM` does: with no alpha, and a series as one image."""
    return Images(image, reading, spare_alpha=True, series=True)


def estimate_noise(
    image: ImageLike,
    *,
    kind: str = "auto",
    channel_axis: ChannelAxis = "auto",
    axes: str | None = None,
    nan_policy: str = "raise",
) -> Any:
    """Find the noise of an image, as a denoiser with ``sigma=None`` does.

    Parameters
    ----------
    image : array-like
        A picture, volume, video or series, or several of them. A large one is sampled.
    kind : {"auto", "white", "varying", "correlated"}, default="auto"
        Force a kind of noise, or tell it from the image.
    channel_axis : int, "auto" or None, default="auto"
        The axis of the channels. "auto" takes a last axis of one to four.
    axes : str, optional
        A letter for each dimension, as for the denoisers.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether NaN is an error, or a missing pixel.

    Returns
    -------
    NoiseModel, or a list of them for several images
        Print it, or pass it to a denoiser as ``sigma``.

    Examples
    --------
    >>> from skimage.data import camera
    >>> from sklr.noise import add_noise
    >>> estimate_noise(add_noise(camera(), 20, random_state=0)).kind
    'white'
    """
    check_parameter("kind", kind, NoiseKind)
    images = _images_in(image, Reading(channel_axis, axes, nan_policy))
    models = [noise_of_image(each, kind) for each in images]
    return models[0] if images.single else models


def estimate_sigma(
    image: ImageLike,
    *,
    method: SigmaMethod = "auto",
    channel_axis: ChannelAxis = "auto",
    axes: str | None = None,
    nan_policy: str = "raise",
) -> Any:
    """Estimate the noise level of each channel, in the image's own units.

    Parameters
    ----------
    image : array-like
        As in `estimate_noise`.
    method : {"auto", "chen"}, default="auto"
        "auto" is the level of `estimate_noise`. "chen" is the estimator of Chen, Zhu
        and Heng (2015), on patches of 8 x 8, which the low-rank papers use. It assumes
        white noise, and reads a camera's far too low.
    channel_axis, axes, nan_policy
        As in `estimate_noise`.

    Returns
    -------
    float or ndarray of shape (channels,)
        `NoiseModel.sigma`; a number if there is no channel axis. For a series it is
        the root mean square over the volumes. Several images give a list.

    Examples
    --------
    >>> from skimage.data import astronaut
    >>> from sklr.noise import add_noise
    >>> noisy = add_noise(astronaut(), [30, 10, 50], random_state=0)
    >>> estimate_sigma(noisy).round(-1)
    array([30., 10., 50.])
    """
    check_parameter("method", method, SigmaMethod)
    images = _images_in(image, Reading(channel_axis, axes, nan_policy))
    found = []
    for each in images:
        if method == "chen":
            sigma = chen_sigmas(as_floats(computed(each.pixels)))
        else:
            sigma = noise_of_image(each).sigma
        layout = each.axes
        if layout.volumes:
            sigma = np.sqrt(np.mean(sigma.reshape(layout.volumes, -1) ** 2, axis=0))
        found.append(sigma if "C" in layout.letters else float(sigma[0]))
    return found[0] if images.single else found


def estimate_photon_noise(
    image: ImageLike,
    *,
    channel_axis: ChannelAxis = "auto",
    axes: str | None = None,
    nan_policy: str = "raise",
) -> PhotonNoise:
    """Fit a line to the variance of the noise against the brightness.

    One image cannot tell an offset from read noise, and only their sum matters to
    `Anscombe`. The offset is zero unless the line needs one.

    Parameters
    ----------
    image : array-like
        One grey or colour image, linear in the light.
    channel_axis, axes, nan_policy
        As in `estimate_noise`.

    Returns
    -------
    PhotonNoise
        ``gain``, ``read_noise`` and ``offset``, each with a value for each channel. The
        gain is zero where no noise is found.
    """
    pixels = one_image(image, Reading(channel_axis, axes, nan_policy)).pixels
    return find_photon_noise(take_sample(pixels).completed())
