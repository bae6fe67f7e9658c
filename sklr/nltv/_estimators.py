"""NLTV, FNLTV, SFNLTV and L-SFNLTV (Hu, Froment, Wang and Fan)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from .._arrays.images import one_image
from .._arrays.types import ImageLike
from .._denoiser.base import whole_scene
from .._denoiser.scene import Scene
from .._denoiser.summary import Summary
from .._estimator.base import with_parameters
from .._estimator.nested import reading_of
from .._estimator.parameters import Count, NotNegative, Positive, Range, check_parameter
from .._run.workers import Workers
from ._family import TVDenoiser, TVSettings, default_of
from ._regions import Regions
from ._sure import solve_with_risk
from ._terms import Graph

_SPECTRAL = """\
freq_lam : float, optional
    The strength of the term on the spectrum, in units of the noise.
freq_patch_size, freq_search_radius : int
    ``patch_size`` and ``search_radius`` for the spectrum.
freq_h : float
    ``h`` for the spectrum."""


@with_parameters
class NLTV(TVDenoiser):
    """Non-local total variation: minimises ``lam sum |grad_w u| + |u - v|^2 / 2``.

    Parameters
    ----------
    lam : float, optional
        The strength, in units of the noise. By default it follows the noise level.
    weights : {"nonlocal", "local"}, default="nonlocal"
        "local" gives the total variation of Rudin, Osher and Fatemi (ROF).
    lam_grid : sequence of float, optional
        Choose ``lam`` from these, region by region, by the analytic SURE. The paper
        uses 0.45 to 1.2 in steps of 0.15.
    region_size : int, optional
        Denoise disjoint squares of this side. By default the whole image is one
        region, or with ``lam_grid`` the side is 16.
    {graph}
    {common}

    {reference}

    {example}
    """

    weights: Literal["nonlocal", "local"] = "nonlocal"
    lam_grid: Sequence[float] | None = None
    region_size: Count | None = None

    search_space: ClassVar = {
        "lam": Range(0.2, 2.0, log=True),
        "h": Range(0.5, 3.0, log=True),
    }

    def _check_settings(self) -> None:
        if self.lam_grid is not None:
            if np.ndim(self.lam_grid) != 1 or not len(self.lam_grid):
                raise ValueError(
                    f"lam_grid must list some values, not {self.lam_grid!r}."
                )
            for lam in self.lam_grid:
                check_parameter("lam_grid", lam, NotNegative)
        super()._check_settings()

    def _defaults(self, summary: Summary) -> TVSettings:
        name = "ROF lam" if self.weights == "local" else "NLTV lam"
        return replace(super()._defaults(summary), lam=default_of(name, summary))

    def _graphs(self, s: TVSettings) -> tuple[Graph, None]:
        return self._graph(s)._replace(local=self.weights == "local"), None

    def _tiling(self) -> tuple[int | None, None]:
        return self.region_size or (None if self.lam_grid is None else 16), None

    def _denoise(self, scene: Scene, plan: TVSettings, workers: Workers) -> np.ndarray:
        if self.lam_grid is None:
            return super()._denoise(scene, plan, workers)
        regions = Regions(scene, *self._tiling())
        chosen = (u for u, _ in self._by_risk(plan, regions, workers))
        return regions.average(chosen, rim=0)

    def _by_risk(
        self, plan: TVSettings, regions: Regions, workers: Workers
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield batches of regions at their best ``lam``, with estimated errors."""
        graph, _ = self._graphs(plan)
        lams = [graph.lam] if self.lam_grid is None else self.lam_grid

        def choose(
            noisy: np.ndarray, levels: np.ndarray
        ) -> tuple[np.ndarray, np.ndarray]:
            results, risks = solve_with_risk(
                graph, lams, noisy, levels, self.n_iter, workers.checkpoint
            )
            best = risks.argmin(axis=0), np.arange(len(noisy))
            return results[best], risks[best]

        return regions.map(choose, workers)

    def sure(self, X: ImageLike) -> float:
        """Estimate the mean squared error of ``transform(X)`` by the analytic SURE.

        ``X`` is one image. If it has more than 48 x 48 pixels, set ``region_size``. The
        estimate is exact for white noise of one level on all channels, and regions
        that divide the image. With ``lam_grid`` it is biased low, being a minimum.
        """
        image = one_image(X, reading_of(self)).pixels
        if len(image) > 1:
            raise ValueError("The analytic SURE takes one picture, not a stack.")
        if not (found := whole_scene(self, X)):
            return 0.0
        (scene, units, *_), plan = found
        with Workers(self.n_jobs) as workers:
            batches = self._by_risk(plan, Regions(scene, *self._tiling()), workers)
            risk = np.concatenate([risks for _, risks in batches]).mean()
        return float(risk * np.mean(units.unit**2) * len(scene.planes) / image.shape[3])


