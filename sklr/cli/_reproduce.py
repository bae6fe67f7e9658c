"""``sklr reproduce``."""

import sys
from argparse import Namespace

from tqdm import tqdm

from .._tables import (
    REPRODUCED_COLUMNS,
    STOPPED_BY_CLEAN,
    reproduced_cells,
    table_format,
    write_table,
)
from ..papers._experiments import EXPERIMENTS, experiment_named
from ..papers._reproduce import reproduced_rows
from ._paths import check_output


def _list_experiments() -> None:
    for name, experiment in EXPERIMENTS.items():
        methods = dict.fromkeys(run.method for run in experiment.runs)
        print(f"{name:16}{experiment.title}: {'; '.join(methods)}")
    print("\nRun one with sklr reproduce NAME DATA. DATA is a folder that holds:")
    runs = (run for experiment in EXPERIMENTS.values() for run in experiment.runs)
    for dataset in {run.dataset.folder: run.dataset for run in runs}.values():
        print(f"{dataset.folder + '/':18}{dataset.title}, {dataset.source}")


def _print_line(cells: list[str], method_width: int) -> None:
    widths = (max(len(title), 8) + 2 for title in REPRODUCED_COLUMNS[1:])
    numbers = (cell.rjust(n) for cell, n in zip(cells[1:], widths, strict=True))
    tqdm.write((cells[0].ljust(method_width) + "".join(numbers)).rstrip())
    sys.stdout.flush()


def run(args: Namespace) -> int:
    if args.name is None:
        _list_experiments()
        return 0
    runs = experiment_named(args.name).runs
    if args.data is None:
        raise ValueError(f"Give the data folder too: sklr reproduce {args.name} DATA.")
    if args.table:
        table_format(args.table)
        check_output(args.table, [], args)
    # In a log, the rows themselves show the progress.
    is_watched = sys.stderr.isatty()
    coming = reproduced_rows(args.name, args.data, args.images, args.n_jobs, is_watched)
    width, rows = max(len(f"{each.method} (stopped)") for each in runs), []
    _print_line(REPRODUCED_COLUMNS, width)
    for row in coming:
        _print_line(reproduced_cells(row), width)
        rows.append(row)
    if any(row.stopped_by_clean for row in rows):
        print(STOPPED_BY_CLEAN)
    if args.table:
        write_table(rows, args.table, overwrite=args.overwrite)
        print(f"Wrote {args.table}")
    return 0
