"""Colour mosaics, straight from a sensor."""

import numpy as np

from ..._arrays.axes import Axes
from ..._arrays.images import Outline
from ..._arrays.sampling import Sample, Samples
from ..._arrays.types import Pixels
from ..._estimator.base import with_parameters
from .._estimate.sensor import PhotonNoise, find_photon_noise
from .._given import Hint, Sigma
from .anscombe import restore, stabilise
from .wrapper import WHITE_HINT, Wrapper, inner_denoisers

#: The side of the blocks whose brightness is compared, and about how many are.
_BLOCK_SIDE = 8
_N_BLOCKS = 1000
#: The quantiles of their brightness that leave out stars.
_USUAL_RANGE = 0.05, 0.95


def phases(mosaic: Pixels) -> Pixels:
    """Turn the four sites of each 2 x 2 cell into channels, of half the size."""
    for axis in 1, 2:
        if (n := mosaic.shape[axis]) % 2:  # repeat the last line of the other colour
            line = np.take(mosaic, [max(n - 2, 0)], axis=axis)
            mosaic = np.concatenate([mosaic, line], axis=axis)
    return np.concatenate([mosaic[:, y::2, x::2] for y, x in np.ndindex(2, 2)], axis=3)


def _is_level(sample: Sample) -> bool:
    """Tell whether the brightness differs less between places than between sites.

    So it is in a sky, where only the sites show how the noise rises with the light.
    Elsewhere the whole mosaic is better, as a site's fine texture looks like noise.
    """
    blocks = sample.blocks(_BLOCK_SIDE, _N_BLOCKS)[..., :1].astype(float)
    cells = phases(blocks.reshape(-1, *blocks.shape[2:])).mean(axis=(1, 2))
    of_places = np.ptp(np.quantile(cells.mean(axis=1), _USUAL_RANGE))
    return bool(of_places < np.median(np.ptp(cells, axis=1)))


def _by_site(sample: Sample) -> Sample:
    """Give each site a plane of its own."""
    sites = phases(sample.with_holes().pixels[..., :1])
    planes = np.moveaxis(sites, 3, 0).reshape(-1, *sites.shape[1:3], 1)
    height, width = (-(-side // 2) for side in sample.tile)
    return Sample(planes, (height, width)).completed()


@with_parameters
class Bayer(Wrapper[PhotonNoise | None]):
    """Denoise a 2 x 2 colour mosaic, before it is demosaiced.

    Its four sites become the channels of a picture of half the size, so the pattern
    need not be known. The noise is found as a sensor's: white, with a variance that
    rises in line with the brightness.

    Parameters
    ----------
    {estimator}
    sigma : float or array-like, optional
        The level of even, white noise: a number, or one for each site in reading
        order. If it is not given, a ``sigma`` on the estimator still counts as this.
    {reading}

    Examples
    --------
    >>> import numpy as np
    >>> from sklr import FastDtNFM
    >>> clean = np.tile([[50.0, 100], [100, 60]], (48, 48))
    >>> mosaic = np.random.default_rng(0).normal(clean, 5)
    >>> print((Bayer(FastDtNFM()).fit_transform(mosaic) - clean).std() < 1)
    True
    """

    sigma: Sigma | Hint | None = None

    def _given(self) -> Sigma | Hint | None:
        sigmas = self.sigma, *(part.sigma for part in inner_denoisers(self.estimator))
        return next((sigma for sigma in sigmas if sigma is not None), None)

    def _survey(self, outline: Outline, samples: Samples) -> PhotonNoise | None:
        if self._given() is not None:
            return None
        sample = samples.main
        return find_photon_noise(_by_site(sample) if _is_level(sample) else sample)

    def _sigma(self) -> Sigma | Hint:
        return WHITE_HINT if (given := self._given()) is None else given

    def _forward(self, values: np.ndarray, sensor: PhotonNoise | None) -> np.ndarray:
        return values if sensor is None else stabilise(values, sensor)

    def _backward(
        self, stable: np.ndarray, values: np.ndarray, sensor: PhotonNoise | None
    ) -> np.ndarray:
        return stable if sensor is None else restore(stable, values, sensor)

    def _denoise(self, stable: Pixels, axes: Axes) -> Pixels:
        depth, height, width, channels = stable.shape
        if channels > 1:
            raise ValueError(
                f"Bayer takes a mosaic of one channel, not {channels}. A picture that "
                "is already demosaiced needs no wrapper."
            )
        packed = Axes(axes.depth + "YXC", axes.depth)
        result = super()._denoise(phases(stable), packed)
        cells = result.reshape(*result.shape[:3], 2, 2).transpose(0, 1, 3, 2, 4)
        return cells.reshape(depth, 2 * cells.shape[1], -1, 1)[:, :height, :width]
