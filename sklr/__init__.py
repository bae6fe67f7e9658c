"""Training-free image denoising as scikit-learn estimators."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .lowrank import (
        MCWNNM,
        MCWSNM,
        NFRRM,
        NNFNM,
        RRC,
        WNNM,
        DtNFM,
        FastDtNFM,
        MWSpNM,
    )
    from .nltv import FNLTV, LSFNLTV, NLTV, SFNLTV
    from .patches import PatchGrouper

__version__ = "0.1.0"

__all__ = [
    "FNLTV",
    "LSFNLTV",
    "MCWNNM",
    "MCWSNM",
    "NFRRM",
    "NLTV",
    "NNFNM",
    "RRC",
    "SFNLTV",
    "WNNM",
    "DtNFM",
    "FastDtNFM",
    "MWSpNM",
    "PatchGrouper",
]
_MODULES = ("io", "lowrank", "metrics", "model_selection", "nltv", "noise", "patches")


def __getattr__(name: str) -> Any:
    # Names load on first use, so that ``sklr --help`` does not wait for NumPy.
    if name in _MODULES:
        return _import_module(f".{name}", __name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = {"PatchGrouper": "patches"}.get(name, "nltv" if "TV" in name else "lowrank")
    return getattr(__getattr__(home), name)


def __dir__() -> list[str]:
    return [*__all__, *_MODULES, "__version__"]
