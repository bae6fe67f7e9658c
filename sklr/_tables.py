"""The rows of a comparison, as CSV, Markdown or LaTeX."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ._scores import Level, ReproducedScore, Score
from ._support.atomic import PathLike, atomic_write

_MEAN = "Mean"
#: The header of a reproduction, and the footnote for a method's name.
REPRODUCED_COLUMNS = [
    *("Method", "Noise", "Image"),
    *("Published PSNR", "Our PSNR", "Difference"),
    *("Published SSIM", "Our SSIM", "Difference"),
]
STOPPED_BY_CLEAN = (
    "(stopped): as in the experiment, the last pass was chosen by the PSNR against the "
    "clean image, which no user has."
)
#: A spreadsheet runs a cell that starts so as a formula.
_FORMULA = re.compile(r"^(?=\s*[=+\-@])")
_MARKDOWN_MARKS = re.compile(r"[\\`*_\[\]<>|&~$!#@:]")
_LATEX_MARKS = {mark: "\\" + mark for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the end of a row, these two would be read as part of it.
    "[": "{[}",
    "*": "{*}",
}
#: Maths between dollar signs. As in Pandoc, a space within them or a digit after them
#: makes them plain text. So do the marks that would break a table.
_MATHS = re.compile(r"(\$(?!\s)[^$%&#]+(?<![\s\\])\$)(?!\d)")
#: The first of two marks that TeX would join into one, as ``--`` into a dash.
_LIGATURE = re.compile(r"([-,'])(?=\1)|[`!?](?=`)")


def level_text(level: Level) -> str:
    """Show a level of noise as 25 or 30/10/50, and none as nothing."""
    parts = level if isinstance(level, tuple) else () if level is None else (level,)
    return "/".join(f"{part:g}" for part in parts)


def _number(value: float, form: str) -> str:
    return "" if math.isnan(value) else format(value, form)


def _printable(text: str) -> str:
    """Spell out line breaks, control characters and bytes that are not text."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _csv_number(value: float) -> float | str:
    if isinstance(value, bool):
        return value
    return "" if math.isnan(value) else float(f"{value:.6g}")


def _csv(rows: list[Score]) -> str:
    """One line for each score, as data frames want."""
    stream = io.StringIO()
    writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(rows[0]._fields if rows else Score._fields)
    for row in rows:
        names = _MEAN if row.image is None else row.image, row.method
        texts = [_FORMULA.sub("'", _printable(name)) for name in names]
        numbers = [_csv_number(x) for x in row[3:]]
        # In quotes and with slashes, 3/10/20 would be taken for a date.
        level = level_text(row.noise).replace("/", ", ")
        writer.writerow([level, *texts, *numbers])
    return stream.getvalue()


class _Style(NamedTuple):
    """How a format writes the cells of a table."""

    text: Callable[[str], str]
    #: A method's name, which the caller has chosen and may have marked up.
    name: Callable[[str], str]
    #: The template for the best score of a line.
    best: str
    plus_minus: str


def _column(scores: list[Score], measure: str, form: str, style: _Style) -> list[str]:
    """Show one measure of each method, with its spread if it has one."""
    values = [getattr(score, measure) for score in scores]
    known = [value for value in values if not math.isnan(value)]
    top = format(max(known), form) if len(known) > 1 else None
    cells = []
    for score, value in zip(scores, values, strict=True):
        text = _number(value, form)
        spread = _number(getattr(score, f"{measure}_std", math.nan), form)
        cell = style.best % text if text == top else text
        cells.append(f"{cell} {style.plus_minus} {spread}" if spread else cell)
    return cells


def reproduced_cells(row: ReproducedScore) -> list[str]:
    """Return a row as text, under `REPRODUCED_COLUMNS`."""
    method = row.method + " (stopped)" * row.stopped_by_clean
    cells = [method, level_text(row.noise), row.image or _MEAN]
    for published, ours, form in (
        (row.published, row.psnr, ".2f"),
        (row.published_ssim, row.ssim, ".4f"),
    ):
        cells += [_number(published, form), _number(ours, form)]
        cells.append(_number(ours - published, "+" + form))
    return cells


def _footnotes(rows: list[Score]) -> list[str]:
    is_needed = any(getattr(row, "stopped_by_clean", False) for row in rows)
    return [STOPPED_BY_CLEAN] if is_needed else []


def _blocks(rows: list[Score], style: _Style) -> list[list[list[str]]]:
    """Return the header and then each block of a table, as lines of cells."""
    reproduced = [row for row in rows if isinstance(row, ReproducedScore)]
    if not rows or len(reproduced) < len(rows):
        return _side_by_side(rows, style)
    blocks: dict[tuple[str, Level], list[list[str]]] = {}
    for row in reproduced:
        method, *others = reproduced_cells(row)
        blocks.setdefault((row.method, row.noise), []).append(
            [style.name(method), *others]
        )
    return [[REPRODUCED_COLUMNS], *blocks.values()]


