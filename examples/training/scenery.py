"""Clean scenes: float32 ``[row][column][3]``, between zero and one."""

import string
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from sklr.noise._estimate.tiles import TILE

Shape = tuple[int, int]
#: 8-bit ``[row][column][3]``.
Photos = Sequence[np.ndarray]


def between(rng: Generator, low: float, high: float) -> float:
    """Draw a number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def one_of(rng: Generator, *choices: float) -> float:
    return choices[rng.integers(len(choices))]


def blur(image: np.ndarray, width: float | tuple[float, float]) -> np.ndarray:
    """Blur ``[...][row][column][channel]``."""
    return ndimage.gaussian_filter(image, width, axes=(-3, -2), truncate=3.5)


def field(rng: Generator, shape: Sequence[int], cells: int) -> np.ndarray:
    """Return a smooth ``[row][column][1]`` that spans zero to one."""
    coarse = Image.fromarray(rng.random((cells, cells), np.float32))
    smooth = np.asarray(coarse.resize((shape[1], shape[0]), Image.Resampling.BICUBIC))
    return ((smooth - smooth.min()) / np.ptp(smooth))[..., None]


def _floats(picture: Image.Image | np.ndarray) -> np.ndarray:
    return np.asarray(picture, np.float32) / 255


def _crop(rng: Generator, photo: np.ndarray, shape: Shape, step: float) -> np.ndarray:
    """Cut out a scene whose pixels lie ``step`` of the photograph's apart."""
    step = min(step, len(photo) / shape[0], photo.shape[1] / shape[1])
    height, width = (max(int(n * step), 2) for n in shape)
    top = rng.integers(len(photo) - height + 1)
    left = rng.integers(photo.shape[1] - width + 1)
    if rng.random() < 0.3:  # in step with the blocks of an earlier compression
        top, left = top // 8 * 8, left // 8 * 8
    part = _floats(photo[top : top + height, left : left + width])
    if step == 1:
        return part
    how = Image.Resampling(one_of(rng, 1, 1, 3, 3, 2, 4) if step > 1 else 3)
    bands = (Image.fromarray(part[..., c]).resize(shape[::-1], how) for c in range(3))
    return np.dstack([np.asarray(band) for band in bands]).clip(0, 1)


def _busyness(scene: np.ndarray) -> float:
    return float(np.median(np.abs(np.diff(scene[::4, :, 1]))))


