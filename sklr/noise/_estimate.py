"""Telling the kind and level of noise from the image alone.

Everything rests on the energies of small DCT blocks in a middle and a high band.
White noise has the same energy in both, while texture and camera noise have less
in the high one. Noise is in every block, while texture spares the flat ones.
"""

from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from .._images import ChannelAxis, distinct_channels, one_image
from .._parameters import check_parameter
from ._model import NoiseModel
from ._sample import SIDE, Blocks, analyse, take_sample

#: Bands of the 64 frequencies of a block, in rising order.
_LOW, _LOW_MIDDLE = slice(3, 15), slice(6, 15)
_MIDDLE, _HIGH = slice(6, 36), slice(36, 64)
#: Texture's energy in the high band, as a share of its excess in the middle band.
_TEXTURE_LEAK = 0.2
#: The most by which correlated noise is taken to exceed its middle band.
_STEEPEST = 3.2
#: Levels under this share of the image's range are the float32 analysis's own.
_RESOLUTION = 2e-6


def estimate_noise(
    image: Any, *, kind: str = "auto", channel_axis: ChannelAxis = "auto"
) -> NoiseModel:
    """Find the noise of an image, as a denoiser with ``sigma=None`` does.

    Parameters
    ----------
    image : array-like
        One grey or colour image. A large one is sampled.
    kind : {"auto", "white", "varying", "correlated"}, default="auto"
        Force a kind of noise, or tell it from the image.
    channel_axis : int, "auto" or None, default="auto"
        The axis of the channels. "auto" takes a last axis of one to four.

    Returns
    -------
    NoiseModel
        Print it, or pass it to a denoiser as ``sigma``.

    Examples
    --------
    >>> from skimage.data import camera
    >>> from sklr.noise import add_noise
    >>> estimate_noise(add_noise(camera(), 20, random_state=0)).kind
    'white'
    """
    check_parameter("noise", kind)
    return noise_of_image(one_image(image, channel_axis)[0], kind)


def estimate_sigma(image: Any, *, channel_axis: ChannelAxis = "auto") -> Any:
    """Estimate the noise level of each channel, in the image's own units.

    Parameters
    ----------
    image : array-like
        One grey or colour image.
    channel_axis : int, "auto" or None, default="auto"
        The axis of the channels. "auto" takes a last axis of one to four.

    Returns
    -------
    float or ndarray of shape (channels,)
        `NoiseModel.sigma`; a number for a 2-D image.

    Examples
    --------
    >>> from skimage.data import astronaut
    >>> from sklr.noise import add_noise
    >>> noisy = add_noise(astronaut(), [30, 10, 50], random_state=0)
    >>> estimate_sigma(noisy).round(-1)
    array([30., 10., 50.])
    """
    sigma = estimate_noise(image, channel_axis=channel_axis).sigma
    return float(sigma[0]) if np.ndim(image) == 2 else sigma


def noise_of_image(image: np.ndarray, kind: str) -> NoiseModel:
    """Estimate the noise of a checked, channels-last image."""
    return noise_of_sample(np.asarray(take_sample(image)), kind)


def noise_of_sample(sample: np.ndarray, kind: str) -> NoiseModel:
    """Estimate the noise from the result of `take_sample`."""
    flat = sample.reshape(-1, sample.shape[3], sample.shape[4])
    firsts, twins = np.unique(distinct_channels(flat), return_inverse=True)
    blocks = analyse(sample[..., firsts] if len(firsts) < len(twins) else sample)
    noisy = np.flatnonzero(blocks.noisy)
    sigma, profile, found = np.zeros(len(firsts)), None, "white"
    if noisy.size:
        live = np.logical_and.reduce(blocks.live[noisy])
        if live.sum() < 40 or blocks.coefficients.shape[2] < 64:
            sigma[noisy] = [_from_few(blocks, channel) for channel in noisy.tolist()]
        else:
            found, sigma[noisy], profile = _classify(blocks, noisy, live, kind)
    sigma = sigma[twins] * blocks.scale
    floor = max(_rounding(sample), _RESOLUTION * blocks.scale)
    sigma[sigma <= floor * (_STEEPEST if found == "correlated" else 1)] = 0
    return NoiseModel("correlated" if kind == "correlated" else found, sigma, profile)


def _rounding(sample: np.ndarray) -> float:
    """Return the level of noise that storing a noiseless image would explain."""
    some = sample[::4, :, ::4].astype(float)
    if np.array_equal(some, np.rint(some)):
        return 0.4
    return 0.5 * float(np.finfo(sample.dtype).eps) * float(np.median(np.abs(some)))


