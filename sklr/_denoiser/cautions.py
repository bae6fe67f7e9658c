"""Warnings of results that would otherwise be wrong in silence."""

import numpy as np

from .._arrays.sampling import Sample
from .._support.warning import warn

#: A phase wraps around between neighbours that differ by over this share of the range.
_MIN_WRAP = 0.8
#: It does so between at least this share of all neighbours.
_MIN_WRAPPING_SHARE = 0.002
#: And this many times as often as they differ by about half of the range.
_MIN_WRAPS_TO_STEPS = 3
#: Unlike text or a mask, it has at least this share of its values in the middle half.
_MIN_MIDDLE_SHARE = 0.1
#: The rows that are looked at are this far apart.
_ROW_STEP = 4


def warn_of_units(sample: Sample, dtype: np.dtype, sigma: np.ndarray) -> None:
    """Warn if ``sigma`` looks meant for the other of the scales 0-1 and 0-255."""
    pixels = sample.pixels
    largest, span = sigma.max(), float(pixels.max()) - float(pixels.min())
    if dtype.kind != "f" and 0 < largest < 0.5:
        likely = largest * (255 if dtype.itemsize == 1 else max(span, 255))
    elif pixels.size >= 16 and 0 < 2 * span < largest:
        likely = largest / 255
    else:
        return
    warn(
        f"sigma is in the image's own units, and {largest:g} is unlikely for "
        f"{dtype} values that span {span:.3g}. Did you mean {likely:.3g}?"
    )


def warn_of_wrapping(sample: Sample) -> None:
    """Warn if the values look like angles, which jump from one end to the other."""
    plane = sample.pixels[len(sample.pixels) // 2, ..., 0].astype(float)
    if min(plane.shape) < 2 or not (span := np.ptp(plane)):
        return
    values = (plane - plane.min()) / span
    down, across = (
        values[1::_ROW_STEP] - values[:-1:_ROW_STEP],
        np.diff(values[::_ROW_STEP]),
    )
    steps = abs(np.append(down, across))
    # A caption's letters all make the same step, so the commonest does not count.
    _, counts = np.unique(steps[steps > _MIN_WRAP], return_counts=True)
    wraps = (counts.sum() - counts.max(initial=0)) / steps.size
    halves = np.mean(abs(steps - 1 / 2) < 0.1)
    is_spread = np.mean(abs(values[::_ROW_STEP] - 1 / 2) < 1 / 4) > _MIN_MIDDLE_SHARE
    if is_spread and wraps > max(_MIN_WRAPPING_SHARE, _MIN_WRAPS_TO_STEPS * halves):
        warn(
            "These values seem to wrap around, as a phase or an overflow does. "
            "Unwrap them first, or denoise the cosine and the sine of a phase."
        )
