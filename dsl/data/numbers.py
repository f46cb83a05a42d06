"""A column of numbers: its decimal mark, its unit, and its values in base units."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from gridlang.compiler.arrays import Floats
from gridlang.compiler.program import Input
from gridlang.data.columns import Cell
from gridlang.data.scales import column_scale, unit_clash
from gridlang.data.spelling import GAPS, TRUTHS, Numeral, Quantity, numeral
from gridlang.data.table import Table

_PLAIN = re.compile(r"[+-]?[0-9]+")


def read_numbers(table: Table, at: int, wanted: Input, stated: str | None, wide: bool) -> Floats:
    """NaN marks a gap. `stated` is a unit from the run file. If `wide`, headers are labels."""
    column = table.columns[at]
    scale = column_scale(table, at, wanted, stated, wide)
    early = _proofs(column.head(200))
    mark = table.format.decimal or (early.pop() if len(early) == 1 else None)
    values = column.plain_numbers(mark)
    if values is not None:
        return values * scale
    cells, codes = column.coded
    numerals = [_numeral(cell, wanted, table, at, code) for code, cell in enumerate(cells)]
    mark = table.format.decimal or _decimal_mark(table, at, numerals)
    values, own_unit = np.empty(len(cells)), np.zeros(len(cells), bool)
    for code, found in enumerate(numerals):
        value = found.read(mark)
        if value is None:
            message = f"`{cells[code]}` is not a number with `{mark}` as the decimal mark"
            hint = "write all numbers of a column in one way"
            raise table.fault("bad-number", message, column.coded.first_row(code), hint)
        if found.unit:
            if found.unit.dimension != wanted.unit.dimension:
                raise unit_clash(table, found.unit, wanted, column.coded.first_row(code))
            value, own_unit[code] = value * found.unit.scale, True
        values[code] = value
    return np.where(own_unit[codes], values[codes], values[codes] * scale)


def _numeral(cell: Cell, wanted: Input, table: Table, at: int, code: int) -> Numeral:
    if isinstance(cell, Quantity):
        return Numeral(cell.value, cell.value, cell.unit)
    if cell is None or isinstance(cell, int | float):
        value = np.nan if cell is None else float(str(int(cell)) if isinstance(cell, int) else cell)
        return Numeral(value, value, None)
    text = str(cell).strip()
    if _PLAIN.fullmatch(text):
        return Numeral(float(text), float(text), None)
    if found := numeral(text):
        return found
    if text.lower() in GAPS:
        return Numeral(np.nan, np.nan, None)
    if text.lower() in TRUTHS and not wanted.unit.dimension:
        return Numeral(float(TRUTHS[text.lower()]), float(TRUTHS[text.lower()]), None)
    hint = f"write a number such as `12.5`, or `{f'12.5 {wanted.unit}'.strip()}` with its unit"
    if text.startswith("="):
        hint = "this formula was saved without its value: open the file in Excel and save it"
    elif numeral(text.strip("()")):
        hint = "write a negative number with a minus sign"
    elif not wanted.unit.text:
        hint = "write a number such as `12.5`"
    row = table.columns[at].coded.first_row(code)
    raise table.fault("bad-number", f"`{text}` for `{wanted.name}` is not a number", row, hint)


def _proofs(cells: Iterable[Cell]) -> set[str]:
    marked = (cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell))
    return {found.proves for cell in marked if (found := numeral(cell)) and found.proves}


def _decimal_mark(table: Table, at: int, numerals: list[Numeral]) -> str:
    """What the column proves, else the table, else its separator; never what merely may be."""
    proven = next((found.proves for found in numerals if found.proves), None)
    doubtful = next((code for code, found in enumerate(numerals) if found.ambiguous), None)
    if doubtful is None:
        return proven or "."
    coded, separator = table.columns[at].coded, table.format.separator
    cell = coded.cells[doubtful]
    used = "," if "," in cell else "."
    if used == "." and table.format.separator is None and table.file is None:
        return "."
    if proven:
        return proven
    if table.marks is None:
        # The first column holds labels, and a label such as 1.1 says nothing of decimal marks.
        table.marks = _proofs(cell for column in table.columns[1:] for cell in column.head(2000))
    elsewhere = table.marks
    if len(elsewhere) == 1:
        return min(elsewhere)
    if used == "." and separator == ",":
        return "."
    found, row = numerals[doubtful], coded.first_row(doubtful)
    hint = table.stating(f'decimal: "{used}"') if table.file else "write it with a decimal point"
    usual = separator is not None and used == ("," if separator == ";" else ".")
    among_hundreds = any(re.fullmatch(r"\s*-?\d{3}\s*", str(other)) for other in coded.cells)
    if usual and not among_hundreds and not elsewhere:
        message = f"`{cell}` is read as {found.read(used):g}, with `{used}` as the decimal mark"
        table.note("assumed-decimal", message, row, f"to confirm that, {hint}")
        return used
    message = f"`{cell}` could be {found.with_point:g} or {found.with_comma:g}"
    raise table.fault("ambiguous-number", message, row, f"if `{used}` is the decimal mark, {hint}")