def _side_by_side(rows: list[Score], style: _Style) -> list[list[list[str]]]:
    """Lay the scores out as papers do. Return the header, then a block for each level.

    A method has a column for PSNR and one for SSIM. A block has a line for each image,
    one for the mean, and one for the mean time.
    """
    methods = list(dict.fromkeys(row.method for row in rows))
    names = [style.name(_printable(method)) for method in methods]
    header = [f"{name} {measure}" for name in names for measure in ("PSNR", "SSIM")]
    table: dict[Level, dict[str | None, dict[str, Score]]] = {}
    for row in rows:
        table.setdefault(row.noise, {}).setdefault(row.image, {})[row.method] = row
    blocks = [[["Noise", "Image", *header]]]
    absent = Score(None, None, "", math.nan, math.nan, math.nan)
    for level, images in table.items():
        blocks.append(lines := [])
        for image, by_method in images.items():
            scores = [by_method.get(method, absent) for method in methods]
            psnrs = _column(scores, "psnr", ".2f", style)
            ssims = _column(scores, "ssim", ".4f", style)
            pairs = list(zip(psnrs, ssims, strict=True))
            name = _MEAN if image is None else style.text(_printable(image))
            lines.append([level_text(level), name, *sum(pairs, ())])
            if image is None:
                pairs = [(_number(s.seconds, ".2f"), "") for s in scores]
                lines.append([level_text(level), "Seconds", *sum(pairs, ())])
    first = 1 if list(table) == [None] else 0  # no noise was added
    return [[line[first:] for line in block] for block in blocks]


def _markdown(rows: list[Score]) -> str:
    escape = partial(_MARKDOWN_MARKS.sub, r"\\\g<0>")
    (header,), *blocks = _blocks(rows, _Style(escape, escape, "%s", "±"))
    lines = [
        header,
        ["---"] * len(header),
        *(line for block in blocks for line in block),
    ]
    table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return table + "".join(f"\n{note}\n" for note in _footnotes(rows))


def _as_latex_text(text: str) -> str:
    return _LIGATURE.sub(r"\g<0>{}", text.translate(str.maketrans(_LATEX_MARKS)))


def _with_maths(name: str) -> str:
    """Escape a name, but for its maths."""
    parts = enumerate(_MATHS.split(name))
    return "".join(part if i % 2 else _as_latex_text(part) for i, part in parts)


def _latex(rows: list[Score]) -> str:
    style = _Style(_as_latex_text, _with_maths, r"\textbf{%s}", r"$\pm$")
    blocks = _blocks(rows, style)
    header = blocks[0][0]
    labels = header.index("Image") + 1
    lines = [rf"\begin{{tabular}}{{{'l' * labels}{'r' * (len(header) - labels)}}}"]
    for block in blocks:
        lines += [r"\hline", *(" & ".join(line) + r" \\" for line in block)]
    across = rf"\multicolumn{{{len(header)}}}{{l}}"
    notes = [rf"{across}{{{note}}} \\" for note in _footnotes(rows)]
    return "\n".join([*lines, r"\hline", *notes, r"\end{tabular}", ""])


_FORMATS = {".csv": _csv, ".md": _markdown, ".tex": _latex}


def table_format(path: PathLike) -> Callable[[list[Score]], str]:
    """Return what writes the table that a file's suffix asks for."""
    if (suffix := Path(path).suffix.lower()) not in _FORMATS:
        raise ValueError(
            f"Cannot write a table to {path}; end it in {', '.join(_FORMATS)}."
        )
    return _FORMATS[suffix]


def write_table(
    rows: Iterable[Score], path: PathLike, *, overwrite: bool = False
) -> None:
    """Save the rows of `compare_denoisers` or `sklr.papers.reproduce` as a table.

    CSV has one line for each row. Markdown and LaTeX have the methods side by side, as
    in a paper, or the published figures beside ours. Names are escaped, so that they
    stay text: in CSV, one that a spreadsheet would run as a formula gets a ``'`` in
    front. LaTeX keeps what a
    method's name has between dollar signs as maths.

    Parameters
    ----------
    rows : iterable of Score
        All the rows, or some of them.
    path : str or path-like
        It ends in ``.csv``, ``.md`` or ``.tex``. The LaTeX needs no package, and has
        the best score of each line in bold.
    overwrite : bool, default=False
        Whether to replace a file that exists.
    """
    text = table_format(path)(list(rows))
    with atomic_write(path, overwrite) as stream:
        stream.write(text.encode())
