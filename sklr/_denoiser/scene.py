"""What a method is given: pixels in units of the noise, and facts about the image."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from .._arrays.axes import MANY_BANDS
from .._run.workers import Workers
from ..patches._motion import Motion

#: The lowest level that methods are told of, relative to the image's usual noise.
FAINTEST = 0.02
#: From this many frames on, a movie is worth denoising along all its time.
_LONG = 24
#: Channels count as equally noisy if their levels are within this ratio.
_EQUAL = 1.1


class Likeness(Enum):
    """How the planes of a stack relate to their neighbours."""

    #: Frames that differ by little but their noise.
    STILL = auto()
    #: As alike as neighbouring pixels are, as in an evenly sampled volume.
    CLOSE = auto()
    #: Alike, but further apart: thick slices, or a video with slow motion.
    SIMILAR = auto()
    #: Alike only along their motion, which is fast.
    MOVING = auto()
    UNRELATED = auto()
    #: They share their noise, which a patch across them would take for signal.
    COPIES = auto()

    @property
    def allows_deep_patches(self) -> bool:
        return self not in (Likeness.UNRELATED, Likeness.COPIES)


class Scene(NamedTuple):
    """A block of an image, centred, and scaled so that the noise is about one."""

    #: float32 ``[channel][plane][row][column]``. Only channels with noise are here,
    #: and only one plane unless the method takes stacks.
    planes: np.ndarray
    #: Each channel's noise; their root mean square is one.
    sigma: np.ndarray
    #: ``[plane][row][column]``: what multiplies ``sigma``, if the noise varies.
    level: np.ndarray | None
    #: Whether the noise is a camera's, not white.
    correlated: bool
    #: Its `NoiseModel.spectrum`, if that is known.
    spectrum: np.ndarray | None
    #: The noise as if the picture had the usual contrast of an 8-bit photograph.
    sigma_255: float
    #: The covariance between channels of the whole image's fine detail.
    detail: np.ndarray
    #: The same at quarter size, where strong noise hides less.
    coarse_detail: np.ndarray
    likeness: Likeness
    #: What the planes and the channels are: "T" if that is time.
    along: tuple[str, str] = ("", "")
    #: ``[plane][row][column]``: False where no channel has data, if there are holes.
    known: np.ndarray | None = None
    #: The motion between the planes, once it has been found, if there is any.
    motion: Motion | None = None
    #: How often the planes have been halved.
    halvings: int = 0
    #: A first result for the last few channels, if a smaller size has given one.
    pilot: np.ndarray | None = None
    #: The `NoiseModel.directions` of the spectrum, if they are known.
    directions: np.ndarray | None = None
    #: The user's ``noise_scale``. The image's true noise is ``levels`` over this.
    noise_scale: float = 1
    #: The `NoiseModel.psd`, if that is known.
    psd: np.ndarray | None = None
    #: Whether a rough result will do, as in the early rounds of a loop.
    is_rough: bool = False

    @property
    def levels(self) -> np.ndarray:
        """The noise at each value, as an array that broadcasts against the planes."""
        sigma = self.sigma[:, None, None, None]
        return sigma if self.level is None else sigma * self.level

    @property
    def has_equal_channels(self) -> bool:
        return bool(self.sigma.max() < _EQUAL * self.sigma.min())

    @property
    def is_stack(self) -> bool:
        """Whether it has several planes, or many bands."""
        return self.planes.shape[1] > 1 or len(self.planes) >= MANY_BANDS

    @property
    def is_long_movie(self) -> bool:
        return self.along[0] == "T" and self.planes.shape[1] >= _LONG

    def part(self, index: tuple[slice | np.ndarray, ...]) -> "Scene":
        """Return the scene at an index of its planes that keeps all the channels."""
        level, known = (
            None if x is None else x[index[1:]] for x in (self.level, self.known)
        )
        return self._replace(planes=self.planes[index], level=level, known=known)

    def channel(self, c: int) -> "Scene":
        """Return the scene of one channel."""
        one = slice(c, c + 1)
        return self._replace(
            planes=self.planes[one],
            sigma=self.sigma[one],
            detail=self.detail[one, one],
            coarse_detail=self.coarse_detail[one, one],
        )


#: Returns the denoised planes, and leaves the scene as it is.
Method = Callable[[Scene, Workers], np.ndarray]
#: Turns the result for a transformed scene into that for the original one.
Undo = Callable[[np.ndarray], np.ndarray]


def unchanged(result: np.ndarray) -> np.ndarray:
    """Undo a transform that had nothing to do."""
    return result
