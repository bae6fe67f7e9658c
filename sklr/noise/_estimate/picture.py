"""The noise of a single picture, from what the network reads in it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arrays.sampling import Sample
from ..._arrays.values import distinct_channels, rounding_noise
from ..._support.warning import warn
from .._bias import GAMMAS
from .._frequencies import SIDE, in_bands, relative_to_bands, white_equivalent
from .._model import NoiseModel, pixel_sigma, side_by_side
from . import network
from .clipping import find_clipping
from .level import MIN_LOG_SPREAD, Level, fit_level
from .tiles import MAX_TILES, Blocks, Tiles, cut_tiles, describe_blocks, place_knots

#: The network's probability above which noise is taken as correlated. A mistake erases
#: texture. From half of this on, the noise is taken as white, with a warning.
MIN_CORRELATED_CHANCE = 0.5
#: Correlated noise must also have this many times the level of its white part.
_MIN_RATIO_TO_WHITE = 1.25
#: A tone curve is used if the network predicts that it lowers the error by this share.
_MIN_TONE_GAIN = 0.05
#: A level varies, by brightness or by channel, if its logarithm has this deviation.
_VARYING_LOG_SPREAD = 0.1


class Observation(NamedTuple):
    """Up to three channels of a sample, and the network's output for them."""

    tiles: Tiles
    blocks: Blocks
    reading: network.NetworkOutput


def run_network(sample: Sample, most: int = MAX_TILES) -> Observation | None:
    """Read up to three channels; None if no block of one of them can show noise."""
    tiles = cut_tiles(sample, most)
    blocks = describe_blocks(tiles)
    if not blocks.live.any():
        return None
    return Observation(tiles, blocks, network.read(tiles.pixels, blocks))


def noise_of_picture(
    sample: Sample,
    kind: str,
    dtype: np.dtype,
    min_chance: float = MIN_CORRELATED_CHANCE,
    warns: bool = False,
) -> NoiseModel:
    """Estimate the noise from a completed sample of an image of that dtype."""
    firsts = distinct_channels(sample.pixels)
    floor = rounding_noise(sample.pixels, dtype)
    planes = np.moveaxis(sample.pixels, 3, 0)
    distinct = [c for c in sorted(set(firsts)) if planes[c].min() < planes[c].max()]
    # Up to three channels are read as the colours of a photograph, and more one by one.
    size = 3 if len(distinct) <= 3 else 1
    groups = [distinct[i : i + size] for i in range(0, len(distinct), size)]

    def read(group: list[int], kind: str) -> dict[int, NoiseModel]:
        part = sample if len(group) == len(firsts) else sample.of_channels(group)
        if not (observed := run_network(part)):
            return {}
        model = _describe(observed, sample.pixels.shape[1:3], kind, min_chance, warns)
        model = _with_separate_levels(model, part) if model.kind == "white" else model
        has_noise = np.flatnonzero(model.sigma > floor).tolist()
        return {group[i]: model.of_channels([i]) for i in has_noise}

    noisy = {c: model for group in groups for c, model in read(group, kind).items()}
    # Noise that colours share, as in false colour, passes for texture beside the
    # others.
    if noisy and len(groups) == 1:
        for c in sorted(set(distinct) - set(noisy)):
            noisy |= read([c], kind)
    # All channels have one kind of noise, so the majority decides.
    votes = {c: model.kind == "correlated" for c, model in noisy.items()}
    verdict = 2 * sum(votes.values()) > len(votes)
    for c in (c for c, vote in votes.items() if vote != verdict):
        del noisy[c]
        noisy |= read([c], "correlated" if verdict else "white")
    silent = NoiseModel("correlated" if kind == "correlated" else "white", np.zeros(1))
    return side_by_side([noisy.get(c, silent) for c in firsts])


