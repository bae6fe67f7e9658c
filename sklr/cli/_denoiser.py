"""Building the denoiser that the flags describe."""

from argparse import Namespace

from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline

import sklr

from .._estimator.base import check_settings
from .._estimator.nested import configure, set_on_parts
from ..noise import Anscombe, Bayer, Rician, Speckle
from ..noise._given import Sigma
from ..preprocessing import HotPixelFilter, StripeFilter
from ._arguments import flag
from ._methods import hyper_parameters

#: The parameters whose flags are in the help.
_SHARED = (
    "effort",
    "sigma",
    "noise",
    "noise_scale",
    "chroma_scale",
    "grain",
    "axes",
    "n_jobs",
)


def build(args: Namespace, method: str | None = None) -> BaseEstimator:
    """Return a checked denoiser: ``method``, or else the one that the flags name."""
    flags = vars(args)
    if flags.get("settings"):
        estimator = sklr.model_selection.load_settings(args.settings)
    else:
        estimator = getattr(sklr, method or args.method or "FastDtNFM")()
    given = {name: flags[name] for name in _SHARED if flags.get(name) is not None}
    if flags.get("model"):  # the wrapper tells the denoiser the noise
        given.pop("sigma", None)
    if args.command != "deblur":  # whose --gamma is not a low-rank method's
        given |= {name: flags[name] for name in hyper_parameters() if name in flags}
    parts = estimator, *estimator.get_params().values()
    by_level = [each for part in parts for each in getattr(part, "settings", ())]
    for name, value in given.items():
        if not set_on_parts(estimator, name, value):
            raise ValueError(f"{type(estimator).__name__} takes no {flag(name)}.")
        for settings in by_level:  # flags beat each level's own
            settings.pop(name, None)
    for part in parts:
        check_settings(part)
    return _with_steps(estimator, args)


def for_sensor(
    estimator: BaseEstimator, model: str | None, sigma: Sigma | None
) -> BaseEstimator:
    """Wrap a denoiser for a sensor's noise, of which ``sigma`` may be the level."""
    if model in ("photon", "speckle"):
        if sigma is not None:
            raise ValueError(f"--model {model} takes no --sigma; use --noise-scale.")
        return (Anscombe if model == "photon" else Speckle)(estimator)
    if model is None:
        return estimator
    return (Rician if model == "rician" else Bayer)(estimator, sigma=sigma)  # type: ignore[arg-type]


def _with_steps(estimator: BaseEstimator, args: Namespace) -> BaseEstimator:
    """Add the wrapper and the steps that the flags ask for."""
    flags = vars(args)
    model, sigma = flags.get("model"), flags.get("sigma")
    if model != "bayer":
        estimator = for_sensor(estimator, model, sigma)
    steps = {"hot_pixels": HotPixelFilter(), "stripes": StripeFilter()}
    if wanted := [step for name, step in steps.items() if flags.get(name)]:
        estimator = make_pipeline(*wanted, estimator)
    if model == "bayer":  # the steps then see each colour separately
        estimator = for_sensor(estimator, model, sigma)
    if flags.get("axes"):
        configure(estimator, axes=args.axes)
    return estimator
