"""``sklr check``."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._arrays.images import Images, Reading, computed
from .._arrays.missing import as_floats
from .._support.atomic import atomic_write
from ..io._formats.exif import UNDOING, turned
from ..io._page import Array, Page, arrays_of, metadata_of, top_of
from ..metrics import ResidualReport, check_residual
from ._measured import MeasuredNoise
from ._noise_plot import check_plot
from ._paths import read_images

#: More rings than this would hide the picture.
_MAX_RINGS = 40


def _like(noisy: Page, result: Page) -> Page:
    """Undo the turn and the change of depth that another format may have needed."""
    turns = [metadata_of(page).orientation or 1 for page in (noisy, result)]
    pixels = result.pixels
    if noisy.axes or result.axes:
        return result
    if turns[0] != turns[1]:
        pixels = turned(turned(pixels, turns[1]), UNDOING.get(turns[0], turns[0]))
    if noisy.pixels.dtype.kind == pixels.dtype.kind == "u" and top_of(noisy) != top_of(
        result
    ):
        pixels = pixels * np.float32(top_of(noisy) / top_of(result))
    return replace(result, pixels=pixels)


def _images(pages: Sequence[Page], args: Namespace) -> list[tuple[np.ndarray, str]]:
    """Return the images of a file, each with its own axes."""
    found = []
    for array in arrays_of(pages, args.axes):
        images = Images(array.values, Reading(axes=array.axes), series=True)
        (axes,) = images.axes
        found += [(axes.restore(item), axes.of_image.letters) for item in images.pixels]
    return found


def _plot(
    noisy: np.ndarray,
    result: np.ndarray,
    axes: str,
    report: ResidualReport,
    args: Namespace,
) -> None:
    """Draw the plane with the clearest place, and ring the places in it."""
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle

    images = Images([noisy, result], Reading(axes=axes), series=True)
    places = [
        dict(zip(axes, p.position, strict=True), radius=p.radius) for p in report.places
    ]
    depth = images.axes[0].depth
    plane = int(places[0].get(depth, 0)) if places else len(images.pixels[0]) // 2
    before, after = (as_floats(computed(image[plane])) for image in images.pixels)
    if before.shape[2] != 3:
        before, after = before.mean(axis=2), after.mean(axis=2)
    low, high = np.nanquantile(before, [0.002, 0.998])
    removed = np.atleast_3d(before - after).mean(axis=2)
    limit = 3 * np.nanstd(removed) or 1

    figure = Figure(figsize=(15, 6), layout="constrained")
    panels = figure.subplots(1, 3)
    for panel, image in zip(panels, (before, after), strict=False):
        shown = np.clip((image - low) / (high - low or 1), 0, 1)
        panel.imshow(shown, cmap="gray", vmin=0, vmax=1)
    panels[2].imshow(removed, cmap="gray", vmin=-limit, vmax=limit)
    for panel, title in zip(panels, ("Input", "Result", "Removed"), strict=True):
        panel.set_title(title)
        for place in [p for p in places if p.get(depth, 0) == plane][:_MAX_RINGS]:
            centre, radius = (place["X"], place["Y"]), np.clip(place["radius"], 6, 20)
            panel.add_patch(Circle(centre, radius, fill=False, color="red"))
    figure.suptitle(str(report).partition("\n")[0])
    with atomic_write(args.plot, args.overwrite) as stream:
        figure.savefig(stream, format=args.plot.suffix[1:].lower())


def run(args: Namespace) -> int:
    if args.plot:
        for path in args.noisy, args.denoised:
            check_plot(args.plot, [path], args)
    before, after = (read_images(p, args) for p in (args.noisy, args.denoised))
    pages = after.pages
    if before.format != after.format and len(pages) == len(before.pages):
        pages = tuple(map(_like, before.pages, pages))
    inputs, results = _images(before.pages, args), _images(pages, args)
    if len(inputs) != len(results):
        raise ValueError(f"The files hold {len(inputs)} and {len(results)} images.")
    measured = MeasuredNoise(args)
    checked: list[tuple[np.ndarray, np.ndarray, str, ResidualReport]] = []
    for (noisy, axes), (result, _) in zip(inputs, results, strict=True):
        sigma = measured(Array(noisy, axes, [])) or args.sigma
        report = check_residual(noisy, result, sigma=sigma, axes=axes)
        title = f"Image {len(checked) + 1}, axes {axes}\n" if len(inputs) > 1 else ""
        print(f"{title}{report}", flush=True)
        checked.append((noisy, result, axes, report))
    worst = max(checked, key=lambda row: (not row[-1], len(row[-1].places)))
    if args.plot:
        noisy, result, axes, report = worst
        _plot(noisy, result, axes, report, args)
        print(f"Wrote {args.plot}")
    return 0 if worst[-1] else 1
