"""A description of an image's noise, given or estimated."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.images import Layout
from .._core.tiling import Window
from ._evening import pilot


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The noise of one image, as `estimate_noise` finds it.

    Its level at a pixel is ``sigma``, times ``curve`` at the pixel's brightness, times
    ``profile`` at its place. Any denoiser takes a model as its ``sigma``.

    Attributes
    ----------
    kind : {"white", "varying", "correlated"}
        A summary. Independent pixels of one level; the same with a level that depends
        on brightness or place; or noise that neighbours share, as cameras make.
    sigma : ndarray of shape (channels,)
        The standard deviation, in the image's units. For varying noise it is the
        root mean square over the frame. For correlated noise it is the level of
        white noise that needs the same treatment, which is above the deviation of a
        single pixel.
    profile : ndarray of shape (rows, columns) or None
        The level relative to ``sigma``, on a grid that is stretched over the frame.
    curve : ndarray of shape (channels, 2, knots) or None
        Rising values of brightness in the image's units, and the level relative to
        ``sigma`` at each. It is level beyond its ends.
    spectrum : ndarray of shape (2, 3, 7) or None
        For correlated noise, the amplitude relative to ``sigma``: of luma and chroma,
        at full, half and quarter size, in seven bands of rising frequency. White noise
        would have one everywhere.
    """

    kind: str
    sigma: np.ndarray
    profile: np.ndarray | None = None
    curve: np.ndarray | None = None
    spectrum: np.ndarray | None = None

    def __repr__(self) -> str:
        return f"<{self}>"

    def __str__(self) -> str:
        text = f"{self.kind} noise, sigma " + ", ".join(f"{s:.3g}" for s in self.sigma)
        by_brightness = None if self.curve is None else self.curve[:, 1]
        ranges = [
            f"x{levels.min():.2f} to x{levels.max():.2f} by {cause}"
            for cause, levels in (
                ("brightness", by_brightness),
                ("place", self.profile),
            )
            if levels is not None
        ]
        return f"{text} ({', '.join(ranges)})" if ranges else text

    def sigma_map(self, shape: tuple[int, ...], *, image: Any = None) -> np.ndarray:
        """Return sigma at each pixel, for an image of the given shape.

        ``shape`` is (height, width) for grey or (height, width, channels). The map
        follows the brightness only if it is given the ``image``, of that shape.
        """
        level = profile_at(self, shape, np.s_[0 : shape[0], 0 : shape[1]])
        level = np.ones(shape[:2]) if level is None else level
        levels = level[..., None] * self.sigma
        if image is not None and self.curve is not None:
            planes = np.moveaxis(np.reshape(image, levels.shape), 2, 0)
            for c, curve in enumerate(self.curve):
                levels[..., c] *= np.interp(pilot(planes[c].astype(float)), *curve)
        return levels.reshape(shape)


def profile_at(
    noise: NoiseModel, shape: tuple[int, ...], window: Window
) -> np.ndarray | None:
    """Interpolate the profile at the pixels of a window of the frame."""
    level = noise.profile
    if level is None or level.shape == tuple(shape[:2]):
        return None if level is None else level[window]
    for axis, part in enumerate(window):
        last = level.shape[axis] - 1
        at = np.arange(part.start, part.stop) * (last / max(shape[axis] - 1, 1))
        below = at.astype(int)
        share = np.expand_dims((at - below).astype(np.float32), 1 - axis)
        low = level.take(below, axis)
        level = low + share * (level.take(np.minimum(below + 1, last), axis) - low)
    return level


def cropped(noise: NoiseModel, shape: tuple[int, ...], window: Window) -> NoiseModel:
    """Describe one window of the frame as an image of its own."""
    return replace(noise, profile=profile_at(noise, shape, window))


def of_channels(noise: NoiseModel, channels: Any) -> NoiseModel:
    """Describe an image made of some of the channels, which may repeat."""
    curve = None if noise.curve is None else noise.curve[channels]
    return replace(noise, sigma=noise.sigma[channels], curve=curve)


def check_model(noise: NoiseModel) -> None:
    """Refuse a model, made by hand or read from a file, whose parts do not fit."""
    channels = sigma_values(noise.sigma).size
    if noise.profile is not None:
        sigma_values(noise.profile)
    if noise.spectrum is not None and sigma_values(noise.spectrum).shape != (2, 3, 7):
        raise ValueError("The spectrum of sigma must have the shape (2, 3, 7).")
    if (curve := noise.curve) is not None and not (
        np.shape(curve)[:-1] == (channels, 2)
        and np.isfinite(curve).all()
        and (np.diff(curve[:, 0]) >= 0).all()
        and (curve[:, 1] > 0).all()
    ):
        raise ValueError(
            f"The curve of sigma must have the shape ({channels}, 2, knots), with "
            "rising brightness and levels above zero."
        )


def sigma_values(sigma: Any) -> np.ndarray:
    """Return ``sigma`` as an array of valid levels."""
    try:
        values = np.asarray(sigma, float)
    except (TypeError, ValueError):
        raise TypeError(f"sigma must hold numbers, not {sigma!r}.") from None
    if not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError("sigma must be finite and not negative.")
    return values


def sigma_array(sigma: Any, shape: tuple[int, ...], layout: Layout) -> np.ndarray:
    """Check ``sigma`` and make it broadcast against a channels-last ``shape``."""
    values = sigma_values(sigma)
    if values.shape in ((), (1,), shape[2:]):
        return np.broadcast_to(values, (1, 1, shape[2]))
    if values.shape == shape[:2]:
        return values[..., None]
    if values.ndim == 3 and layout.axis is not None:
        moved = layout.channels_last(values)
        if moved.shape in (shape, (*shape[:2], 1), (1, 1, shape[2])):
            return moved
    raise ValueError(
        f"sigma has shape {values.shape}. Give a number, one for each of the "
        f"{shape[2]} channel(s), or a map of {shape[0]} x {shape[1]} pixels."
    )


def given_noise(
    sigma: Any, kind: str, shape: tuple[int, ...], layout: Layout
) -> NoiseModel:
    """Turn a denoiser's ``sigma`` and ``noise`` arguments into a model."""
    if isinstance(sigma, NoiseModel):
        levels = sigma_array(sigma.sigma, shape, layout)[0, 0]
        spread = np.arange(len(levels)) % np.size(sigma.sigma)
        return of_channels(replace(sigma, sigma=levels), spread)
    values = sigma_array(sigma, shape, layout)
    levels = np.sqrt(np.mean(values**2, axis=(0, 1)))
    profile = None
    if values.shape[:2] != (1, 1) and levels.any():
        relative = values[..., levels > 0] / levels[levels > 0]
        profile = np.sqrt(np.mean(relative**2, axis=2))
    if kind != "correlated":
        kind = "white" if profile is None else "varying"
    return NoiseModel(kind, np.broadcast_to(levels, shape[2]), profile)


def warn_unless_white(noise: NoiseModel) -> None:
    """Warn that SURE does not hold for this noise."""
    if noise.kind != "white":
        warnings.warn(
            f"SURE is meant for white noise, but this looks like {noise.kind} noise, "
            "so it may favour the wrong settings. Check the result by eye.",
            stacklevel=3,
        )
