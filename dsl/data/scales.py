"""The unit of a column: from its header, a row or column of units, or the run file."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from gridlang.compiler.arrays import Floats
from gridlang.compiler.program import Input
from gridlang.compiler.units import Unit, parse_unit
from gridlang.data.columns import Cell
from gridlang.data.names import folded, heading, loose_unit, powers_mentioned
from gridlang.data.spelling import numeral
from gridlang.data.table import Table
from gridlang.grammar.diagnostics import GridError


def column_scale(
    table: Table, at: int, wanted: Input, stated: str | None, wide: bool
) -> float | Floats:
    head = table.headings[at]
    written = table.units.get(at) or head.unit
    is_own_name = folded(table.headers[at]) == folded(wanted.name)
    if is_own_name and at not in table.units:
        written = ""
    units = [_unit(table, text, wanted) for text in (written, stated) if text]
    if units and units[0].scale != units[-1].scale:
        message = f"the table has `{wanted.name}` in {written}, but the run file says {stated}"
        raise table.fault("unit-mismatch", message, hint="remove one of the two")
    if units:
        return units[0].scale
    by_row = _scales_by_row(table, wanted)
    if by_row is not None:
        return by_row
    _heed_title(table, wanted)
    if not is_own_name:
        _heed_header(table, str(table.headers[0 if wide else at]), wanted)
    return wanted.unit.scale


def _unit(table: Table, text: str, wanted: Input) -> Unit:
    unit = loose_unit(text)
    if unit is None:
        hint = f"`{wanted.name}` is declared in {wanted.unit.text or 'no unit'}"
        raise table.fault("unknown-unit", f"`{text}` is not a unit", hint=hint)
    if unit.dimension != wanted.unit.dimension:
        raise unit_clash(table, unit, wanted, None)
    return unit


def unit_clash(table: Table, unit: Unit, wanted: Input, row: int | None) -> GridError:
    declared = f"is in {wanted.unit}" if wanted.unit.text else "has no unit"
    message = f"`{wanted.name}` {declared}, but its data is in {unit.text or 'no unit'}"
    hint = f"convert the data, or declare `param {wanted.name}: {unit}`"
    return table.fault("unit-mismatch", message, row, hint)


def unit_column(table: Table) -> int | None:
    """A column that gives each row's unit. One called `unit` may as well name power plants."""
    for at, header in enumerate(table.headers):
        if folded(header) in ("unit", "units", "einheit", "单位"):
            cells = [str(cell or "").strip() for cell in table.columns[at].coded.cells]
            if any(len(cell) > 1 for cell in cells) and all(map(loose_unit, filter(None, cells))):
                return at
    return None


def _scales_by_row(table: Table, wanted: Input) -> Floats | None:
    at = unit_column(table)
    if at is None:
        return None
    coded = table.columns[at].coded
    units = [loose_unit(str(cell or "")) or wanted.unit for cell in coded.cells]
    for code, unit in enumerate(units):
        if unit.dimension != wanted.unit.dimension:
            alone = sum(bool(_is_numeric(c.head(1))) for c in table.columns[1:]) == 1
            if not alone:
                return None
            raise unit_clash(table, unit, wanted, coded.first_row(code))
    return np.array([unit.scale for unit in units])[coded.codes]


def _is_numeric(cells: Iterable[Cell]) -> bool:
    return all(numeral(str(cell)) for cell in cells)


def _heed_title(table: Table, wanted: Input) -> None:
    """A title such as `Load in kW` over bare numbers must not be read as MW."""
    words = re.findall(r"(?:\bin |[\[(（]|[:：] ?)([^\s\[\]()（）,;]+)", table.title)
    for word in (*words, heading(table.title).unit):
        unit = loose_unit(word.rstrip("."))
        alike = unit and unit.dimension and unit.dimension == wanted.unit.dimension
        if unit and alike and unit.scale != wanted.unit.scale:
            raise _doubtful_unit(table, "the title", unit.text, wanted)


def _heed_header(table: Table, header: str, wanted: Input) -> None:
    """Nor must a header such as `kW load`, in which the unit has no fixed place."""
    own = [parse_unit(symbol) for symbol, _ in wanted.unit.factors]
    powers = [(unit.scale, unit.dimension) for unit in own if "MW" in dict(unit.dimension)]
    for word in powers_mentioned(header) if powers else ():
        unit = loose_unit(word)
        if unit is None or (unit.scale, unit.dimension) not in powers:
            raise _doubtful_unit(table, f"the header `{header}`", word, wanted)


def _doubtful_unit(table: Table, where: str, word: str, wanted: Input) -> GridError:
    message = f"{where} speaks of {word}, but `{wanted.name}` is in {wanted.unit}"
    hint = "end the column's header with its unit in square brackets"
    hint += f", or {table.stating('unit: ...')}" if table.file else ""
    return table.fault("ambiguous-unit", message, hint=hint)
