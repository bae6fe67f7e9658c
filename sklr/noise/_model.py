"""A description of an image's noise, given or estimated."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from .._core.axes import Axes
from .._core.images import Images
from .._core.missing import interpolate
from .._core.tiling import Window, whole
from ._evening import pilot
from ._frequencies import band_shares

_KINDS = "white", "varying", "correlated"


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The noise of one image, as `estimate_noise` finds it.

    Its level at a pixel is ``sigma``, times ``curve`` at the pixel's brightness, times
    ``profile`` at its place, times ``drift`` at its plane. Any denoiser takes a model
    as its ``sigma``.

    Attributes
    ----------
    kind : {"white", "varying", "correlated"}
        A summary. Independent pixels of one level; the same with a level that depends
        on brightness or place; or noise that neighbours share, as cameras make.
    sigma : ndarray of shape (channels,)
        The standard deviation, in the image's units. For varying noise it is the
        root mean square over the frame. For correlated noise it is the level of
        white noise that needs the same treatment, which is above the deviation of a
        single pixel. A series of volumes has a value for each volume and channel.
    profile : ndarray of shape (rows, columns) or None
        The level relative to ``sigma``, on a grid that is stretched over the frame. It
        may have a first axis for the planes of a stack.
    curve : ndarray of shape (channels, 2, knots) or None
        Rising values of brightness in the image's units, and the level relative to
        ``sigma`` at each. It is level beyond its ends.
    spectrum : ndarray of shape (2, 3, 7) or None
        For correlated noise, the amplitude relative to ``sigma``: of luma and chroma,
        at full, half and quarter size, in seven bands of rising frequency. White noise
        would have one everywhere.
    clipping : ndarray of shape (channels, 2, 2) or None
        For black and for white: the value at which the noise was cut off, and its
        level there, which is zero if it was not. Denoisers undo the shift in the mean.
    tone : ndarray of shape (2,) or None
        The camera's tone curve, if the skew of the noise shows one: its gamma, and the
        value of black. Denoisers undo the darkening that it gives to a noisy picture.
    drift : ndarray of shape (planes,) or None
        The level of each plane of a stack, relative to ``sigma``, if it changes from
        shot to shot, with depth, or with bleaching.
    directions : ndarray of shape (2, 3, 8, 8) or None
        What multiplies ``spectrum`` at each frequency of an 8 x 8 DCT, down and across.
        None means one everywhere: the noise is the same in all directions.
    """

    kind: str
    sigma: np.ndarray
    profile: np.ndarray | None = None
    curve: np.ndarray | None = None
    spectrum: np.ndarray | None = None
    clipping: np.ndarray | None = None
    tone: np.ndarray | None = None
    drift: np.ndarray | None = None
    directions: np.ndarray | None = None

    def __post_init__(self) -> None:
        if self.kind not in _KINDS:
            raise ValueError(f"kind must be one of {_KINDS}, not {self.kind!r}.")
        for name, value in vars(self).items():
            if isinstance(value, Real | list | tuple):  # as a user may write them
                object.__setattr__(self, name, np.array(value, ndmin=1))

    def __repr__(self) -> str:
        return f"<{self}>"

    def __str__(self) -> str:
        levels = ", ".join(f"{s:.3g}" for s in self.sigma)
        if len(self.sigma) > 8:
            low, high = min(self.sigma), max(self.sigma)
            levels = f"{low:.3g} to {high:.3g} in {len(self.sigma)} bands or volumes"
        text = f"{self.kind} noise, sigma {levels}"
        causes = {"place": self.profile, "plane": self.drift}
        if self.curve is not None:
            causes = {"brightness": self.curve[:, 1]} | causes
        ranges = [
            f"x{factors.min():.2f} to x{factors.max():.2f} by {cause}"
            for cause, factors in causes.items()
            if factors is not None
        ]
        text = f"{text} ({', '.join(ranges)})" if ranges else text
        if self.tone is None or self.tone[0] == 1:
            return text
        return f"{text}, tone curve of gamma {self.tone[0]:.1f}"

    def sigma_map(
        self, shape: tuple[int, ...], *, image: Any = None, axes: str | None = None
    ) -> np.ndarray:
        """Return sigma at each pixel, for an image of the given shape.

        ``shape`` is (height, width) for grey or (height, width, channels), unless
        ``axes`` says otherwise. The map follows the brightness only if it is given the
        ``image``, of that shape.
        """
        layout = Axes.of(tuple(shape), "auto", axes or "YXC"[: len(shape)])
        if len(self.sigma) > dict(zip(layout.letters, shape, strict=True)).get("C", 1):
            layout = layout.as_series(tuple(shape))
        items = layout.split(np.broadcast_to(0 if image is None else image, shape))
        maps = [levels_in(self, item, image is not None) for item in items]
        return layout.join(maps, shape)


class Expected(NoiseModel):
    """The noise that a wrapper leaves if pixels are independent, as it assumes.

    A denoiser takes it unless the image shows better: repeats, or correlated noise.
    """

    #: The chance of correlated noise that overrules the wrapper's assumption.
    OVERRULED_AT = 0.9


