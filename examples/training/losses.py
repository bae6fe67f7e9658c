"""What the fit makes small.

Errors are absolute, and of ``log(level + floor)``, where the floor is a share of the
local detail. So an answer is a median, and noise that detail hides counts for little.
"""

import torch
from dataset import Examples
from model import Outputs
from simulate import SOURCES
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from sklr.noise._frequencies import band_members

#: The floor under a level, as a share of the local detail.
_LEVEL_FLOOR = 0.08
#: The floor under an amplitude of the spectrum, as a share of the level.
_SPECTRUM_FLOOR = 0.15
#: How much more a picture counts if it has no noise, as spoiling it is the worse fault.
_CLEAN_WEIGHT = 1.5
#: What multiplies the true amplitude of correlated noise, by its source. Real noise
#: has long tails, and `FastDtNFM` does best when it is told of more.
_STRENGTHS = {
    "gaussian": 0.93,
    "registered": 1.2,
    "wide speckle": 1.25,
    "grain": 0.92,
    "ramp": 0.8,
    "camera": 0.95,
    "real": 1.35,
    "ct": 1.2,
}
#: The least such factor where flat areas, which give the spectrum, were smoothed.
_RETOUCHED = 1.25
#: The same for white noise, which is true to its level but for these sources. In linear
#: light it lies under the scene's own grain, which should stay.
_WHITE_STRENGTHS = {"linear": 0.88, "fine speckle": 1.1}

_BAND_MEANS = torch.tensor(band_members() / band_members().sum(axis=0))
_STRENGTH = torch.tensor([_STRENGTHS.get(name, 1.0) for name in SOURCES])
_WHITE_STRENGTH = torch.tensor([_WHITE_STRENGTHS.get(name, 1.0) for name in SOURCES])
_BLOCKS = 1, 2, 3


def _absolute(errors: Tensor, rounding: float) -> Tensor:
    """Return the magnitude, with its corner rounded off."""
    return (errors.square() + rounding**2).sqrt() - rounding


def _in_bands(amplitudes: Tensor) -> Tensor:
    return (amplitudes.square() @ _BAND_MEANS + 1e-8).sqrt()


def _log_ratio(found: Tensor, true: Tensor, floor: Tensor | float) -> Tensor:
    return ((found + floor) / (true + floor)).log()


def losses(found: Outputs, truth: Examples) -> dict[str, Tensor]:
    """Return each part of the loss, for each picture. ``truth`` holds tensors."""
    floor = _LEVEL_FLOOR * found.detail.exp()[:, None] + 1e-4
    has_noise = truth.level.amax((2, 3)) > 0
    noisy, white = has_noise.any(1).float(), truth.white.float()
    live = truth.live / (truth.live.sum(_BLOCKS, keepdim=True) + 1e-3)
    counted = live * has_noise[..., None, None]
    profile = found.profile[:, None]
    log_level = (found.base[..., None, None] + found.curve + profile).clamp(max=10)
    level = log_level.exp()

    def block_loss(levels: Tensor, weights: Tensor) -> Tensor:
        errors = _absolute(_log_ratio(levels, truth.level, floor), 0.05)
        return (errors * weights).sum(_BLOCKS)

    # By how much each channel's level is too high, where it shows.
    shows = (counted * level / (level + floor)).detach() + 1e-12
    ratios = (truth.level / (level + 1e-6)).clamp(max=4).square()
    excess = -((ratios * shows).sum((2, 3)) / shows.sum((2, 3)) + 1e-3).log() / 2
    shares = has_noise / has_noise.sum(1, keepdim=True).clamp(min=1)
    mean_excess = (excess * shares).sum(1)

    # If the noise is correlated: the spectrum, with the level's error in it.
    spectrum = (found.spectrum.clamp(max=4) + mean_excess[:, None, None, None]).exp()
    measured = truth.spectrum.flatten(3)
    strength = _STRENGTH[truth.source]
    strength = torch.where(truth.retouched, strength.clamp(min=_RETOUCHED), strength)
    strength = torch.where(truth.white, 1, strength)
    wanted = measured * strength[:, None, None, None]
    counts = noisy * (1 - 0.7 * white)
    axes = torch.stack([counts, counts * (truth.channels > 1) / 2], 1)[..., None, None]
    by_band = _log_ratio(_in_bands(spectrum), _in_bands(wanted), _SPECTRUM_FLOOR)
    by_band = _absolute(by_band, 0.03) * torch.where(by_band < 0, 1.25, 0.8)
    by_frequency = _absolute(_log_ratio(spectrum, wanted, _SPECTRUM_FLOOR), 0.3)

    # If it is not: the white floor, which is all of white noise and none of a clean
    # picture.
    as_white = (
        excess + (found.white_floor - _WHITE_STRENGTH[truth.source].log())[:, None]
    )
    lowest = _in_bands(measured[:, 0, 0]).amin(1)
    to_floor = _log_ratio((mean_excess + found.white_floor).exp(), lowest, 0.3)
    of_clean = level.detach() * found.white_floor.exp()[:, None, None, None]

    # Which of the three it is matters as far as the noise stands out from the detail.
    amplitude = _in_bands(measured[:, 0, 0]).amax(1)[:, None, None, None] * truth.level
    stakes = (counted * amplitude / (amplitude + 3 * floor)).sum(_BLOCKS)
    stakes = torch.where(noisy > 0, 0.1 + stakes, _CLEAN_WEIGHT)
    clean = cross_entropy(found.clean, (~has_noise).float(), reduction="none").mean(1)
    correlated = cross_entropy(found.correlated, noisy * (1 - white), reduction="none")

    opposed = (-found.curve * profile.sign()).relu().minimum(profile.abs())
    return {
        "level": block_loss(level, counted),
        "readings": 0.3 * block_loss(found.readings.clamp(max=10).exp(), counted),
        "bands": 1.5 * (by_band * axes).mean(_BLOCKS),
        "directions": 0.5 * (by_frequency * axes)[..., 1:].mean(_BLOCKS),
        "white": 0.8 * white * (_absolute(as_white, 0.01) * shares).sum(1),
        "floor": 0.06 * noisy * (1 - white) * _absolute(to_floor, 0.03)
        + 0.05 * (1 - noisy) * block_loss(of_clean, live),
        "clean": 0.2 * stakes * clean,
        "correlated": 0.2 * stakes * correlated,
        "tone": 0.5
        * noisy
        * (1 - white)
        * _absolute(found.tone - truth.tone, 0.3).mean(1),
        # A curve or a profile must earn its place, and they must not cancel.
        "gates": noisy * (0.006 * found.gates[:, 0] + 0.012 * found.gates[:, 1]),
        "profile": 0.06 * noisy * found.profile.abs().mean((1, 2))
        + 0.2 * noisy * opposed.mean(_BLOCKS),
    }