def _from_few(blocks: Blocks, channel: int) -> float:
    """Estimate white noise where there is too little to tell it from texture."""
    values = blocks.coefficients[channel, blocks.live[channel]]
    upper = values[:, max(values.shape[1] // 2, 2) :]
    return float(np.median(np.abs(upper)) / 0.6745) if upper.size else 0.0


def _classify(
    blocks: Blocks, channels: np.ndarray, live: np.ndarray, kind: str
) -> tuple[str, np.ndarray, np.ndarray | None]:
    values = blocks.coefficients[channels][:, live]
    scales = np.sqrt(np.median(_energy(values, _HIGH), axis=1)) + 1e-12
    whitened = values / scales[:, None, None]
    axes = np.linalg.eigh(_covariance(whitened[..., _LOW]))[1][:, ::-1]
    rotated = np.einsum("ca,cbf->abf", axes, whitened)
    # Colour pictures keep nearly all their texture on the first axis, the luma.
    quiet = rotated[1:] if len(channels) > 1 else rotated

    if kind in ("auto", "varying"):
        level, trust, varies = _level_map(quiet, live.reshape(blocks.lattice))
        if varies or kind == "varying":
            level = level.astype(float)
            energies = _channel_energies(whitened, axes[:, 0], trust)
            variances = energies / np.mean(level.ravel()[live] ** 2 * trust)
            rms = np.sqrt(np.mean(level**2))
            return "varying", scales * np.sqrt(variances) * rms, level / rms

    white, shared = _white_levels(whitened, axes[:, 0], rotated[0])
    white *= scales
    if kind != "white":
        camera = _camera_level(values, forced=kind == "correlated")
        strong = max(camera, shared * scales.mean())
        if strong > 1.15 * white.max() or kind == "correlated":
            return "correlated", np.maximum(white, strong), None
    return "white", white, None


def _energy(values: np.ndarray, band: slice) -> np.ndarray:
    part = values[..., band]
    return np.einsum("...f,...f->...", part, part) / part.shape[-1]


def _covariance(values: np.ndarray) -> np.ndarray:
    # Not by BLAS, whose threads would spin on and slow the denoiser's own.
    flat = values.reshape(len(values), -1)
    return np.einsum("cn,dn->cd", flat, flat) / flat.shape[1]


def _flattest(energy: np.ndarray, share: float) -> np.ndarray:
    count = max(int(share * len(energy)), min(150, len(energy) // 4))
    return np.argpartition(energy, count)[:count]


def _flat_bands(values: np.ndarray, judge: np.ndarray, band: slice) -> list[np.ndarray]:
    """Return the channel covariances of flat blocks, in ``band`` and the high band.

    Half of the frequencies of ``judge`` choose the blocks and the other half are
    measured, so that the choice does not favour blocks of weak noise.
    """
    covariances = np.zeros((2, len(values), len(values)))
    for parity in (0, 1):
        flat = values[:, _flattest(_energy(judge, slice(3 + parity, 36, 2)), 0.04)]
        others = slice(band.start + (band.start + parity) % 2, band.stop, 2)
        for total, part in zip(covariances, (others, _HIGH), strict=True):
            total += _covariance(flat[..., part]) / 2
    return list(covariances)


def _common_energy(covariance: np.ndarray, luma: np.ndarray) -> float:
    """Return the energy along ``luma`` that agreement between channels shows."""
    pattern = np.outer(luma, luma) * (1 - np.eye(len(luma)))
    return max((covariance * pattern).sum() / max((pattern**2).sum(), 0.05), 0)


def _white_levels(
    whitened: np.ndarray, luma: np.ndarray, judge: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return each channel's level, and that of any strong noise they all share."""
    middle, high = _flat_bands(whitened, judge, _MIDDLE)
    excess = max(luma @ (middle - high) @ luma - 0.05 * luma @ high @ luma, 0)
    common = _common_energy(high, luma)
    texture = min(common, 2 * excess)
    fine = np.maximum(high.diagonal() - texture * luma**2, 0.2 * high.diagonal())
    # Texture that the channels do not share, as all of a grey picture's, can only be
    # told by its slope. Under strong texture, too low a level costs next to nothing.
    unshared = middle.diagonal() - _common_energy(middle, luma) * luma**2
    slope = unshared / (fine + 1e-30)
    own = np.maximum(slope - (1.05 if len(luma) == 1 else 1.3), 0)
    variances = fine * np.maximum(1 - _TEXTURE_LEAK * own * (1 + own / 4), 0.2)
    variances = np.minimum(variances, 1.02 * middle.diagonal())  # noise is in both
    on_luma = luma @ high @ luma
    shared = np.sqrt(on_luma - texture) if common - texture > 0.7 * on_luma else 0.0
    return np.sqrt(variances), shared


def _channel_energies(
    whitened: np.ndarray, luma: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Return each channel's weighted high-band energy, less the texture they share."""
    covariance = _covariance(whitened[..., _HIGH] * np.sqrt(weights)[:, None])
    own = covariance.diagonal()
    return np.maximum(own - _common_energy(covariance, luma) * luma**2, 0.2 * own)


def _level_map(
    quiet: np.ndarray, live: np.ndarray
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Map the level of white noise over the lattice.

    Returns the map, how far each live block looks like white noise alone, and
    whether such blocks disagree enough to call the noise varying.
    """
    middle, high = (_energy(quiet, band).mean(axis=0) for band in (_MIDDLE, _HIGH))
    # For white noise the squared mean magnitude is 0.64 of the mean square. Texture
    # has a few large coefficients, which lower that.
    evenness = np.abs(quiet[..., 3:]).mean(axis=(0, 2)) ** 2
    evenness /= _energy(quiet, slice(3, 64)).mean(axis=0) + 1e-30
    trust = np.clip((evenness - 0.45) / 0.13, 0.01, 1) ** 2

    def pooled(values: np.ndarray, width: float) -> np.ndarray:
        lattice = np.zeros(live.shape)
        lattice[live] = values
        return gaussian_filter(lattice, width) + 1e-30

    width = 1.3 if len(quiet) > 1 else 2.0
    weight = pooled(trust, width)
    near_middle, near = (pooled(trust * e, width) / weight for e in (middle, high))
    whiteness = near / near_middle
    weak = np.quantile(near[live], 0.07)
    leak = _TEXTURE_LEAK * np.maximum(near_middle - near, 0)
    near = np.maximum(near - leak, 0.2 * near)
    contrast = 2.2 if len(quiet) > 1 else 3.0
    strong = (weight > 0.45) & (whiteness > 0.75) & live & (near > contrast * weak)
    varies = bool(strong.sum() > 0.02 * live.sum())
    # Where texture hides the noise, take the level from further away.
    clear = ((weight > 0.3) * (whiteness > 0.55) + 1e-4 * weight)[live]
    far = pooled(clear * near[live], 4 * width) / pooled(clear, 4 * width)
    hidden = np.clip((0.6 - whiteness) / 0.25, 0, 1)
    level = np.sqrt(near + hidden * np.minimum(far - near, 0))
    level[weight < 1e-20] = level[live].mean()
    return level, trust, varies


def _camera_level(values: np.ndarray, forced: bool) -> float:
    """Return the white level that correlated noise needs, or 0 if there is none."""
    luma = values.sum(axis=0) / np.sqrt(len(values))
    energy = _energy(luma, _MIDDLE) + 1e-30
    floor, low, level = np.sqrt(np.quantile(energy, [0.005, 0.02, 0.3]))
    spread = level / low
    # Where flat blocks are scarce, the 30% point is texture: trust only the floor.
    textured = np.clip(spread - 2.3, 0, 1)
    level = level ** (1 - textured) * (1.45 * floor) ** textured
    # The steeper the spectrum, the more noise lies below the middle band. A wide
    # spread means that texture adds to the slope, and that there is more to lose.
    middle, high = _flat_bands(luma[None], luma, _MIDDLE)
    slope = np.sqrt(middle.item() / (high.item() + 1e-30))
    level *= np.clip(slope, 1, np.clip(4.8 / spread, 2.2, _STEEPEST))
    if forced:
        return float(level)

    # Texture under white noise also slopes, but levels out at the top of the band.
    flat = luma[_flattest(_energy(luma, slice(3, 28)), 0.04)]
    upper, top = (_energy(flat, band).mean() for band in (slice(28, 43), slice(49, 64)))
    if slope < 1.35 or (slope < 3 and upper < 1.8 * top):
        return 0.0
    # Uneven energy that rivals the picture's own contrast is the picture.
    dominant = spread > 1.65 and low > 0.22 * luma[:, 0].std() / SIDE
    if len(luma) < 1500 and spread > 2.3:  # a thumbnail, with no flat area to judge by
        return 0.0
    if len(values) == 1 or (dominant and len(luma) < 1500):
        return 0.0 if dominant else float(level)
    opponents = np.concatenate([luma[None], values - values.mean(axis=0)])
    middle, high = (c.diagonal() for c in _flat_bands(opponents, luma, _LOW_MIDDLE))
    if middle[1:].sum() <= 3.5 * high[1:].sum():  # the chroma is white
        return 0.0
    # Camera noise colours flat areas, while texture is nearly all luma.
    ratio = np.sqrt(middle[0] / middle[1:].sum() * (len(values) - 1))
    return float(level * np.clip((3.0 if dominant else 5.5) / ratio, 0.55, 1) ** 3)
