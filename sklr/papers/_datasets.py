"""The papers' images: where they lie in a data folder, and where they are published."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

_CC15_SCENES = [
    f"{camera}_{shot}"
    for camera in (
        "5dmark3_iso3200",
        "d600_iso3200",
        "d800_iso1600",
        "d800_iso3200",
        "d800_iso6400",
    )
    for shot in (1, 2, 3)
]
_KODAK_SCENES = [f"kodim{number:02}" for number in range(1, 25)]


class Dataset(NamedTuple):
    """A set of 8-bit images, numbered from 1."""

    title: str
    source: str
    folder: str
    scenes: list[str]
    #: PIL's name for its channels.
    mode: str
    #: Whether each scene is a noisy ``_real`` file and a clean ``_mean`` file.
    has_pairs: bool = False

    def paths(self, data: Path, number: int) -> list[Path]:
        """Return the clean image's file, and then the noisy one's if it has one."""
        endings = ["_mean", "_real"] if self.has_pairs else [""]
        scene = self.scenes[number - 1]
        return [data / self.folder / f"{scene}{ending}.png" for ending in endings]

    def check(self, data: Path, numbers: list[int]) -> None:
        """Refuse a data folder that lacks any of these images."""
        wanted = (path for number in numbers for path in self.paths(data, number))
        if missing := next((path for path in wanted if not path.is_file()), None):
            first, last = (self.paths(Path(), n)[-1] for n in (1, len(self.scenes)))
            twins = ", each beside its _mean.png" * self.has_pairs
            raise FileNotFoundError(
                f"{missing} is missing. It is from {self.title}, published at "
                f"{self.source}. The data folder must hold {first.as_posix()} to "
                f"{last.name}{twins}."
            )

    def read(self, data: Path, number: int) -> list[np.ndarray]:
        """Return the images of `paths`, as floats on the scale 0-255."""
        images = []
        for path in self.paths(data, number):
            with Image.open(path) as image:
                if image.mode.startswith(("I", "F")):
                    raise ValueError(f"{path} is not of 8 bits, as {self.title} is.")
                images.append(np.asarray(image.convert(self.mode), float))
        return images


KODAK = Dataset(
    "Kodak24", "https://r0k.us/graphics/kodak", "kodak24", _KODAK_SCENES, "RGB"
)
KODAK_VARYING = Dataset(
    "the DtNFM paper's Kodak crops with varying noise",
    "https://github.com/wangzhi-swu/DtNFM",
    "kodak24-varying",
    _KODAK_SCENES,
    "RGB",
    has_pairs=True,
)
CC15 = Dataset(
    "CC15 (Nam, Hwang, Matsushita and Kim, 2016)",
    "https://github.com/csjunxu/MCWNNM-ICCV2017",
    "cc15",
    _CC15_SCENES,
    "RGB",
    has_pairs=True,
)
SET12 = Dataset(
    "Set12",
    "https://github.com/cszn/DnCNN",
    "set12",
    [f"{number:02}" for number in range(1, 13)],
    "L",
)
