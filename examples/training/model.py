"""The network in PyTorch. `sklr.noise._estimate.network` is its twin in NumPy."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from torch import Tensor, nn
from torch.nn import functional

from sklr.noise._bias import GAMMAS
from sklr.noise._estimate.level import PROFILE_SMOOTHING, curve_penalty, smoother
from sklr.noise._estimate.network import FILTER_SIDES, window_starts
from sklr.noise._estimate.tiles import KNOTS, TINY
from sklr.noise._frequencies import BANDS, SCALES, SIDE, band_members, dct_basis

#: The filters at full, half and quarter size.
FILTERS = 64, 32, 32
#: The features of a cell of 16 pixels.
WIDTH = 96
#: The features of a block of 8 pixels.
FINE = 32
#: The residual layers.
DEPTH = 3
#: How many weighted means of the whole picture a layer takes.
HEADS = 4
#: The plain features and amplitudes that `tiles.Blocks` has for each channel.
N_FEATURES = 11 + 2
#: The patterns from which the directions of a spectrum are mixed.
PATTERNS = 24
#: The type of the trunk's products in the fit, which takes a third off the time.
_QUICK = (
    torch.bfloat16 if torch.cpu.get_capabilities().get("avx512_bf16") else torch.float32
)


class Inputs(NamedTuple):
    """As in `dataset.Examples`, but with whole pixels."""

    pixels: Tensor
    features: Tensor
    amplitudes: Tensor
    live: Tensor
    places: Tensor


class Outputs(NamedTuple):
    """As `network.Reading` and `level.Level` have them, for each picture."""

    readings: Tensor
    base: Tensor
    knots: Tensor
    curve: Tensor
    profile: Tensor
    gates: Tensor
    clean: Tensor
    correlated: Tensor
    white_floor: Tensor
    tone: Tensor
    spectrum: Tensor
    #: The logarithm of each block's detail, whether noise or not.
    detail: Tensor


def _initial_filters(count: int, side: int) -> Tensor:
    """Start from the DCT of luma, of chroma, and of single channels."""
    colours = np.array(
        [[1, 1, 1], [1, 0, -1], [1, -2, 1], [1, 0, 0], [0, 1, 0], [0, 0, 1]], float
    )
    colours /= np.linalg.norm(colours, axis=1, keepdims=True)
    rising = np.argsort(np.hypot(*np.indices((side, side))).ravel(), kind="stable")[1:]
    filters = []
    for some, number in (colours[:1], count // 2), (colours[1:], count // 2):
        chosen = rising[np.linspace(0, len(rising) - 1, number).round().astype(int)]
        for i, wave in enumerate(dct_basis(side, side)[chosen]):
            filters.append(np.outer(some[i % len(some)], wave).reshape(3, side, side))
    return torch.tensor(np.array(filters), dtype=torch.float32)


def _quads(values: Tensor) -> Tensor:
    """View ``[picture][row][column][feature]`` in squares of two, on axes 2 and 4."""
    return values.unflatten(2, (-1, 2)).unflatten(1, (-1, 2))


def _pooled(values: Tensor) -> Tensor:
    return functional.avg_pool2d(values.permute(0, 3, 1, 2), 2).permute(0, 2, 3, 1)


def _doubled(values: Tensor) -> Tensor:
    planes = functional.interpolate(values.permute(0, 3, 1, 2), scale_factor=2)
    return planes.permute(0, 2, 3, 1)


class _Energy(torch.autograd.Function):
    """The mean square of filters' responses, in far fewer passes than autograd takes.

    The windows are ``[the four that are pooled][window][value]``.
    """

    @staticmethod
    def forward(context, windows: Tensor, filters: Tensor) -> Tensor:
        # As a convolution of 16 pictures or more, the product takes half the time.
        planes = windows.view(16, 1, -1, windows.shape[2]).permute(0, 3, 1, 2)
        responses = functional.conv2d(planes, filters[..., None, None] / 2)
        responses = responses.permute(0, 2, 3, 1).reshape(4, -1, len(filters))
        context.save_for_backward(windows, responses)
        energy = responses[0].square()
        for others in responses[1:]:
            energy.addcmul_(others, others)
        return energy

    @staticmethod
    def backward(context, slope: Tensor) -> tuple[None, Tensor]:
        windows, responses = context.saved_tensors
        slopes = responses.mul_(slope).flatten(0, 1).to(_QUICK)
        return None, (slopes.T @ windows.flatten(0, 1).to(_QUICK)).float()


def _windows(pixels: np.ndarray, scale: int) -> Tensor:
    """Return ``[2][2][picture][row][column][value]``."""
    side, flat = FILTER_SIDES[scale], pixels.reshape(*pixels.shape[:2], -1)
    rows, columns = (
        window_starts(n, scale).reshape(-1, 2).T for n in pixels.shape[1:3]
    )
    every = sliding_window_view(flat, (side, 3 * side), (1, 2))
    pictures = np.arange(len(pixels))[:, None, None]
    rows, columns = rows[:, None, None, :, None], 3 * columns[:, None, None]
    return torch.from_numpy(every[pictures, rows, columns]).flatten(5)


def _log_amplitude(energies: Tensor) -> Tensor:
    return (energies + float(TINY) ** 2).log() / 2


def _attend(values: Tensor, logits: Tensor, dead: Tensor) -> Tensor:
    """Return weighted means over the picture, and the share of cells behind each."""
    weights = (logits.float() - 20 * dead).flatten(1, 2).softmax(1)
    parts = values.flatten(1, 2).unflatten(2, (HEADS, -1))
    means = (parts * weights[..., None]).sum(1).flatten(1)
    return torch.cat([means, 2 * logits.float().sigmoid().mean((1, 2))], 1)


def _two_layers(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
    last = nn.Linear(hidden, outputs)
    last.weight.data *= 0.3
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), last)


class Residual(nn.Module):
    """Each cell sees its neighbours, and weighted means of the whole picture."""

    def __init__(self) -> None:
        super().__init__()
        self.attention = nn.Linear(WIDTH, HEADS)
        self.context = _two_layers(WIDTH + HEADS, WIDTH, WIDTH)
        self.neighbours = nn.Parameter(0.15 * torch.randn(3, 3, WIDTH))
        self.first, self.second = nn.Linear(WIDTH, WIDTH), nn.Linear(WIDTH, WIDTH)

    def forward(self, cells: Tensor, dead: Tensor) -> Tensor:
        normal = functional.layer_norm(cells, (WIDTH,))
        context = self.context(_attend(normal, self.attention(normal), dead))
        wide = functional.pad(normal.permute(0, 3, 1, 2), (1, 1, 1, 1), "replicate")
        taps = self.neighbours.permute(2, 0, 1)[:, None]
        near = functional.conv2d(wide, taps, groups=WIDTH).permute(0, 2, 3, 1)
        hidden = self.first(normal + near) + context[:, None, None]
        return cells + self.second(hidden.relu())


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.filters = nn.ParameterList(map(_initial_filters, FILTERS, FILTER_SIDES))
        seen = FILTERS[0] + 3 * N_FEATURES + 1
        self.fine = nn.Linear(seen, FINE + 3)
        self.cells = nn.Linear(sum(FILTERS) + 3 * FINE + 4, WIDTH)
        self.layers = nn.ModuleList(Residual() for _ in range(DEPTH))
        self.to_blocks = nn.Linear(WIDTH, FINE)
        self.read = _two_layers(2 * FINE, FINE, 4)
        self.attention = nn.Linear(WIDTH, 2 * HEADS)
        self.sizes = [4, 3, 1, 1, len(GAMMAS), 2 * SCALES * BANDS, PATTERNS]
        self.head = _two_layers(2 * (WIDTH + HEADS), 160, sum(self.sizes))
        self.patterns = nn.Parameter(0.02 * torch.randn(PATTERNS, 2 * SCALES * SIDE**2))
        self.gate = _two_layers(13, 24, 2)
        self.members = torch.tensor(band_members().T)
        self.penalty = torch.tensor(curve_penalty(), dtype=torch.float32)

    def _energies(self, pixels: Tensor) -> list[Tensor]:
        """Return the filters' energy: by block at full size, and else by cell."""
        energies = []
        for scale, filters in enumerate(self.filters):
            windows = _windows(pixels.numpy(), scale)
            filters = filters.flatten(2)
            filters = (filters - filters.mean(2, keepdim=True)).mT.flatten(1) / 2**scale
            energy = _Energy.apply(windows.flatten(2, 4).flatten(0, 1), filters)
            energies.append(energy.unflatten(0, windows.shape[2:5]))
            rows = pixels[:, ::2] + pixels[:, 1::2]
            pixels = torch.stack(
                [rows[:, :, ::2, c] + rows[:, :, 1::2, c] for c in range(3)], 3
            )
        return energies

    def forward(self, inputs: Inputs) -> Outputs:
        energies = self._energies(inputs.pixels)
        logs = _log_amplitude(energies[0])
        detail = logs.mean(3, keepdim=True)
        coarse = _log_amplitude(torch.cat([_pooled(energies[0]), *energies[1:]], 3))
        cell_detail = coarse[..., : FILTERS[0]].mean(3, keepdim=True)
        dead = (~_quads(inputs.live.any(1)).any(4).any(2))[..., None].float()
        usual = (cell_detail * (1 - dead)).sum((1, 2), keepdim=True)
        usual = usual / (1 - dead).sum((1, 2), keepdim=True)

        features, amplitudes = (
            x.flatten(1, 2).permute(0, 2, 3, 1)
            for x in (inputs.features, inputs.amplitudes)
        )
        seen = [
            (logs - detail).clamp(min=-5),
            features,
            (amplitudes - detail).clamp(-5, 5),
            (detail - _doubled(cell_detail)).clamp(min=-4),
        ]
        fine, direct = self.fine(torch.cat(seen, 3)).split([FINE, 3], 3)
        fine = fine.relu()
        planes = fine.permute(0, 3, 1, 2)
        seen = [
            (coarse - cell_detail).clamp(-5, 6),
            2 * _pooled(fine),
            functional.max_pool2d(planes, 2).permute(0, 2, 3, 1),
            -2 * functional.max_pool2d(-planes, 2).permute(0, 2, 3, 1),
            (cell_detail - usual).clamp(-4, 4),
            (cell_detail - 1.5).clamp(-5, 3) / 2,
            (usual - 1.5).clamp(-5, 3).expand_as(cell_detail) / 2,
            dead,
        ]
        with torch.autocast(
            "cpu", torch.bfloat16, self.training and torch.float32 != _QUICK
        ):
            cells = self.cells(torch.cat(seen, 3)).float()
            for layer in self.layers:
                cells = layer(cells, dead)
        normal = functional.layer_norm(cells, (WIDTH,))

        read = self.read(torch.cat([_doubled(self.to_blocks(normal)), fine], 3))
        readings = (detail + read[..., :3] + direct / 4).permute(0, 3, 1, 2)
        weights = functional.softplus(2 * read[:, None, ..., 3]).square()
        weights = (weights + 1e-6) * inputs.live + 1e-9
        logits = self.attention(normal).split(HEADS, 3)
        summary = [_attend(normal, logits[0], dead), _attend(cells, logits[1], dead)]
        heads = self.head(torch.cat(summary, 1)).split(self.sizes, 1)
        hints, clean, correlated, white_floor, tone, bands, mix = heads
        spectrum = bands.unflatten(1, (2, SCALES, BANDS)) @ self.members
        spectrum = spectrum + (mix @ self.patterns).view_as(spectrum)
        level = self._fit_level(readings, weights, inputs.places, hints)
        judged = 3 * clean, 3 * correlated[:, 0], white_floor[:, 0], tone / 4
        return Outputs(readings, *level, *judged, spectrum, detail[..., 0].detach())

    def _fit_level(
        self, readings: Tensor, weights: Tensor, places: Tensor, hints: Tensor
    ) -> tuple[Tensor, ...]:
        """Do as `level.fit_level` does."""
        base = (readings * weights).sum((2, 3)) / weights.sum((2, 3))
        rest, mass = readings - base[..., None, None], weights.sum(1)
        gaps = places.flatten(2)[:, :, None] - torch.arange(KNOTS)[:, None]
        hats = gaps.abs_().neg_().add_(1).relu_()
        weighted = hats * weights.flatten(2)[:, :, None]
        solver = torch.linalg.inv(weighted @ hats.mT + self.penalty)
        smoothers = []
        for width, ridge in PROFILE_SMOOTHING:
            down, across = (torch.tensor(smoother(n, width)) for n in mass.shape[1:])
            smoothers.append((down, across, down @ mass @ across + ridge))

        def fit_knots(values: Tensor) -> Tensor:
            return (
                solver * (values.flatten(2)[:, :, None] * weighted).sum(3)[:, :, None]
            ).sum(3)

        def at_blocks(knots: Tensor) -> Tensor:
            return (hats * knots[..., None]).sum(2).view_as(rest)

        def fit_curve(values: Tensor) -> Tensor:
            return at_blocks(fit_knots(values))

        def fit_profile(values: Tensor) -> Tensor:
            sums, profile = (values * weights).sum(1), torch.zeros_like(mass)
            for down, across, near in smoothers:
                profile = profile + down @ (sums - mass * profile) @ across / near
            return profile[:, None]

        profile = fit_profile(rest)
        with torch.no_grad():
            curve = fit_curve(rest)
            tried = rest, rest - curve, rest - profile, curve, profile
            tried += fit_profile(rest - curve), fit_curve(rest - profile)
            spreads = torch.stack([(x**2 * weights).sum((1, 2, 3)) for x in tried], 1)
            spreads = (spreads / mass.sum((1, 2))[:, None] + 1e-3).log()
        evidence = spreads / 2 + 1.5, 2 * (spreads[:, 1:3] - spreads[:, :1]), hints
        gates = (2 * hints[:, :2] + self.gate(torch.cat(evidence, 1))).sigmoid()
        of_curve, of_profile = gates.T[..., None, None, None]
        profile = of_profile * (1 - of_curve) * profile
        for _ in range(2):
            knots = of_curve[..., 0] * fit_knots(rest - profile)
            curve = at_blocks(knots)
            profile = of_profile * fit_profile(rest - curve)
        return base, knots, curve, profile[:, 0], gates