def _with_separate_levels(model: NoiseModel, sample: Sample) -> NoiseModel:
    """Read unequal channels one by one. Together, their levels come out too alike."""
    if not model.sigma.all() or np.log(model.sigma).std() < _VARYING_LOG_SPREAD:
        return model
    sigma = model.sigma.copy()
    for c in range(len(sigma)):
        if observed := run_network(sample.of_channels([c]), MAX_TILES // 4):
            sigma[c] = _describe(
                observed, sample.tile, "white", MIN_CORRELATED_CHANCE, warns=False
            ).sigma[0]
    return replace(model, sigma=sigma)


def _describe(
    observed: Observation,
    frame: tuple[int, ...],
    kind: str,
    min_chance: float,
    warns: bool,
) -> NoiseModel:
    """Choose between correlated noise and the white floor, and build the model."""
    reading, channels = observed.reading, len(observed.tiles.units)
    knots, places = place_knots(observed.blocks)
    level = fit_level(reading, places[np.arange(3) % channels], kind)
    model = _with_level(level, observed, knots, frame, kind)
    # A forced kind says that there is noise, so only a channel that differs from the
    # rest, as a mask does, can be clean.
    clean = reading.clean[:channels] > 1 / 2
    clean &= kind == "auto" or not clean.all()
    model = replace(model, sigma=np.where(clean, 0, model.sigma))
    correlated, sigma = (
        _as_correlated(model, observed),
        model.sigma * reading.white_floor,
    )
    matters = (
        kind == "auto" and correlated.sigma.sum() > _MIN_RATIO_TO_WHITE * sigma.sum()
    )
    if kind == "correlated" or (matters and reading.correlated > min_chance):
        return correlated
    if model.kind == "white" and np.ptp(sigma) < MIN_LOG_SPREAD * sigma.min():
        sigma[:] = sigma.mean()  # which gives ADMM its quick path
    mostly_stays = matters and pixel_sigma(correlated).sum() > 2 * sigma.sum()
    if warns and mostly_stays and reading.correlated > min_chance / 2:
        warn(
            "The grain of this picture may be noise or texture, so only its white part "
            'is taken for noise. If it is all noise, set noise="correlated" (on the '
            "command line, --noise correlated).",
        )
    clipping = find_clipping(
        observed.tiles, observed.blocks.clipped & observed.blocks.live, sigma
    )
    # Such a curve shows only how clipping lowers the noise, and following it loses.
    curve = None if clipping is not None and model.kind == "white" else model.curve
    return replace(model, sigma=sigma, curve=curve, clipping=clipping)


def _with_level(
    level: Level,
    observed: Observation,
    knots: np.ndarray,
    frame: tuple[int, ...],
    kind: str,
) -> NoiseModel:
    """Return sigma, the curve and the profile, in the image's units."""
    tiles, blocks, channels = observed.tiles, observed.blocks, len(knots)
    # Clipping lowers the noise, but does not make it another kind.
    weights = np.where(blocks.clipped, 1e-3, 1) * blocks.live + 1e-9
    by_block = level.curve[:channels].astype(float)
    rms = np.sqrt(np.average(np.exp(2 * by_block), (1, 2, 3), weights))
    sigma = np.exp(level.base[:channels]) * rms * tiles.units
    by_block -= np.log(rms)[:, None, None, None]
    curve = profile = None
    if by_block[blocks.live].std() > MIN_LOG_SPREAD:
        brightness = knots * tiles.units[:, None] + tiles.offsets[:, None]
        curve = np.stack([brightness, np.exp(level.knots[:channels]) / rms[:, None]], 1)
    if kind == "varying" or level.profile.std() > MIN_LOG_SPREAD:
        profile = np.exp(_over_frame(level.profile, tiles, frame))
        overall = np.sqrt(np.mean(profile**2))
        sigma, profile = sigma * overall, profile / overall
    else:
        sigma *= np.exp(level.profile.mean())
    spread = np.sqrt(np.average(by_block**2, weights=weights))
    varies = profile is not None or (curve is not None and spread > _VARYING_LOG_SPREAD)
    return NoiseModel("varying" if varies else "white", sigma, profile, curve)


def _over_frame(values: np.ndarray, tiles: Tiles, frame: tuple[int, ...]) -> np.ndarray:
    """Interpolate values at the blocks of tiles to an even grid over the frame."""
    for pixels, length in zip(tiles.source[1:], frame, strict=True):
        centres, first = np.unique(pixels.reshape(-1, SIDE).mean(1), return_index=True)
        grid = np.linspace(0, length - 1, length // SIDE + 2)
        mixing = [np.interp(grid, centres, unit) for unit in np.eye(len(centres))]
        values = np.einsum("ab,ag->bg", values[first], mixing)
    return values


def _as_correlated(model: NoiseModel, observed: Observation) -> NoiseModel:
    """Add the spectrum and the tone curve."""
    reading, tiles = observed.reading, observed.tiles
    amplitudes = reading.spectrum if len(model.sigma) > 1 else reading.spectrum[[0, 0]]
    bands = np.sqrt(in_bands(amplitudes**2))
    as_white, tone = white_equivalent(bands), None
    if reading.tone.min() < np.log1p(-_MIN_TONE_GAIN):
        black = np.min(tiles.pixels.min(axis=(0, 1, 2)) * tiles.units + tiles.offsets)
        tone = np.array([GAMMAS[reading.tone.argmin()], black])
    return replace(
        model,
        kind="correlated",
        sigma=model.sigma * as_white,
        spectrum=bands / as_white,
        directions=relative_to_bands(amplitudes),
        tone=tone,
    )
