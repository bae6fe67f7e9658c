"""Building the denoiser that the flags describe."""

from argparse import Namespace
from typing import Any

import sklr

from .._core.estimator import check_settings, set_everywhere
from ._arguments import flag
from ._methods import hyper_parameters


def build(args: Namespace, method: str | None = None) -> Any:
    """Return a checked denoiser: ``method``, or else the one that the flags name."""
    flags = vars(args)
    if flags.get("settings"):
        estimator = sklr.model_selection.load_settings(args.settings)
    else:
        estimator = getattr(sklr, method or args.method or "FastDtNFM")()
    shared = ("effort", "sigma", "noise", "noise_scale", "n_jobs")
    given = {name: flags[name] for name in shared if flags.get(name) is not None}
    given |= {name: flags[name] for name in hyper_parameters() if name in flags}
    parts = estimator, *estimator.get_params().values()
    by_level = [own for part in parts for own in getattr(part, "settings", ())]
    for name, value in given.items():
        if not set_everywhere(estimator, name, value):
            raise ValueError(f"{type(estimator).__name__} takes no {flag(name)}.")
        for settings in by_level:  # flags beat each level's own
            settings.pop(name, None)
    for part in parts:
        check_settings(part)
    return estimator
