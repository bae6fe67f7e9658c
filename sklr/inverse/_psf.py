"""Point spread functions (PSFs): checking them, and making one from a bead."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from .._arrays.images import Outline
from .._arrays.values import MEDIAN_MAGNITUDE
from .._support.warning import warn

#: A Gaussian PSF is cut off this many widths from its centre.
_REACH = 3.5
#: And is narrower than this, in pixels.
_MAX_WIDTH = 1000
#: A background is a pedestal if it holds this share of the sum.
_MIN_PEDESTAL_SHARE = 0.1
#: Unlike a box, a PSF on a pedestal peaks at this many times its border.
_MIN_PEAK_RATIO = 1.5
#: Unlike a long tail, a pedestal is level: the border is within this share of the
#: median.
_PEDESTAL_TOLERANCE = 0.15
#: And unlike a widefield's cones, it has no dark parts: the border's lower quartile is
#: above this share of its median.
_MIN_QUARTILE_SHARE = 0.7
#: A bead ends where its blurred image is under this many deviations of the background.
_BEAD_DEVIATIONS = 3
#: Or under this share of its peak.
_BEAD_SHARE = 1e-5
#: A bead's centre is that of its part above this share of its peak.
_CORE_SHARE = 0.5
#: A PSF is in FFT order if its corners hold this share of it, and its middle far less.
_MIN_CORNER_SHARE = 0.6


def _gaussian(widths: np.ndarray) -> np.ndarray:
    if not (widths.min() >= 0 and 0 < widths.max() < _MAX_WIDTH):
        raise ValueError(
            f"psf must be a width above 0 and under {_MAX_WIDTH}, or one for each "
            f"axis, not {widths.tolist()}."
        )
    psf = np.ones(())
    for width in widths if widths.ndim else (widths, widths):
        reach = int(np.ceil(_REACH * width))
        bell = np.exp(-((np.arange(-reach, reach + 1) / (width or 1)) ** 2) / 2)
        psf = np.multiply.outer(psf, bell)
    return psf


def _as_numbers(psf: ArrayLike | None) -> np.ndarray:
    if psf is None:
        raise ValueError("psf must be given: an array, or the width of a Gaussian.")
    values = np.asarray(psf)
    if values.dtype.kind not in "biuf":
        raise TypeError(f"psf must hold real numbers, not {values.dtype}.")
    if not values.size:
        raise ValueError("psf must not be empty.")
    if not np.isfinite(values).all():
        raise ValueError("psf must be finite, but it has NaN or infinity.")
    return values.astype(float)


def checked_psfs(psf: ArrayLike | None, psf_axes: str | None) -> np.ndarray:
    """Return one PSF, or one for each channel, along a first axis. Each sums to one."""
    values = _as_numbers(psf)
    if values.ndim == 0 or values.shape in ((2,), (3,)):
        values = _gaussian(values)
    letters = (psf_axes or "").upper()
    if letters and not (
        len(letters) == values.ndim == len(set(letters))
        and {*"YX"} <= {*letters} <= {*"CZYX"}
    ):
        raise ValueError(
            f"psf_axes must have Y, X and perhaps C and Z, one for each dimension of "
            f"the shape {values.shape}, not {psf_axes!r}."
        )
    psfs = (
        np.moveaxis(values, letters.index("C"), 0) if "C" in letters else values[None]
    )
    if psfs.ndim not in (3, 4):
        raise ValueError(
            f"psf must have 2 dimensions, or 3 for a volume, not the shape "
            f"{values.shape}. A blur along the rows has the shape (1, n)."
        )
    for each in psfs:
        if not (total := each.sum()) > 1e-6 * np.abs(each).sum():
            raise ValueError(f"psf must have a sum above zero, not {total:g}.")
        each /= total
    return psfs


def laid_out(psfs: np.ndarray, psf_axes: str | None, outline: Outline) -> np.ndarray:
    """Return `checked_psfs` as ``[channel][plane][row][column]``, if they fit."""
    is_deep, axes = psfs.ndim == 4, outline.axes
    if is_deep and psfs.shape[1] > 1 and axes.depth != "Z":
        raise ValueError(
            f"psf has shape {psfs.shape[1:]}, but the image is not a volume. Name its "
            "axes, as in axes='ZYX'; or for a PSF by channel, give psf_axes='CYX'."
        )
    of_image = [a for a in axes.letters if a in "YX" or (a == "Z" and is_deep)]
    letters = psf_axes or "Z" * (is_deep and "Z" not in of_image) + "".join(of_image)
    letters = letters.upper().replace("C", "")
    inner = psfs.transpose(0, *(1 + letters.index(a) for a in "ZYX" if a in letters))
    inner = inner.reshape(len(psfs), -1, *inner.shape[-2:])
    _, *frame, channels = outline.shape
    if np.greater(inner.shape[2:], frame).any():
        raise ValueError(
            f"psf has {inner.shape[2]} x {inner.shape[3]} pixels, which is larger than "
            f"the image's {frame[0]} x {frame[1]}."
        )
    if len(inner) not in (1, channels):
        raise ValueError(
            f"psf has {len(inner)} channels, but the image has {channels}."
        )
    return inner


def _border(psf: np.ndarray) -> np.ndarray:
    is_inside = np.zeros(psf.shape, bool)
    is_inside[tuple(slice(1, -1) if n > 2 else slice(None) for n in psf.shape)] = True
    return psf[~is_inside]


def pedestal_of(psf: np.ndarray) -> float:
    """Return the even background that a measured PSF stands on, or else zero."""
    if not (border := _border(psf)).size:
        return 0.0
    level, median = float(np.median(border)), float(np.median(psf))
    is_level = (
        abs(median - level) < _PEDESTAL_TOLERANCE * level
        and np.quantile(border, 1 / 4) > _MIN_QUARTILE_SHARE * level
    )
    matters = level * psf.size > _MIN_PEDESTAL_SHARE * psf.sum()
    return (
        level if is_level and matters and psf.max() > _MIN_PEAK_RATIO * level else 0.0
    )


def warn_of_faults(psf: np.ndarray) -> None:
    """Warn of a PSF that is plainly not as it is meant."""
    middle = tuple(slice(n // 4, n - n // 4) for n in psf.shape)
    in_corners = np.fft.fftshift(psf)[middle].sum()
    if (
        psf.flat[0] == psf.max()
        and in_corners > _MIN_CORNER_SHARE
        and psf[middle].sum() < 1 - _MIN_CORNER_SHARE
    ):
        warn("The PSF peaks in its corner, as in FFT order. Use numpy.fft.fftshift.")
    elif pedestal_of(psf):
        warn("The PSF stands on a background. Remove that by sklr.inverse.prepare_psf.")


def prepare_psf(
    bead: ArrayLike,
    spacing: ArrayLike | None = None,
    target_spacing: ArrayLike | None = None,
) -> np.ndarray:
    """Turn the image of a bead into a PSF for `Deblur`.

    Its background is removed. It is centred, cropped to where it stands above the
    noise, resampled, and scaled to a sum of one. The bead's own size stays in it.

    Parameters
    ----------
    bead : array-like
        A grey picture or volume of one bead, with some background around it.
    spacing, target_spacing : float or sequence of float, optional
        The size of the bead's voxels along each of its axes, and that of the image's,
        in one unit. Give both or neither.

    Returns
    -------
    ndarray
        Its sides are odd.

    Examples
    --------
    >>> y, x = np.mgrid[-10:22, -16:16]
    >>> psf = prepare_psf(100 + 900 * np.exp(-(y**2 + x**2) / 8))
    >>> psf.shape, int(psf.argmax()) == psf.size // 2
    ((21, 21), True)
    """
    values = _as_numbers(bead)
    if values.ndim not in (2, 3):
        raise ValueError(
            f"bead must be a picture or a volume, not of shape {values.shape}."
        )
    steps = _steps(spacing, target_spacing, values.ndim)
    values = _without_background(values)
    if not np.ptp(values):
        raise ValueError("bead has nothing that stands above its background.")
    # A median, so that a hot pixel is not the peak; unless the bead is that small.
    smooth = ndimage.median_filter(values, 3, axes=(-2, -1))
    smooth = smooth if smooth.any() else values
    parts, _ = ndimage.label(smooth > _CORE_SHARE * smooth.max())
    centre = ndimage.center_of_mass(values, parts, parts.flat[smooth.argmax()])
    for axis, (middle, step) in enumerate(zip(centre, steps, strict=True)):
        values = _resampled(values, axis, middle, step)
    return values / values.sum()


def _steps(
    spacing: ArrayLike | None, target: ArrayLike | None, ndim: int
) -> np.ndarray:
    """Return how many of the bead's voxels make one of the image's, along each axis."""
    if spacing is None and target is None:
        return np.ones(ndim)
    sizes = [np.asarray(size, float) for size in (spacing, target)]
    if not all(
        x.shape in ((), (ndim,)) and 0 < x.min() <= x.max() < np.inf for x in sizes
    ):
        raise ValueError(
            f"spacing and target_spacing must both be given, each as one positive "
            f"number or as {ndim}."
        )
    return np.broadcast_to(sizes[1] / sizes[0], ndim)


def _without_background(bead: np.ndarray) -> np.ndarray:
    """Subtract a pedestal, and clear what is only noise."""
    values = bead - pedestal_of(bead)
    smooth = ndimage.gaussian_filter(values, 1)
    # No light is negative, so what lies under zero shows the noise.
    below = smooth[smooth < 0]
    noise = -np.median(below) / MEDIAN_MAGNITUDE if below.size else 0
    is_lit = smooth > max(_BEAD_DEVIATIONS * noise, _BEAD_SHARE * smooth.max())
    parts, _ = ndimage.label(is_lit)
    brightest = np.bincount(parts.ravel(), (values * is_lit).ravel()).argmax()
    return np.where(is_lit & (parts == brightest), values.clip(0), 0)


def _resampled(values: np.ndarray, axis: int, middle: float, step: float) -> np.ndarray:
    """Sample an axis at a step, to both sides of its middle, as far as it is lit."""
    lit = np.flatnonzero(
        np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1).any(1)
    )
    reach = round(max(middle - lit[0], lit[-1] - middle) / step)
    places = middle + step * np.arange(-reach, reach + 1)
    # Cubic convolution (Keys, 1981), as linear interpolation would widen the PSF.
    d = abs(places[:, None] - np.arange(values.shape[axis]))
    near, far = 1 + d**2 * (1.5 * d - 2.5), 2 - d * (4 - d * (2.5 - d / 2))
    weights = np.where(d < 1, near, np.where(d < 2, far, 0))
    return np.moveaxis(np.tensordot(weights, values, (1, axis)), 0, axis).clip(0)
