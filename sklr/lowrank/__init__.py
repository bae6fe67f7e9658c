"""Denoising by low-rank approximation of groups of similar patches."""

from ._custom import AdmmLowRank, LowRankDenoiser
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
from ._penalty_check import check_penalty
from ._trace import AdmmTrace, admm_trace
from ._wnnm import MCWNNM, WNNM

__all__ = [
    "MCWNNM",
    "MCWSNM",
    "NFRRM",
    "NNFNM",
    "RRC",
    "TNF",
    "WNNM",
    "AdmmLowRank",
    "AdmmTrace",
    "DtNFM",
    "FastDtNFM",
    "LowRankDenoiser",
    "MWSpNM",
    "NuclearNorm",
    "Penalty",
    "WeightedNuclearNorm",
    "WeightedSchattenNorm",
    "admm_trace",
    "check_penalty",
]
