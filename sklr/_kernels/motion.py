"""Block motion between frames, and patches that follow it."""

import numpy as np

from .compiler import LANES, kernel
from .lanes import floats, less_bits, lowest_bit
from .matching import ROWS, add_distances

#: A search looks at these rows and columns around its guess: what fills the vectors.
_UP, _LEFT, _COLUMNS = 2, 3, 8


@kernel
def refine_motion(
    frames: np.ndarray,
    shape: tuple[int, int],
    cells: tuple[int, int],
    guesses: np.ndarray,
    penalties: np.ndarray,
    motion: np.ndarray,
    costs: np.ndarray,
    table: np.ndarray,
) -> None:
    """Find where each cell has gone in the next frame.

    ``frames`` holds planes of the given shape, with the slack that matching needs.
    ``cells`` is their (side, stride).
    ``guesses[pair][row][column][some]`` are (down, across) around which to search, and
    ``motion`` gets the best. Leaving the first guess costs the pair's ``penalties``.
    ``costs`` gets the mean squared difference. ``table`` holds ``ROWS`` vectors.
    """
    (side, stride), (_, plane_rows, pitch) = cells, frames.shape
    height, width = min(side, shape[0]), min(side, shape[1])
    lowest, last = shape[0] - height, shape[1] - width
    layout, area = (1, 0, pitch, height, width), np.float32(height * width)
    for pair, i, j in np.ndindex(costs.shape):
        now, other = pair * plane_rows * pitch, (pair + 1) * plane_rows * pitch
        y = min(max(i * stride + (stride - side) // 2, 0), lowest)
        x = min(max(j * stride + (stride - side) // 2, 0), last)
        key, to_beat = floats(frames) + (now + y * pitch + x), np.float32(0)
        usual_y, usual_x = guesses[pair, i, j, 0, 0], guesses[pair, i, j, 0, 1]
        motion[pair, i, j, 0], motion[pair, i, j, 1] = usual_y, usual_x
        costs[pair, i, j] = np.nan
        if not (0 <= y + usual_y <= lowest and 0 <= x + usual_x <= last):
            continue  # it has left the frame
        for some in range(guesses.shape[3]):
            down, across = guesses[pair, i, j, some, 0], guesses[pair, i, j, some, 1]
            if some and max(abs(down - usual_y), abs(across - usual_x)) < _UP:
                continue
            top = min(max(y + down - _UP, 0), lowest)
            left = min(max(x + across - _LEFT, 0), last)
            start = floats(frames) + (other + top * pitch + left)
            add_distances(key, start, layout, floats(table), LANES, True)
            if not some:
                usual = table[(y + down - top) * LANES + x + across - left]
                costs[pair, i, j] = usual / area
                to_beat = usual - penalties[pair] * area
            searched = (1 << min(_COLUMNS, last + 1 - left)) - 1
            for row in range(min(ROWS, lowest + 1 - top)):
                better = less_bits(floats(table)[row * LANES], to_beat) & searched
                while better:
                    column = lowest_bit(better)
                    better &= better - 1
                    if table[row * LANES + column] < to_beat:
                        to_beat = table[row * LANES + column]
                        costs[pair, i, j] = to_beat / area
                        motion[pair, i, j, 0] = top + row - y
                        motion[pair, i, j, 1] = left + column - x


@kernel
def track(
    keys: np.ndarray,
    forward: np.ndarray,
    backward: np.ndarray,
    stride: float,
    limits: tuple[int, int, int, int],
    tracks: np.ndarray,
) -> None:
    """Follow ``keys[key]``, which are (plane, row, column), through the motion.

    ``limits`` is the steps back, a patch's half side, and its last row and column.
    ``tracks[key][step]`` gets (row, column), held within the frame.
    """
    back, half, lowest, last = limits
    pairs, rows, columns, _ = forward.shape
    for key in range(len(keys)):
        for direction in 1, -1:
            z, y, x = keys[key, 0], np.float64(keys[key, 1]), np.float64(keys[key, 2])
            for step in range(
                back, tracks.shape[1] if direction > 0 else -1, direction
            ):
                row, column = min(max(round(y), 0), lowest), min(max(round(x), 0), last)
                tracks[key, step, 0], tracks[key, step, 1] = row, column
                i = min(int((row + half) / stride), rows - 1)
                j = min(int((column + half) / stride), columns - 1)
                if direction > 0 and z < pairs:
                    y, x = y + forward[z, i, j, 0], x + forward[z, i, j, 1]
                elif direction < 0 and z > 0:
                    y, x = y + backward[z - 1, i, j, 0], x + backward[z - 1, i, j, 1]
                z += direction


@kernel
def follow(
    corners: np.ndarray,
    tracks: np.ndarray,
    layout: tuple[int, int, int],
    layers: np.ndarray,
) -> None:
    """Give ``layers[block][layer][patch][lane]`` the corner of each plane of a patch.

    ``layout`` is the steps back of the tracks, and the flat size of a plane and a row.
    """
    back, plane, pitch = layout
    for key in range(len(tracks)):
        block, lane = divmod(key, LANES)
        first_plane = corners[block, 0, lane] // plane - back
        for j in range(corners.shape[1]):
            corner = layers[block, 0, j, lane] = corners[block, j, lane]
            step = np.uint32(corner) // np.uint32(plane) - first_plane
            for k in range(1, layers.shape[1]):
                down = tracks[key, step + k, 0] - tracks[key, step, 0]
                across = tracks[key, step + k, 1] - tracks[key, step, 1]
                layers[block, k, j, lane] = corner + k * plane + down * pitch + across
