"""A description of an image's noise, given or estimated."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._images import Layout
from .._tiling import Window


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The noise of one image, as `estimate_noise` finds it.

    Any denoiser takes one as its ``sigma``.

    Attributes
    ----------
    kind : {"white", "varying", "correlated"}
        Independent pixels of one level; the same with a level that changes over the
        frame; or noise shared between neighbouring pixels, as cameras make.
    sigma : ndarray of shape (channels,)
        The standard deviation, in the image's units. For varying noise it is the
        root mean square over the frame. For correlated noise it is the level of
        white noise that needs the same treatment, which is above the deviation of a
        single pixel.
    profile : ndarray of shape (rows, columns) or None
        The level relative to ``sigma``, on a grid that is stretched over the frame.
    """

    kind: str
    sigma: np.ndarray
    profile: np.ndarray | None = None

    def __repr__(self) -> str:
        return f"<{self}>"

    def __str__(self) -> str:
        text = f"{self.kind} noise, sigma " + ", ".join(f"{s:.3g}" for s in self.sigma)
        if self.profile is not None:
            text += f" (x{self.profile.min():.2f} to x{self.profile.max():.2f})"
        return text

    def sigma_map(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return sigma at each pixel, for an image of the given shape.

        ``shape`` is (height, width) for grey or (height, width, channels).
        """
        level = self._level(shape, np.s_[0 : shape[0], 0 : shape[1]])
        level = np.ones(shape[:2]) if level is None else level
        return (level[..., None] * self.sigma).reshape(shape)

    def _level(self, shape: tuple[int, ...], window: Window) -> np.ndarray | None:
        """Interpolate the profile at the pixels of a window of the frame."""
        level = self.profile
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

    def _crop(self, shape: tuple[int, ...], window: Window) -> "NoiseModel":
        """Describe one window of the frame as an image of its own."""
        return replace(self, profile=self._level(shape, window))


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
        return replace(sigma, sigma=sigma_array(sigma.sigma, shape, layout)[0, 0])
    values = sigma_array(sigma, shape, layout)
    levels = np.sqrt(np.mean(values**2, axis=(0, 1)))
    profile = None
    if values.shape[:2] != (1, 1) and levels.any():
        relative = values[..., levels > 0] / levels[levels > 0]
        profile = np.sqrt(np.mean(relative**2, axis=2))
    if kind != "correlated":
        kind = "white" if profile is None else "varying"
    return NoiseModel(kind, np.broadcast_to(levels, shape[2]), profile)
