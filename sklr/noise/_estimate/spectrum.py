"""The spectrum of the noise, once its level is evened out.

A network compares the spectra of flat and of busy blocks, and says what share of the
flat blocks' energy is noise. Its answer is relative to that energy, and is capped.
"""

from typing import NamedTuple

import numpy as np

from .._frequencies import BANDS, SCALES, in_bands
from .blocks import HOT, TINY, Analysis, Blocks, evenness
from .features import Features, around
from .level import Level
from .network import Network, predict

#: The groups of blocks end at these shares, from the flattest to the busiest.
_GROUPS = np.array([0.03, 0.12, 0.35, 0.7, 1.0])
#: The network gives ``log(amplitude + SOFT)``, so that it can say "none".
SOFT = 0.1
#: Flat blocks are chosen for their weak noise, and cameras smooth them most. So the
#: mean may exceed them, by at most this.
_MOST = 2.5
#: In units of the level, lower energies count as this.
_FLOOR = np.float32(1e-3)
#: A coarse block is used if it has this share of the live blocks that the best have.
_NEARLY_ALL = 0.9
#: White noise that needs the same treatment is this much above the luma's low bands.
_AS_WHITE = 1.4


def opponent_energies(coefficients: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return band energies ``[luma or chroma][block][band]``, and the luma itself."""
    count = len(coefficients)
    luma = coefficients.sum(axis=0) * np.float32(1 / np.sqrt(count))
    first = in_bands(np.square(luma))
    total = in_bands(np.einsum("cbf,cbf->bf", coefficients, coefficients))
    rest = np.maximum(total - first, 0) / (count - 1) if count > 1 else first
    return np.stack([first, rest]), luma


def evened(coefficients: np.ndarray, blocks: Blocks, level: Level) -> np.ndarray:
    """Divide each block's coefficients by the level there."""
    return coefficients * np.exp(-level.at(blocks) / 2)[..., None]


def usable(analysis: Analysis, blocks: Blocks) -> np.ndarray:
    """Return the numbers of the blocks, of any scale, that can show noise."""
    fine, share = analysis.fine, analysis.live.mean(axis=0)
    if blocks is not fine:
        share = around(share, fine).reshape(fine.lattice) / 9
        rows, columns = (
            np.searchsorted(known, at).clip(max=len(known) - 1)
            for known, at in zip(fine.places, blocks.places, strict=True)
        )
        share = share[:, rows[:, None], columns].ravel()
    best = np.quantile(share, _NEARLY_ALL, method="higher")
    return np.flatnonzero(share >= _NEARLY_ALL * best)


def spectrum_features(analysis: Analysis, level: Level) -> tuple[Features, np.ndarray]:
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
    fine, live, dead = analysis.fine, analysis.live, ~analysis.live
    contrast = np.log(fine.means.var(axis=1) + 10 * TINY) - level.at(fine).mean(axis=1)
    beside, cut_off = around(dead, fine, np.logical_or), analysis.clipped > 1 / 2
    return {
        "flat blocks": np.log(flat).clip(max=12),
        "other blocks": np.log(np.delete(groups, 1, axis=0) / flat).clip(-4, 9),
        "evenness": even,
        "live blocks": np.log(live.sum() / len(live)).clip(max=8),
        "grey": np.array(len(live) == 1),
        "contrast": contrast.mean().clip(-6, 14) / 2,
        "doubt": np.log(level.doubt),
        "misfit": np.log(level.misfit + _FLOOR),
        "curve": level.by_brightness(fine.means).std(axis=1).mean().clip(max=3),
        "profile": level.profile.std().clip(max=3),
        "dead and clipped": np.mean(dead & cut_off),
        "dead and still": np.mean(dead & ~cut_off & (analysis.still > 1 / 2)),
        "dead and hot": np.mean(dead & (analysis.peak >= HOT)),
        "live beside dead": beside[live].mean(),
        "clipped": analysis.clipped[live].mean(),
        "still": analysis.still[live].mean(),
        "peak": analysis.peak[live].mean(),
    }, flat


def as_vector(features: Features) -> np.ndarray:
    """Lay the features of one picture end to end."""
    return np.concatenate([np.ravel(x) for x in features.values()], dtype=np.float32)


class Spectrum(NamedTuple):
    """The noise's amplitude in units of the level, as if white noise never fell."""

    #: ``[luma or chroma][scale][band]``.
    amplitudes: np.ndarray
    #: The logarithm of the odds that the noise is white.
    odds: float
    #: A summary of the network's evidence and answers, for the strength network.
    features: Features


def find_spectrum(analysis: Analysis, level: Level, network: Network) -> Spectrum:
    """Ask the network, and hold its answer to what the flat blocks allow."""
    features, flat = spectrum_features(analysis, level)
    *logs, odds = predict(network, as_vector(features)).astype(float)
    *bands, white = (np.exp(np.minimum(logs, 2)) - SOFT).clip(0, _MOST)
    shares = np.reshape(bands, flat.shape)
    summary = features | {
        "other blocks": features["other blocks"].mean(axis=-1),
        "shares": shares,
        "white amplitude": np.array(white),
        "odds of white": np.tanh(odds / 4),
    }
    del summary["live blocks"]  # a crop must be treated as the whole picture is
    return Spectrum(shares * np.sqrt(flat), float(odds), summary)


def white_equivalent(amplitudes: np.ndarray) -> float:
    """Return the level of white noise that needs the same treatment as a spectrum."""
    return _AS_WHITE * float(np.sqrt(np.mean(amplitudes[0, 0, :3] ** 2)))
