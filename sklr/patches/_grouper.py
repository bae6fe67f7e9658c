"""Grouping as a transformer, for those who build a method of their own."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._arrays.axes import Axes, ChannelAxis
from .._arrays.images import (
    PIPELINE_ADVICE,
    computed,
    empty_patch_matrices,
    is_image_list,
    one_image,
)
from .._arrays.types import ImageLike
from .._estimator.base import with_parameters
from .._estimator.nested import reading_of
from .._estimator.parameters import Count, Jobs, Whole, check_parameters
from .._run.tiling import split
from .._run.workers import Workers
from ._filter import Across, Grouping
from ._groups import GivenTile, Tile
from ._whole import aggregate_all, gather_all


@with_parameters
class PatchGrouper(TransformerMixin, BaseEstimator):
    """Find groups of similar patches, gather them, and aggregate them again.

    Key patches lie on a grid that includes the last row and column. A key's group
    is the patches nearest to it in Euclidean distance over all channels, in order,
    starting with the key itself. The low-rank denoisers take one as ``grouper``.

    Parameters
    ----------
    patch_size : int, default=6
        Side of a patch. It shrinks to fit a smaller image.
    group_size : int, default=60
        Patches in a group; fewer if a corner's search window has fewer.
    stride : int, default=5
        Distance between key patches; at most ``patch_size`` is used.
    search_radius : int, default=20
        How far from its key, along each axis, a patch may lie.
    channel_axis : int, "auto" or None, default="auto"
        The axis of the channels. "auto" takes a last axis of one to four.
    axes : str, optional
        A letter for each dimension, as for the denoisers. With Z or T, patches are
        cubes, and are sought across planes too.
    n_jobs : int, default=None
        Threads. None uses all cores.

    Attributes
    ----------
    positions_ : ndarray of shape (n_groups, group_size, 2 or 3)
        Row and column of each patch's first pixel. In a stack, its plane comes first.
    patch_shape_ : tuple of int
        Height and width of the patches. In a stack, their depth comes first.

    Examples
    --------
    >>> import numpy as np
    >>> image = np.random.default_rng(0).random((32, 32, 3))
    >>> grouper = PatchGrouper(patch_size=4, group_size=10, stride=4)
    >>> groups = grouper.fit_transform(image)
    >>> groups.shape
    (64, 48, 10)
    >>> np.allclose(grouper.inverse_transform(groups), image)
    True
    """

    patch_size: Count = 6
    group_size: Count = 60
    stride: Count = 5
    search_radius: Whole = 20
    channel_axis: ChannelAxis = "auto"
    axes: str | None = None
    n_jobs: Jobs | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_layout" in state:  # from the first release, which had only pictures
            axis, state = state["_layout"].axis, dict(state)
            letters = "YX" if axis is None else "YX"[:axis] + "C" + "YX"[axis:]
            state |= {"_axes": Axes(letters), "_shape": (1, *state["_shape"])}
            del state["_layout"]
        super().__setstate__(state)

    def _read(self, X: ImageLike) -> tuple[np.ndarray, Axes]:
        if np.ma.is_masked(X):
            raise ValueError("PatchGrouper takes no masked pixels; fill them first.")
        if is_image_list(X):
            raise ValueError(
                f"PatchGrouper takes one image, not a list. {PIPELINE_ADVICE}"
            )
        image = one_image(X, reading_of(self))
        return np.ma.getdata(computed(image.pixels)), image.axes

    def fit(self, X: ImageLike, y: object = None) -> Self:
        """Find the groups on the guide image ``X``. ``y`` is ignored."""
        check_parameters(self)
        image, self._axes = self._read(X)
        guide = np.moveaxis(np.array(image, float), 3, 0)
        guide -= guide.mean(axis=(1, 2, 3), keepdims=True)
        guide /= np.abs(guide).max() or 1.0
        across = Across(self.patch_size, self.stride, self.search_radius)
        grouping = Grouping(
            self.patch_size, self.group_size, self.stride, self.search_radius, across
        )
        geometry = grouping.fitted(guide)
        planes, rows, columns = grouping.keys(geometry)
        parts = split(len(rows), Tile.SIZES[0][1])
        strips = [(z, rows[part], columns) for z in planes[:, None] for part in parts]
        with Workers(self.n_jobs) as workers:
            found = workers.map(lambda k: Tile(guide, geometry, k).positions(), strips)
            positions = np.concatenate(list(found))
        skip = 0 if self._axes.depth else 1
        self.positions_ = positions[..., skip:]
        self.patch_shape_, self._shape = geometry.patch[skip:], geometry.shape
        return self

    @property
    def _frame(self) -> tuple[int, ...]:
        return self._shape[-len(self.patch_shape_) :]

    def _tile(self) -> GivenTile:
        lacking = 3 - len(self.patch_shape_)  # a picture has no planes
        positions = np.pad(self.positions_, [(0, 0), (0, 0), (lacking, 0)])
        return GivenTile(positions, self._shape, (1,) * lacking + self.patch_shape_)

    def transform(self, X: ImageLike) -> np.ndarray:
        """Gather the groups from an image of the guide's size.

        Returns an array of shape (n_groups, channels * pixels, group_size): a
        matrix for each group, whose columns are patches, channel after channel.
        """
        check_is_fitted(self)
        image, _ = self._read(X)
        if image.shape[:3] != self._shape:
            raise ValueError(
                f"The groups were found on {self._frame} pixels, but this image has "
                f"{image.shape[3 - len(self._frame) : 3]}."
            )
        image = np.asarray(image, image.dtype if image.dtype == np.float32 else float)
        count, size, _ = self.positions_.shape
        rows = image.shape[3] * math.prod(self.patch_shape_)
        groups = empty_patch_matrices((count, rows, size), image.dtype)
        by_channel = groups.reshape(count, image.shape[3], -1, size)
        gather_all(self._tile(), np.moveaxis(image, 3, 0), out=by_channel)
        return groups

    def inverse_transform(
        self, X: ArrayLike, weights: ArrayLike | None = None
    ) -> np.ndarray:
        """Average groups into a float image, with optional positive ``weights``.

        ``X`` has the shape that `transform` returns, and ``weights`` (n_groups,).
        """
        check_is_fitted(self)
        groups, (count, size, _) = np.asarray(X), self.positions_.shape
        pixels = math.prod(self.patch_shape_)
        if groups.shape[::2] != (count, size) or groups.shape[1] % pixels:
            raise ValueError(
                f"Expected groups of shape ({count}, channels * {pixels}, {size}), "
                f"not {groups.shape}."
            )
        weights = np.ones(count) if weights is None else np.asarray(weights, float)
        if weights.shape != (count,) or not (weights > 0).all():
            raise ValueError(f"weights must be {count} positive numbers.")
        groups = groups.astype(np.result_type(groups.dtype, np.float32), copy=False)
        groups = groups.reshape(count, -1, pixels, size)
        image = np.moveaxis(aggregate_all(self._tile(), groups, weights), 0, 3)
        letters, depth, _ = self._axes
        if "C" not in letters and image.shape[3] > 1:
            letters += "C"
        return Axes(letters, depth).restore(image)
