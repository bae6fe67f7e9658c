"""``sklr tune``."""

import sys
from argparse import Namespace
from pathlib import Path

import numpy as np

from .._estimator.nested import configure, reading_of
from .._tables import level_text
from ..io._page import arrays_of
from ..model_selection import NoiseLevelSearch, OptunaSearch, save_settings
from ..model_selection._space import distributions
from ._denoiser import build
from ._paths import check_output, find_images, read_images


def run(args: Namespace) -> int:
    estimator, found = build(args), list(find_images(args.inputs))
    check_output(Path(args.output), [path for path, _ in found], args)
    if hasattr(estimator, "sigmas"):
        raise ValueError(
            f"{args.settings} is tuned by noise level; start from --method."
        )
    given = reading_of(estimator).axes
    layouts: set[str] = set()

    def pixels(paths: list[Path]) -> list[np.ndarray]:
        files = (read_images(path, args) for path in paths)
        arrays = [array for file in files for array in arrays_of(file.pages, given)]
        layouts.update(a.axes if "C" in a.axes else a.axes + "C" for a in arrays)
        if len(layouts) > 1:
            raise ValueError(
                f"Tune on one kind of image, not on axes {sorted(layouts)}."
            )
        return [a.values if "C" in a.axes else a.values[..., None] for a in arrays]

    X, y = pixels([path for path, _ in found]), None
    if args.clean:  # in a folder, the clean files have the names of the noisy ones
        in_folder = [args.clean / name for _, name in found]
        y = pixels(in_folder if args.clean.is_dir() else [args.clean])

    # Pictures go by channel_axis, so that studies of the first release still resume.
    (axes,) = layouts
    if axes == "YXC":
        configure(estimator, channel_axis=-1, axes=None)
    else:
        configure(estimator, channel_axis="auto", axes=axes)
    space = distributions(estimator, None)
    free = {k: v for k, v in space.items() if k.split("__")[-1] not in vars(args)}
    search: OptunaSearch | NoiseLevelSearch = OptunaSearch(
        estimator,
        search_space=free,
        n_trials=args.trials,
        random_state=args.seed,
        storage=args.storage,
        verbose=sys.stderr.isatty(),
    )
    levels = [level for given_once in args.add_noise or () for level in given_once]
    if len(levels) > 1:
        search = NoiseLevelSearch(search, sigmas=levels).fit(X)
        searches = {f"sigma {level_text(s.add_sigma)}: ": s for s in search.searches_}
    else:
        searches = {"": search.set_params(add_sigma=next(iter(levels), None)).fit(X, y)}

    for label, done in searches.items():
        first, best = done.study_.trials[0].value or np.nan, done.best_score_
        settings = ", ".join(f"{k}={v:.3g}" for k, v in done.best_params_.items())
        if y is None and args.add_noise is None:
            print(f"{label}{settings}; estimated MSE {-first:.4g} -> {-best:.4g}")
        else:
            print(f"{label}{settings}; PSNR on the crops {first:.2f} -> {best:.2f} dB")
    configure(search.best_estimator_, channel_axis="auto", axes=given, n_jobs=None)
    save_settings(search, args.output, overwrite=args.overwrite)
    print(f"Saved {args.output}. Use it with: sklr denoise --settings {args.output}")
    return 0
