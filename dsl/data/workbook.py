"""Excel workbooks."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Collection
from datetime import datetime, time, timedelta
from typing import Any

from gridlang import limits
from gridlang.compiler.units import parse_unit
from gridlang.data.columns import Cell, is_blank
from gridlang.data.names import folded, heading, suggestion
from gridlang.data.sheet import TOP_ROWS, Row, table_from_rows
from gridlang.data.spelling import Quantity
from gridlang.data.table import Format, Table
from gridlang.grammar.diagnostics import Span, error

# However well a small workbook packs, it does no harm.
_SMALL = 50_000


def open_workbook(raw: bytes, file: str, formulas: bool = False) -> Any:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
    limits.check("unpacked_size", unpacked, Span(file))
    limits.check("packing", unpacked / max(len(raw), _SMALL), Span(file))
    return openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=not formulas)


def read_workbook(
    raw: bytes, file: str, format: Format, names: Collection[str], wanted: str
) -> Table:
    """`wanted` is the parameter or column asked for, which can tell the sheet."""
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it skips; none of them holds a value.
        warnings.simplefilter("ignore")
        sheet = _sheet(open_workbook(raw, file), file, format.sheet, wanted)
        rows = _rows(sheet, file)
        if any(None in row for row in rows) or len({len(row) for row in rows}) > 1:
            _mark_uncomputed(rows, open_workbook(raw, file, formulas=True)[sheet.title])
    return table_from_rows(list(rows), list(range(1, len(rows) + 1)), file, format, names)


def _sheet(book: Any, file: str, name: str | None, wanted: str) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()
    if name in sheets:
        return sheets[name]
    called = [sheet for title, sheet in sheets.items() if folded(title) == folded(name or wanted)]
    if len(called) == 1:
        return called[0]
    if name is not None:
        hint = suggestion(name, sheets, "its sheets are")
        raise error("unknown-sheet", f"the workbook has no sheet `{name}`", Span(file), hint)
    tops = {title: _top(sheet) for title, sheet in sheets.items() if sheet.sheet_state == "visible"}
    used = [title for title, top in tops.items() if top] or list(sheets)[:1]
    holding = [title for title in used if folded(wanted) in tops.get(title, ())] or used
    if len(holding) != 1:
        message = f"`{wanted}` could be on any of the sheets {', '.join(holding)}"
        hint = "name one in the run file: `{file: book.xlsx, sheet: NAME}`"
        raise error("ambiguous-sheet", message, Span(file), hint)
    return sheets[holding[0]]


def _top(sheet: Any) -> set[str]:
    rows = sheet.iter_rows(max_row=TOP_ROWS, values_only=True)
    return {folded(heading(cell).name) for row in rows for cell in row if not is_blank(cell)}


def _rows(sheet: Any, file: str) -> list[list[Cell]]:
    rows = []
    width, most = 1, limits.most("table_cells")
    for cells in sheet.iter_rows():
        row = [_cell(cell) for cell in cells]
        while row and row[-1] is None:
            row.pop()
        rows.append(row)
        width = max(width, len(row))
        if width * len(rows) > most:
            limits.check("table_cells", width * len(rows), Span(file))
    return rows


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, datetime):
        # Excel keeps a time as a fraction of a day, so 03:00 can come back as 02:59:59.999.
        return (value + timedelta(milliseconds=500)).replace(microsecond=0)
    if isinstance(value, time):
        return value.isoformat("seconds" if value.second else "minutes")
    if type(value) in (int, float):
        shown = cell.number_format or ""
        if shown.endswith("%") and not shown.endswith("\\%"):
            return Quantity(float(f"{value * 100:.15g}"), parse_unit("%"))
    return value


def _mark_uncomputed(rows: list[list[Cell]], sheet: Any) -> None:
    """A formula saved without its value would pass for an empty cell: put its text there."""
    sheet.reset_dimensions()
    formulas: Row
    for row, formulas in zip(rows, sheet.iter_rows(values_only=True), strict=False):
        for at, formula in enumerate(formulas):
            if isinstance(formula, str) and formula.startswith("=") and '""' not in formula:
                row += [None] * (at + 1 - len(row))
                row[at] = formula if row[at] is None else row[at]
