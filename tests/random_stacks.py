"""Seeded stacks of every kind, each with a denoiser that suits its noise."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage import data

from sklr import FastDtNFM
from sklr.noise import Anscombe, Rician, Speckle

SIDE = 64
#: The axes, with the depths and the numbers of channels that each may have.
LAYOUTS = {
    "TYX": ((2, 3, 5, 8, 12, 26, 40), (1,)),
    "ZYX": ((2, 3, 5, 8, 12, 26), (1,)),
    "TYXC": ((2, 5, 8, 26), (2, 3)),
    "ZCYX": ((3, 8), (2, 3, 4, 8)),
    "CYX": ((1,), (5, 8, 12, 31)),
    "XYZT": ((2, 5), (8, 12)),
}
MOTIONS = "still", "drift", "pan", "fast", "cut", "unrelated", "flicker", "zoom"
NOISES = "white", "white", "photon", "correlated", "rician", "speckle"
WRAPPERS = {"photon": Anscombe, "rician": Rician, "speckle": Speckle}
PHOTOGRAPHS = data.camera(), data.astronaut()[..., 1], data.coffee()[..., 0]


class Stack(NamedTuple):
    noisy: np.ndarray
    clean: np.ndarray
    axes: str
    wrapper: type | None
    description: str

    def denoised(self, axes):
        method = FastDtNFM(axes=axes, n_jobs=1)
        return (self.wrapper(method) if self.wrapper else method).transform(self.noisy)

    def gain(self, axes):
        """Return by how many dB the error falls."""
        before, after = (
            np.mean((x - self.clean) ** 2) for x in (self.noisy, self.denoised(axes))
        )
        return 10 * np.log10(before / after)

    @property
    def separate_axes(self):
        """The axes by which each plane, and each of many bands, is an image alone."""
        is_colour = "C" in self.axes and self.noisy.shape[self.axes.index("C")] <= 4
        kept = "YXC" if is_colour else "YX"
        return "".join(a if a in kept else "N" for a in self.axes)


def choice(random, options):
    return options[random.integers(len(options))]


def scene(random):
    """Return a picture that is large enough to move across."""
    kind, side = random.integers(5), 4 * SIDE
    if kind == 0:
        spots = 4000.0 * (random.random((side, side)) < 0.01)
        return (20 + ndimage.gaussian_filter(spots, 1.4)).clip(0, 255)
    if kind == 1:
        return ndimage.gaussian_filter(150.0 * (random.random((side, side)) < 0.5), 3)
    photograph = choice(random, PHOTOGRAPHS)
    top, left = random.integers(np.subtract(photograph.shape, side))
    return photograph[top : top + side, left : left + side] * 0.9 + 10


def frames(random, count, motion, speed):
    first, second = scene(random), scene(random)
    for t in range(count):
        picture = second if motion == "cut" and t >= count / 2 else first
        picture = scene(random) if motion == "unrelated" else picture
        shift = SIDE + speed * t * {"drift": 0.3, "pan": 1, "fast": 4}.get(motion, 0)
        scale = 1 + 0.02 * t * (motion == "zoom")
        frame = ndimage.affine_transform(
            picture, np.eye(2) * scale, shift, (SIDE, SIDE), order=1, mode="mirror"
        )
        yield frame * (random.uniform(0.7, 1.1) if motion == "flicker" else 1)


def with_noise(random, clean, kind, sigma):
    """Add noise to ``[channel][plane][row][column]``. ``sigma`` broadcasts to that."""
    normal = random.normal(size=(2, *clean.shape))
    if kind == "photon":
        gain = sigma.mean() ** 2 / 100
        return gain * random.poisson(clean / gain)
    if kind == "rician":
        return np.hypot(clean + sigma.mean() * normal[0], sigma.mean() * normal[1])
    if kind == "speckle":
        looks = (100 / sigma.mean()) ** 2
        return clean * random.gamma(looks, 1 / looks, clean.shape)
    if kind == "correlated":
        normal = ndimage.gaussian_filter(normal, 0.7, axes=(3, 4))
    return clean + sigma * normal[0] / normal[0].std()


def random_stack(seed):
    random = np.random.default_rng(seed)
    axes = choice(random, list(LAYOUTS))
    depth, channels = (choice(random, sizes) for sizes in LAYOUTS[axes])
    motion, kind = choice(random, MOTIONS), choice(random, NOISES)
    speed = random.choice([-1, 1], 2) * random.permutation([1, random.random()])

    sources = choice(random, (1, 2, 3, channels))
    clean = np.array(
        [list(frames(random, depth, motion, speed)) for _ in range(sources)]
    )
    mixing = np.eye(channels)
    if sources != channels:
        mixing = random.dirichlet(np.ones(sources), channels)
        mixing *= random.uniform(0.6, 1, (channels, 1))
    clean = np.tensordot(mixing, clean, 1)

    sigma = np.full((channels, depth, 1, 1), random.choice([4, 8, 15, 25, 40.0]))
    change = choice(random, ("even", "even", "by plane", "by channel", "fading"))
    if change == "by plane":
        sigma *= np.geomspace(0.5, 1.5, depth)[:, None, None]
    elif change == "by channel":
        sigma *= random.uniform(0.5, 1.5, (channels, 1, 1, 1))
    elif change == "fading":
        clean *= np.geomspace(1, 0.3, depth)[:, None, None]
    noisy = with_noise(random, clean, kind, sigma)
    wrapper = WRAPPERS.get(kind) if kind == "rician" or random.random() < 0.7 else None

    letters = "TZYX" if axes == "XYZT" else "C" + ("T" if "T" in axes else "Z") + "YX"
    index = tuple(slice(None) if letter in axes else 0 for letter in letters)
    order = [[a for a in letters if a in axes].index(letter) for letter in axes]
    description = (
        f"{axes}, {depth} planes, {channels} channels of {sources} sources, {motion}, "
        f"{kind} {sigma.mean():.0f} {change}, {wrapper and wrapper.__name__}"
    )
    pair = (x[index].transpose(order) for x in (noisy, clean))
    return Stack(*pair, axes, wrapper, description)
