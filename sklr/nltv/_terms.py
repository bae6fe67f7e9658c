"""The two regularisers: non-local TV of the pixels, and of the spectrum."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import fft

from .._kernels.compiler import LANES
from .._kernels.graph import gradient_norms, graph_gradient, patch_distances

#: Runs a task on each item and yields the results in order, like `map`.
Runner = Callable[..., Iterable]
Part = TypeVar("Part")
Result = TypeVar("Result")

#: Keeps the gradient norm from zero: the paper's beta, in squared units of the noise.
BETA = 2.5e-5
#: More places than this are shared among tasks.
_STRIP = 1 << 19


class Graph(NamedTuple):
    """The settings of one regulariser, in units of the noise."""

    lam: float
    patch_size: int
    search_radius: int
    h: float
    #: Join each pixel to the next below and to the right, with weight one: (6).
    local: bool = False
    #: How many deviations of the Gaussian on a patch lie between its middle and edge.
    reach: float = 2.0

    @property
    def shifts(self) -> np.ndarray:
        """One of each pair of opposite neighbours, as (rows, columns)."""
        if self.local:
            return np.array([(0, 1), (1, 0)])
        side = 2 * self.search_radius + 1
        window = np.argwhere(np.ones((side, side))) - self.search_radius
        return window[side**2 // 2 + 1 :]

    @property
    def taps(self) -> np.ndarray:
        """The Gaussian ``a`` of (5) along one axis, with a sum of one."""
        half = self.patch_size // 2
        taps = np.exp(-0.5 * np.linspace(-self.reach, self.reach, 2 * half + 1) ** 2)
        return (taps / taps.sum()).astype(np.float32)


class _Term:
    """Non-local TV of a field ``[region][channel][row][column]``, kept in a margin."""

    def __init__(
        self, graph: Graph, shape: tuple[int, ...], colours: int, run: Runner
    ) -> None:
        regions, channels, rows, columns = shape
        self.graph, self._colours, self._run = graph, colours, run
        self.margin = r = 1 if graph.local else graph.search_radius
        self.frame = rows + 2 * r, columns + 2 * r
        self._offsets = graph.shifts @ (self.frame[1], 1)
        size = self.frame[0] * self.frame[1] + LANES
        self._field, self._out = np.zeros((2, regions, channels, size), np.float32)
        self._strengths, self._pulls = np.zeros((2, regions, size), np.float32)
        self._weights = np.zeros((regions, len(self._offsets), size), np.float32)
        self._counts = np.zeros(size, np.float32)
        start = r * self.frame[1] + r
        stop = size - LANES - start
        count = -(-(stop - start) // _STRIP)
        step = -(-(stop - start) // (16 * count)) * 16  # whole vectors of any width
        self._spans = [(i, min(i + step, stop)) for i in range(start, stop, step)]

    def _framed(self, flat: np.ndarray) -> np.ndarray:
        return flat[..., :-LANES].reshape(*flat.shape[:-1], *self.frame)

    def _inside(self, flat: np.ndarray) -> np.ndarray:
        r = self.margin
        return self._framed(flat)[..., r:-r, r:-r]

    @property
    def _border(self) -> int:
        """How far beyond the field the weights of the whole frame look."""
        return 2 * self.margin + self.graph.patch_size // 2

    def _weigh(self, padded: np.ndarray, levels: np.ndarray) -> None:
        """Set the weights (4) from the noisy field, with `_border` around it."""
        graph, weights = self.graph, self._framed(self._weights)
        distances = np.empty(weights.shape, np.float32)
        padded = np.ascontiguousarray(padded)
        work = np.zeros((2, padded[0, 0].size + 2 * LANES), np.float32)
        patch_distances(padded, graph.shifts, graph.taps, distances, work)
        distances *= np.float32(-0.5 / graph.h**2 / self._colours) / levels**2
        # Weights this small do nothing, and smaller ones would be slow denormals.
        np.multiply(np.exp(np.maximum(distances, -40)), distances > -40, out=weights)

    def _cut_edges(self, allowed: np.ndarray) -> None:
        """Remove each edge that has an end where ``allowed[place]`` is zero."""
        for k, offset in enumerate(self._offsets):
            self._weights[:, k] *= allowed * np.roll(allowed, -offset)

    def _evaluate(self, fill: Callable[[np.ndarray], None]) -> np.ndarray:
        """Return the energies, leaving the gradient in ``_out``.

        ``fill`` completes the margin of the pulls between the two sweeps.
        """
        back = 0.0 if self.graph.local else 1.0
        graph = self._field, self._weights, self._offsets
        constants = back, 1 / self._colours, BETA
        arrays = self._strengths, self._counts, self._pulls

        def norms(span: tuple[int, int]) -> np.ndarray:
            energies = np.empty(len(self._field))
            gradient_norms(*graph, constants, *arrays, span, energies)
            return energies

        gradient = partial(graph_gradient, *graph, back, self._pulls, self._out)
        energies = np.sum(self._share(norms, self._spans), axis=0)
        fill(self._pulls)
        self._share(gradient, self._spans)
        return self._colours * energies

    def _share(
        self, task: Callable[[Part], Result], parts: Sequence[Part]
    ) -> list[Result]:
        return list((self._run if len(self._spans) > 1 else map)(task, parts))


class SpatialTerm(_Term):
    """``lam * sum |grad_w u|`` of (2). No edge leaves the region."""

    def __init__(
        self, graph: Graph, noisy: np.ndarray, levels: np.ndarray, run: Runner = map
    ) -> None:
        super().__init__(graph, noisy.shape, noisy.shape[1], run)
        self._inside(self._counts)[:] = 1
        self._levels = levels
        self.set_lam(graph.lam)
        if graph.local:
            self._weights[:] = 1
        else:
            around = _pad(levels, self.margin) if levels[0].size > 1 else levels
            self._weigh(_pad(noisy, self._border), around[:, None])
        self._cut_edges(self._counts)

    def set_lam(self, lam: float) -> None:
        self._inside(self._strengths)[:] = lam * self._levels

    def edge_weights(self) -> np.ndarray:
        """Return ``[region][shift][row][column]``: the weight from each pixel."""
        return self._inside(self._weights)

    def __call__(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each region's energy, and the gradient (8)."""
        self._inside(self._field)[:] = u
        return self._evaluate(lambda pulls: None), self._inside(self._out)


