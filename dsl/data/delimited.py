"""CSV and its relatives, with the separator found from the file itself."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import islice

from gridlang import limits
from gridlang.data.columns import ArrowColumn, Column, is_blank
from gridlang.data.names import folded, heading
from gridlang.data.sheet import TOP_ROWS, Row, find_top, table_from_rows, trimmed
from gridlang.data.table import Format, Table
from gridlang.data.text import decode
from gridlang.grammar.diagnostics import Span, error

_SEPARATORS = "\t;|,，"
_SAMPLE = 1 << 18
LARGE = 1 << 20
"""From this many characters, pyarrow is worth its import."""


def read_delimited(raw: bytes, file: str, format: Format, names: Collection[str]) -> Table:
    text, encoding = decode(raw, file, format.encoding)
    separator = format.separator
    if stated := re.match('"?sep=(.)"?[,;\t]*\n', text):
        text, separator = text[stated.end() - 1 :], separator or stated[1]
    separator = separator or _separator(text[:_SAMPLE], names)
    if separator == " ":
        text = re.sub(r"(?m)[ \t]+$", "", text).replace("\t", " ")
    format = replace(format, separator=separator, encoding=encoding)
    limits.check("table_cells", text.count(separator) + text.count("\n"), Span(file))
    table = _read_large(text, file, format, names) if len(text) > LARGE else None
    if table is None:
        rows, lines = _rows(text, separator, file)
        limits.check("table_cells", len(rows) * max(map(len, rows), default=0), Span(file))
        table = table_from_rows(rows, lines, file, format, names)
    return table


def _rows(
    text: str, separator: str, file: str, most: int | None = None
) -> tuple[list[Row], list[int]]:
    """The rows, and the line on which each starts."""
    if '"' in text and separator != " ":
        text = re.sub(f'" ++(?=[{re.escape(separator)}\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[Row] = []
    lines = [1]
    try:
        for row in islice(reader, most):
            rows.append(row)
            lines.append(reader.line_num + 1)
    except csv.Error as cause:
        if most is None:
            hint = 'close each quote, and write a quote inside quotes as `""`'
            message = f"cannot split this row into cells: {cause}"
            raise error("bad-table", message, Span(file, lines[-1]), hint) from None
    return rows, lines[:-1]


def _separator(sample: str, names: Collection[str]) -> str:
    """The one that cuts a header into known names, else the one that cuts most rows evenly."""

    def merit(separator: str) -> tuple[int, float]:
        rows = [row for row in _rows(sample, separator, "", 60)[0] if not all(map(is_blank, row))]
        cut = [row for row in rows if len(row) > 1]
        if not cut:
            return 0, 0.0
        named = max(len({folded(heading(c).name) for c in row[:50]} & set(names)) for row in cut)
        even = Counter(map(len, cut)).most_common(1)[0][1] / len(rows)
        return min(named, 2) if len(cut) > len(rows) / 4 else 0, round(even * 4)

    merits = {separator: merit(separator) for separator in _SEPARATORS if separator in sample}
    best = max(merits, key=merits.__getitem__, default=",")
    named, even = merits.get(best, (0, 0))
    if not named and not even and merit(" ")[0] > 1:
        return " "
    if (
        not named
        and folded(heading(sample.lstrip().partition("\n")[0]).name) in names
        and best == ","
    ):
        # One column of decimal commas is not two columns.
        return "," if re.search("(?m)^[^,\n]*[^\\d\\s,+-][^,\n]*,", sample) else ";"
    return best if even or named else ","


def _read_large(text: str, file: str, format: Format, names: Collection[str]) -> Table | None:
    """None if the rows under the header are not all alike: those need reading one by one."""
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    separator = format.separator or ","
    rows, lines = _rows(text[: max(_SAMPLE, len(text) // 20)], separator, file, TOP_ROWS)
    top = find_top(rows[:-1], names, file) if len(rows) > 3 else None
    if top is None or separator == " " or not separator.isascii():
        return None
    start = lines[top.body]
    keys = [str(at) for at in range(len(rows[top.header]))]
    try:
        body = arrow_csv.read_csv(
            pa.py_buffer(text.encode()),
            arrow_csv.ReadOptions(column_names=keys, skip_rows=start - 1, use_threads=False),
            arrow_csv.ParseOptions(delimiter=separator),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(keys, pa.string())),
        )
    except (pa.ArrowInvalid, UnicodeError):
        return None
    end = len(text) - next(at for at, last in enumerate(reversed(text)) if last != "\n")
    if not 0 < body.num_rows == text.count("\n", 0, end) + 2 - start or ' "' in text:
        return None
    columns: list[Column] = [ArrowColumn(column) for column in body.columns]
    if any(is_blank(cell) or cell[0] == "#" for cell in columns[0].coded.cells):
        return None
    if any(is_blank(column.cells[-1].as_py()) for column in columns[1:2]):
        return None  # The last row may be a footnote.
    places = range(start, start + body.num_rows)
    table = Table(list(rows[top.header]), columns, file, places, lines[top.header], format)
    return trimmed(table, top)
