"""What a method is given: pixels in units of the noise, that noise, and a mask."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

#: The floor of `Scene.noise_map`, which keeps divisions by it finite.
MIN_NOISE_LEVEL = 0.02


class Noise(NamedTuple):
    """The part of a scene's noise that is the same all over the image."""

    #: Each channel's standard deviation, in the scene's units.
    sigma: np.ndarray
    #: The user's ``noise_scale``. The image's true noise is ``sigma`` over this.
    scale: float = 1
    #: Whether neighbouring pixels share noise, as a camera's do.
    correlated: bool = False
    #: The `NoiseModel` fields of the same names, where they are known.
    spectrum: np.ndarray | None = None
    directions: np.ndarray | None = None
    psd: np.ndarray | None = None

    def as_white(self) -> "Noise":
        return Noise(self.sigma, self.scale)


class Scene(NamedTuple):
    """A block of an image, centred, and scaled so that the noise is about one."""

    #: float32 ``[channel][plane][row][column]``. Only channels with noise are here,
    #: and only one plane unless the method takes stacks.
    planes: np.ndarray
    noise: Noise
    #: ``[plane][row][column]``: what multiplies `Noise.sigma`, if the noise varies.
    noise_map: np.ndarray | None = None
    #: True where ``planes`` holds a guess for a missing value, if any is missing.
    missing: np.ndarray | None = None

    @property
    def noise_levels(self) -> np.ndarray:
        """The noise at each value, as an array that broadcasts against the planes."""
        sigma = self.noise.sigma[:, None, None, None]
        return sigma if self.noise_map is None else sigma * self.noise_map

    def part(self, index: tuple[slice | np.ndarray, ...]) -> "Scene":
        """Return the scene at an index of its planes that keeps all the channels."""
        noise_map = None if self.noise_map is None else self.noise_map[index[1:]]
        missing = None if self.missing is None else self.missing[index]
        return Scene(self.planes[index], self.noise, noise_map, missing)

    def channel(self, c: int) -> "Scene":
        """Return the scene of one channel."""
        one = slice(c, c + 1)
        noise = self.noise._replace(sigma=self.noise.sigma[one])
        missing = None if self.missing is None else self.missing[one]
        return Scene(self.planes[one], noise, self.noise_map, missing)

    def with_unit_noise(self, planes: np.ndarray) -> "Scene":
        """Return the scene for mixtures of its channels that each have a sigma of 1."""
        noise = self.noise._replace(sigma=np.ones(len(planes), np.float32))
        return Scene(planes, noise, self.noise_map)


#: Turns the result for a transformed scene into that for the original one.
Undo = Callable[[np.ndarray], np.ndarray]


def unchanged(result: np.ndarray, /) -> np.ndarray:
    """Undo a transform that had nothing to do."""
    return result
