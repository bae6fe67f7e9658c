"""Measuring noise where the same place is observed many times.

The signal of a series lies in a few principal components of its repeats. The weakest
components hold little but noise, and give its level at every pixel, and its spectrum.
"""

from dataclasses import replace

import numpy as np
from scipy.fft import dct
from scipy.ndimage import gaussian_filter

from ..._arrays.axes import MANY_BANDS
from ..._arrays.missing import interpolate
from ..._arrays.resampling import halve
from ..._arrays.sampling import Sample, spread
from ..._run.tiling import split
from .._frequencies import SCALES, SIDE, block_dct, in_bands, white_equivalent
from .._model import NoiseModel
from .bands import MAX_PIXELS, band_levels, share_their_noise
from .level import MIN_LOG_SPREAD, curve_fitter
from .picture import MIN_CORRELATED_CHANCE, run_network
from .tiles import KNOTS

#: Repeats show the same place if the weakest components have under this share of
#: their variance.
_MAX_NOISE_SHARE = 0.25
#: The same if the network takes what is smooth in them for noise.
_MAX_CORRELATED_SHARE = 0.7
#: The most repeats that are decomposed together.
_MAX_REPEATS = 64
#: Noise gives all components one energy. If the weakest quarter has under this share
#: of the next, there is signal in them too.
_MIN_FLATNESS = 0.8
#: The width of the blur that smooths the map, in pixels.
_BLUR_WIDTH = 2.0
#: A pixel is an outlier this many deviations above the variance around it.
_OUTLIER_DEVIATIONS = 4
#: Signal that is left among the noise is smooth. So the variance is lowered where its
#: finest detail is under this share of what the noise alone would have.
_MIN_DETAIL_RATIO = 0.92
#: About how many values the spectrum is taken from.
_SPECTRUM_VALUES = 600_000
#: A volume has detail of its own if halving leaves this many times the usual share of
#: its level. A volume without diffusion weighting has 1.5, and chance gives 1.1.
_MAX_COARSE_RATIO = 1.3


