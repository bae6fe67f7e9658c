"""Drawing pictures with their noise: which source, on which scene, and what follows."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import camera
import numpy as np
import scenery
import sources
import tomography
from numpy.random import Generator
from PIL import Image
from scenery import Maker, Photos, Shape, between, draw_scene, field, one_of
from skimage import data

_BUNDLED = (
    "astronaut brick camera chelsea coffee coins grass gravel immunohistochemistry "
    "moon page retina rocket text cell"
)
#: One photograph and one real pair of this many are kept for validation.
_HELD_OUT = 15
#: The pixels around a picture that are cut off, so that no filter's edge shows.
_MARGIN = 8


class Material(NamedTuple):
    """What pictures are drawn from."""

    photos: Photos
    #: 8-bit pairs from cameras.
    real: Sequence[np.ndarray] = ()


def _rgb(picture: Path | np.ndarray) -> np.ndarray:
    opener = Image.open if isinstance(picture, Path) else Image.fromarray
    return np.asarray(opener(picture).convert("RGB"))


def bundled_photographs() -> list[np.ndarray]:
    """Return the photographs that scikit-image ships."""
    return [_rgb(getattr(data, name)()) for name in _BUNDLED.split()]


def read_material(folder: Path, validation: bool) -> Material:
    """Read what may be fitted on. Half of Kodak and of SIDD is left for scoring."""
    kodak = sorted(folder.glob("kodak24/*.png"))[::2]
    photos = [*kodak, *sorted((folder / "scenes").iterdir())]
    noisy = sorted(folder.glob("sidd/*_real.*"))[:40]
    noisy += sorted(folder.glob("polyu/*_real.*"))

    def part(paths: list[Path]) -> list[Path]:
        return [p for i, p in enumerate(paths, 1) if (i % _HELD_OUT == 0) == validation]

    means = (p.with_name(p.name.replace("_real.", "_mean.")) for p in part(noisy))
    real = [np.stack([*map(_rgb, p)]) for p in zip(part(noisy), means, strict=True)]
    bundled = [] if validation else bundled_photographs()
    return Material([*bundled, *map(_rgb, part(photos))], real)


#: The odds of each kind of scene.
ANYTHING: dict[Maker, float] = {
    scenery.photograph: 5.5,
    scenery.texture: 1.5,
    scenery.page: 1.1,
    scenery.specks: 0.6,
    scenery.crowd: 0.4,
    scenery.particles: 0.4,
    scenery.fringes: 0.4,
    scenery.pattern: 0.6,
    scenery.smooth: 0.8,
}
#: Scenes that pass for noise, which must be seen without any too.
DECEPTIVE = ANYTHING | {
    scenery.photograph: 4.5,
    scenery.texture: 4,
    scenery.crowd: 1.8,
    scenery.pattern: 1.3,
}
PHOTOGRAPHS = ANYTHING | {scenery.photograph: 22, scenery.texture: 3, scenery.crowd: 0}
MICROGRAPHS: dict[Maker, float] = {
    scenery.photograph: 3.5,
    scenery.specks: 3.5,
    scenery.crowd: 0.7,
    scenery.particles: 1.2,
    scenery.fringes: 1.5,
    scenery.smooth: 0.7,
}
DETAILED: dict[Maker, float] = {
    scenery.crowd: 4,
    scenery.fringes: 4,
    scenery.particles: 2,
}
FIELDS: dict[Maker, float] = {
    scenery.photograph: 5,
    scenery.specks: 1,
    scenery.smooth: 2,
}


class Source(NamedTuple):
    """A source of noise, how often it is drawn, and the chances of what may follow."""

    odds: float
    #: None for pairs that are not made from a scene alone.
    make: Callable[[Generator, np.ndarray], np.ndarray] | None
    scenes: Mapping[Maker, float]
    #: Whether pixels and channels have independent noise, until they are processed.
    white: bool = False
    grey: float = 0.35
    rounded: float = 0.5
    retouched: float = 0
    resized: float = 0
    jpeg: float = 0


SOURCES = {
    "none": Source(
        19, sources.none, DECEPTIVE, grey=0.45, rounded=0.8,
        retouched=0.1, resized=0.12, jpeg=0.35,
    ),
    "gaussian": Source(
        19, sources.gaussian, ANYTHING, white=True,
        retouched=0.02, resized=0.08, jpeg=0.15,
    ),
    "faint": Source(5, sources.faint, DECEPTIVE, white=True, grey=0.65, rounded=0.6),
    "beside detail": Source(
        6.5, sources.beside_detail, DETAILED, white=True, grey=0.75, rounded=0.3
    ),
    "patchy": Source(3, sources.patchy, PHOTOGRAPHS, white=True, grey=0.2, rounded=0.7),
    "counted": Source(
        7, sources.counted, MICROGRAPHS, white=True, grey=0.55, rounded=0.3,
        resized=0.05, jpeg=0.05,
    ),
    "linear": Source(4, sources.linear, PHOTOGRAPHS, white=True, grey=0.2, rounded=0),
    "scanned": Source(
        3.5, sources.scanned, MICROGRAPHS, white=True, grey=0.9, rounded=0.8
    ),
    "registered": Source(1.5, sources.registered, FIELDS, grey=0.9, rounded=0.8),
    "stabilised": Source(
        1, sources.stabilised, MICROGRAPHS, white=True, grey=0.8, rounded=0, resized=0.2
    ),
    "magnitude": Source(1, sources.magnitude, FIELDS, white=True, grey=1, resized=0.35),
    "mosaic": Source(2.5, sources.mosaic, PHOTOGRAPHS, white=True, grey=1, rounded=0.2),
    "fine speckle": Source(1, sources.fine_speckle, FIELDS, white=True, grey=1),
    "wide speckle": Source(2.5, sources.wide_speckle, FIELDS, grey=1),
    "grain": Source(
        10, sources.grain, ANYTHING | {scenery.crowd: 0}, grey=0.45,
        retouched=0.05, resized=0.05, jpeg=0.15,
    ),
    "ramp": Source(2, sources.ramp_filtered, PHOTOGRAPHS, grey=0.8, jpeg=0.05),
    "rendered": Source(1, sources.rendered, PHOTOGRAPHS, grey=0),
    "scan lines": Source(
        4, sources.scan_lines, MICROGRAPHS | {scenery.photograph: 7}, grey=0.9
    ),
    "camera": Source(
        19, camera.camera, PHOTOGRAPHS, grey=0.08, rounded=0.9,
        retouched=0.6, resized=0.12, jpeg=0.4,
    ),
    "real": Source(
        11, None, {scenery.photograph: 1}, grey=0.05, rounded=0.9,
        retouched=0.15, resized=0.07, jpeg=0.15,
    ),
    "ct": Source(5, None, FIELDS, grey=1, rounded=0),
}  # fmt: skip


class Picture(NamedTuple):
    """``[row][column][channel]``, with one, two or three channels."""

    noisy: np.ndarray
    clean: np.ndarray
    source: str
    white: bool
    retouched: bool


def _real_pair(rng: Generator, material: Material, shape: Shape) -> np.ndarray:
    pair = material.real[rng.integers(len(material.real))]
    top, left = rng.integers(np.maximum(np.subtract(pair.shape[1:3], shape), 0) + 1)
    part = pair[:, top : top + shape[0], left : left + shape[1]]
    return part[..., :: one_of(rng, 1, -1)] / np.float32(255)


def _exposed(rng: Generator, material: Material, name: str, shape: Shape) -> np.ndarray:
    """Return a pair, before anything is done to it."""

    def scene(shape: Shape) -> np.ndarray:
        return draw_scene(rng, shape, material.photos, SOURCES[name].scenes)

    if make := SOURCES[name].make:
        return make(rng, scene(shape))
    if name == "ct":
        return tomography.slice_of(rng, scene((tomography.SIDE, tomography.SIDE)))
    pair = _real_pair(rng, material, shape)
    if rng.random() < 0.45:
        return sources.transplanted(rng, pair, scene(pair.shape[1:3]))
    return pair


def _deface(rng: Generator, pair: np.ndarray) -> None:
    """Add what is not noise, and must not be taken for it or for its absence."""
    low, span, shape = pair.min(), np.ptp(pair), pair.shape[1:3]
    if rng.random() < 0.07:  # bars and masks
        tone = low + span * one_of(rng, 0, 0, 1, rng.random(), -0.3, 1.5)
        if rng.random() < 0.5:
            pair[:, : int(rng.uniform(0.1, 0.7) * shape[0])] = tone
        else:
            pair[:, field(rng, shape, 3)[..., 0] < rng.uniform(0.2, 0.6)] = tone
    if rng.random() < 0.04 and (rows := int(shape[0] * rng.uniform(0.08, 0.3))):
        caption = scenery.page(rng, shape)[:rows, :, : pair.shape[3]]
        pair[:, -rows:] = low + span * caption
    if rng.random() < 0.06:  # hot and dead pixels
        height = one_of(rng, 0, 1, 1, between(rng, 1, 100))
        pair[:, rng.random(pair.shape[1:]) < between(rng, 2e-4, 5e-3)] = (
            low + span * height
        )
    if pair.shape[3] > 1 and rng.random() < 0.02:  # a channel that is a mask
        mask = field(rng, shape, int(rng.integers(2, 9)))[..., 0] > 0.5
        pair[..., rng.integers(pair.shape[3])] = low + span * mask
    if pair.shape[3] > 1 and rng.random() < 0.02:  # channels in other units
        pair *= np.exp(rng.normal(0, 1.5, pair.shape[3]))


def draw_picture(rng: Generator, material: Material, shape: Shape) -> Picture:
    """Draw a picture of that shape. A CT slice may be whole, and so larger."""
    names = [name for name in SOURCES if material.real or name != "real"]
    odds = np.array([SOURCES[name].odds for name in names])
    name = names[rng.choice(len(names), p=odds / odds.sum())]
    source = SOURCES[name]
    retouched, resized, jpeg, grey, rounded = rng.random(5) < (
        source.retouched,
        source.resized,
        source.jpeg,
        source.grey,
        source.rounded,
    )
    room = shape[0] + _MARGIN, shape[1] + _MARGIN
    larger = room[0] * 5 // 4, room[1] * 5 // 4
    pair = _exposed(rng, material, name, larger if resized else room)
    if retouched:
        pair = camera.retouch(rng, pair)
    if grey and name in ("none", "camera", "real"):
        pair = pair.mean(axis=3, keepdims=True)
    elif grey:
        pair = pair[..., :1]
    if resized:
        pair = camera.resize(rng, pair, room)
    if jpeg or rounded:
        pair = camera.store(rng, pair, jpeg)
    if name != "ct" or rng.random() < 0.4:
        # Whole pictures keep the grid of a JPEG, and crops do not.
        top, left = rng.integers(np.subtract(pair.shape[1:3], shape) + 1)
        if name != "ct" and rng.random() < 0.5:
            top = left = 0
        pair = pair[:, top : top + shape[0], left : left + shape[1]]
    pair = np.array(pair[..., : 2 if rng.random() < 0.04 else 3], np.float32)
    _deface(rng, pair)
    noisy, clean = pair
    white = source.white and not (retouched or resized or jpeg)
    return Picture(
        noisy, noisy if name == "none" else clean, name, white, bool(retouched)
    )
