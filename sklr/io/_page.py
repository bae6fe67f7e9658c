"""An image file in memory: its pages, and the arrays to denoise that they make."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone

from .._arrays.axes import check_axes, stack
from .._arrays.missing import clear_of, masked, unmasked
from .._arrays.types import Pixels
from .._denoiser.base import Denoiser
from .._estimator.nested import configure, reading_of
from ..noise import Bayer
from ..noise._sensors.wrapper import Wrapper
from ._metadata import Metadata, Place, Storage

#: How many colours each mode has. Any further channels of a page are bands.
CHANNELS = {"grey": 1, "rgb": 3, "cmyk": 4}


@dataclass(frozen=True, eq=False)
class Page:
    """One picture of a file, as it is stored: neither rotated nor rescaled.

    Attributes
    ----------
    pixels : ndarray of shape (height, width) or (height, width, channels)
        The channels, without alpha. Palettes are expanded. From NIfTI, FITS, NumPy and
        Zarr, it is the whole array, in the units that the header defines.
    mode : {"grey", "rgb", "cmyk", "bands"}
        What the channels are. Bands, such as infrared, may follow the colours.
    alpha : ndarray of shape (height, width, extras) or None
        Transparency.
    axes : str or None
        For those formats, a letter for each dimension of ``pixels``.
    """

    pixels: np.ndarray
    mode: str
    alpha: np.ndarray | None = None
    _metadata: Metadata = field(default_factory=Metadata, repr=False)
    _storage: Storage = field(default_factory=Storage, repr=False)
    axes: str | None = None

    def denoised(self, estimator: BaseEstimator) -> "Page":
        """Return the page with its pixels transformed, and all else as it is."""
        return ImageFile((self,), "").denoised(estimator).pages[0]


# The package reads a page's private fields through these two, which users do not see.
metadata_of: Callable[[Page], Metadata] = attrgetter("_metadata")
storage_of: Callable[[Page], Storage] = attrgetter("_storage")


def with_storage(page: Page, **changes: Any) -> Page:
    return replace(page, _storage=replace(storage_of(page), **changes))


def page_of(
    samples: np.ndarray, metadata: Metadata, mode: str = "", top: int | None = None
) -> Page:
    """Split (rows, columns[, samples]) into alpha and colour: grey or RGB if unsaid."""
    samples = np.atleast_3d(samples)
    mode = mode or ("grey" if samples.shape[2] < 3 else "rgb")
    count = CHANNELS.get(mode, samples.shape[2])
    alpha = samples[..., count:] if samples.shape[2] > count else None
    pixels = samples[..., 0] if count == 1 else samples[..., :count]
    return Page(pixels, mode, alpha, metadata, Storage(top=top))


def samples_of(page: Page) -> np.ndarray:
    """Join colour and alpha again."""
    return page.pixels if page.alpha is None else np.dstack([page.pixels, page.alpha])


def top_of(page: Page) -> int:
    """Return the largest value that a page of unsigned integers can store."""
    return storage_of(page).top or 256**page.pixels.itemsize - 1


@dataclass(frozen=True, eq=False)
class ImageFile:
    """The content of an image file.

    Attributes
    ----------
    pages : tuple of Page
        The pictures. Only TIFF, DICOM, FITS and Zarr have more than one.
    format : str
        The format that it was read from: "PNG", "TIFF", "JPEG", "WEBP", "HEIC", "AVIF",
        "BMP", "PNM", "DICOM", "NIFTI", "FITS", "NPY" or "ZARR".
    """

    pages: tuple[Page, ...]
    format: str
    #: The file that it was read from, with links followed.
    _source: str | None = field(default=None, repr=False)

    @property
    def pixels(self) -> np.ndarray:
        """The pixels of the only page."""
        if len(self.pages) > 1:
            raise ValueError(
                f"The file has {len(self.pages)} pages; use pages[i].pixels."
            )
        return self.pages[0].pixels

    def denoised(self, estimator: BaseEstimator) -> "ImageFile":
        """Return the file with its pixels transformed.

        Pages that the file declares a stack are denoised together, and the estimator's
        ``axes``, if any, overrule the file's. A file that says that it is a colour
        mosaic is denoised as one. Missing pixels stay as they are.
        """

        def denoise(array: Array) -> Pixels:
            return for_array(estimator, array).fit_transform(array.values)

        pages = transformed(self.pages, reading_of(estimator).axes, denoise)
        return replace(self, pages=pages)


#: The file that an image was read from, if any.
source_of: Callable[[ImageFile], str | None] = attrgetter("_source")


class Array(NamedTuple):
    """Some pages as one array."""

    values: Pixels
    axes: str
    #: The pages' positions in the file.
    members: list[int]
    #: Whether it is made of `_raw` pages, and whether it is a colour mosaic.
    raw: bool = False
    mosaic: bool = False
    #: How it is turned when it is shown: `Storage.directions`, or its orientation.
    view: str | int | None = None


def _raw(page: Page) -> Page:
    """Take all of a TIFF page's samples as pixels, laid out as in the file."""
    samples = samples_of(page)
    samples = np.moveaxis(samples, 2, 0) if storage_of(page).is_planar else samples
    return replace(page, pixels=samples, alpha=None)


