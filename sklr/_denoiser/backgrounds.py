"""Finding areas that have no noise: masks, borders and blown highlights."""

import numpy as np

#: Of the blocks whose rim has a background's value, at most this share have another
#: value inside. With more, the value is the darkness between a few photons.
_MAX_SPECKLED_SHARE = 0.05


def find_backgrounds(blocks: np.ndarray) -> list[object]:
    """Return, for each channel of `Sample.blocks`, the value of its noiseless areas.

    That is None if it has none.
    """
    found: list[object] = []
    for cells in np.moveaxis(blocks.reshape(-1, *blocks.shape[2:]), 3, 0):
        corners = cells[:, :1, 0]
        rims = np.hstack([cells[:, 0], cells[:, -1], cells[:, :, 0], cells[:, :, -1]])
        ringed = cells[(rims == corners).all(axis=1)]
        values, counts = np.unique(ringed[:, 0, 0], return_counts=True)
        if not values.size:
            found.append(None)
            continue
        value = values[counts.argmax()]
        speckled = (ringed[ringed[:, 0, 0] == value] != value).any(axis=(1, 2))
        found.append(value if speckled.mean() < _MAX_SPECKLED_SHARE else None)
    return found


def on_background(pixels: np.ndarray, value: object) -> np.ndarray:
    """Find the pixels of ``[plane][row][column]`` in a 2 x 2 square of that value.

    A square may reach over the frame, which often leaves just a sliver of padding.
    """
    equal = np.pad(pixels == value, ((0, 0), (1, 1), (1, 1)), "edge")
    squares = equal[:, 1:] & equal[:, :-1]
    squares = squares[..., 1:] & squares[..., :-1]
    near = squares[:, 1:] | squares[:, :-1]
    return near[..., 1:] | near[..., :-1]
