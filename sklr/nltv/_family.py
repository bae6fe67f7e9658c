"""What the four estimators share: they differ only in their terms and regions."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._arrays.images import Outline
from .._denoiser.base import Denoiser
from .._denoiser.scene import Scene
from .._denoiser.settings import Settings
from .._denoiser.summary import Summary
from .._estimator.base import with_parameters
from .._estimator.parameters import Count, NotNegative, Positive
from .._run.tiling import Footprint
from .._run.workers import Workers
from ._regions import Regions
from ._solver import descend
from ._terms import Graph, Runner, SpatialTerm, SpectralTerm

_GRAPH = """\
patch_size : int, optional
    Side of the patches that set the weights. An even side grows by one.
search_radius : int
    How far along each axis a neighbour may lie.
h : float
    The patch distance at which weights fall off, in units of the noise.
n_iter : int
    Steps of gradient descent."""

_REFERENCE = """\
References
----------
H. Hu, J. Froment, B. Wang and X. Fan, "Spatial-Frequency Domain Nonlocal Total
Variation for Image Denoising"."""

#: The values of `Summary.sigma_255` for which the paper gives settings.
_SIGMAS = 10, 20, 30, 50
#: The defaults at those, with each strength divided by the noise. L-SFNLTV's are from
#: the paper's Table 3.
_DEFAULTS = {
    "patch radius": (4, 4, 5, 7),
    "NLTV lam": (0.95, 0.75, 0.78, 0.76),
    "ROF lam": (0.75, 0.85, 0.98, 1.08),
    "L-SFNLTV lam": (4 / 10, 5 / 20, 7 / 30, 10 / 50),
    "L-SFNLTV freq_lam": (6 / 10, 11 / 20, 21 / 30, 38 / 50),
}
#: The pixels of context that a block needs, if the whole image is one region.
_HALO = 48


def default_of(name: str, summary: Summary) -> float:
    """Interpolate a row of the defaults at the image's noise."""
    return float(np.interp(summary.sigma_255, _SIGMAS, _DEFAULTS[name]))


def minimise_energy(
    regions: Regions,
    spatial: Graph | None,
    spectral: Graph | None,
    n_iter: int,
    workers: Workers,
) -> Iterator[np.ndarray]:
    """Yield batches of regions that minimise the two terms plus ``|u - v|^2 / 2``."""
    kinds = (SpatialTerm, spatial), (SpectralTerm, spectral)
    wanted = [(Term, graph) for Term, graph in kinds if graph and graph.lam]

    def solve(
        noisy: np.ndarray, levels: np.ndarray, run: Runner = map
    ) -> Iterator[np.ndarray]:
        terms = list(run(lambda term: term[0](term[1], noisy, levels, run), wanted))
        for state in descend(terms, noisy, n_iter, run):
            workers.checkpoint()
            yield state.u

    if len(regions.corners) == 1:  # the threads share one region
        path = solve(*regions.cut(slice(None)), workers.together)
        return iter(deque(workers.track(path, n_iter), 1))
    return regions.map(lambda *batch: deque(solve(*batch), 1)[0], workers)


@dataclass(frozen=True)
class TVSettings(Settings):
    """The parameters that follow the noise, with none left at None."""

    patch_size: int
    lam: float = 0
    n_iter: int = 50
    freq_lam: float = 0


@with_parameters
class TVDenoiser(Denoiser[TVSettings]):
    """Base class. Each estimator adds its defaults and `_graphs`."""

    lam: NotNegative | None = None
    patch_size: Count | None = None
    search_radius: Count = 1
    h: Positive = 1.0
    n_iter: Count = 50

    _shared_docs: ClassVar = {"graph": _GRAPH, "reference": _REFERENCE}

    def _defaults(self, summary: Summary) -> TVSettings:
        return TVSettings(patch_size=round(default_of("patch radius", summary)) * 2 + 1)

    def _plan(self, summary: Summary) -> TVSettings:
        return self._defaults(summary).overruled_by(self)

    def _graph(self, s: TVSettings) -> Graph:
        """Return the term that ``lam``, ``patch_size`` and ``h`` describe."""
        return Graph(
            lam=s.lam,
            patch_size=s.patch_size,
            search_radius=self.search_radius,
            h=self.h,
        )

    def _graphs(self, s: TVSettings) -> tuple[Graph | None, Graph | None]:
        """Return the settings of the spatial and of the spectral term."""
        raise NotImplementedError

    def _tiling(self) -> tuple[int | None, int | None]:
        """Return the regions' side, or None for the whole image, and their stride."""
        return None, None

    def _denoise(self, scene: Scene, plan: TVSettings, workers: Workers) -> np.ndarray:
        size, stride = self._tiling()
        regions, reach = Regions(scene, size, stride), 3.0 if stride else 2.0
        spatial, spectral = (g and g._replace(reach=reach) for g in self._graphs(plan))
        results = minimise_energy(regions, spatial, spectral, plan.n_iter, workers)
        overlap = (size or 0) - (stride or size or 0)
        return regions.average(results, rim=1 if spectral and overlap >= 2 else 0)

    def _footprint(self, outline: Outline, plan: TVSettings | None) -> Footprint:
        size, stride = self._tiling()
        if size is None:
            return Footprint(_HALO)
        return Footprint(2 * size, min(stride or size, size))
