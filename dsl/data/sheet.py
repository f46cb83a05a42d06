"""From the rows of a text file or worksheet to a table: titles, notes and empty space go."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import zip_longest
from typing import NamedTuple

from gridlang.data.columns import Cell, Column, is_blank
from gridlang.data.names import folded, heading, loose_unit
from gridlang.data.spelling import numeral
from gridlang.data.table import Format, Table
from gridlang.grammar.diagnostics import Span, error

Row = Sequence[Cell]
TOP_ROWS = 200
_FOOTNOTE = re.compile(
    r"\*+ |©|(?:sources?|notes?|quellen?|stand|hinweis|anmerkung|备?注|(?:数据)?来源) ?[:：]",
    re.IGNORECASE,
)


class Top(NamedTuple):
    """The rows down to the first one of data, which is row `body`."""

    header: int
    body: int
    title: str
    units: dict[int, str]


def table_from_rows(
    rows: list[Row], lines: list[int], file: str, format: Format, names: Collection[str]
) -> Table:
    """`names` are the folded names that a header is likely to hold."""
    top = find_top(rows[:TOP_ROWS], names, file)
    header = rows[top.header]
    wide = len(_filled(header)) > 1
    kept = [at for at in range(top.body, len(rows)) if _is_data(rows[at], wide)]
    while wide and kept and _is_footnote(rows[kept[-1]]):
        top = top._replace(
            title=" ".join((top.title, *map(str, _filled(rows[kept.pop()]).values())))
        )
    columns = [Column(cells) for cells in zip_longest(*(rows[at] for at in kept))]
    columns += [Column([None] * len(kept)) for _ in range(len(header) - len(columns))]
    table = Table(
        list(header), columns, file, [lines[at] for at in kept], lines[top.header], format
    )
    return trimmed(table, top)


def find_top(rows: Sequence[Row], names: Collection[str], file: str) -> Top:
    filled = {at: cells for at, row in enumerate(rows) if (cells := _filled(row))}
    if not filled:
        raise error("empty-table", "the table is empty", Span(file), "it needs a header and rows")
    header = _header_row(filled, names)
    title = " ".join(str(cell) for at in filled if at < header for cell in filled[at].values())
    below = [at for at in filled if at > header]
    if len(below) > 1 and (units := _units_row(filled[below[0]], filled[below[1]])):
        return Top(header, below[0] + 1, title, units)
    return Top(header, header + 1, title, {})


def trimmed(table: Table, top: Top) -> Table:
    """The table without its empty columns. Numbers under no header are refused."""
    headers = table.headers + [None] * (len(table.columns) - len(table.headers))
    kept: list[int] = []
    for at, column in enumerate(table.columns):
        if not is_blank(headers[at]):
            kept.append(at)
        elif not all(map(is_blank, column.coded.cells)):
            if all(is_blank(headers[before]) for before in kept):
                kept.append(at)
            else:
                _refuse_stray_numbers(table, column)
    table.units = {kept.index(at): unit for at, unit in top.units.items() if unit and at in kept}
    table.headers = [headers[at] for at in kept]
    table.columns = [table.columns[at] for at in kept]
    table.title = top.title
    return table


def _refuse_stray_numbers(table: Table, column: Column) -> None:
    hint = "give its column a header or remove it"
    if table.format.separator == ",":
        hint += "; a number or label with a comma in it needs quotes around it"
    for code, cell in enumerate(column.coded.cells):
        if not is_blank(cell) and (_is_number(cell) or table.format.separator == ","):
            message = f"`{cell}` stands under no header"
            raise table.fault("ragged-row", message, column.coded.first_row(code), hint)


def _filled(row: Row) -> dict[int, Cell]:
    return {at: cell for at, cell in enumerate(row) if not is_blank(cell)}


def _is_number(cell: Cell) -> bool:
    return numeral(cell) is not None if isinstance(cell, str) else True


def _is_figures(cells: dict[int, Cell]) -> bool:
    """Several numbers or timestamps, and no word."""
    return len(cells) > 1 and all(
        _is_number(cell) or re.fullmatch(r"\d[\d\s:./TZ+-]*", str(cell)) for cell in cells.values()
    )


def _is_data(row: Row, wide: bool) -> bool:
    if not row or is_blank(row[0]):
        return not all(map(is_blank, row))
    first = row[0]
    if not isinstance(first, str) or first[0] != "#" or first[1:2].isdigit():
        return True
    return not (wide or first.startswith("# ")) or any(map(_is_number, _filled(row[1:]).values()))


def _is_footnote(row: Row) -> bool:
    """It joins the title, for it may speak of a unit."""
    first, *rest = _filled(row).values()
    return bool(_FOOTNOTE.match(str(first))) and not any(map(_is_number, rest))


def _header_row(filled: dict[int, dict[int, Cell]], names: Collection[str]) -> int:
    """The first row that is about as wide as the data, unless a later one names more columns."""
    width = Counter(len(cells) for cells in reversed(filled.values())).most_common(1)[0][0]

    def named(at: int) -> int:
        return len({folded(heading(cell).name) for cell in filled[at].values()} & set(names))

    def is_wide(at: int) -> bool:
        cells = filled[at]
        if str(next(iter(cells.values()))).startswith("# ") and not named(at):
            return False
        if len(cells) == 1:
            return width == 1 or (width == 2 and 0 not in cells and named(at) > 0)
        return len(cells) >= width - 1 or named(at) > 1

    wide = [at for at in filled if is_wide(at)] or list(filled)
    first = wide[0]
    for at in wide[1:30]:
        if _is_figures(filled[at]):
            break  # The data has begun: a later header must not turn it into a title.
        after_gap = at - 1 not in filled
        all_text = not any(map(_is_number, filled[at].values()))
        if named(at) > named(first) and (after_gap or all_text):
            if after_gap or named(at) > 1 or at == wide[1] or len(filled[first]) < width:
                return at
        elif after_gap and all_text and len(filled[at]) > len(filled[first]) and not named(first):
            return at
    return first


def _units_row(row: dict[int, Cell], below: dict[int, Cell]) -> dict[int, str]:
    """A row of units under the header, as in `, MW, USD/MWh`."""
    units = {}
    for at, cell in row.items():
        text = cell.strip().strip("[]()") if isinstance(cell, str) else "1"
        if text not in ("1", "-") and loose_unit(text):
            units[at] = text
        elif folded(text) not in ("", "unit", "units", "einheit", "单位"):
            return {}
    if all(str(cell).strip() == "-" for cell in row.values()):
        return dict.fromkeys(row, "")
    return units if any(at in below and _is_number(below[at]) for at in units) else {}