def levels_in(noise: NoiseModel, image: np.ndarray, by_brightness: bool) -> np.ndarray:
    """Return sigma at each value of an image."""
    level = profile_at(noise, image.shape, whole(image.shape))
    levels = np.ones(image.shape) * noise.sigma
    levels *= 1 if level is None else level[..., None]
    if by_brightness and noise.curve is not None:
        for c, curve in enumerate(noise.curve):
            values = image[..., c].astype(float)
            values = interpolate(values, ~np.isfinite(values))
            brightness = pilot(values, noise.kind == "correlated")
            levels[..., c] *= np.interp(brightness, *curve)
    return levels


def profile_at(
    noise: NoiseModel, shape: tuple[int, ...], window: Window
) -> np.ndarray | None:
    """Return profile times drift in a window. The result may have just one plane."""
    level = None if noise.profile is None else stretched(noise.profile, shape, window)
    if noise.drift is None:
        return level
    drift = stretched(noise.drift[:, None, None], shape, window)
    return drift if level is None else drift * level


def stretched(grid: np.ndarray, shape: tuple[int, ...], window: Window) -> np.ndarray:
    """Interpolate, in a window, a grid that spans an image of that shape."""
    level = grid.reshape(-1, *grid.shape[-2:]).astype(np.float32, copy=False)
    for axis, part in enumerate(window):
        last = level.shape[axis] - 1
        if last + 1 == shape[axis]:
            level = level[(slice(None),) * axis + (part,)]
        elif last or axis:
            at = np.arange(part.start, part.stop) * (last / max(shape[axis] - 1, 1))
            below = at.astype(int)
            share = (at - below).astype(np.float32).reshape(-1, *[1] * (2 - axis))
            low, high = (level.take(np.minimum(below + k, last), axis) for k in (0, 1))
            level = low + share * (high - low)
    return level


def pixel_sigma(noise: NoiseModel) -> np.ndarray:
    """Return the deviation of one pixel in each channel, which a spectrum lowers."""
    if noise.spectrum is None:
        return noise.sigma
    count = len(noise.sigma)
    luma, chroma = np.square(noise.spectrum[:, 0]) @ band_shares()
    return noise.sigma * np.sqrt((luma + (count - 1) * chroma) / count)


def cropped(noise: NoiseModel, shape: tuple[int, ...], window: Window) -> NoiseModel:
    """Describe one window of the frame as an image of its own."""
    return replace(noise, profile=profile_at(noise, shape, window), drift=None)


def of_channels(noise: NoiseModel, channels: Any) -> NoiseModel:
    """Describe an image made of some of the channels, which may repeat."""
    curve = None if noise.curve is None else noise.curve[channels]
    clipping = None if noise.clipping is None else noise.clipping[channels]
    return replace(noise, sigma=noise.sigma[channels], curve=curve, clipping=clipping)


def of_plane(noise: NoiseModel, plane: int, depth: int) -> NoiseModel:
    """Describe one plane of a stack of that depth as an image of its own."""

    def at_plane(grid: np.ndarray) -> np.ndarray:
        rows, columns = grid.shape[-2:]
        window = slice(plane, plane + 1), slice(0, rows), slice(0, columns)
        return stretched(grid, (depth, rows, columns), window)[0]

    profile = noise.profile
    factor = 1 if noise.drift is None else at_plane(noise.drift[:, None, None]).item()
    if profile is not None and profile.ndim == 3:
        profile = at_plane(profile)
        overall = float(np.sqrt(np.mean(profile**2)))
        factor, profile = factor * overall, profile / (overall or 1)
    return replace(noise, sigma=noise.sigma * factor, profile=profile, drift=None)


def side_by_side(channels: list[NoiseModel]) -> NoiseModel:
    """Join models of one channel each. The first with noise gives what all share."""

    def joined(parts: list[np.ndarray | None], neutral: float) -> np.ndarray | None:
        known = next((part for part in parts if part is not None), None)
        if known is None:
            return None
        spare = np.full_like(known, neutral)
        return np.concatenate([spare if part is None else part for part in parts])

    return replace(
        next((model for model in channels if model.sigma.any()), channels[0]),
        sigma=np.concatenate([model.sigma for model in channels]),
        curve=joined([model.curve for model in channels], 1),
        clipping=joined([model.clipping for model in channels], 0),
    )


