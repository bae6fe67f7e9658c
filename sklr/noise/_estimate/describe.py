"""From the blocks of a picture to its noise model: level, spectrum, then strength."""

from dataclasses import replace

import numpy as np

from .._model import NoiseModel
from . import network
from .blocks import TINY, Analysis
from .clipping import find_clipping
from .features import Features, as_inputs, level_features
from .guards import (
    clear_of_texture,
    spreading_values,
    sure_of_the_level,
    sure_of_the_profile,
    under_the_top_band,
)
from .level import Level, fit_level
from .network import Networks, predict
from .readings import if_white, read_level, unshared
from .spectrum import as_vector, find_spectrum, white_equivalent

#: Levels within this ratio are taken as equal, which gives ADMM its quick path.
_EQUAL = 1.05
#: Clipping lowers the noise, so a block with this share at the limits gets next to no
#: weight in the mean level. It gains 0.6 dB on clipped shadows.
_CLIPPED, _NO_WEIGHT = 0.02, 1e-3
#: Noise is called varying if its log energy spreads by this with the brightness.
_VARYING = 0.25
#: Texture taken for correlated noise is erased, so that needs these log odds.
_SURE = 1.5
#: The low bands of frequency, which matter most.
_LOW = slice(3)
#: Those of pure photon noise read up to this far above its level.
_BY_CHANCE = 1.04
#: The factors on the level that the strength network was fitted between. At the first,
#: nothing is removed.
STRENGTHS = np.array([0.1, 0.4, 0.65, 0.82, 1, 1.25, 1.6, 2.2])


def describe(analysis: Analysis, kind: str) -> NoiseModel:
    """Return the model of the noise, at the level that should give the best picture."""
    networks = network.load()
    model, features = measure(analysis, kind, networks)
    shares, strength = features["shares"][:, 0], 1.0  # at full size
    if model.kind != "white":
        (log_strength,) = predict(networks.strength, as_vector(features))
        strength = min(np.exp(log_strength), STRENGTHS[-1])
    if model.kind == "varying":
        # This level is also read as a measurement, so it needs evidence to move.
        strength = float(np.clip(strength, 1, _shared_by_neighbours(features)))
    if model.kind == "correlated":
        model, shares = sure_of_the_profile(model), shares[0, _LOW]
        strength *= sure_of_the_level(float(features["doubt"]), shares)
    spared = clear_of_texture(float(features["white amplitude"]), shares)
    return at_strength(model, analysis, strength * spared)


def _shared_by_neighbours(features: Features) -> float:
    """Return how far the luma's low bands stand above the level of nearly white noise.

    They do where a detector's neighbouring pixels share a little noise.
    """
    shares, flat = (features[key][0, 0, _LOW] for key in ("shares", "flat blocks"))
    rise = float(np.sqrt(np.mean(shares**2 * np.exp(flat))))
    return rise if rise > _BY_CHANCE else 1


def at_strength(model: NoiseModel, analysis: Analysis, strength: float) -> NoiseModel:
    """Multiply the level, and find the clipping that goes with it."""
    sigma = model.sigma * strength
    # A camera clips before it spreads its noise, so its mean is not the simple one.
    clipping = find_clipping(analysis, sigma) if model.spectrum is None else None
    return replace(model, sigma=sigma, clipping=clipping)


def measure(
    analysis: Analysis, kind: str, networks: Networks
) -> tuple[NoiseModel, Features]:
    """Return the noise as it is measured, and what decides how much to remove."""
    features, energy = level_features(analysis)
    inputs = as_inputs(features, energy.shape)
    readings = read_level(inputs, energy, networks.level)
    level = fit_level(analysis, readings, kind)
    found = find_spectrum(analysis, level, networks.spectrum)
    correlated = kind == "correlated" or (kind == "auto" and found.odds <= -_SURE)
    if not correlated:  # knowing that, much more of the texture can be told from it
        white = read_level(inputs, energy, networks.white)
        readings = if_white(readings, white, features)
        if level.profile.any() and len(analysis.live) > 1:
            readings = readings.joined(unshared(features, energy))
        level = fit_level(analysis, readings, kind, wary=True)
    sigma, curve, varies = _by_brightness(analysis, level)
    profile = None
    if level.profile.any():
        profile = np.exp(level.profile.astype(float) / 2)
        rms = np.sqrt(np.mean(profile**2))
        profile, sigma = profile / rms, sigma * rms
    spectrum, factors = None, spreading_values(analysis, level)
    if correlated:
        kind, as_white = "correlated", white_equivalent(found.amplitudes)
        spectrum, sigma = found.amplitudes / (as_white or 1), sigma * as_white
    elif varies or profile is not None:
        kind = "varying"
    else:
        kind, sigma = "white", sigma * under_the_top_band(analysis, level)
    sigma *= factors
    if kind == "white" and sigma.max() < _EQUAL * sigma.min():
        sigma[:] = sigma.mean()
    summary = found.features | {
        "correlated": np.array(correlated),
        "spreading": factors.mean(),
        "level": np.log(sigma.mean() / analysis.scale + TINY).clip(-8, 1),
    }
    return NoiseModel(kind, sigma, profile, curve, spectrum), summary


def _by_brightness(
    analysis: Analysis, level: Level
) -> tuple[np.ndarray, np.ndarray | None, bool]:
    """Return each channel's level, its curve, and whether that is not just clipping."""
    energies = level.by_brightness(analysis.fine.means)
    weights = np.select(
        [~analysis.live, analysis.clipped > _CLIPPED], [0, _NO_WEIGHT], 1
    )
    mean = np.average(np.exp(energies, dtype=float), 1, weights)
    spread = np.average(np.square(energies - np.log(mean)[:, None]), weights=weights)
    sigma = np.sqrt(mean) * analysis.scale
    if not np.ptp(level.curves, axis=1).any():
        return sigma, None, False
    brightness = level.knots * analysis.scale + analysis.centres[:, None]
    relative = np.sqrt(np.exp(level.curves) / mean[:, None])
    return sigma, np.stack([brightness, relative], axis=1), bool(spread > _VARYING**2)
