"""The figure of ``sklr estimate --plot``."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._support.atomic import atomic_write
from .._support.extras import import_extra
from ..noise import NoiseModel
from ..noise._frequencies import BANDS, SCALES, band_frequencies
from ._paths import check_output

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = ".png", ".pdf", ".svg", ".jpg"


def check_plot(path: Path, inputs: list[Path], args: Namespace) -> None:
    """Refuse, before any work, a figure that could not be drawn or written."""
    if len(inputs) > 1:
        raise ValueError(f"--plot takes one image, not {len(inputs)}.")
    if path.suffix.lower() not in _FORMATS:
        raise ValueError(f"--plot writes {', '.join(_FORMATS)}, and not {path}.")
    check_output(path, inputs, args)
    import_extra("matplotlib", "plot", "--plot")


def _draw_curves(panel: "Axes", noise: NoiseModel, pixels: np.ndarray) -> None:
    colours = "rgb" if len(noise.sigma) == 3 else [None] * len(noise.sigma)
    for c, (sigma, colour) in enumerate(zip(noise.sigma, colours, strict=True)):
        flat = [np.nanmin(pixels[..., c]), np.nanmax(pixels[..., c])], np.ones(2)
        brightness, levels = flat if noise.curve is None else noise.curve[c]
        panel.plot(brightness, sigma * levels, color=colour)
    panel.set(title="Level", xlabel="brightness", ylabel="sigma", ylim=(0, None))


def _draw_spectrum(panel: "Axes", noise: NoiseModel) -> None:
    spectrum = np.ones((2, SCALES, BANDS)) if noise.spectrum is None else noise.spectrum
    level = np.sqrt(np.mean(noise.sigma**2))
    for k, name in enumerate(["luma", "chroma"][: len(noise.sigma)]):
        for scale, amplitudes in enumerate(level * spectrum[k]):
            style = dict(color=f"C{k}", label=None if scale else name, marker=".")
            panel.semilogx(band_frequencies() / 2**scale, amplitudes, **style)
    panel.set(title="Spectrum, at three sizes", xlabel="cycles a pixel", ylim=(0, None))
    panel.legend()


def plot_noise(
    noise: NoiseModel, pixels: np.ndarray, path: Path, overwrite: bool
) -> None:
    """Draw the noise of a channels-last image."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 4), layout="constrained")
    panels = figure.subplots(1, 3)
    step = max(pixels.shape[:2]) // 800 + 1
    small = pixels[::step, ::step]
    _draw_curves(panels[0], noise, small)
    _draw_spectrum(panels[1], noise)
    levels = np.sqrt(np.mean(noise.sigma_map(small.shape, image=small) ** 2, axis=2))
    extent = 0, pixels.shape[1], pixels.shape[0], 0
    figure.colorbar(panels[2].imshow(levels, vmin=0, extent=extent), label="sigma")
    panels[2].set(title="Map")
    figure.suptitle(str(noise)[:140])
    with atomic_write(path, overwrite) as stream:
        figure.savefig(stream, format=path.suffix[1:].lower())
