"""The spectrum of the noise, once its level is evened out.

A regressor compares the spectra of flat and of busy blocks, and says what share of the
flat blocks' energy is noise. Its answer is relative to that energy, and is capped.
"""

from typing import NamedTuple

import numpy as np

from ._blocks import BANDS, SCALES, Analysis, Blocks, band_shares, evenness, in_bands
from ._level import Level, around
from ._model import NoiseModel
from ._network import Network, predict

#: The groups of blocks end at these shares, from the flattest to the busiest.
_GROUPS = np.array([0.03, 0.12, 0.35, 0.7, 1.0])
#: The regressor gives ``log(amplitude + SOFT)``, so that it can say "none".
SOFT = 0.1
#: Flat blocks are chosen for their weak noise, so the mean may exceed them by this.
_MOST = 1.8
#: In units of the level, lower energies count as this.
_FLOOR = np.float32(1e-3)


def opponent_energies(coefficients: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return band energies ``[luma or chroma][block][band]``, and the luma itself."""
    count = len(coefficients)
    luma = coefficients.sum(axis=0) * np.float32(count**-0.5)
    first = in_bands(np.square(luma))
    total = in_bands(np.einsum("cbf,cbf->bf", coefficients, coefficients))
    rest = np.maximum(total - first, 0) / (count - 1) if count > 1 else first
    return np.stack([first, rest]), luma


def evened(coefficients: np.ndarray, blocks: Blocks, level: Level) -> np.ndarray:
    """Divide each block's coefficients by the level there."""
    return coefficients * np.exp(-0.5 * level.at(blocks))[..., None]


def usable(analysis: Analysis, blocks: Blocks) -> np.ndarray:
    """Return the numbers of the blocks, of any scale, that can show noise."""
    fine = analysis.scales[0]
    share = analysis.live.mean(axis=0)
    if blocks is not fine:
        share = around(share, fine).reshape(fine.lattice) / 9
        rows, columns = (
            np.searchsorted(known, at).clip(max=len(known) - 1)
            for known, at in zip(fine.places, blocks.places, strict=True)
        )
        share = share[:, rows[:, None], columns].ravel()
    return np.flatnonzero(share >= 0.9 * np.quantile(share, 0.9, method="higher"))


def spectrum_features(
    analysis: Analysis, level: Level
) -> tuple[np.ndarray, np.ndarray]:
    """Return features, and flat blocks' energy ``[luma or chroma][scale][band]``."""
    groups = np.empty((len(_GROUPS), 2, SCALES, BANDS), np.float32)
    even = np.empty((len(_GROUPS), SCALES), np.float32)
    for scale, blocks in enumerate(analysis.scales):
        chosen = usable(analysis, blocks)
        energies, luma = opponent_energies(evened(blocks.coefficients, blocks, level))
        gaussian = evenness(luma, energies[0])[chosen]
        energies = energies[:, chosen] * 4**scale + _FLOOR
        order = np.argsort(np.log(energies[..., :5].sum(axis=0)).sum(axis=1))
        stops = np.ceil(_GROUPS * len(order)).astype(int)
        starts = np.minimum(np.append(0, stops[:-1]), stops - 1)
        for k, (start, stop) in enumerate(zip(starts, stops, strict=True)):
            groups[k, :, scale] = energies[:, order[start:stop]].mean(axis=1)
            even[k, scale] = gaussian[order[start:stop]].mean()
    flat = (groups[1] + groups[2]) / 2
    fine, live = analysis.scales[0], analysis.live
    contrast = np.log(fine.means.var(axis=1) + 1e-12) - level.at(fine).mean(axis=1)
    dead = ~live
    beside = around(dead.astype(np.float32), fine) > 0
    facts = [
        min(np.log(live.sum() / len(live)), 8),
        len(live) == 1,
        contrast.mean().clip(-6, 14) / 2,
        np.log(level.doubt),
        np.log(level.misfit + 1e-3),
        level.by_brightness(fine.means).std(axis=1).mean().clip(max=3),
        level.profile.std().clip(max=3),
        np.mean(dead & (analysis.clipped > 0.5)),
        np.mean(dead & (analysis.clipped <= 0.5) & (analysis.still > 0.5)),
        np.mean(dead & (analysis.peak >= 0.4)),
        *(values[live].mean() for values in (beside, *analysis[4:7])),
    ]
    ratios = np.log(groups[[0, 2, 3, 4]] / flat).clip(-4, 9)
    parts = np.log(flat).clip(max=12), ratios, even, facts
    return np.concatenate([np.ravel(p) for p in parts], dtype=np.float32), flat


class Spectrum(NamedTuple):
    """The noise's amplitude in units of the level, as if white noise never fell."""

    #: ``[luma or chroma][scale][band]``.
    amplitudes: np.ndarray
    #: The amplitude if the noise is taken to be white, and whether it is.
    white: float
    is_white: bool
    #: The share of the flat blocks' amplitude that is noise, at full size.
    share: float


def find_spectrum(analysis: Analysis, level: Level, network: Network) -> Spectrum:
    """Ask the regressor, and hold its answer to what the flat blocks allow."""
    features, flat = spectrum_features(analysis, level)
    *logs, white, odds = predict(network, features).astype(float)
    shares = np.reshape(np.exp(np.minimum(logs, 2)) - SOFT, flat.shape)
    most = _MOST * np.sqrt(flat[:, 0, 2:].mean(axis=1).min())
    white = float(np.clip(np.exp(min(white, 2)) - SOFT, 0, most))
    amplitudes = shares.clip(0, _MOST) * np.sqrt(flat)
    flat_enough = amplitudes[:, :2].max() < 1.25 * amplitudes[:, :2].min()
    is_white = bool(odds > 0 or flat_enough)
    amplitudes *= _beyond_flat_blocks(amplitudes, float(shares[0, 0].mean()))
    return Spectrum(amplitudes, white, is_white, float(shares[:, 0].mean()))


def _beyond_flat_blocks(amplitudes: np.ndarray, share: float) -> float:
    """Return how much more noise to allow for than the regressor finds.

    Where texture hides the noise, its answer is a compromise with "none". And a camera
    that has smoothed the chroma has smoothed the flat blocks more than the edges.
    """
    hedged = np.interp(share, [0.25, 0.45, 0.95], [1, 2.1, 1]) ** 0.45
    fine, coarse = amplitudes[:, 0, 2:5].mean(axis=1), amplitudes[:, 1, :3].mean(axis=1)
    luma, chroma = (fine + 0.01) / (coarse + 0.01)
    smoothed = np.interp(chroma / luma, [0.55, 0.85], [1, 0]) * np.interp(
        coarse[1] / (coarse[0] + 0.01), [0.1, 0.25], [0, 1]
    )
    # Compression alone leaves the luma's spectrum flat.
    developed = np.interp(luma, [0.8, 1.05], [1, 0.3])
    return float(0.88 * hedged * (1 + 0.46 * smoothed * developed))


def white_equivalent(amplitudes: np.ndarray) -> float:
    """Return the level of white noise that needs the same treatment as a spectrum."""
    return 1.4 * float(np.sqrt(np.mean(amplitudes[0, 0, :3] ** 2)))


def pixel_sigma(noise: NoiseModel) -> np.ndarray:
    """Return the deviation of one pixel in each channel, which a spectrum lowers."""
    if noise.spectrum is None:
        return noise.sigma
    count = len(noise.sigma)
    luma, chroma = np.square(noise.spectrum[:, 0]) @ band_shares()
    return noise.sigma * np.sqrt((luma + (count - 1) * chroma) / count)
