"""Point spread functions (PSFs), and the step towards blurred data."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.sparse.linalg import LinearOperator, cg

from .._arrays.images import Outline
from .._denoiser.scene import Scene
from ..noise._psd import variances_in

#: A Gaussian PSF is cut off this many widths from its centre.
_REACH = 3.5
#: The steps of conjugate gradients that improve the unseen values in each round.
_CG_STEPS = 9
#: No frequency is trusted as if it had under this share of the noise's variance.
_MIN_VARIANCE_SHARE = 0.05


def checked_psf(psf: ArrayLike | None) -> np.ndarray:
    """Return a PSF as an array with a sum of one. A number is a Gaussian's width."""
    if psf is None:
        raise ValueError("psf must be given: an array, or the width of a Gaussian.")
    if isinstance(psf, Real):
        if not 0 < float(psf) < 1000:
            raise ValueError(f"psf must be a width above 0 and under 1000, not {psf}.")
        reach = int(np.ceil(_REACH * float(psf)))
        bell = np.exp(-((np.arange(-reach, reach + 1) / float(psf)) ** 2) / 2)
        psf = np.outer(bell, bell)
    values = np.asarray(psf)
    if values.dtype.kind not in "biuf":
        raise TypeError(f"psf must hold real numbers, not {values.dtype}.")
    if not values.size:
        raise ValueError("psf must not be empty.")
    if values.ndim not in (2, 3):
        raise ValueError(
            f"psf must have 2 dimensions, or 3 for a volume, not the shape "
            f"{values.shape}. A blur along the rows has the shape (1, n)."
        )
    if not np.isfinite(values).all():
        raise ValueError("psf must be finite, but it has NaN or infinity.")
    if not (total := values.sum(dtype=float)) > 1e-6 * np.abs(values * 1.0).sum():
        raise ValueError(f"psf must have a sum above zero, not {total:g}.")
    return values / total


def oriented(psf: np.ndarray, outline: Outline) -> np.ndarray:
    """Return a checked PSF as ``[plane][row][column]``, if it fits the image."""
    letters = [
        a for a in outline.axes.letters if a in "YX" or (a == "Z" and psf.ndim == 3)
    ]
    if len(letters) < psf.ndim or (psf.ndim == 3 and outline.axes.depth != "Z"):
        raise ValueError(
            f"psf has shape {psf.shape}, but the image is not a volume. Give one 2-D "
            "PSF for all the channels, or name the axes, as in axes='ZYX'."
        )
    inner = psf.transpose([letters.index(a) for a in "ZYX" if a in letters])
    inner = inner.reshape(-1, *inner.shape[-2:])
    if np.greater(inner.shape, outline.shape[:3]).any():
        sizes = dict(zip(outline.axes.letters, outline.array_shape, strict=True))
        raise ValueError(
            f"psf has shape {psf.shape}, which is larger than the image's "
            f"{tuple(sizes[a] for a in letters)}."
        )
    return inner


class Blurred:
    """A blurred scene, on a canvas that has room for what lies beyond its frame.

    What the canvas would show there, and in the scene's holes, is unseen. It takes the
    values that the last solution predicts.
    """

    def __init__(self, scene: Scene, psf: np.ndarray, wraps: bool) -> None:
        frame = scene.planes.shape[1:]
        self._axes = (1, 2, 3) if len(psf) > 1 else (2, 3)
        rims: list[tuple[int, int]] = [(0, 0)]
        for length, side in zip(frame, psf.shape, strict=True):
            extra = fft.next_fast_len(length + side - 1, real=True) - length
            rims.append(
                (0, 0) if wraps or side == 1 else (extra // 2, extra - extra // 2)
            )
        #: The first guess, and then the blurred canvas.
        self.canvas = np.pad(scene.planes, rims, "edge")
        #: Where the frame lies on it.
        self.inside = tuple(
            slice(a, a + n) for (a, _), n in zip(rims, scene.planes.shape, strict=True)
        )
        self._unseen = np.ones(self.canvas.shape[1:], bool)
        self._unseen[self.inside[1:]] = (
            False if scene.missing is None else scene.missing.all(axis=0)
        )
        self._shape = [self.canvas.shape[axis] for axis in self._axes]

        spread = np.zeros(
            (self.canvas.shape[1] if len(psf) > 1 else 1, *self._shape[-2:]), "f4"
        )
        spread[tuple(map(slice, psf.shape))] = psf
        spread = np.roll(spread, [-(n // 2) for n in psf.shape], (0, 1, 2))
        self._transfer = self._forward(spread[None])
        # Each channel's level divides both terms of the data step, and so cancels.
        self._variances = np.ones((), np.float32)
        if scene.noise.psd is not None:
            spectrum = variances_in(scene.noise.psd[0], self.canvas.shape[2:])
            self._variances = np.maximum(spectrum, _MIN_VARIANCE_SHARE)

    def _forward(self, planes: np.ndarray) -> np.ndarray:
        return fft.rfftn(planes, axes=self._axes)

    def _backward(self, spectrum: np.ndarray) -> np.ndarray:
        return fft.irfftn(spectrum, self._shape, self._axes)

    def data_step(self, z: np.ndarray, weight: float) -> np.ndarray:
        """See `DataStep`."""
        pull, transfer = np.float32(weight) * self._variances, self._transfer
        total, prior = np.square(np.abs(transfer)) + pull, self._forward(z)
        misfit = self._forward(self.canvas) - transfer * prior
        if self._unseen.any():
            self._predict_unseen(misfit, pull / total)
        return self._backward(prior + transfer.conj() / total * misfit)

    def _predict_unseen(self, misfit: np.ndarray, costs: np.ndarray) -> None:
        """Lower ``sum(costs * |misfit|^2)`` by conjugate gradients, in place."""
        unseen, spread = self._unseen, np.zeros_like(self.canvas)

        def spectrum_of(values: np.ndarray) -> np.ndarray:
            spread[:, unseen] = values.reshape(len(spread), -1)
            return self._forward(spread)

        def gradient(spectrum: np.ndarray) -> np.ndarray:
            return self._backward(costs * spectrum)[:, unseen].ravel()

        target = -gradient(misfit)
        hessian = LinearOperator(
            (len(target),) * 2, lambda x: gradient(spectrum_of(x)), dtype="f4"
        )
        misfit += spectrum_of(cg(hessian, target, maxiter=_CG_STEPS)[0])
        self.canvas += spread
