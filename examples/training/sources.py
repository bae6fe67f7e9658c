"""Sources of noise. Each turns a scene into a pair: with its noise, and without."""

import numpy as np
from camera import normal
from numpy.random import Generator
from scenery import between, blur, field, one_of
from scipy import fft, signal

#: The colours of Fujifilm's X-Trans filter.
_X_TRANS = np.array(
    [
        [int(c) for c in row]
        for row in ["110112", "112110", "201021", "112110", "110112", "021201"]
    ]
)
_BAYER = np.array([[0, 1], [1, 2]])


def _pair(clean: np.ndarray, noise: np.ndarray) -> np.ndarray:
    return np.stack(np.broadcast_arrays(clean + noise, clean), dtype=np.float32)


def _profile(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """Draw hills and valleys of the level, which reach one."""
    hills = field(rng, clean.shape, int(rng.integers(2, 7)))
    hills = np.abs(hills - one_of(rng, 0, rng.random()))
    return (hills / hills.max()) ** between(rng, 1, 4)


def _levels(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """Draw a level that may depend on channel, brightness and place."""
    level = between(rng, 1.5, 70) / 255 * np.ones(3, np.float32)
    if rng.random() < 0.35:
        level = level * np.exp(rng.uniform(-1, 0.5, 3) * one_of(rng, 0.3, 1, 2))
    if (choice := rng.random()) < 0.15:
        power = one_of(rng, 0.5, 0.5, 0.5, 1, rng.uniform(-0.3, 0.8))
        level = level * (2 * clean + between(rng, 0.002, 0.5)) ** power
    if 0.13 < choice < 0.33:
        profile = between(rng, 0.01, 0.7) + _profile(rng, clean)
        level = between(rng, 1, 3) * level.clip(0.03, 0.1) * profile
    return level.astype(np.float32)


def _grainy(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """Perhaps give a scene a grain of its own, which its colours share."""
    if rng.random() < 0.5:
        return clean
    grain = blur(normal(rng, clean[..., :1]), rng.uniform(0.3, 0.7))
    grain = grain + 0.3 * blur(normal(rng, clean), rng.uniform(0.5, 1))
    return (clean + between(rng, 0.002, 0.012) * grain / grain.std()).clip(0)


def _saturated(clean: np.ndarray) -> np.ndarray:
    """Make colours so strong that a channel may have no light."""
    return (2 * clean - clean.mean(axis=2, keepdims=True)).clip(0, 1)


def none(rng: Generator, clean: np.ndarray) -> np.ndarray:
    return np.stack([clean, clean])


def gaussian(rng: Generator, clean: np.ndarray) -> np.ndarray:
    return _pair(clean, _levels(rng, clean) * normal(rng, clean))


def faint(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """Even white noise that is no stronger than the scene's own detail."""
    return _pair(clean, between(rng, 2, 12) / 255 * normal(rng, clean))


def beside_detail(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """White noise or photons, on a scene whose fine detail is many times stronger."""
    level = between(rng, 0.015, 0.5) * (clean.std() + 0.01)
    if rng.random() < 0.5:
        level = level * np.sqrt((clean + 0.01) / (clean.mean() + 0.01))
    return _pair(clean, level * normal(rng, clean))


def patchy(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """White noise that rises from nothing over the frame."""
    levels = between(rng, 8, 60) / 255 * rng.uniform(0.75, 1, 3)
    return _pair(clean, levels * _profile(rng, clean) * normal(rng, clean))


def counted(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """Count photons, as a microscope or a linear sensor does."""
    if rng.random() < 0.2:
        clean = _saturated(clean)
    clean = clean ** one_of(rng, 1, 1, 2.2, between(rng, 1, 4))
    if rng.random() < 0.2:  # over many stops
        clean = clean * 2 ** -(rng.uniform(0, 10) * field(rng, clean.shape, 2))
    photons = between(rng, 0.1, one_of(rng, 30, 300, 1e4)) / (clean.mean() + 1e-4)
    counts = rng.poisson(clean * photons)
    read_noise = one_of(rng, 0, 1, 1) * between(rng, 0.05, 3)
    spread = one_of(rng, 0, 0, 0.36) * counts + read_noise**2  # of a multiplier too
    counts = counts + np.sqrt(spread) * normal(rng, clean)
    dark = one_of(rng, 0, 1, 1) * between(rng, 0.005, 0.1)
    return _pair(clean + dark, counts / photons - clean)


def linear(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """Linear light with so many photons that the scene's grain exceeds their noise."""
    stops = one_of(rng, 0, rng.uniform(1, 10), rng.uniform(1, 10))
    if rng.random() < 0.2:
        clean = _saturated(clean)
    light = _grainy(rng, clean) ** 2.2 * 2 ** -(stops * field(rng, clean.shape, 2))
    photons = between(rng, 200, 5e5)
    variance = light * photons + between(rng, 0.3, 5) ** 2
    return _pair(light, np.sqrt(variance) / photons * normal(rng, light))


def scanned(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """Count photons with a real detector, whose neighbours share a little noise."""
    noisy, clean = counted(rng, clean)
    noise = noisy - clean
    noise[:, 1:] += rng.uniform(0, 0.12) * noise[:, :-1]  # the afterglow along a line
    wide = blur(noise, between(rng, 0.8, 3))
    noise += rng.uniform(0.05, 0.35) * noise.std() / (wide.std() + 1e-12) * wide
    return _pair(clean, noise)


def registered(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """The same, after an interpolation that aligns it or removes a mosaic."""
    return blur(scanned(rng, clean), between(rng, 0.45, 0.9))


def stabilised(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """Photon counts as `Anscombe` passes them on."""
    light = clean * between(rng, 0.15, 100) / (clean.mean() + 1e-3)
    noisy = 2 * np.sqrt(rng.poisson(light) + 3 / 8)
    grid = np.append(0, np.geomspace(0.01, light.max() + 1, 24))
    means = 2 * np.sqrt(rng.poisson(grid, (2000, len(grid))) + 3 / 8).mean(axis=0)
    return np.stack([noisy, np.interp(light**0.5, grid**0.5, means)], dtype=np.float32)


def magnitude(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """The Rician noise of MRI."""
    level = between(rng, 0.01, 0.2)
    noisy = np.hypot(clean + level * normal(rng, clean), level * normal(rng, clean))
    # Near enough to the mean of the Rice distribution.
    excess = 1 + (np.pi / 2 - 1) * np.exp(-((clean / level) ** 2) / 2.5)
    return np.stack([noisy, np.sqrt(clean**2 + excess * level**2)], dtype=np.float32)


def mosaic(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """A sensor's colour mosaic, taken as a grey picture."""
    colours = _BAYER if rng.random() < 0.65 else _X_TRANS
    rows, columns = np.indices(clean.shape[:2]) + rng.integers(6, size=(2, 1, 1))
    sites = colours[rows % len(colours), columns % len(colours), None]
    light = blur(_grainy(rng, clean), one_of(rng, 0, 0, 0.5, 0.9)) ** one_of(
        rng, 1, 2.2
    )
    light = light * np.array([rng.uniform(0.3, 1), 1, rng.uniform(0.3, 1)])
    light = np.take_along_axis(light, sites, axis=2)
    level = between(rng, 0.002, 0.08)
    if rng.random() < 0.6:
        level = level * np.sqrt(2 * light + between(rng, 0.003, 0.5))
    return _pair(light, level * normal(rng, light))


def ramp_filtered(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """Noise whose spectrum rises, as after sharpening or a reconstruction."""
    down, across = fft.fftfreq(len(clean)), fft.rfftfreq(clean.shape[1])
    radius = np.hypot(down[:, None], across)[..., None]
    window = np.cos(np.pi * np.minimum(radius * rng.uniform(0, 1.3), 0.5))
    spectrum = fft.rfft2(normal(rng, clean), axes=(0, 1))
    spectrum *= radius ** rng.uniform(0.2, 1) * window
    noise = fft.irfft2(spectrum, clean.shape[:2], axes=(0, 1))
    return _pair(clean, 0.6 * _levels(rng, clean) * noise / noise.std())


def _shaped(rng: Generator, noise: np.ndarray) -> np.ndarray:
    """Give white noise the spectrum of grain, or of a scanner."""
    if (choice := rng.random()) < 0.1:
        shaped = blur(noise, (0, between(rng, 0.4, 1.2)))
    elif choice < 0.18:  # one colour of a mosaic, interpolated
        measured = np.zeros_like(noise)
        measured[::2, ::2] = noise[::2, ::2]
        shaped = blur(measured, rng.uniform(0.6, 0.9)) + 0.2 * rng.random() * noise
    else:
        shaped = blur(noise, between(rng, 0.4, 1.5))
        shaped += rng.choice([0, 0, between(rng, 0.03, 0.5)]) * noise
    return shaped / shaped.std()


def grain(rng: Generator, clean: np.ndarray) -> np.ndarray:
    luma, chroma = normal(rng, clean[..., :1]), normal(rng, clean)
    share = one_of(rng, 0, 0, 1, 1, rng.random())
    if share == 1 or rng.random() < 0.85:
        luma, chroma = _shaped(rng, luma), _shaped(rng, chroma)
    noise = (1 - share) * luma + share * chroma
    return _pair(clean, 0.6 * _levels(rng, clean) * noise)


def rendered(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """Noise in the light, which scales all the colours of a pixel alike."""
    paths = between(rng, 8, 1000)
    light = rng.gamma(paths, 1 / paths, (*clean.shape[:2], 1)) - 1
    tint = one_of(rng, 0, 0.4 * rng.random()) / paths**0.5 * normal(rng, clean)
    clean = clean + one_of(rng, 0, 0.1 * rng.random())
    return _pair(clean, clean * (light + tint))


def scan_lines(rng: Generator, clean: np.ndarray) -> np.ndarray:
    """A detector that is slower than the scan, and lines that flicker or jitter."""
    memory = 1 - between(rng, 0.03, 0.8)
    noise = signal.lfilter(
        [(1 - memory**2) ** 0.5], [1, -memory], normal(rng, clean), 1
    )
    noise += one_of(rng, 0, between(rng, 0.1, 2)) * normal(rng, clean)
    noise += one_of(rng, 0, 0, between(rng, 0.1, 1)) * normal(rng, clean[:, :1])
    noise *= _levels(rng, clean) / noise.std()
    jitter = one_of(rng, 0, 0, 0, 0.6 * rng.random()) * normal(rng, clean[:, :1, :1])
    return _pair(clean, noise + jitter * np.gradient(clean, axis=1))


def _speckle(rng: Generator, clean: np.ndarray, width: float) -> np.ndarray:
    """Radar, ultrasound and OCT, as an intensity, an amplitude or a logarithm."""
    light = clean.mean(axis=2, keepdims=True) + between(rng, 0.01, 0.3)
    looks = int(one_of(rng, 1, 1, 2, 4, 8))
    waves = rng.standard_normal((2 * looks, *light.shape), np.float32)
    widths = width, width * one_of(rng, 1, between(rng, 0.6, 1.7))
    gains = np.square(blur(waves, widths)).sum(axis=0)
    gains /= gains.mean()
    if (choice := rng.random()) < 0.45:
        gains = gains ** one_of(rng, 0.5, 0.5, 1)
        light = light * rng.uniform(0.3, 0.8)
        return _pair(light, light * (gains / gains.mean() - 1))
    logs = np.log(np.maximum(gains, np.quantile(gains, between(rng, 0.002, 0.06))))
    logs -= logs.mean()
    if choice < 0.7:  # as `Speckle` passes it on
        return _pair(0.15 * np.log(light) + 0.7, 0.15 * logs)
    light = 0.25 + 0.7 * blur(light, 1) ** between(rng, 1, 3)
    return _pair(light, between(rng, 0.03, 0.15) * logs)


def fine_speckle(rng: Generator, clean: np.ndarray) -> np.ndarray:
    return _speckle(rng, clean, 0)


def wide_speckle(rng: Generator, clean: np.ndarray) -> np.ndarray:
    return _speckle(rng, clean, between(rng, 0.42, 1.5))


def transplanted(rng: Generator, real: np.ndarray, clean: np.ndarray) -> np.ndarray:
    """Move a real pair's noise to another scene, as the real scenes are few."""
    clean = blur(clean, rng.uniform(0.3, 1.2))
    return _pair(clean, between(rng, 0.7, 2) * (real[0] - real[1]))
