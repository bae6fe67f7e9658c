"""Clean scenes: float32 ``[row][column][3]``, between zero and one."""

import string
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data

Shape = tuple[int, int]

_BUNDLED = (
    "astronaut brick camera chelsea coffee coins grass gravel immunohistochemistry "
    "moon page retina rocket text cell"
)


def between(rng: Generator, low: float, high: float) -> float:
    """Draw a number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def blur(image: np.ndarray, width: float | tuple[float, float]) -> np.ndarray:
    """Blur ``[...][row][column][channel]``."""
    return ndimage.gaussian_filter(image, width, axes=(-3, -2), truncate=3)


def field(rng: Generator, shape: Shape, cells: int) -> np.ndarray:
    """Return a smooth ``[row][column][1]`` that spans zero to one."""
    coarse = Image.fromarray(rng.random((cells, cells), np.float32))
    smooth = np.asarray(coarse.resize(shape[::-1], Image.Resampling.BICUBIC))
    return ((smooth - smooth.min()) / np.ptp(smooth))[..., None]


def photographs() -> list[Image.Image]:
    """Return the photographs that scikit-image ships."""
    arrays = [getattr(data, name)() for name in _BUNDLED.split()]
    arrays.append(data.stereo_motorcycle()[0])
    return [Image.fromarray(array).convert("RGB") for array in arrays]


def _floats(picture: Image.Image) -> np.ndarray:
    return np.asarray(picture, np.float32) / 255


def _photograph(
    rng: Generator, shape: Shape, photos: Sequence[Image.Image]
) -> np.ndarray:
    photo = photos[int(rng.integers(len(photos)))]
    if rng.random() < 0.5:
        photo = photo.transpose(Image.Transpose(int(rng.integers(7))))
    step = 1.0 if rng.random() < 0.45 else between(rng, 0.2, 4)
    step = min(step, photo.height / shape[0], photo.width / shape[1])
    height, width = shape[0] * step, shape[1] * step
    top = int(rng.random() * max(photo.height - height, 0))
    left = int(rng.random() * max(photo.width - width, 0))
    box = left, top, min(left + width, photo.width), min(top + height, photo.height)
    how = Image.Resampling(int(rng.choice([1, 1, 3, 3, 2, 4] if step > 1 else [1, 3])))
    bands = [b.convert("F").resize(shape[::-1], how, box) for b in photo.split()]
    scene = np.dstack([np.asarray(band) for band in bands]).clip(0, 255) / 255
    if rng.random() < 0.4:
        scene = scene[..., rng.permutation(3)] * rng.uniform(0.6, 1, 3)
    if rng.random() < 0.35:
        scene = scene ** between(rng, 0.6, 3) * between(rng, 0.2, 1)
    return scene


def _colour(rng: Generator) -> tuple[int, ...]:
    grey = rng.random() < 0.4
    return tuple((rng.integers(256, size=1 if grey else 3) * np.ones(3, int)).tolist())


def _page(rng: Generator, shape: Shape) -> np.ndarray:
    """Text, charts and screens."""
    fine = int(rng.choice([1, 1, 2]))
    height, width = fine * shape[0], fine * shape[1]
    paper: tuple[int, ...] = (255,) * 3
    ink: tuple[int, ...] = (0,) * 3
    if rng.random() < 0.5:
        paper, ink = _colour(rng), _colour(rng)
    page = Image.new("RGB", (width, height), paper)
    pen, size = ImageDraw.Draw(page), int(between(rng, 7, 30) * fine)
    shapes = int(between(rng, 1, 60))
    for _ in range(shapes if rng.random() < 0.6 else 0):
        points = rng.random((int(between(rng, 2, 60)), 2)) * (width, height)
        box = np.sort(points[:2], axis=0).ravel().tolist()
        if (choice := rng.random()) < 0.4:
            points[:, 0].sort()
            pen.line(points.ravel().tolist(), _colour(rng), int(rng.integers(1, 4)))
        else:
            (pen.rectangle if choice < 0.75 else pen.ellipse)(box, _colour(rng))
    font, letters = ImageFont.load_default(size), list(string.printable[:70] + " " * 12)
    line = Image.new("L", (3 * width, 2 * size))
    words = "".join(rng.choice(letters, 6 * width // size))
    ImageDraw.Draw(line).text((0, 0), words, 255, font)
    for top in range(0, height, int(size * between(rng, 1, 4))):
        page.paste(ink, (-int(rng.integers(2 * width)), top), line)
    return _floats(page.reduce(fine))


def _specks(rng: Generator, shape: Shape) -> np.ndarray:
    """Stars, cells and filaments on a dark ground."""
    lit = rng.random((*shape, 1)) < between(rng, 3e-4, 0.05)
    light = np.where(lit, rng.lognormal(0, rng.uniform(0, 1), lit.shape), 0)
    if rng.random() < 0.4:
        ridges = field(rng, shape, int(rng.integers(4, 40)))
        light = light + np.exp(-(((ridges - 0.5) / between(rng, 0.01, 0.1)) ** 2))
        light *= field(rng, shape, 4)
    light = blur(light, between(rng, 0.7, 3))
    light *= between(rng, 0.2, 1.5) / (np.quantile(light, 0.999) + 1e-6)
    ground = rng.choice([0, 1]) * between(rng, 0.01, 0.3) * (1 + field(rng, shape, 3))
    return (light + ground) * rng.uniform(0.5, 1, 3)


def _pattern(rng: Generator, shape: Shape, tone: np.ndarray) -> np.ndarray:
    """Weaves, halftones, dithers and codes."""
    rows, columns = np.indices((*shape, 1))[:2]
    angle, pace = rng.choice([0, np.pi / 4, rng.random()]), between(rng, 0.5, 2.8)
    along = pace * (rows * np.cos(angle) + columns * np.sin(angle))
    across = pace * (rows * np.sin(angle) - columns * np.cos(angle))
    screen = (np.sin(along) + rng.choice([0, 1, 1]) * np.sin(across)) / 4
    if (choice := rng.random()) < 0.3:
        return tone * (1 + between(rng, 0.1, 1.5) * screen)
    if choice < 0.6:
        marks = (0.5 + (tone - 0.5 - screen) * between(rng, 2, 50)).clip(0, 1)
    elif choice < 0.72:
        dither = Image.fromarray((255 * tone).astype(np.uint8))
        few = dither.convert("1") if rng.random() < 0.5 else dither.convert("P")
        marks = _floats(few.convert("RGB"))
    else:
        side = rng.choice([2, 3, 4, between(rng, 1.5, 9)])
        cells = rng.random((*shape, rng.choice([1, 1, 3]))) < 0.5
        down = (rows[..., 0] / (side if rng.random() < 0.85 else np.inf)).astype(int)
        marks = cells[down, (columns[..., 0] / side).astype(int)] * np.ones(3)
    if rng.random() < 0.5:
        marks = blur(marks, rng.uniform(0.3, 0.8))
    return marks * np.ones(3) if rng.random() < 0.5 else 0.1 + marks * rng.random(3)


def _smooth(rng: Generator, shape: Shape) -> np.ndarray:
    """Flat fields, gradients, and phantoms of a few tones."""
    tones = field(rng, shape, int(rng.integers(2, 12)))
    if rng.random() < 0.5:
        steps = rng.random(8)[(tones * rng.uniform(1, 7.9)).astype(int)]
        tones = blur(steps, between(rng, 0.3, 3))
    return rng.uniform(0, 0.5, 3) + between(rng, 0.003, 0.5) * tones


def scene(
    rng: Generator, shape: Shape, photos: Sequence[Image.Image], odds: Sequence[float]
) -> np.ndarray:
    """Draw a scene, with these odds for each kind."""
    makers = [
        lambda: _photograph(rng, shape, photos),
        lambda: _page(rng, shape),
        lambda: _specks(rng, shape),
        lambda: _pattern(rng, shape, _photograph(rng, shape, photos)),
        lambda: _smooth(rng, shape),
    ]
    first, second = rng.choice(len(makers), 2, p=np.divide(odds, sum(odds)))
    picture = makers[first]()
    if rng.random() < 0.12:
        picture = np.where(field(rng, shape, 3) < 0.5, picture, makers[second]())
    return picture.clip(0, 1).astype(np.float32)
