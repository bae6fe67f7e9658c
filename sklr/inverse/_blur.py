"""The step towards blurred data. For linear light ``x``, it minimises

    sum W (H x - y)^2 + sum P (x - z)^2,  with x >= floor.

``W`` is one over each pixel's variance, and zero where nothing was seen. A clipped
pixel says only that ``H x`` is at least ``y``. ``P`` follows the scale of the prior.
ADMM splits off ``v = H x`` and ``t = x``: the step to ``x`` is then a division of
spectra, and those to ``v`` and ``t`` go pixel by pixel.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..noise._psd import variances_in
from ._sensor import Response

#: The most steps of ADMM in a round. Each round goes on from the last.
_MAX_STEPS = 10
#: They end once ``x`` moves by under this share of the prior's level.
_TOLERANCE = 0.01
#: ADMM's over-relaxation. With even weights, a first step of two is already exact.
_RELAXATION = 1.7
#: ADMM's penalty on ``v`` over the usual weight, if some pixels are unseen. Lower lets
#: those move faster.
_PENALTY_IF_UNSEEN = 0.1
#: No frequency is trusted as if it had under this share of the noise's variance.
_MIN_VARIANCE_SHARE = 0.05


class Observed(NamedTuple):
    """One channel of a blurred block, as ``[plane][row][column]``."""

    #: Its values, with a smooth guess where they are unseen.
    values: np.ndarray
    is_seen: np.ndarray
    #: What multiplies the noise at each place, and the noise's power spectrum.
    noise_map: np.ndarray | None
    psd: np.ndarray | None


def _typical(weights: np.ndarray) -> np.float32:
    """Return the geometric mean of the weights that are not zero."""
    some = weights.ravel()[:: weights.size // 4000 | 1]
    return np.exp(np.log(some[some > 0]).mean()) if some.any() else np.float32(1)


class Blurred:
    """One channel, on a canvas that has room for what lies beyond its frame."""

    def __init__(
        self, observed: Observed, psf: np.ndarray, response: Response, wraps: bool
    ) -> None:
        frame, self._response = observed.values.shape, response
        rims = []
        for length, side in zip(frame, psf.shape, strict=True):
            reach = min(side, 2 * length - 1)  # no further plane lights the stack
            extra = fft.next_fast_len(length + reach - 1, real=True) - length
            rims.append(
                (0, 0) if wraps or side == 1 else (extra // 2, extra - extra // 2)
            )
        #: Where the frame lies on the canvas.
        self.inside = tuple(
            slice(a, a + n) for (a, _), n in zip(rims, frame, strict=True)
        )
        self._data = np.pad(
            self._look_up(observed.values, "values", "light"), rims, "edge"
        )
        self._axes = (0, 1, 2) if len(psf) > 1 else (1, 2)
        self._transfer = self._transfer_of(psf, wraps)
        #: The first guess, on the prior's scale.
        self.start = self._look_up(self._data, "light", "even")

        self._is_clipped = np.pad(observed.values >= response.ceiling, rims)
        seen = observed.is_seen / (
            1 if observed.noise_map is None else observed.noise_map**2
        )
        self._weights = np.pad(seen.astype(np.float32), rims)
        self._weights /= (
            self._look_up(
                ndimage.uniform_filter(self._data, 3, axes=(1, 2)), "light", "noise"
            )
            ** 2
        )
        self._x = self._data.copy()
        if observed.psd is not None:
            self._whiten(observed.psd)
        # What is unseen starts as the blur of the guess. The padded data have a sharp
        # step where the canvas wraps around, which would ring.
        of_guess = self._backward(self._forward(self._x) * self._transfer)
        self._blurred = np.where(self._weights > 0, self._data, of_guess)
        self._v, self._t = self._blurred.copy(), self._x.copy()
        self._v_penalty = _typical(self._weights)
        if not self._weights.all():
            self._v_penalty *= np.float32(_PENALTY_IF_UNSEEN)
        self._t_penalty = np.float32(1)

    def _look_up(self, x: np.ndarray, source: str, target: str) -> np.ndarray:
        return self._response.convert(x, source, target).astype(np.float32)

    def _forward(self, planes: np.ndarray) -> np.ndarray:
        return fft.rfftn(planes, axes=self._axes)

    def _backward(self, spectrum: np.ndarray) -> np.ndarray:
        shape = [self._data.shape[axis] for axis in self._axes]
        return fft.irfftn(spectrum, shape, self._axes, overwrite_x=True)

    def _transfer_of(self, psf: np.ndarray, wraps: bool) -> np.ndarray:
        """Return the spectrum of a PSF, which may be deeper than the canvas."""
        shape = (self._data.shape[0] if len(psf) > 1 else 1, *self._data.shape[1:])
        offsets = [np.arange(n) - n // 2 for n in psf.shape]
        if not wraps:
            is_near = abs(offsets[0]) < max(
                self.inside[0].stop - self.inside[0].start, 1
            )
            psf, offsets[0] = psf[is_near] / psf[is_near].sum(), offsets[0][is_near]
        spread = np.zeros(shape, np.float32)
        np.add.at(
            spread, np.ix_(*(o % n for o, n in zip(offsets, shape, strict=True))), psf
        )
        return self._forward(spread)

    def _whiten(self, psd: np.ndarray) -> None:
        """Filter the data and the PSF alike, so that the noise is white."""
        variances = np.maximum(
            variances_in(psd, self._data.shape[1:]), _MIN_VARIANCE_SHARE
        )
        gains = variances.astype(np.float32) ** -0.5
        self._data = self._backward(self._forward(self._data) * gains)
        self._transfer = self._transfer * gains
        # A filtered value is known only if its neighbours are, and has no bound.
        is_known = ndimage.minimum_filter(
            (self._weights > 0) & ~self._is_clipped, 3, axes=(1, 2), mode="wrap"
        )
        self._weights *= is_known
        self._is_clipped &= False

    def data_step(self, target: np.ndarray, weight: float, z: np.ndarray) -> np.ndarray:
        """See `DataStep`. The prior's scale is taken as straight around ``z``."""
        light = self._look_up(z, "even", "light")
        slope = self._look_up(z, "even", "noise")
        target, pull = light + slope * (target - z), np.float32(weight) / slope**2
        r_v, r_t, floor = (
            self._v_penalty,
            _typical(pull),
            np.float32(self._response.floor),
        )
        x, blurred, v, t = self._x, self._blurred, self._v, self._t
        # v and t hold what the step to x takes: each less its scaled multiplier.
        t = x + (t - x) * (self._t_penalty / r_t)
        to_data, to_prior = self._weights / (self._weights + r_v), pull / (pull + r_t)
        total = r_v * np.square(np.abs(self._transfer)) + r_t
        of_v, of_t = r_v * self._transfer.conj() / total, r_t / total
        has_clipping = self._is_clipped.any()
        for step in range(_MAX_STEPS):
            relaxation = np.float32(_RELAXATION if step else 2)
            free = 2 * blurred - v
            change = to_data * (self._data - free)
            if has_clipping:
                np.maximum(change, 0, out=change, where=self._is_clipped)
            v = v + relaxation * (free + change - blurred)
            free = 2 * x - t
            t = t + relaxation * (
                np.maximum(free + to_prior * (target - free), floor) - x
            )
            spectrum = of_v * self._forward(v) + of_t * self._forward(t)
            before, blurred = x, self._backward(spectrum * self._transfer)
            x = self._backward(spectrum)
            moved = (x - before)[self.inside][..., ::2, ::3] / slope[self.inside][
                ..., ::2, ::3
            ]
            if weight * np.mean(moved**2) < _TOLERANCE**2:
                break
        self._x, self._blurred, self._v, self._t, self._t_penalty = (
            x,
            blurred,
            v,
            t,
            r_t,
        )
        return self._look_up(np.maximum(x, floor), "light", "even")
