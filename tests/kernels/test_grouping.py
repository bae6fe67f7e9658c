import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal

from sklr import PatchGrouper
from sklr.patches._filter import Across, Grouping
from sklr.patches._groups import Tile

layouts = st.tuples(
    st.integers(1, 30),
    st.integers(1, 40),
    st.integers(1, 3),
    st.integers(1, 11),
    st.integers(0, 999),
)


@given(layouts, st.integers(1, 70), st.integers(0, 12), st.sampled_from([1, 2, 1000]))
def test_matching_finds_the_nearest_patches(layout, size, radius, values):
    *shape, patch, seed = layout
    image = np.random.default_rng(seed).integers(0, values, shape)  # few values: ties
    grouper = PatchGrouper(patch_size=patch, group_size=size, search_radius=radius).fit(
        image
    )
    patches = sliding_window_view(image, grouper.patch_shape_, (0, 1))
    for group in grouper.positions_:
        distances = np.sum((patches - patches[tuple(group[0])]) ** 2, axis=(2, 3, 4))
        near = distances[
            tuple(slice(max(c - radius, 0), c + radius + 1) for c in group[0])
        ]
        assert len(np.unique(group, axis=0)) == len(group)
        assert np.abs(group - group[0]).max() <= radius
        assert_allclose(
            distances[tuple(group.T)], np.sort(near, None)[: len(group)], 1e-5
        )


@given(layouts, st.integers(1, 4))
def test_gather_and_scatter_match_indexing(layout, depth):
    rows, columns, channels, patch, seed = layout
    random = np.random.default_rng(seed).random
    planes = random((channels, depth, rows // depth + 1, columns), np.float32)
    grouping = Grouping(patch, 7, 4, 3, Across(2, 2, 1))
    geometry = grouping.fitted(planes)
    tile = Tile(planes, geometry, grouping.keys(geometry))
    tapers = [0.5 + random(side, np.float32) for side in geometry.patch]
    window = np.einsum("i,j,k", *tapers)
    sums, tallies = np.zeros((2, channels, *tile.padded), np.float32)
    windows = sliding_window_view(planes, geometry.patch, (1, 2, 3))
    expected, positions = np.zeros(planes.shape), iter(tile.positions())
    for batch in tile.batches(channels):
        levels = 0.5 + random(batch.corners.shape, np.float32)
        weights = random((len(levels), channels, *levels.shape[1:]))
        groups = batch.gather(planes, levels)._replace(weights=weights)
        flat = window.reshape(-1, window.shape[2])
        batch.scatter(groups, flat, *(a.reshape(channels, -1) for a in (sums, tallies)))
        lanes = np.ndindex(levels.shape[::2])
        for (block, lane), corners in zip(lanes, positions, strict=False):
            patches, level = windows[:, *corners.T], levels[block, :, lane]
            matrix = patches.reshape(channels, len(corners), -1).swapaxes(1, 2)
            mean = np.average(matrix, 2, level**-2, keepdims=True)
            assert_allclose(
                groups.values[block, ..., lane], (matrix - mean) / level, atol=1e-5
            )
            assert_array_equal(batch.sample(planes)[block, ..., lane], matrix[:, 0])
            for corner, weight in zip(
                corners, weights[block, ..., lane].T, strict=True
            ):
                place = map(slice, corner, corner + window.shape)
                expected[:, *place] += np.multiply.outer(weight, window)
    assert_allclose(tile.spread(tallies, tapers)[tile.inside], expected, 1e-4)
    assert_allclose(sums[tile.inside], expected * planes, 1e-4, 1e-4)


@given(layouts, st.integers(1, 6), st.integers(0, 4))
def test_matching_looks_across_planes(layout, depth, radius):
    rows, columns, _, patch, seed = layout
    volume = np.random.default_rng(seed).random(
        (depth, rows // 2 + 1, columns // 2 + 1)
    )
    grouper = PatchGrouper(
        patch_size=patch // 3 + 1, group_size=20, search_radius=radius, axes="ZYX"
    ).fit(volume)
    patches = sliding_window_view(volume, grouper.patch_shape_)
    for group in grouper.positions_[::5]:
        distances = np.sum((patches - patches[tuple(group[0])]) ** 2, axis=(3, 4, 5))
        box = tuple(slice(max(c - radius, 0), c + radius + 1) for c in group[0])
        nearest = np.sort(distances[box], None)[: len(group)]
        assert_allclose(distances[tuple(group.T)], nearest, 1e-4, 1e-6)
    assert_allclose(grouper.inverse_transform(grouper.transform(volume)), volume)
