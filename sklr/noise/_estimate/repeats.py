"""Measuring noise where the same place is seen many times.

The signal of a series lies in a few combinations of its repeats. The weakest
combinations hold little but noise, and give its level at every pixel, and its spectrum.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.ndimage import gaussian_filter

from ..._core.missing import interpolate
from ..._core.sampling import Sample
from ..._core.tiling import split
from .._frequencies import SCALES, SIDE
from .._model import NoiseModel
from .bands import share_their_noise
from .blocks import cut
from .spectrum import opponent_energies, white_equivalent

#: The fewest repeats that can be measured, and the most that are decomposed together.
FEWEST, _LONGEST_RUN = 4, 64
#: The combinations are found on at most this many pixels, and on no fewer than the
#: second number for each repeat.
_MOST_PIXELS, _PIXELS_A_REPEAT = 20_000, 2
#: Noise gives all combinations one energy. If the weakest quarter has under this share
#: of the next, there is signal in them too.
_FLAT = 0.8
#: The width of the blur that steadies the map, in pixels.
_WIDTH = 2.0
#: A pixel is an outlier this many deviations above the variance around it.
_OUTLIER = 4
#: Signal that is left among the noise is smooth. So the variance is lowered where its
#: finest detail is under this share of what the noise alone would have.
_SMOOTH = 0.92
#: A map counts if the logarithm of its level spreads by this.
_UNEVEN = 0.04
#: The noise is correlated if its spectrum varies by the first ratio at full size, and
#: rises by less than the second at the smaller sizes, where signal would rise on. Or if
#: it falls by the third, as after zero filling.
_FALLING, _LEVEL, _STEEP = 1.25, 1.35, 3.5
#: About how many values show the spectrum.
_FOR_SPECTRUM = 600_000


def dead_pixels(sample: Sample) -> Any:
    """Mark the pixels that a channel with any data is missing."""
    if sample.missing is None:
        return np.zeros(sample.pixels.shape[:3], bool)
    return sample.missing[..., ~sample.missing.all(axis=(0, 1, 2))].any(axis=3)


def centred(values: np.ndarray, scales: Any) -> np.ndarray:
    """Return float32 ``[channel][repeat][plane][row][column]``, over its ``scales``."""
    result = np.empty(values.shape, np.float32)
    scales = np.broadcast_to(scales, values.shape[:2])
    for index in np.ndindex(values.shape[:2]):
        own = values[index]
        result[index] = (
            np.subtract(own, own.flat[own.size // 2], dtype=float) / scales[index]
        )
    return result


class _Weakest(NamedTuple):
    """The weaker half of the combinations of some repeats."""

    #: ``[combination][pixel]``.
    values: np.ndarray
    #: Whether they hold only noise.
    pure: bool


def _weakest(run: np.ndarray, live: np.ndarray) -> _Weakest | None:
    """Decompose ``[repeat][pixel]``, unless the pixels are few or the noise is shared.

    The combinations are found on half of the pixels and applied to the other. On their
    own pixels, they would be the ones whose noise is weak by chance.
    """
    changes = dct(np.eye(len(run)), axis=0, norm="ortho")[1:]
    # Stretches are long, so that the two halves share next to no correlated noise.
    fold = np.arange(live.size) // max(live.size // 16, 1) % 2 == 1
    places = [np.flatnonzero(live & own) for own in (fold, ~fold)]
    if min(map(len, places)) < _PIXELS_A_REPEAT * len(run):
        return None
    parts = [changes @ run[:, own[:: len(own) // _MOST_PIXELS + 1]] for own in places]
    bases = [np.linalg.eigh(own @ own.T).eigenvectors.T for own in parts]
    crossed = zip(bases, parts[::-1], strict=True)
    energies = np.mean(
        [np.square(basis @ other).mean(axis=1) for basis, other in crossed], 0
    )
    count = len(run) // 2
    weakest, weak = np.array_split(energies[:count], 2)
    if not weakest.all() or (len(energies) >= FEWEST and share_their_noise(energies)):
        return None
    values = np.empty((count, live.size), np.float32)
    for basis, other in zip(bases, (~fold, fold), strict=True):
        values[:, other] = (basis[:count] @ changes).astype(np.float32) @ run[:, other]
    return _Weakest(values, bool(weakest.mean() > _FLAT * weak.mean()))


def _local(values: np.ndarray, live: np.ndarray) -> np.ndarray:
    """Blur ``[plane][row][column]``, counting only the live pixels."""
    counts = gaussian_filter(live.astype(np.float32), _WIDTH)
    return gaussian_filter(values * live, _WIDTH) / np.maximum(counts, 1e-6)


def _variances(
    noise: np.ndarray, live: np.ndarray, sharp: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Map the variance of ``[some][plane][row][column]``, and its detail's share.

    For white noise, that share is one.
    """
    raw = np.einsum("k...,k...->...", noise, noise) / len(noise)
    chance, tiny = 2 / len(noise), np.finfo(np.float32).tiny
    variances = smooth = _local(raw, live) + tiny
    if sharp:
        # A pixel keeps its own variance as far as that differs by more than chance.
        excess = np.where(live, raw / smooth - 1, 0)
        trust = 1 - chance / np.maximum(_local(excess**2, live), chance)
        variances = smooth * (1 + trust * excess)
    else:  # a pixel that stands out has a rare signal
        most = 1 + _OUTLIER * chance**0.5
        for _ in range(2):
            variances = _local(np.minimum(raw, most * variances), live) + tiny
    fine = np.zeros_like(raw)
    for own in noise:
        fine[:, 1:, 1:] += np.square(np.diff(np.diff(own, axis=1), axis=2))
    fine[:, 0], fine[:, :, 0] = fine[:, 1], fine[:, :, 1]
    return variances, _local(fine, live) / (4 * len(noise) * smooth)