def photograph(rng: Generator, shape: Shape, photos: Photos) -> np.ndarray:
    photo = photos[rng.integers(len(photos))]
    step = 1 if rng.random() < 0.55 else between(rng, 0.3, 3.5)
    if step == 1 and rng.random() < 0.45:  # as in the sample of a large picture
        rows, columns = (-(-n // TILE) for n in shape)
        tiles = [_crop(rng, photo, (TILE, TILE), 1) for _ in range(rows * columns)]
        lattice = np.reshape(tiles, (rows, columns, TILE, TILE, 3)).swapaxes(1, 2)
        scene = lattice.reshape(rows * TILE, -1, 3)[: shape[0], : shape[1]]
    else:
        scene = _crop(rng, photo, shape, step)
    if rng.random() < 0.3:
        scene = scene[..., rng.permutation(3)] * rng.uniform(0.6, 1, 3)
    if rng.random() < 0.3:
        scene = scene ** between(rng, 0.6, 3) * between(rng, 0.2, 1)
    return scene


def texture(rng: Generator, shape: Shape, photos: Photos) -> np.ndarray:
    """The busiest of some crops: grass, gravel and fur, which pass for noise."""
    some = (photos[i] for i in rng.integers(len(photos), size=6))
    if rng.random() < 0.6:
        return max((_crop(rng, photo, shape, 1) for photo in some), key=_busyness)
    step = between(rng, 1.1, 2.2)
    larger = int(shape[0] * step), int(shape[1] * step)
    crop = max((_crop(rng, photo, larger, 1) for photo in some), key=_busyness)
    return _crop(rng, 255 * crop, shape, step)


def _colour(rng: Generator) -> tuple[int, ...]:
    grey = rng.random() < 0.4
    return tuple((rng.integers(256, size=1 if grey else 3) * np.ones(3, int)).tolist())


def page(rng: Generator, shape: Shape, photos: Photos = ()) -> np.ndarray:
    """Text, charts and screens."""
    fine = int(one_of(rng, 1, 1, 2))
    height, width = fine * shape[0], fine * shape[1]
    paper: tuple[int, ...] = (255,) * 3
    ink: tuple[int, ...] = (0,) * 3
    if rng.random() < 0.5:
        paper, ink = _colour(rng), _colour(rng)
    sheet = Image.new("RGB", (width, height), paper)
    pen, size = ImageDraw.Draw(sheet), int(between(rng, 7, 30) * fine)
    shapes = int(between(rng, 1, 60))
    for _ in range(shapes if rng.random() < 0.5 else 0):
        points = rng.random((int(between(rng, 2, 60)), 2)) * (width, height)
        box = np.sort(points[:2], axis=0).ravel().tolist()
        if (choice := rng.random()) < 0.4:
            points[:, 0].sort()
            pen.line(points.ravel().tolist(), _colour(rng), int(rng.integers(1, 4)))
        else:
            (pen.rectangle if choice < 0.75 else pen.ellipse)(box, _colour(rng))
    font, letters = ImageFont.load_default(size), list(string.printable[:70] + " " * 12)
    line = Image.new("L", (2 * width, 2 * size))
    words = "".join(rng.choice(letters, 4 * width // size))
    ImageDraw.Draw(line).text((0, 0), words, 255, font)
    for top in range(0, height, int(size * (1 + 3 * rng.random() ** 3))):
        sheet.paste(ink, (-int(rng.integers(width)), top), line)
    return _floats(sheet.reduce(fine))


def specks(rng: Generator, shape: Shape, photos: Photos) -> np.ndarray:
    """Stars, cells and filaments on a dark ground."""
    lit = rng.random((*shape, 1)) < between(rng, 3e-4, 0.03)
    light = np.where(lit, rng.lognormal(0, rng.uniform(0, 1), lit.shape), 0)
    if rng.random() < 0.4:
        ridges = field(rng, shape, int(rng.integers(4, 40)))
        light = light + np.exp(-(((ridges - 0.5) / between(rng, 0.01, 0.1)) ** 2))
        light *= field(rng, shape, 4)
    light = blur(light, between(rng, 0.7, 3))
    light *= between(rng, 0.2, 1.5) / (np.quantile(light, 0.999) + 1e-6)
    ground = one_of(rng, 0, between(rng, 0.01, 0.3)) * (1 + field(rng, shape, 3))
    return (light + ground) * rng.uniform(0.5, 1, 3)


def crowd(rng: Generator, shape: Shape, photos: Photos) -> np.ndarray:
    """Spots or pores so many that they merge, perhaps with their ground cut off."""
    lit = rng.random((*shape, 1)) < between(rng, 0.008, 0.22)
    heights = rng.lognormal(0, one_of(rng, 0, 0, 0.3), lit.shape)
    light = blur(lit * heights, between(rng, 0.75, 2.8))
    light -= one_of(rng, 0, 0, 0.5, 1) * rng.random() * light.mean()
    light = (light * between(rng, 0.4, 1.6) / (light.max() + 1e-9)).clip(0, 1)
    light = 1 - light if rng.random() < 0.25 else light + one_of(rng, 0, 0, 0.1)
    return light * rng.uniform(0.6, 1, 3)


def particles(rng: Generator, shape: Shape, photos: Photos) -> np.ndarray:
    """Packed grains or fine particles on a surface, as an electron microscope sees."""
    if rng.random() < 0.45:
        radius, chance = between(rng, 0.6, 1.8), rng.random((*shape, 1))
        apart = chance == ndimage.maximum_filter(chance, 2 * round(1.3 * radius) + 1)
        apart &= rng.random(apart.shape) < rng.uniform(0.2, 1)
        dots = blur(apart * rng.lognormal(0, 0.3, apart.shape), radius)
        dots *= between(rng, 0.1, 0.6) / (dots.max() + 1e-9) * one_of(rng, 1, 1, -0.5)
        surface = blur(photograph(rng, shape, photos).mean(axis=2, keepdims=True), 1)
        cover = 0.3 + 0.7 * field(rng, shape, 4)
        return (0.2 + between(rng, 0.1, 0.7) * surface + dots * cover) * np.ones(3)
    radius = between(rng, 1.5, 9)
    sheet = Image.new("L", (2 * shape[1], 2 * shape[0]), int(rng.integers(90)))
    count = int(min(shape[0] * shape[1] / radius**2 * between(rng, 0.08, 0.8), 1500))
    centres = rng.random((count, 2)) * sheet.size
    radii = 2 * radius * rng.lognormal(0, one_of(rng, 0.1, 0.5), count)
    tones = rng.normal(160, between(rng, 5, 50), count).clip(30, 255)
    pen, rim = ImageDraw.Draw(sheet), one_of(rng, 0.4, 1, 1.4)
    for (x, y), r, tone in zip(centres, radii, tones, strict=True):
        pen.ellipse((x - r, y - r, x + r, y + r), int(tone), int(tone * rim), 2)
    grains = blur(_floats(sheet.reduce(2))[..., None], radius * between(rng, 0.1, 0.4))
    return grains * rng.uniform(0.6, 1, 3)


def _wave(rng: Generator, shape: Shape, angle: float, period: float) -> np.ndarray:
    """Return the phase of a wave, which may be bent."""
    rows, columns = np.indices((*shape, 1), np.float32)[:2]
    along = rows * float(np.cos(angle)) + columns * float(np.sin(angle))
    bend = one_of(rng, 0, 0, 0, between(rng, 1, 100)) * field(rng, shape, 3)
    return 2 * np.pi * along / period + bend + rng.uniform(0, 7)


def fringes(rng: Generator, shape: Shape, photos: Photos) -> np.ndarray:
    """Interference, structured light, weaves, zone plates and lattices of atoms."""
    angle = one_of(rng, 0, np.pi / 4, rng.uniform(0, 3), rng.uniform(0, 3))
    tone = photograph(rng, shape, photos)
    if (choice := rng.random()) < 0.65:
        period = between(rng, 2.2, 10)
        screen = np.cos(_wave(rng, shape, angle, period))
        if rng.random() < 0.3:
            screen = (screen + np.cos(_wave(rng, shape, angle + np.pi / 2, period))) / 2
        tone = 0.03 + blur(tone, one_of(rng, 0, 0.7, 1.5))
        return tone * (1 + min(between(rng, 0.15, 1.5), 1) * screen) / 2
    if choice < 0.72:
        rows, columns = np.indices((*shape, 1))[:2] - rng.uniform(-50, 150)
        rings = np.cos((rows**2 + columns**2) / between(rng, 80, 600))
        return 0.5 + rng.uniform(0.1, 0.5, 3) * rings
    period, turn = between(rng, 4, 22), one_of(rng, np.pi / 2, np.pi / 3)
    first, second = (_wave(rng, shape, angle + k * turn, period) for k in (0, 1))
    atoms = sum(
        rng.uniform(0.3, 1)
        * np.exp(between(rng, 0.7, 4) * (np.cos(first + a) + np.cos(second + b) - 2))
        for a, b in rng.uniform(0, 7, (rng.integers(1, 4), 2))
    )
    thickness = 1 - rng.random() * field(rng, shape, 4)
    return (between(rng, 0.03, 0.5) + 0.6 * atoms) * thickness * np.ones(3)


def pattern(rng: Generator, shape: Shape, photos: Photos) -> np.ndarray:
    """Halftones, dithers, codes and wallpapers."""
    tone = photograph(rng, shape, photos)
    if (choice := rng.random()) < 0.3:
        angle, period = one_of(rng, 0, np.pi / 4, rng.random()), between(rng, 2.5, 12)
        waves = (_wave(rng, shape, angle + k * np.pi / 2, period) for k in (0, 1))
        screen = sum(map(np.sin, waves)) / 4
        marks = (0.5 + (tone - 0.5 - screen) * between(rng, 2, 200)).clip(0, 1)
    elif choice < 0.5:
        dither = Image.fromarray((255 * tone).astype(np.uint8))
        few = dither.convert("1") if rng.random() < 0.6 else dither.convert("P")
        marks = _floats(few.convert("RGB"))
    elif choice < 0.65:
        side = int(rng.integers(2, 13))
        motif = rng.random((side, side, int(one_of(rng, 1, 3))))
        return np.tile(motif, (shape[0], shape[1] // side + 1, 1))[
            : shape[0], : shape[1]
        ] * np.ones(3)
    else:
        side = one_of(rng, 1, 1, 2, 3, 4, between(rng, 1.5, 9), between(rng, 9, 30))
        cells = rng.random((*shape, int(one_of(rng, 1, 1, 3)))) < 0.5
        rows, columns = (np.indices(shape) / side).astype(int)
        marks = cells[rows * (rng.random() < 0.85), columns] * np.ones(3)
    if rng.random() < 0.4:
        marks = blur(marks, rng.uniform(0.3, 0.8))
    return marks if rng.random() < 0.5 else 0.1 + marks * rng.random(3)


def smooth(rng: Generator, shape: Shape, photos: Photos) -> np.ndarray:
    """Flat fields, ramps, and phantoms of a few tones."""
    tones = field(rng, shape, int(rng.integers(2, 12)))
    if (choice := rng.random()) < 0.55:
        steps = rng.random(8)[(tones * rng.uniform(1, 7.9)).astype(int)]
        tones = blur(steps, one_of(rng, 0, between(rng, 0.3, 3)))
        if rng.random() < 0.4:  # on black
            return (tones - rng.uniform(0, 0.4)) * rng.uniform(0.5, 1.5, 3)
    elif choice < 0.7:
        tones = np.tensordot(rng.random(2), np.indices((*shape, 1))[:2], 1) / max(shape)
    return rng.uniform(0, 0.5, 3) + between(rng, 0.003, 0.5) * tones


Maker = Callable[[Generator, Shape, Photos], np.ndarray]


def draw_scene(
    rng: Generator, shape: Shape, photos: Photos, odds: Mapping[Maker, float]
) -> np.ndarray:
    """Draw a scene, with these odds for each kind."""
    makers, shares = list(odds), np.divide(list(odds.values()), sum(odds.values()))

    def one() -> np.ndarray:
        return makers[rng.choice(len(makers), p=shares)](rng, shape, photos)

    scene = one()
    if (choice := rng.random()) < 0.1:
        scene = np.where(field(rng, shape, 3) < 0.5, scene, one())
    elif choice < 0.14:  # channels that share nothing, as a microscope's may
        scene = np.dstack([scene[..., 0], one()[..., 1], one()[..., 2]])
    return scene.clip(0, 1).astype(np.float32)