def centred(values: np.ndarray, scales: np.ndarray | float) -> np.ndarray:
    """Return float32 ``[channel][repeat][plane][row][column]``, over its ``scales``."""
    result = np.empty(values.shape, np.float32)
    scales = np.broadcast_to(scales, values.shape[:2])
    for index in np.ndindex(values.shape[:2]):
        repeat = values[index]
        centre = repeat.flat[repeat.size // 2]
        result[index] = np.subtract(repeat, centre, dtype=float) / scales[index]
    return result


def _weakest(run: np.ndarray, live: np.ndarray) -> tuple[np.ndarray, bool] | None:
    """Return the weaker half of the components of ``[repeat][pixel]``, if it has any.

    Also tell whether they are pure noise. They are found on half of the pixels and
    applied to the other: on their own, they would be those that are weak by chance.
    """
    changes = dct(np.eye(len(run)), axis=0, norm="ortho")[1:]
    # Stretches are long, so that the two halves share next to no correlated noise.
    fold = np.arange(live.size) // max(live.size // 16, 1) % 2 == 1
    places = [np.flatnonzero(live & half) for half in (fold, ~fold)]
    if min(map(len, places)) < 2 * len(run):  # too few for a covariance
        return None
    parts = [changes @ run[:, at[:: len(at) // MAX_PIXELS + 1]] for at in places]
    bases = [np.linalg.eigh(part @ part.T).eigenvectors.T for part in parts]
    crossed = zip(bases, parts[::-1], strict=True)
    energies = np.mean(
        [np.square(basis @ other).mean(axis=1) for basis, other in crossed], 0
    )
    count = len(run) // 2
    weakest, weak = np.array_split(energies[:count], 2)
    if not weakest.all() or (len(energies) > 3 and share_their_noise(energies)):
        return None
    values = np.empty((count, live.size), np.float32)
    for basis, other in zip(bases, (~fold, fold), strict=True):
        values[:, other] = (basis[:count] @ changes).astype(np.float32) @ run[:, other]
    return values, bool(weakest.mean() > _MIN_FLATNESS * weak.mean())


def _local(values: np.ndarray, live: np.ndarray) -> np.ndarray:
    """Blur ``[plane][row][column]``, counting only the live pixels."""
    values = values * live
    # Each plane's mean is well known, and may be far from its neighbours'.
    means = values.sum((1, 2), keepdims=True) / live.sum((1, 2), keepdims=True).clip(1)
    means = np.maximum(means, np.finfo(np.float32).tiny, dtype=np.float32)
    counts = gaussian_filter(live.astype(np.float32), _BLUR_WIDTH)
    return (
        means * gaussian_filter(values / means, _BLUR_WIDTH) / np.maximum(counts, 1e-6)
    )


def _by_brightness(raw: np.ndarray, mean: np.ndarray, live: np.ndarray) -> np.ndarray:
    """Return how the variance follows the mean image, whose edges a blur would lose."""
    places = np.sqrt((mean - mean.min()) / (np.ptp(mean) or 1)) * (KNOTS - 1)
    fit_knots, at_pixels = curve_fitter(places[None], live[None].astype(np.float32))
    logs = np.log(raw / raw[live].mean() + 1e-3)
    return np.exp(at_pixels(fit_knots(logs[None] - logs[live].mean()))[0])


def _variances(
    noise: np.ndarray, mean: np.ndarray, live: np.ndarray, sharp: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Map the variance of ``[some][plane][row][column]``, and its detail's share.

    For white noise, that share is one.
    """
    raw = np.einsum("k...,k...->...", noise, noise) / len(noise)
    chance, tiny = 2 / len(noise), np.finfo(np.float32).tiny
    trend = _by_brightness(raw, mean, live)

    def around_trend(values: np.ndarray) -> np.ndarray:
        return trend * _local(values / trend, live)

    variances = smooth = around_trend(raw) + tiny
    if sharp:
        # A pixel keeps its own variance as far as that differs by more than chance.
        excess = np.where(live, raw / smooth - 1, 0)
        trust = 1 - chance / np.maximum(_local(excess**2, live), chance)
        variances = smooth * (1 + trust * excess)
    else:  # a pixel that stands out has a rare signal
        most = 1 + _OUTLIER_DEVIATIONS * chance**0.5
        for _ in range(2):
            variances = around_trend(np.minimum(raw, most * variances)) + tiny
    fine = np.zeros_like(raw)
    for component in noise:
        fine[:, 1:, 1:] += np.square(np.diff(np.diff(component, axis=1), axis=2))
    fine[:, 0], fine[:, :, 0] = fine[:, 1], fine[:, :, 1]
    return variances, around_trend(fine) / (4 * len(noise) * smooth)


def _spectrum(
    noise: np.ndarray, live: np.ndarray, tile: tuple[int, int]
) -> np.ndarray | None:
    """Return the amplitudes of ``[channel][some][plane][row][column]`` of level one."""
    if min(tile) < SIDE * 2 ** (SCALES - 1):
        return None
    planes = noise.reshape(len(noise), -1, *noise.shape[3:])
    masks = np.broadcast_to(live, noise.shape[1:]).reshape(planes.shape[1:])
    fullest = np.argsort(-masks.mean(axis=(1, 2)), kind="stable")
    chosen = fullest[: _SPECTRUM_VALUES // planes[0, 0].size + 1]
    planes, masks = planes[:, chosen], masks[chosen].astype(np.float32)
    energies = np.empty((2, SCALES, SIDE, SIDE))
    for scale in range(SCALES):
        coefficients = block_dct(planes)
        luma = np.square(coefficients.sum(axis=0)).mean(axis=(0, 1, 2)) / len(planes)
        rest = np.square(coefficients).mean(axis=(1, 2, 3)).sum(axis=0) - luma
        chroma = rest.clip(0) / (len(planes) - 1) if len(planes) > 1 else luma
        covered = block_dct(masks)[..., 0, 0].mean() / SIDE
        energies[:, scale] = np.array([luma, chroma]) * 4**scale / (covered or 1)
        planes, masks = halve(planes), halve(masks)
    return np.sqrt(in_bands(energies))


def _is_correlated(repeats: np.ndarray, tile: tuple[int, int]) -> bool:
    """Ask the network whether what neighbours share in a channel is noise.

    It is shown single repeats, as spots that come and go look like noise once mixed.
    """
    some = repeats[spread(len(repeats), MANY_BANDS)]
    observed = run_network(Sample(some.reshape(-1, *some.shape[2:], 1), tile))
    return observed is not None and observed.reading.correlated > MIN_CORRELATED_CHANCE


def measure(
    repeats: np.ndarray, dead: np.ndarray, tile: tuple[int, int], kind: str, movie: bool
) -> NoiseModel | None:
    """Measure the noise, or return None if the repeats cannot show it.

    ``repeats`` is ``[channel][repeat][plane][row][column]``, with one level of noise
    along its second axis. ``dead`` marks the pixels to leave out. A ``movie`` is mapped
    pixel by pixel, and its weakest components must hold nothing but noise.
    """
    live, channels, pure = ~dead & np.ptp(repeats, axis=1).all(axis=0), [], True
    for channel in repeats.reshape(*repeats.shape[:2], -1):
        runs = (channel[run] for run in split(len(channel), _MAX_REPEATS))
        found = [x for run in runs if (x := _weakest(run, live.ravel()))]
        if not found or min(live.shape[1:]) < 2:
            return None
        best = [values for values, is_pure in found if is_pure]
        pure &= 2 * len(best) > len(found)
        channels.append(np.concatenate(best or [values for values, _ in found]))
    if movie and not pure:
        return None
    count = min(map(len, channels))
    noise = np.stack([x[:count].reshape(-1, *live.shape) for x in channels])
    pairs = zip(noise, repeats.mean(axis=1), strict=True)
    variances, fine = np.stack([_variances(*x, live, movie) for x in pairs], axis=1)

    few = noise[:, : _SPECTRUM_VALUES // live.size + 1]
    few = np.divide(few, np.sqrt(variances)[:, None], np.zeros_like(few), where=live)
    amplitudes = _spectrum(few, live, tile)
    correlated = amplitudes is not None and (
        kind == "correlated" or (kind == "auto" and _is_correlated(repeats[0], tile))
    )
    if correlated and not pure and kind == "auto":  # it cannot be told from the signal
        return None
    # What is smooth may be signal, unless the other components explain more.
    if kind in ("auto", "varying") and np.median(fine[:, live]) < _MIN_DETAIL_RATIO:
        plainest = np.quantile(repeats[0, :, live].var(axis=0), 1 / 4)
        share = _MAX_CORRELATED_SHARE if correlated else _MAX_NOISE_SHARE
        if noise[0, :, live].var() > share * plainest:
            return None
    if correlated:
        fine /= np.median(fine[:, live], axis=1)[:, None, None, None]
    variances *= np.minimum(fine / _MIN_DETAIL_RATIO, 1)

    means = variances[:, live].mean(axis=1, dtype=float)
    if not means.all():
        return None
    shares = np.mean(variances / means.astype("f4")[:, None, None, None], axis=0)
    profile = np.sqrt(interpolate(shares, ~live))
    profile[~live.any(axis=(1, 2))] = 1
    if tile != live.shape[1:]:  # the tiles lie apart, so only the large trends hold
        profile = gaussian_filter(profile, (0, tile[0] / 2, tile[1] / 2))
    uneven = kind == "varying" or (
        kind != "white" and np.log(profile[live] + 1e-3).std() > MIN_LOG_SPREAD
    )
    sigma, kept = np.sqrt(means), profile if uneven else None
    if correlated and amplitudes is not None:
        scale = white_equivalent(amplitudes)
        return NoiseModel("correlated", sigma * scale, kept, None, amplitudes / scale)
    return NoiseModel("varying" if uneven else "white", sigma, kept)


def measure_bands(sample: Sample, volumes: int, kind: str) -> NoiseModel | None:
    """Measure the noise from hyperspectral bands, or the volumes of a series."""
    if (levels := band_levels(sample)) is None:
        return None
    table = levels.reshape(volumes or len(levels), -1)
    noisy = table.all(axis=1)
    if noisy.sum() < MANY_BANDS:
        return None
    if volumes:  # one that is unlike all the others has its detail taken for noise
        halved = halve(np.moveaxis(sample.pixels, 3, 0).astype(float))
        coarse = band_levels(Sample(np.moveaxis(halved, 0, 3), sample.tile))
        if coarse is not None:
            kept = coarse.reshape(table.shape) / np.where(table, table, np.inf)
            is_unlike = kept > _MAX_COARSE_RATIO * np.median(kept[noisy], axis=0)
            np.minimum(table, np.median(table[noisy], 0), out=table, where=is_unlike)
    values = sample.pixels.reshape(*sample.pixels.shape[:3], *table.shape)
    values = values.transpose(4, 3, 0, 1, 2)
    repeats = centred(values if noisy.all() else values[:, noisy], table[noisy].T)
    found = measure(repeats, sample.dead_pixels(), sample.tile, kind, movie=False)
    return found and replace(found, sigma=(table * found.sigma).ravel())