def check_model(noise: NoiseModel) -> None:
    """Refuse a model, made by hand or read from a file, whose parts do not fit."""
    channels = sigma_values(noise.sigma).size
    if noise.profile is not None:
        sigma_values(noise.profile, "The profile of sigma")
    if (
        noise.drift is not None
        and sigma_values(noise.drift, "The drift of sigma").ndim != 1
    ):
        raise ValueError("The drift of sigma must have one value for each plane.")
    if noise.spectrum is not None and sigma_values(noise.spectrum).shape != (2, 3, 7):
        raise ValueError("The spectrum of sigma must have the shape (2, 3, 7).")
    if noise.directions is not None and not (
        sigma_values(noise.directions, "The directions of sigma").shape == (2, 3, 8, 8)
        and noise.directions.all()
    ):
        raise ValueError(
            "The directions of sigma must have the shape (2, 3, 8, 8), and no zero."
        )
    if noise.clipping is not None and np.shape(noise.clipping) != (channels, 2, 2):
        raise ValueError(
            f"The clipping of sigma must have the shape ({channels}, 2, 2)."
        )
    if (tone := noise.tone) is not None and not (
        np.shape(tone) == (2,) and np.isfinite(tone).all() and tone[0] > 0
    ):
        raise ValueError(
            "The tone of sigma must be (gamma, black), with gamma above 0."
        )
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


def sigma_values(sigma: Any, name: str = "sigma") -> np.ndarray:
    """Return the argument ``name`` as an array of valid levels."""
    try:
        values = np.asarray(sigma, float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must hold numbers, not {sigma!r}.") from None
    if not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError(f"{name} must be finite and not negative.")
    return values


def sigma_arrays(sigma: Any, images: Images, name: str = "sigma") -> list[np.ndarray]:
    """Check ``sigma``, and return for each image a view that broadcasts against it."""
    values, views = sigma_values(sigma, name), []
    for array, axes in zip(images.arrays, images.axes, strict=True):
        sizes = dict(zip(axes.letters, array.shape, strict=True))
        aligned = axes.align(values, array.shape)
        if aligned is None and values.ndim == 1:
            aligned = axes.align_by_volume(values, array.shape)
        if aligned is None:
            raise ValueError(
                f"{name} has shape {values.shape}. Give a number, one for each of the "
                f"{sizes.get('C', 1)} channel(s), a map of {sizes['Y']} x {sizes['X']} "
                f"pixels, or an array that broadcasts against the shape {array.shape}."
            )
        if values.size > 1 and values.shape == (sizes.get("N"),):
            each = values.size, *[1] * (array.ndim - 1)
            warnings.warn(
                f"The {values.size} values of {name} are taken by channel. To give one "
                f"to each image, give them the shape {each}.",
                stacklevel=5,
            )
        own = list(aligned.shape)
        for i in axes.batch:
            own[i] = array.shape[i]
        if axes.volumes and "C" in sizes:  # time and channels become one axis
            both = [axes.letters.index(letter) for letter in "TC"]
            if any(own[i] > 1 for i in both):
                own = [array.shape[i] if i in both else n for i, n in enumerate(own)]
        views += axes.split(np.broadcast_to(aligned, own))
    return views


def given_noises(
    sigma: Any, kind: str, images: Images
) -> list[Callable[[], NoiseModel]]:
    """Check a denoiser's ``sigma``, and return what makes a model for each image.

    They are made one at a time, as each may hold a map.
    """
    levels = sigma.sigma if isinstance(sigma, NoiseModel) else sigma
    values = sigma_arrays(levels, images)
    if isinstance(sigma, NoiseModel):
        return [
            partial(_given_model, sigma, each, image.shape[3], place)
            for each, image, place in zip(
                values, images.items, _places_in_stacks(images), strict=True
            )
        ]
    return [
        partial(_model_of_levels, kind, each, image.shape[3])
        for each, image in zip(values, images.items, strict=True)
    ]


def _places_in_stacks(images: Images) -> Iterator[tuple[int, int] | None]:
    """Yield each image's plane and its stack's depth, if it was cut from a stack."""
    for array, axes in zip(images.arrays, images.axes, strict=True):
        depth = Axes.of(array.shape, "auto", axes.letters).depth
        letters = [axes.letters[i] for i in axes.batch]
        sizes = tuple(array.shape[i] for i in axes.batch)
        for index in np.ndindex(sizes):
            if depth in letters:
                yield index[letters.index(depth)], sizes[letters.index(depth)]
            else:
                yield None


def _given_model(
    noise: NoiseModel, values: np.ndarray, channels: int, place: tuple[int, int] | None
) -> NoiseModel:
    spread = np.arange(channels) % np.size(noise.sigma)
    noise = of_channels(replace(noise, sigma=values.ravel()), spread)
    return noise if place is None else of_plane(noise, *place)


def _model_of_levels(kind: str, values: np.ndarray, channels: int) -> NoiseModel:
    levels = np.sqrt(np.einsum("dyxc,dyxc->c", values, values) / values[..., 0].size)
    profile = None
    if values[..., 0].size > 1 and levels.any():
        relative = values[..., levels > 0] / levels[levels > 0]
        profile = np.sqrt(np.mean(relative**2, axis=3))
    if kind != "correlated":
        kind = "white" if profile is None else "varying"
    return NoiseModel(kind, np.broadcast_to(levels, channels), profile)


def warn_unless_white(noise: NoiseModel) -> None:
    """Warn that SURE does not hold for this noise."""
    if noise.kind != "white":
        warnings.warn(
            f"SURE is meant for white noise, but this looks like {noise.kind} noise, "
            "so it may favour the wrong settings. Check the result by eye.",
            stacklevel=3,
        )
