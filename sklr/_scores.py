"""The rows that comparisons and reproductions return."""

from typing import NamedTuple

#: A noise level that is added, perhaps by channel; None if the images have theirs.
Level = float | tuple[float, ...] | None


class Score(NamedTuple):
    """One row of a comparison.

    Attributes
    ----------
    noise : float, tuple of float or None
        The level that was added, or None if the images came with their noise.
    image : str or None
        The image's name, or None for the mean over all the images.
    method : str
        The denoiser's name.
    psnr, ssim : float
        As in `sklr.metrics`. SSIM is NaN for an image under 11 x 11 pixels.
    seconds : float
        The time of the call, by the clock.
    """

    noise: Level
    image: str | None
    method: str
    psnr: float
    ssim: float
    seconds: float


class _SpreadFields(NamedTuple):
    noise: Level
    image: str | None
    method: str
    psnr: float
    ssim: float
    seconds: float
    psnr_std: float
    ssim_std: float


class SpreadScore(_SpreadFields, Score):  # type: ignore[misc]
    """A `Score` that is a mean over draws of the noise, with their spread."""

    __slots__ = ()


class _ReproducedFields(NamedTuple):
    noise: Level
    image: str | None
    method: str
    psnr: float
    ssim: float
    seconds: float
    published: float
    published_ssim: float
    stopped_by_clean: bool


class ReproducedScore(_ReproducedFields, Score):  # type: ignore[misc]
    """A `Score` that we computed, with the paper's figures beside it.

    Attributes
    ----------
    noise, image, method, psnr, ssim, seconds
        As in `Score`. The image's name is its number.
    published, published_ssim : float
        The paper's PSNR and SSIM for the same images, or NaN if it gives none.
    stopped_by_clean : bool
        Whether the clean image chose the last pass, which no user could do.
    """

    __slots__ = ()
