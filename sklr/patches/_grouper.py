"""Grouping as a transformer, for those who build a method of their own."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._core.images import ChannelAxis, one_image
from .._core.parameters import Count, Jobs, Whole, check_parameters
from .._core.tiling import Workers, split
from ._filter import TILE, Grouping
from ._groups import Tile


@dataclass(kw_only=True, eq=False, repr=False)
class PatchGrouper(TransformerMixin, BaseEstimator):
    """Find groups of similar patches, gather them, and aggregate them again.

    Key patches lie on a grid that includes the last row and column. A key's group
    is the patches nearest to it in Euclidean distance over all channels, in order,
    starting with the key itself.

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
    n_jobs : int, default=None
        Threads. None uses all cores.

    Attributes
    ----------
    positions_ : ndarray of shape (n_groups, group_size, 2)
        Row and column of each patch's first pixel.
    patch_shape_ : tuple of int
        Height and width of the patches.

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
    n_jobs: Jobs | None = None

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the groups on the guide image ``X``. ``y`` is ignored."""
        check_parameters(self)
        image, self._layout = one_image(X, self.channel_axis)
        guide = np.moveaxis(np.array(image, float), 2, 0)
        guide -= guide.mean(axis=(1, 2), keepdims=True)
        guide /= np.abs(guide).max() or 1.0
        grouping = Grouping.of(self)
        geometry = grouping.fitted(guide)
        rows, columns = grouping.keys(geometry)
        with Workers(self.n_jobs) as workers:
            strips = workers.map(
                lambda part: Tile(guide, geometry, rows[part], columns).positions(),
                split(len(rows), TILE[0]),
            )
            self.positions_ = np.concatenate(list(strips))
        self._shape, self.patch_shape_ = geometry.shape, geometry.patch
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Gather the groups from an image of the guide's height and width.

        Returns an array of shape (n_groups, channels * pixels, group_size): a
        matrix for each group, whose columns are patches, channel after channel.
        """
        check_is_fitted(self)
        image, _ = one_image(X, self.channel_axis)
        if image.shape[:2] != self._shape:
            raise ValueError(
                f"The groups were found on {self._shape} pixels, but this image has "
                f"{image.shape[:2]}."
            )
        image = np.asarray(image, image.dtype if image.dtype == np.float32 else float)
        patches = sliding_window_view(image, self.patch_shape_, axis=(0, 1))  # type: ignore[call-overload]
        groups = patches[self.positions_[..., 0], self.positions_[..., 1]]
        return groups.reshape(*groups.shape[:2], -1).swapaxes(1, 2)

    def inverse_transform(self, X: Any, weights: Any = None) -> np.ndarray:
        """Average groups into a float image, with optional positive ``weights``.

        ``X`` has the shape that `transform` returns, and ``weights`` (n_groups,).
        """
        check_is_fitted(self)
        groups, (height, width) = np.asarray(X), self.patch_shape_
        count, size, _ = self.positions_.shape
        if groups.shape[::2] != (count, size) or groups.shape[1] % (height * width):
            raise ValueError(
                f"Expected groups of shape ({count}, channels * {height * width}, "
                f"{size}), not {groups.shape}."
            )
        weights = np.ones(count) if weights is None else np.asarray(weights, float)
        if weights.shape != (count,) or not (weights > 0).all():
            raise ValueError(f"weights must be {count} positive numbers.")
        groups = groups.reshape(count, -1, height, width, size)
        corners = (self.positions_ @ (self._shape[1], 1)).ravel()
        sums = np.zeros((groups.shape[1] + 1, np.prod(self._shape)))
        for row, column in np.ndindex(height, width):
            places = corners + row * self._shape[1] + column
            layers = [*groups[:, :, row, column].swapaxes(0, 1), np.ones(size)]
            for total, layer in zip(sums, layers, strict=True):
                total += np.bincount(
                    places, (layer * weights[:, None]).ravel(), len(total)
                )
        image = (sums[:-1] / sums[-1]).T.reshape(*self._shape, -1)
        image = image.astype(np.result_type(groups.dtype, np.float32))
        if self._layout.axis is None and image.shape[2] > 1:
            return image
        return self._layout.restore(image)
