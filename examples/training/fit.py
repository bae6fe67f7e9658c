"""Fit the network of the noise estimate from scratch. It needs the ``train`` extra."""

import argparse
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from dataset import Examples, simulate
from losses import losses
from model import Inputs, Network
from numpy.random import Generator
from torch import Tensor

from sklr._support.atomic import check_free
from sklr.noise._frequencies import SIDE

#: The pixels of a batch, though it holds at most `_MOST_PICTURES`.
_BATCH = 32 * 128 * 128
_MOST_PICTURES = 64
_LEARNING_RATE = 3e-3
#: The steps in which that rate is reached, and the share of all in which it then falls.
_WARM_UP = 100
_COOL_DOWN = 0.7


def draw_batch(rng: Generator, shard: Examples) -> Examples:
    """Return some examples as tensors, all mirrored or turned in one way."""
    count = min(_BATCH // shard.detail[0, ..., 0].size, _MOST_PICTURES, len(shard.tone))
    chosen = np.sort(rng.choice(len(shard.tone), count, replace=False))
    batch = Examples(*(torch.from_numpy(part[chosen]) for part in shard))
    flips = [axis for axis in (-2, -1) if rng.random() < 0.5]
    is_turned = rng.random() < 0.5

    def moved(values: Tensor) -> Tensor:
        values = values.flip(flips)
        return (values.mT if is_turned else values).contiguous()

    maps = "features", "amplitudes", "means", "live", "places", "level"
    detail = batch.detail.flip([axis - 1 for axis in flips])
    return batch._replace(
        detail=detail.transpose(1, 2) if is_turned else detail,
        spectrum=(batch.spectrum.mT if is_turned else batch.spectrum).float(),
        **{name: moved(getattr(batch, name)) for name in maps},
    )


def inputs_of(batch: Examples) -> Inputs:
    rows = batch.means.permute(0, 2, 3, 1).repeat_interleave(SIDE, 2).contiguous()
    pixels = batch.detail.to(torch.float32, memory_format=torch.contiguous_format)
    pixels.flatten(2).unflatten(1, (-1, SIDE)).add_(rows.flatten(2)[:, :, None])
    features, amplitudes = batch.features.float(), batch.amplitudes.float()
    return Inputs(pixels, features, amplitudes, batch.live, batch.places)


def _optimisers(network: Network) -> list[torch.optim.Optimizer]:
    """Muon for the large matrices, and AdamW for the rest."""
    matrices, others = [], []
    for name, weights in network.named_parameters():
        if not name.startswith("filters"):
            is_matrix = weights.ndim == 2 and min(weights.shape) >= 32
            (matrices if is_matrix else others).append(weights)
    groups = [{"params": others}, {"params": network.filters, "lr": _LEARNING_RATE / 3}]
    return [
        torch.optim.Muon(
            matrices, _LEARNING_RATE, 0.05, adjust_lr_fn="match_rms_adamw"
        ),
        torch.optim.AdamW(
            groups, _LEARNING_RATE, (0.9, 0.98), weight_decay=0, fused=True
        ),
    ]


def _report(label: str, rows: list[dict[str, float]]) -> float:
    means = {name: np.nanmean([row[name] for row in rows]) for name in rows[0]}
    parts = ", ".join(f"{name} {value:.4f}" for name, value in means.items())
    print(f"{label}: {sum(means.values()):.4f} ({parts})", flush=True)
    return float(sum(means.values()))


def _mean_losses(network: Network, batch: Examples) -> dict[str, Tensor]:
    each = losses(network(inputs_of(batch)), batch)
    return {name: values.mean() for name, values in each.items()}


def fit(shards: Sequence[Examples], steps: int, seed: int) -> Network:
    torch.manual_seed(seed)
    rng, network = np.random.default_rng(seed), Network()
    optimisers = _optimisers(network)

    def pace(step: int) -> float:
        return min((step + 1) / _WARM_UP, 1, (1 - step / steps) / _COOL_DOWN + 0.01)

    schedules = [torch.optim.lr_scheduler.LambdaLR(each, pace) for each in optimisers]
    # A shard of small pictures is soon learnt by heart, so it is drawn less often.
    odds = np.sqrt([shard.detail.size for shard in shards])
    recent = []
    for step in range(1, steps + 1):
        shard = shards[rng.choice(len(shards), p=odds / odds.sum())]
        parts = _mean_losses(network, draw_batch(rng, shard))
        network.zero_grad()
        torch.stack(list(parts.values())).sum().backward()
        if torch.nn.utils.clip_grad_norm_(network.parameters(), 2).isfinite():
            for optimiser, schedule in zip(optimisers, schedules, strict=True):
                optimiser.step()
                schedule.step()
        recent.append({name: value.item() for name, value in parts.items()})
        if step % 1000 == 0 or step == steps:
            _report(f"step {step}", recent)
            recent.clear()
    return network


@torch.no_grad()
def validate(network: Network, shards: Sequence[Examples], batches: int = 60) -> float:
    """Print and return the loss on other examples."""
    rng, network = np.random.default_rng(0), network.eval()
    rows = (_mean_losses(network, draw_batch(rng, s)) for s in batches * list(shards))
    return _report("validation", [{k: v.item() for k, v in r.items()} for r in rows])


def save(network: Network, path: Path) -> None:
    """Write the weights as the package reads them: matrices by ``[input][output]``."""
    arrays = {}
    for name, weights in network.state_dict().items():
        if name.startswith("filters"):
            arrays[name] = weights.permute(2, 3, 1, 0).numpy()
        else:
            weights = weights.T if name.endswith("weight") else weights
            arrays[name] = weights.half().numpy()
    np.savez_compressed(path, allow_pickle=False, **arrays)


def load(path: Path) -> Network:
    """Read what `save` wrote."""
    with np.load(path) as file:
        state = {name: torch.tensor(file[name]).float() for name in file}
    for name, weights in state.items():
        if name.startswith("filters"):
            state[name] = weights.permute(3, 2, 0, 1)
        elif name.endswith("weight"):
            state[name] = weights.T
    network = Network()
    network.load_state_dict(state)
    return network.eval()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    folders = "scenes", "kodak24", "sidd", "polyu"
    parser.add_argument("data", type=Path, help=f"a folder with {', '.join(folders)}")
    parser.add_argument("--output", type=Path, default=Path("weights.npz"))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--shards", type=int, default=130, help="of 90 MB each")
    parser.add_argument("--steps", type=int, default=26_000)
    parser.add_argument("--store", type=Path, help="a folder that keeps the shards")
    args = parser.parse_args()
    if not all((args.data / name).is_dir() for name in folders):
        parser.error(f"{args.data} must hold the folders {', '.join(folders)}.")
    check_free(args.output, overwrite=False)
    torch.set_num_threads(1)  # a second gains little on such small arrays
    torch.set_flush_denormal(True)
    with tempfile.TemporaryDirectory() as temporary:
        store = args.store or Path(temporary)
        held_out = simulate(args.data, store, 4, 0, validation=True)
        shards = simulate(args.data, store, args.shards, args.seed)
        network = fit(shards, args.steps, args.seed)
        save(network, args.output)
        validate(network, held_out)


if __name__ == "__main__":
    main()
