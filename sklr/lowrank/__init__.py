"""Denoising by low-rank approximation of groups of similar patches."""

from ._custom import LowRankDenoiser
from ._dtnfm import NNFNM, DtNFM
from ._fast import FastDtNFM
from ._mwspnm import MCWSNM, MWSpNM
from ._nfrrm import NFRRM, RRC
from ._penalties import (
    TNF,
    NuclearNorm,
    Penalty,
    WeightedNuclearNorm,
    WeightedSchattenNorm,
)
from ._wnnm import MCWNNM, WNNM

__all__ = [
    "MCWNNM",
    "MCWSNM",
    "NFRRM",
    "NNFNM",
    "RRC",
    "TNF",
    "WNNM",
    "DtNFM",
    "FastDtNFM",
    "LowRankDenoiser",
    "MWSpNM",
    "NuclearNorm",
    "Penalty",
    "WeightedNuclearNorm",
    "WeightedSchattenNorm",
]
