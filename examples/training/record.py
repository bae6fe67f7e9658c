"""Record what the network in PyTorch makes of some pictures, with the shipped weights.

A test compares the package's NumPy with that. Run this after each new fit.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from fit import load
from model import Inputs
from scenery import blur
from skimage import data

from sklr._arrays.sampling import Sample
from sklr.noise._estimate.network import WEIGHTS
from sklr.noise._estimate.tiles import cut_tiles, describe_blocks, place_knots


def pictures() -> dict[str, np.ndarray]:
    """Return 8-bit pictures, in which 255 marks a hole, that use every input."""
    rng, face = np.random.default_rng(0), data.astronaut()[60:124, 160:256]
    noise = rng.standard_normal(face.shape)
    found = {
        "colour": face + blur(noise, 0.8) * (10 + 3 * face**0.5),
        "grey": face[..., :1] / 2 + noise[..., :1] * np.linspace(2, 30, 96)[:, None],
        "strip": face[:20, :, :2] + 15 * noise[:20, :, :2],
    }
    found = {name: x.clip(0, 254).astype(np.uint8) for name, x in found.items()}
    found["grey"][5:30:3, 40:70] = 255
    return found


@torch.no_grad()
def outputs_for(picture: np.ndarray) -> dict[str, np.ndarray]:
    sample = Sample(np.ma.masked_equal(picture, 255)[None], picture.shape[:2])
    tiles = cut_tiles(sample.completed())
    blocks, slots = describe_blocks(tiles), np.arange(3) % picture.shape[2]
    by_block = blocks.features, blocks.amplitudes, blocks.live, place_knots(blocks)[1]
    inputs = tiles.pixels[..., slots], *(x[None, ..., slots, 0, :, :] for x in by_block)
    found = load(WEIGHTS)(Inputs(*(torch.tensor(x.copy()) for x in inputs)))
    return {name: values[0].numpy() for name, values in found._asdict().items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="tests/noise/forward_pass.npz")
    arrays = pictures()
    for name, picture in list(arrays.items()):
        arrays |= {f"{name} {k}": v for k, v in outputs_for(picture).items()}
    np.savez_compressed(parser.parse_args().output, allow_pickle=False, **arrays)


if __name__ == "__main__":
    main()
