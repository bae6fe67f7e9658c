"""``--noise-from`` and ``--noise-region``: noise that is measured, not estimated."""

from argparse import Namespace

from ..io._page import Array
from ..noise import NoiseModel, measure_noise
from ._side import check_channels, check_units, read_side_file


def _measure(array: Array, region: tuple[slice, slice] | None) -> NoiseModel:
    values = array.values
    if region is not None:
        spans = dict(zip("YX", region, strict=True))
        for letter, span in spans.items():
            if span.stop > (length := values.shape[array.axes.index(letter)]):
                raise ValueError(
                    f"--noise-region goes to {span.stop} along {letter}, but the image "
                    f"ends at {length}."
                )
        values = values[tuple(spans.get(letter, slice(None)) for letter in array.axes)]
    noise = measure_noise(values, axes=array.axes)
    if not noise.sigma.any():
        raise ValueError("There is no noise to measure: all those pixels are equal.")
    return noise


class MeasuredNoise:
    """Gives the noise that the flags point to, or None if they point to none."""

    def __init__(self, args: Namespace) -> None:
        self._region, self._of_file = args.noise_region, None
        if args.noise_from or args.noise_region:
            for other in "sigma", "model":
                if getattr(args, other, None) is not None:
                    raise ValueError(f"Measured noise cannot go with --{other}.")
        if args.noise_from:
            self._path, self._dark = (
                args.noise_from,
                read_side_file(args.noise_from, args),
            )
            self._of_file = _measure(self._dark, self._region)

    def __call__(self, array: Array) -> NoiseModel | None:
        if self._of_file is None and self._region:
            return _measure(array, self._region)
        if self._of_file is not None:
            check_channels(self._path, self._dark, array)
            check_units(self._path, self._dark, array)
        return self._of_file
