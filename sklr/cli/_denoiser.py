"""Building the denoiser that the flags describe."""

from argparse import Namespace
from typing import Any

import sklr

from .._estimator import ImageTransformer, set_everywhere
from ._arguments import HYPER_PARAMETERS


def build(args: Namespace, method: str | None = None) -> Any:
    """Return a checked denoiser: ``method``, or else the one that the flags name."""
    flags = vars(args)
    if flags.get("settings"):
        estimator = sklr.model_selection.load_settings(args.settings)
    else:
        estimator = getattr(sklr, method or args.method or "FastDtNFM")()
    shared = ("effort", "sigma", "noise", "noise_scale", "n_jobs")
    given = {name: flags[name] for name in shared if flags.get(name) is not None}
    given |= {name: flags[name] for name in HYPER_PARAMETERS if name in flags}
    for name, value in given.items():
        if not set_everywhere(estimator, name, value):
            raise ValueError(
                f"{type(estimator).__name__} takes no --{name.replace('_', '-')}."
            )
        for part in (estimator, *estimator.get_params().values()):
            for settings in getattr(
                part, "settings", ()
            ):  # flags beat each level's own
                settings.pop(name, None)
    for part in (estimator, *estimator.get_params().values()):
        if isinstance(part, ImageTransformer):
            part._check_settings()
    return estimator
