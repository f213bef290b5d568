"""Tables of results, as aligned text and as CSV."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from percussion_lab.atomic import write_text

Cell = str | int | float | None

# A spreadsheet that parts cells at semicolons or tabs ignores our quotes, so a formula can also start after those.
_CELL_START = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = r"""(?=['"\s]*[-=+@－＝＋＠])"""


def text_table(header: Sequence[str], rows: Iterable[Sequence[Cell]], *, decimals: int = 2) -> str:
    """A Markdown table that also reads well on a terminal: the first column on the left, the others on the right."""
    lines = [list(header), *([_shown(cell, decimals) or "-" for cell in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    padded = ([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in padded)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """Write CSV for a spreadsheet: UTF-8 with a byte-order mark, and no text that it would run as a formula."""
    text = io.StringIO()
    csv.writer(text).writerows([_field(cell) for cell in row] for row in [header, *rows])
    write_text(path, text.getvalue(), encoding="utf-8-sig")


def unguarded(cell: str) -> str:
    """The text of a cell, without the apostrophes by which `write_csv` keeps it from being a formula."""
    return re.sub(f"{_CELL_START}'{_FORMULA}", "", cell)


def _shown(cell: Cell, decimals: int) -> str:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.{decimals}f}"
    return "" if cell is None else str(cell)


def _field(cell: Cell) -> str:
    if isinstance(cell, str):
        guarded = re.sub(_CELL_START + _FORMULA, "'", cell)
        return f"'{guarded}" if guarded.startswith(("\t", "\r")) else guarded
    return "" if cell is None or math.isnan(cell) else f"{cell:.6g}"
