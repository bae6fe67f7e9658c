"""`FastDtNFM` as a plain function."""

from typing import Any

from ..._arrays.types import ImageLike
from ...noise._given import Sigma
from .estimator import FastDtNFM


def denoise(image: ImageLike, sigma: Sigma | None = None, **params: Any) -> Any:
    """Denoise with `FastDtNFM`, for the loops of other libraries.

    Parameters
    ----------
    image : array-like
        As for `FastDtNFM.transform`.
    sigma : float, array-like or NoiseModel, optional
        The noise, in the image's own units. By default it is estimated.
    **params
        Any other parameters of `FastDtNFM`. As a prior, give it ``protect=False``.

    Returns
    -------
    ndarray
        The same form, dtype and scale as ``image``.

    Examples
    --------
    >>> import numpy as np
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> print(denoise(noisy, 10).std() < 2)
    True
    """
    return FastDtNFM(sigma=sigma, **params).transform(image)  # type: ignore[arg-type]