class SpectralTerm(_Term):
    """``lam * sum |grad_w fft(u)|`` of (25), on the half of the spectrum that is free.

    The spectrum is periodic, and its other half is the mirrored conjugate. Real
    and imaginary parts are channels of the field.
    """

    def __init__(
        self, graph: Graph, noisy: np.ndarray, levels: np.ndarray, run: Runner = map
    ) -> None:
        regions, colours, rows, columns = noisy.shape
        half = columns // 2 + 1
        super().__init__(graph, (regions, 2 * colours, rows, half), colours, run)
        self._shape = rows, columns
        level = np.sqrt(np.mean(levels**2, axis=(1, 2), keepdims=True))
        self._strengths[:] = graph.lam * level[:, 0]
        self._inside(self._counts)[:] = np.where(2 * np.arange(half) % columns, 2, 1)

        row, column, sign = self._fold(self.margin)
        outside = np.flatnonzero(self._framed(self._counts) == 0)
        source = (row + self.margin) * self.frame[1] + column + self.margin
        self._margin_places = outside
        self._sources, self._signs = source.ravel()[outside], sign.ravel()[outside]

        spectrum = fft.rfft2(noisy, norm="ortho")
        # The mean takes no part, which keeps the result free of the image's offset.
        spectrum[..., 0, 0] = 0
        row, column, sign = self._fold(self._border)
        padded = spectrum[..., row, column]
        self._weigh(np.hstack([padded.real, padded.imag * sign]), level[:, None])
        free = np.zeros_like(self._counts)
        self._framed(free)[:] = np.any(self._fold(self.margin)[:2], axis=0)
        self._cut_edges(free)

    def _fold(self, border: int) -> tuple[np.ndarray, ...]:
        """Locate the half, with a border, in the half; sign -1 means conjugated."""
        rows, columns = self._shape
        half = columns // 2 + 1
        row, column = np.mgrid[-border : rows + border, -border : half + border]
        sign = np.where(column % columns > columns // 2, -1, 1)
        return sign * row % rows, sign * column % columns, sign.astype(np.float32)

    def _fill(self, flat: np.ndarray) -> None:
        flat[..., self._margin_places] = flat[..., self._sources]

    def __call__(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each region's energy, and the gradient (28)."""
        n, spectrum = self._colours, fft.rfft2(u, norm="ortho")
        field, out = self._inside(self._field), self._inside(self._out)
        field[:, :n], field[:, n:] = spectrum.real, spectrum.imag
        self._fill(self._field)
        self._field[:, n:, self._margin_places] *= self._signs
        energies = self._evaluate(self._fill)
        spectrum.real, spectrum.imag = out[:, :n], out[:, n:]
        return energies, fft.irfft2(
            spectrum, self._shape, norm="ortho", overwrite_x=True
        )


def _pad(values: np.ndarray, width: int) -> np.ndarray:
    widths = [(0, 0)] * (values.ndim - 2) + [(width, width)] * 2
    return np.pad(values, widths, "symmetric")
