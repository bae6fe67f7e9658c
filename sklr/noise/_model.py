"""A description of an image's noise, given or estimated."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.axes import Axes
from .._arrays.missing import interpolate
from .._arrays.types import Index, Shape, Window
from .._run.tiling import whole
from .._support.warning import warn
from ._frequencies import BANDS, SCALES, SIDE, band_shares, in_bands, relative_to_bands
from ._psd import block_amplitudes, psd_of_blocks
from ._stabilisation import pilot

_KINDS = "white", "varying", "correlated"
#: The fields that released models lack.
_ADDED = "directions", "psd"


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The noise of one image, as `estimate_noise` finds it.

    Its level at a pixel is ``sigma``, times ``curve`` at the pixel's brightness, times
    ``profile`` at its place, times ``drift`` at its plane. Any denoiser takes a model
    as its ``sigma``. Numbers and lists become arrays, and parts that do not fit are an
    error.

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
    psd : ndarray of shape (2, rows, columns) or None
        The power spectral density of luma and chroma, relative to ``sigma ** 2``, if it
        is known from `from_psd` or `measure_noise`. ``sigma`` is then the deviation of
        a single pixel, and ``spectrum`` and ``directions`` are its summary.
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
    psd: np.ndarray | None = None

    def __post_init__(self) -> None:
        self._make_arrays()
        self._check()

    def __getstate__(self) -> dict[str, object]:
        # A stored study is known by a hash of this, so a new field must not change it.
        return {k: v for k, v in vars(self).items() if k not in _ADDED or v is not None}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._make_arrays()

    def _make_arrays(self) -> None:
        """Take numbers and lists, as a user may write them."""
        for name, value in vars(self).items():
            if name != "kind" and value is not None:
                if not isinstance(value, np.ndarray):
                    value = _as_numbers(value, name)
                vars(self)[name] = np.atleast_1d(value)

    def _check(self) -> None:
        """Refuse a model, made by hand or read from a file, whose parts do not fit."""
        if self.kind not in _KINDS:
            raise ValueError(f"kind must be one of {_KINDS}, not {self.kind!r}.")
        channels = len(as_levels(self.sigma))
        # The shapes that each part may have. A name stands for any length.
        shapes: dict[str, list[tuple[int | str, ...]]] = {
            "sigma": [("channels",)],
            "profile": [("rows", "columns"), ("planes", "rows", "columns")],
            "curve": [(channels, 2, "knots")],
            "spectrum": [(2, SCALES, BANDS)],
            "clipping": [(channels, 2, 2)],
            "tone": [(2,)],
            "drift": [("planes",)],
            "directions": [(2, SCALES, SIDE, SIDE)],
            "psd": [(2, "rows", "columns")],
        }
        for name, allowed in shapes.items():
            if (values := getattr(self, name)) is not None:
                _check_shape(name, values.shape, allowed)
                if name in ("profile", "spectrum", "drift", "directions", "psd"):
                    as_levels(values, f"The {name} of a NoiseModel")
        if self.directions is not None and not self.directions.all():
            raise ValueError("The directions of a NoiseModel must have no zero.")
        if self.tone is not None and not (
            np.isfinite(self.tone).all() and self.tone[0] > 0
        ):
            raise ValueError("The tone of a NoiseModel needs a gamma above 0.")
        if self.curve is not None and not (
            np.isfinite(self.curve).all()
            and (np.diff(self.curve[:, 0]) >= 0).all()
            and (self.curve[:, 1] > 0).all()
        ):
            raise ValueError(
                "The curve of a NoiseModel needs rising brightness, and levels above 0."
            )

    @classmethod
    def from_psd(cls, psd: ArrayLike) -> "NoiseModel":
        """Describe noise by its power spectral density.

        Parameters
        ----------
        psd : array-like of shape (rows, columns) or (rows, columns, channels)
            In the order of `numpy.fft.fft2`, and of any size. Its mean is the variance
            of a pixel, so for white noise through a kernel it is
            ``abs(fft2(kernel, shape)) ** 2``. Channels are independent, and each has
            its own level, but they share one shape of spectrum.

        Examples
        --------
        >>> import numpy as np
        >>> NoiseModel.from_psd(np.abs(np.fft.fft2([[3, 4]], (64, 64))) ** 2)
        <correlated noise, sigma 5>
        """
        if np.iscomplexobj(psd):
            raise TypeError("psd must be real: take the squared magnitude.")
        values = np.asarray(as_levels(psd, "psd"), float)
        if values.ndim not in (2, 3) or not values.size:
            raise ValueError(
                "psd must have the shape (rows, columns) or (rows, columns, channels), "
                f"not {values.shape}."
            )
        values = np.atleast_3d(values)
        variances = values.mean(axis=(0, 1))
        if np.allclose(values, variances, atol=0):
            return cls("white", np.sqrt(variances))
        shape = np.mean(values[..., variances > 0] / variances[variances > 0], axis=2)
        return model_of_psd(np.sqrt(variances), np.array([shape, shape]))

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
        self, shape: Shape, *, image: ArrayLike | None = None, axes: str | None = None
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

    def of_channels(self, channels: Index) -> Self:
        """Return the model of an image that is made of some of the channels."""
        part = copy(self)  # with no new check, which would read all of a large profile
        for name in "sigma", "curve", "clipping":
            if (values := getattr(self, name)) is not None:
                vars(part)[name] = values[channels]
        return part

    def of_plane(self, plane: int, depth: int) -> Self:
        """Return the model of one plane of a stack that has ``depth`` planes."""

        def at_plane(grid: np.ndarray) -> np.ndarray:
            rows, columns = grid.shape[-2:]
            window = slice(plane, plane + 1), slice(0, rows), slice(0, columns)
            return stretched(grid, (depth, rows, columns), window)[0]

        profile, factor = self.profile, 1.0
        if self.drift is not None:
            factor = at_plane(self.drift[:, None, None]).item()
        if profile is not None and profile.ndim == 3:
            profile = at_plane(profile)
            overall = float(np.sqrt(np.mean(profile**2)))
            factor, profile = factor * overall, profile / (overall or 1)
        return replace(self, sigma=self.sigma * factor, profile=profile, drift=None)

    def of_window(self, window: Window, shape: Shape) -> Self:
        """Return the model of a crop of an image that has that ``shape``.

        Both go by rows and columns, or by planes, rows and columns. The ``window``
        has a slice for each.
        """
        shape = shape[: len(window)]
        spans = [slice(*s.indices(n)) for s, n in zip(window, shape, strict=True)]
        if len(spans) == 2:
            spans, shape = [slice(0, 1), *spans], (1, *shape)
        return replace(self, profile=profile_at(self, shape, tuple(spans)), drift=None)


def model_of_psd(sigma: np.ndarray, psd: np.ndarray) -> NoiseModel:
    """Return the model with that `NoiseModel.psd`, and its summary."""
    amplitudes = block_amplitudes(psd)
    return NoiseModel(
        "correlated",
        sigma,
        spectrum=np.sqrt(in_bands(amplitudes**2)),
        directions=relative_to_bands(amplitudes),
        psd=psd,
    )


def psd_of(noise: NoiseModel) -> np.ndarray:
    """Return the `NoiseModel.psd` of correlated noise, if need be from its summary."""
    if noise.psd is not None:
        return noise.psd
    assert noise.spectrum is not None
    directions = 1 if noise.directions is None else noise.directions[:, 0]
    psd = psd_of_blocks(noise.spectrum[:, 0], directions)
    return psd / (psd.mean() or 1)


def _as_numbers(values: object, name: str) -> np.ndarray:
    try:
        return np.asarray(values, float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must hold numbers, not {values!r}.") from None


def as_levels(sigma: object, name: str = "sigma") -> np.ndarray:
    """Return the argument ``name`` as an array of valid levels."""
    is_float = isinstance(sigma, np.ndarray) and sigma.dtype.kind == "f"
    values = np.asarray(sigma) if is_float else _as_numbers(sigma, name)
    if not 0 <= values.min(initial=0) <= values.max(initial=0) < np.inf:
        raise ValueError(f"{name} must be finite and not negative.")
    return values


def _check_shape(name: str, shape: Shape, allowed: list[tuple[int | str, ...]]) -> None:
    for wanted in allowed:
        if len(shape) == len(wanted) and all(
            n == size or (n > 0 and isinstance(size, str))
            for n, size in zip(shape, wanted, strict=True)
        ):
            return
    wanted_text = " or ".join(map(str, allowed)).replace("'", "")
    raise ValueError(
        f"The {name} of a NoiseModel must have the shape {wanted_text}, not {shape}."
    )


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


def profile_at(noise: NoiseModel, shape: Shape, window: Window) -> np.ndarray | None:
    """Return profile times drift in a window. The result may have just one plane."""
    level = None if noise.profile is None else stretched(noise.profile, shape, window)
    if noise.drift is None:
        return level
    drift = stretched(noise.drift[:, None, None], shape, window)
    return drift if level is None else drift * level


def stretched(grid: np.ndarray, shape: Shape, window: Window) -> np.ndarray:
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
    if noise.spectrum is None or noise.psd is not None:
        return noise.sigma
    count = len(noise.sigma)
    luma, chroma = np.square(noise.spectrum[:, 0]) @ band_shares()
    return noise.sigma * np.sqrt((luma + (count - 1) * chroma) / count)


def side_by_side(channels: list[NoiseModel]) -> NoiseModel:
    """Join models of one channel each. What all must share is averaged."""
    noisy = [model for model in channels if model.sigma.any()] or channels[:1]

    def parts(models: list[NoiseModel], name: str, neutral: float) -> list[np.ndarray]:
        found = [getattr(model, name) for model in models]
        known = [part for part in found if part is not None]
        return known and [
            np.full_like(known[0], neutral) if x is None else x for x in found
        ]

    def joined(name: str, neutral: float) -> np.ndarray | None:
        found = parts(channels, name, neutral)
        return np.concatenate(found) if found else None

    def shared(name: str) -> np.ndarray | None:
        found = parts(noisy, name, 1)
        return np.sqrt(np.mean(np.square(found), axis=0)) if found else None

    tones = [model.tone for model in noisy if model.tone is not None]
    return NoiseModel(
        "varying" if any(m.kind == "varying" for m in noisy) else noisy[0].kind,
        np.concatenate([model.sigma for model in channels]),
        shared("profile"),
        joined("curve", 1),
        shared("spectrum"),
        joined("clipping", 0),
        np.median(tones, axis=0) if 2 * len(tones) > len(noisy) else None,
        directions=shared("directions"),
    )


def warn_unless_white(noise: NoiseModel) -> None:
    """Warn that SURE does not hold for this noise."""
    if noise.kind != "white":
        warn(
            f"SURE is meant for white noise, but this looks like {noise.kind} noise, "
            "so it may favour the wrong settings. Check the result by eye."
        )
