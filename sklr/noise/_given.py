"""What users and wrappers give as ``sigma``, as a model for each image."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.axes import Axes
from .._arrays.images import Images, Outline
from .._arrays.tensors import from_tensor, is_tensor
from .._support.warning import warn
from ._model import NoiseModel, as_levels, pixel_sigma
from ._psd import looks_like_psd

Sigma = ArrayLike | NoiseModel
_PSD_HINT = (
    "sigma looks like a power spectral density, but an array is taken as the level at "
    "each pixel. For a PSD, pass sigma=NoiseModel.from_psd(psd). One that was made for "
    "bm3d must first be divided by the number of pixels."
)


@dataclass(frozen=True)
class Hint:
    """The noise that a wrapper leaves, if pixels are independent as it assumes."""

    noise: NoiseModel
    #: If not, what the image shows overrules it: repeats, or correlated noise.
    is_certain: bool = False


def levels_of(sigma: Sigma | Hint) -> ArrayLike:
    """Return the plain numbers in any ``sigma``."""
    sigma = sigma.noise if isinstance(sigma, Hint) else sigma
    if is_tensor(sigma):
        return from_tensor(sigma)
    return sigma.sigma if isinstance(sigma, NoiseModel) else sigma


def _aligned(values: np.ndarray, outline: Outline, name: str) -> np.ndarray:
    """Give levels the dimensions of the array that an image is from."""
    axes, shape = outline.axes, outline.array_shape
    aligned = axes.align(values, shape)
    if aligned is None and values.ndim == 1:
        aligned = axes.align_by_volume(values, shape)
    if aligned is None:
        sizes = dict(zip(axes.letters, shape, strict=True))
        raise ValueError(
            f"{name} has shape {values.shape}. Give a number, one for each of the "
            f"{sizes.get('C', 1)} channel(s), a map of {sizes['Y']} x {sizes['X']} "
            f"pixels, or an array that broadcasts against the shape {shape}."
            + f" {_PSD_HINT}"
            * (name == "sigma" and looks_like_psd(values))
        )
    return aligned


def check_sigma(sigma: Sigma | Hint, images: Images, name: str = "sigma") -> None:
    """Refuse levels that are not valid, or do not fit the images."""
    values = as_levels(levels_of(sigma), name)
    for array, axes, members in images.by_array():
        _aligned(values, members[0].outline, name)
        sizes = dict(zip(axes.letters, array.shape, strict=True))
        if values.size > 1 and values.shape == (sizes.get("N"),):
            each = values.size, *[1] * (array.ndim - 1)
            warn(
                f"The {values.size} values of {name} are taken by channel. To give one "
                f"to each image, give them the shape {each}."
            )
    if name == "sigma" and looks_like_psd(values):
        warn(_PSD_HINT)


def levels_for(sigma: Sigma | Hint, outline: Outline) -> np.ndarray:
    """Return checked levels as an array that broadcasts against one image."""
    axes, full = outline.axes, outline.array_shape
    levels = _aligned(np.asarray(levels_of(sigma)), outline, "sigma")
    for axis, place in zip(axes.batch, outline.place, strict=True):
        levels = levels if levels.shape[axis] == 1 else levels.take([place], axis)
    shape = list(levels.shape)
    if axes.volumes and "C" in axes.letters:  # time and channels become one axis
        both = [axes.letters.index(letter) for letter in "TC"]
        if any(shape[i] > 1 for i in both):
            shape = [full[i] if i in both else n for i, n in enumerate(shape)]
    return np.asarray(axes.split(np.broadcast_to(levels, shape))[0], float)


def given_noise(
    sigma: Sigma | Hint, outline: Outline, kind: str = "auto"
) -> NoiseModel:
    """Return the model of one image, for a ``sigma`` that `check_sigma` has passed."""
    if isinstance(sigma, Hint):
        return _for_image(sigma.noise, outline)
    if isinstance(sigma, NoiseModel):
        return _as_kind(_for_image(sigma, outline), kind)
    return _model_of_levels(levels_for(sigma, outline), outline.shape[3], kind)


def _for_image(noise: NoiseModel, outline: Outline) -> NoiseModel:
    """Give a model the image's channels, and its plane if it was cut from a stack."""
    sigma = np.broadcast_to(levels_for(noise, outline).ravel(), outline.shape[3])
    noise = noise.of_channels(np.arange(len(sigma)) % len(noise.sigma))
    noise, axes = replace(noise, sigma=sigma), outline.axes
    depth = Axes.of(outline.array_shape, "auto", axes.letters).depth
    for axis, place in zip(axes.batch, outline.place, strict=True):
        if axes.letters[axis] == depth:
            return noise.of_plane(place, outline.array_shape[axis])
    return noise


def _as_kind(noise: NoiseModel, kind: str) -> NoiseModel:
    """Honour ``noise=`` beside a model, by dropping what that kind does not have."""
    if kind in ("auto", noise.kind):
        return noise
    if kind == "correlated":
        return replace(noise, kind=kind)
    if kind == "white":
        return NoiseModel(kind, pixel_sigma(noise), clipping=noise.clipping)
    independent = dict.fromkeys(["spectrum", "directions", "tone", "psd"])
    return replace(noise, kind=kind, sigma=pixel_sigma(noise), **independent)


def _model_of_levels(values: np.ndarray, channels: int, kind: str) -> NoiseModel:
    levels = np.sqrt(np.einsum("dyxc,dyxc->c", values, values) / values[..., 0].size)
    profile = None
    if values[..., 0].size > 1 and levels.any():
        relative = values[..., levels > 0] / levels[levels > 0]
        profile = np.sqrt(np.mean(relative**2, axis=3))
    if kind != "correlated":
        kind = "white" if profile is None else "varying"
    return NoiseModel(kind, np.broadcast_to(levels, channels), profile)