def _spectrum(
    noise: np.ndarray, live: np.ndarray, tile: tuple[int, int]
) -> np.ndarray | None:
    """Return the amplitudes of ``[channel][some][plane][row][column]`` of level one."""
    if min(tile) < SIDE * 2 ** (SCALES - 1):
        return None
    planes = noise.reshape(len(noise), -1, *noise.shape[3:])
    masks = np.broadcast_to(live, noise.shape[1:]).reshape(planes.shape[1:])
    fullest = np.argsort(-masks.mean(axis=(1, 2)), kind="stable")
    chosen = fullest[: _FOR_SPECTRUM // planes[0, 0].size + 1]
    of_noise, of_masks = (
        cut(own[:, chosen], tile, SCALES) for own in (planes, masks[None].astype("f4"))
    )
    energies = [
        opponent_energies(blocks.coefficients)[0].mean(axis=1)
        * 4**scale
        / mask.means.mean()
        for scale, (blocks, mask) in enumerate(zip(of_noise, of_masks, strict=True))
    ]
    return np.sqrt(np.stack(energies, axis=1), dtype=float)


def _is_correlated(amplitudes: np.ndarray) -> bool:
    full, low = amplitudes[:, 0], amplitudes[0, 0, :2].mean()
    level = amplitudes[0, -1].mean() < _LEVEL * low
    return bool(
        full.max() > _FALLING * full.min() and (level or low > _STEEP * full[0, -1])
    )


class Measured(NamedTuple):
    """The noise of a series."""

    noise: NoiseModel
    #: Whether the weakest combinations held nothing else. If not, the noise is what
    #: they have as their finest detail, and is taken to be white.
    pure: bool


def measure(
    repeats: np.ndarray, dead: np.ndarray, tile: tuple[int, int], kind: str, sharp: bool
) -> Measured | None:
    """Measure the noise, or return None if the repeats cannot show it.

    ``repeats`` is ``[channel][repeat][plane][row][column]``, with one level of noise
    along its second axis. ``dead`` marks the pixels to leave out. A ``sharp`` map
    follows single pixels, as the photon noise of a movie does.
    """
    live, channels, pure = ~dead & np.ptp(repeats, axis=1).all(axis=0), [], True
    for own in repeats.reshape(*repeats.shape[:2], -1):
        runs = (
            _weakest(own[run], live.ravel()) for run in split(len(own), _LONGEST_RUN)
        )
        found = [run for run in runs if run is not None]
        if not found or min(live.shape[1:]) < 2:
            return None
        best = [run for run in found if run.pure]
        pure &= 2 * len(best) > len(found)
        channels.append(np.concatenate([run.values for run in best or found]))
    count = min(map(len, channels))
    noise = np.stack([own[:count].reshape(-1, *live.shape) for own in channels])
    variances, fine = np.stack([_variances(own, live, sharp) for own in noise], axis=1)

    few = noise[:, : _FOR_SPECTRUM // live.size + 1]
    few = np.divide(few, np.sqrt(variances)[:, None], np.zeros_like(few), where=live)
    amplitudes = _spectrum(few, live, tile)
    correlated = amplitudes is not None and (
        kind == "correlated" or (kind == "auto" and pure and _is_correlated(amplitudes))
    )
    if correlated:
        fine /= np.median(fine[:, live], axis=1)[:, None, None, None]
    variances *= np.minimum(fine / _SMOOTH, 1)

    means = variances[:, live].mean(axis=1, dtype=float)
    if not means.all():
        return None
    shares = np.mean(variances / means.astype("f4")[:, None, None, None], axis=0)
    profile = np.sqrt(interpolate(shares, ~live))
    profile[~live.any(axis=(1, 2))] = 1
    if tile != live.shape[1:]:  # the tiles lie apart, so only the large trends hold
        profile = gaussian_filter(profile, (0, tile[0] / 2, tile[1] / 2))
    uneven = kind == "varying" or (
        kind != "white" and np.log(profile[live] + 1e-3).std() > _UNEVEN
    )
    sigma, kept = np.sqrt(means), profile if uneven else None
    if correlated and amplitudes is not None:
        as_white = white_equivalent(amplitudes)
        return Measured(
            NoiseModel(
                "correlated", sigma * as_white, kept, None, amplitudes / as_white
            ),
            pure,
        )
    return Measured(NoiseModel("varying" if uneven else "white", sigma, kept), pure)