@with_parameters
class FNLTV(TVDenoiser):
    """Non-local total variation of the Fourier spectrum.

    It keeps texture well and leaves noise in flat areas; `LSFNLTV` removes it.

    Parameters
    ----------
    lam : float, default=1.1
        The strength, in units of the noise.
    region_size : int, optional
        Denoise squares of this side and average them. By default the whole image is
        one region.
    stride : int, optional
        Distance between regions; by default three eighths of their side.
    {graph}
    {common}

    {reference}

    {example}
    """

    lam: NotNegative = 1.1
    region_size: Count | None = None
    stride: Count | None = None
    n_iter: Count = 20

    _camera_gain: ClassVar = 0.8
    search_space: ClassVar = NLTV.search_space

    def _defaults(self, summary: Summary) -> TVSettings:
        return TVSettings(patch_size=5)

    def _graphs(self, s: TVSettings) -> tuple[None, Graph]:
        return None, self._graph(s)

    def _tiling(self) -> tuple[int | None, int | None]:
        size = self.region_size
        return size, size and (self.stride or max(3 * size // 8, 1))


@with_parameters
class _TwoDomains(TVDenoiser):
    freq_lam: NotNegative | None = None
    freq_patch_size: Count = 9
    freq_search_radius: Count = 2
    freq_h: Positive = 0.8

    _shared_docs: ClassVar = {"spectral": _SPECTRAL}
    search_space: ClassVar = {
        "lam": Range(0.05, 1.2, log=True),
        "freq_lam": Range(0.02, 1.5, log=True),
    }

    def _graphs(self, s: TVSettings) -> tuple[Graph, Graph]:
        spectral = Graph(
            lam=s.freq_lam,
            patch_size=self.freq_patch_size,
            search_radius=self.freq_search_radius,
            h=self.freq_h,
        )
        return self._graph(s), spectral


@with_parameters
class SFNLTV(_TwoDomains):
    """Non-local total variation of both the pixels and the spectrum.

    Settings left at None follow the noise level.

    Parameters
    ----------
    lam : float, default=0.6
        The strength of the term on the pixels, in units of the noise.
    {spectral}
    {graph}
    {common}

    {reference}

    {example}
    """

    lam: NotNegative = 0.6
    n_iter: Count | None = None  # type: ignore[assignment]

    def _defaults(self, summary: Summary) -> TVSettings:
        freq_lam = 0.02 + 1.6 / max(summary.sigma_255, 5)
        # With the costly spectral term, a higher lam stands in for the last steps.
        n_iter = 50 if self.freq_lam == 0 else 30
        return replace(super()._defaults(summary), freq_lam=freq_lam, n_iter=n_iter)


@with_parameters
class LSFNLTV(_TwoDomains):
    """`SFNLTV` on overlapping regions, which are averaged without their rims.

    The best of the family. Settings left at None follow the noise level. For a
    picture that is mostly texture, the paper uses ``lam`` near 0.05 and ``freq_lam=1``.

    Parameters
    ----------
    lam : float, optional
        The strength of the term on the pixels, in units of the noise.
    region_size : int, default=16
        Side of the regions.
    stride : int, default=6
        Distance between regions.
    {spectral}
    {graph}
    {common}

    {reference}

    {example}
    """

    region_size: Count = 16
    stride: Count = 6
    freq_patch_size: Count = 5
    freq_search_radius: Count = 1
    freq_h: Positive = 1.0
    n_iter: Count = 20

    _camera_gain: ClassVar = 0.8

    def _defaults(self, summary: Summary) -> TVSettings:
        return replace(
            super()._defaults(summary),
            lam=default_of("L-SFNLTV lam", summary),
            freq_lam=default_of("L-SFNLTV freq_lam", summary),
        )

    def _tiling(self) -> tuple[int, int]:
        return self.region_size, self.stride