def _from_raw(pixels: np.ndarray, page: Page) -> Page:
    """Undo `_raw` for new pixels."""
    samples = np.moveaxis(pixels, 0, 2) if storage_of(page).is_planar else pixels
    if page.alpha is None:
        return replace(page, pixels=samples)
    pixels, alpha = np.split(samples, [-page.alpha.shape[2]], axis=2)
    return replace(page, pixels=pixels.reshape(page.pixels.shape), alpha=alpha)


def _masked(page: Page, masks: Sequence[Page]) -> np.ndarray:
    pixels = masked(page.pixels, storage_of(page).nodata)
    for mask in (other.pixels for other in masks):
        if mask.shape in (pixels.shape, pixels.shape[:2]) and not mask.all():
            holes = (np.atleast_3d(mask) if pixels.ndim > 2 else mask) == 0
            pixels = np.ma.masked_where(np.broadcast_to(holes, pixels.shape), pixels)
    return pixels


def _stacks(
    pages: Sequence[Page], axes: str | None
) -> Iterator[tuple[list[int], Place]]:
    """Yield the pages of each stack, with the place of its first."""
    alone, found = Place(0, "", (), 0), dict[Place, list[tuple[int, int]]]()
    for i, page in enumerate(pages):
        place = storage_of(page).place
        if place and (axes or place.letters.strip("N")):
            found.setdefault(place._replace(number=0), []).append((place.number, i))
        elif storage_of(page).is_image:
            yield [i], alone
    for place, members in found.items():
        if len(members) == math.prod(place.shape):
            yield [i for _, i in sorted(members)], place
        else:  # the caller has taken some away
            yield from (([i], alone) for _, i in members)


def _layout(page: Page, place: Place, given: str) -> tuple[str, tuple[int, ...], bool]:
    """Return a stack's letters and shape, and whether it is made of `_raw` pages."""
    if place.declared and len(given) in (0, len(place.declared)):
        return given or place.letters, place.declared, True
    if not given:
        inner = page.axes or "YXC"[: page.pixels.ndim]
        outer = place.letters.replace("C", "N") if "C" in inner else place.letters
        return outer + inner, (*place.shape, *page.pixels.shape), False
    if page.axes is None and samples_of(page).ndim == 3:
        of_samples = given[-3:][0 if storage_of(page).is_planar else -1]
        if of_samples != "C":  # so its last sample is a plane, and is not alpha
            return given, (*place.shape, *_raw(page).pixels.shape), True
        if storage_of(page).is_planar:
            given = given[:-3] + given[-2:] + "C"
    return given, (*place.shape, *page.pixels.shape), False


def arrays_of(pages: Sequence[Page], axes: str | None = None) -> Iterator[Array]:
    """Yield what there is to denoise. ``axes`` names the dimensions as stored."""
    masks = [page for page in pages if not storage_of(page).is_image]
    for members, place in _stacks(pages, axes):
        first = pages[members[0]]
        storage = storage_of(first)
        given = check_axes(axes) if axes and not storage.is_overview else ""
        letters, shape, raw = _layout(first, place, given)
        parts = [_masked(_raw(pages[i]) if raw else pages[i], masks) for i in members]
        if any(map(np.ma.isMaskedArray, parts)):
            parts = [np.ma.asarray(part) for part in parts]
        values = (stack(parts) if len(parts) > 1 else parts[0]).reshape(shape)
        mosaic = storage.is_mosaic and "C" not in letters
        view = storage.directions or metadata_of(first).orientation
        yield Array(values, letters, members, raw, mosaic, view)


def _for_mosaic(estimator: BaseEstimator) -> BaseEstimator:
    """Wrap a denoiser in `Bayer`, unless the user has chosen a wrapper."""
    parts = estimator, *estimator.get_params().values()
    denoisers = [part for part in parts if isinstance(part, Denoiser)]
    if not denoisers or any(isinstance(part, Wrapper) for part in parts):
        return estimator
    sigma = denoisers[0].sigma
    return Bayer(configure(estimator, sigma=None), sigma=sigma)


def for_array(estimator: BaseEstimator, array: Array) -> BaseEstimator:
    """Return a copy of an estimator that takes the array."""
    estimator = _for_mosaic(clone(estimator)) if array.mosaic else clone(estimator)
    return configure(estimator, channel_axis="auto", axes=array.axes)


def transformed(
    pages: Sequence[Page], axes: str | None, transform: Callable[[Array], Pixels]
) -> tuple[Page, ...]:
    """Replace each of the `arrays_of` by what ``transform`` makes of it."""
    done = list(pages)
    for array in arrays_of(pages, axes):
        result = unmasked(transform(array))
        olds = [_raw(pages[i]) if array.raw else pages[i] for i in array.members]
        parts = result.reshape(-1, *olds[0].pixels.shape) if len(olds) > 1 else [result]
        for i, old, part in zip(array.members, olds, parts, strict=True):
            nodata = storage_of(old).nodata
            pixels = clear_of(nodata, part.reshape(old.pixels.shape), old.pixels)
            done[i] = (
                _from_raw(pixels, pages[i])
                if array.raw
                else replace(old, pixels=pixels)
            )
    return tuple(done)
