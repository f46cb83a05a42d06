"""Results as a workbook: a summary, and a sheet for each indexed report."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from gridlang.compiler.findings import Reported
from gridlang.data.text import read_bytes
from gridlang.data.workbook import open_workbook
from gridlang.grammar.diagnostics import error
from gridlang.reports.cells import safe_names
from gridlang.reports.document import Json, check_format, outline, rebuilt, spelt
from gridlang.reports.result import Result, reports_of
from gridlang.reports.values import label_columns, plain_values, set_names, titled

_ROWS, _COLUMNS, _CELL = 1_048_576, 16_384, 30_000
_SUMMARY, _OUTLINE = "Summary", "gridlang"
Rows = Iterable[Sequence[Any]]


def write(result: Result, path: Path) -> None:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    try:
        _fill(book, result)
        book.save(path)
    except BaseException:
        # A sheet left open prints a traceback when it is collected.
        for sheet in book.worksheets:
            with suppress(Exception):
                sheet.close()
        raise


def _fill(book: Any, result: Result) -> None:
    document = outline(result)
    indexed = [report for report in reports_of(result) if report.array.sets]
    names = safe_names((report.key for report in indexed), 27, (_SUMMARY, _OUTLINE))
    for report in indexed:
        document["reports"][report.key] |= {"sheet": names[report.key], "down": _down(report)}
    _add_sheet(book, _SUMMARY, _summary(result), [30, 24, 12, 40])
    for report in indexed:
        rows = _table(report, document["reports"][report.key]["down"])
        _add_sheet(book, names[report.key], rows, [20] * (len(report.array.sets) + 1))
    text = json.dumps(document)
    pieces = ([f"|{text[at : at + _CELL]}|"] for at in range(0, len(text), _CELL))
    _add_sheet(book, _OUTLINE, pieces, []).sheet_state = "hidden"


def _down(report: Reported) -> int | None:
    """For a matrix, which set runs down its rows; None for a long table."""
    domain = report.array.domain
    down, rows = None, len(domain)
    if len(domain.sets) == 2 and domain.keys is None and 0 < min(domain.shape) < _COLUMNS:
        down, rows = int(domain.shape[1] > domain.shape[0]), max(domain.shape)
    if rows + 2 > _ROWS:
        message = f"`{report.key}` needs {rows:,} rows, more than a worksheet has"
        raise error("cannot-write", message, hint="save it as .nc, .csv or a folder")
    return down


def _summary(result: Result) -> Iterator[Sequence[Any]]:
    yield "Report", "Value", "Unit", "Description"
    for report in reports_of(result):
        if not report.array.sets:
            yield report.key, (plain_values(report.array) or [None])[0], report.unit, report.doc
    yield from ((), ("Status", result.status), ("Gap", result.gap))
    for check in result.expectations:
        verdict = "holds" if check.holds else "FAILED"
        yield f"Check on line {check.span.line}", verdict, None, check.text, check.detail
    for diagnostic in result.diagnostics:
        yield diagnostic.severity.capitalize(), diagnostic.code, None, diagnostic.message
    yield ()
    yield from result.provenance.facts()


def _table(report: Reported, down: int | None) -> Iterator[Sequence[Any]]:
    array, title = report.array, titled(report.key, report.unit)
    values = plain_values(array)
    if down is None:
        yield *set_names(array.sets), title
        yield from zip(*label_columns(array), values, strict=True)
        return
    rows, columns = array.sets[down], array.sets[1 - down]
    yield (f"{title}, by {rows.name} and {columns.name}",)
    yield rows.name, *columns.labels
    for at, label in enumerate(rows.labels):
        size = len(columns)
        yield label, *(values[at :: len(rows)] if down else values[at * size : (at + 1) * size])


def _add_sheet(book: Any, name: str, rows: Rows, widths: list[int]) -> Any:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(name)
    for number, width in enumerate(widths, start=1):
        sheet.column_dimensions[get_column_letter(number)].width = width

    def cell(value: Any, bold: bool) -> Any:
        if not isinstance(value, datetime) or value.tzinfo:
            value = spelt(value)
        if not isinstance(value, str):
            return value
        made = WriteOnlyCell(
            sheet, re.sub("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", " ", value)
        )
        # Stated, so that text which starts with `=` is not stored as a formula.
        made.data_type = "s"
        if bold:
            made.font = Font(name="Calibri", size=11, bold=True)
        return made

    for number, row in enumerate(rows):
        sheet.append([cell(value, number == 0) for value in row])
    return sheet


def read(path: Path) -> Result:
    book = open_workbook(read_bytes(path), str(path))
    pieces = book[_OUTLINE].iter_rows(values_only=True) if _OUTLINE in book else [("|null|",)]
    document = json.loads("".join(row[0][1:-1] for row in pieces))
    check_format(document, str(path))
    scalars = book[_SUMMARY].iter_rows(min_row=2, max_col=2, values_only=True)
    columns: dict[str, list[Sequence[Any]]] = {
        key: _columns(book[entry["sheet"]], entry) if "sets" in entry else [[next(scalars)[1]]]
        for key, entry in document["reports"].items()
    }
    return rebuilt(document, columns)


def _columns(sheet: Any, entry: Json) -> list[Sequence[Any]]:
    if entry["down"] is None:
        width = len(entry["sets"]) + 1
        rows = sheet.iter_rows(min_row=2, max_col=width, values_only=True)
        return [[*map(spelt, cells)] for cells in zip(*rows, strict=True)] or [[]] * width
    across = [*map(spelt, next(sheet.iter_rows(min_row=2, values_only=True))[1:])]
    body = list(sheet.iter_rows(min_row=3, max_col=len(across) + 1, values_only=True))
    if entry["down"]:
        cells = [(x, spelt(row[0]), row[at]) for at, x in enumerate(across, 1) for row in body]
    else:
        cells = [(spelt(row[0]), x, row[at]) for row in body for at, x in enumerate(across, 1)]
    return list(zip(*cells, strict=True))
