"""Cells as labels: the members that a column gives a set, or finds in one."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from gridlang.compiler.arrays import Positions, Set, show_label, show_labels
from gridlang.data.columns import Cell, Coded, is_blank
from gridlang.data.document import Written
from gridlang.data.moments import in_zone, read_moments
from gridlang.data.names import suggestion, tidy
from gridlang.data.spelling import numeral
from gridlang.data.table import Table
from gridlang.grammar.diagnostics import GridError

_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,14})(?:[.,][0-9]+)?")
_GUARDED = re.compile(r"""="(.*)"|'([-=+@].*)""")


@dataclass(frozen=True, eq=False)
class Key:
    """The cells that stand for one set: a column, or with `across` the headers."""

    table: Table
    coded: Coded
    name: str
    across: bool = False
    others: Sequence[Positions] = ()
    header: Cell = None

    def fault(self, code: str, message: str, cell: int, hint: str) -> GridError:
        row = None if self.across else self.coded.first_row(cell)
        return self.table.fault(code, message, row, hint)

    def followed_by(self, other: Key) -> Key:
        code = {cell: at for at, cell in enumerate(dict.fromkeys(self.cells() + other.cells()))}
        parts = [
            np.array([code[c] for c in key.cells()], int)[key.coded.codes] for key in (self, other)
        ]
        return Key(self.table, Coded(list(code), np.concatenate(parts)), self.name, across=True)

    def cells(self) -> list[Cell]:
        cells = self.coded.cells
        for at, cell in enumerate(cells):
            if is_blank(cell):
                hint = "fill it in or remove the row; merged cells count only for their first row"
                raise self.fault("empty-cell", f"the label for {self.name} is empty", at, hint)
        if self.table.format.separator:
            cells = [_unguarded(cell) for cell in cells]
        return [tidy(cell) if isinstance(cell, str) else cell for cell in cells]

    def moments(self, known: Set | None) -> Coded | None:
        found = read_moments(self.cells(), self.table, self.fault, known)
        if found is None:
            return None
        if re.search(r"(?i)(?<![a-z])(?:utc|gmt)(?! ?[-+a-z])", str(self.header)):
            found = [moment.replace(tzinfo=moment.tzinfo or UTC) for moment in found]
        return in_zone(Coded(found, self.coded.codes), self.others, self.table, self.fault)


def _unguarded(cell: Cell) -> Cell:
    """CSV files for Excel write `="007"` and `'=A`, so that it leaves them as text."""
    found = _GUARDED.fullmatch(cell) if isinstance(cell, str) else None
    return found[1] or found[2] or cell if found else cell


def own_labels(key: Key) -> Coded:
    """The labels that the cells stand for when no set says what to expect."""
    if moments := key.moments(None):
        return moments
    cells = key.cells()
    quoted = any(isinstance(cell, Written) and cell.quoted for cell in key.coded.cells)
    # A Parquet file's headers can only be text.
    as_text = quoted or (key.table.typed and not (key.across and key.table.file))
    numbers = [_number(cell, as_text) for cell in cells]
    fractions = [number for number in numbers if isinstance(number, float)]
    # 1.1 and 1.10 side by side are names.
    if None not in numbers and len(set(fractions)) == len(fractions):
        return Coded(numbers, key.coded.codes)
    keep = key.table.typed
    labels = [
        n if keep and n is not None else _text(c) for c, n in zip(cells, numbers, strict=True)
    ]
    return Coded(labels, key.coded.codes)


def _number(cell: Cell, as_text: bool = False) -> int | float | None:
    if isinstance(cell, str):
        if as_text or not _NUMBER.fullmatch(cell) or re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell):
            return None
        cell = float(cell.replace(",", "."))
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        return None
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else show_label(_number(cell) or cell).removesuffix(".0")


def find_in(key: Key, known: Set) -> tuple[Coded, Positions]:
    """The labels, and where each distinct one stands in the set: -1 for one that is not in it."""
    if len(known) and isinstance(known.labels[0], datetime) and (moments := key.moments(known)):
        return moments, known.find(moments.cells)
    cells = key.cells()
    positions = known.find(cells)
    if len(positions) and positions.min() < 0:
        spellings = _spellings(known, key.across)
        for at in np.flatnonzero(positions < 0).tolist():
            positions[at] = _respelt(cells[at], known, spellings, key)
    return Coded(cells, key.coded.codes), positions


def _spellings(known: Set, any_case: bool) -> dict[str, int]:
    """The members by their text; -1 where two share a spelling."""
    found: dict[str, int] = {}
    for at, label in enumerate(known.labels):
        text = tidy(show_label(label))
        text = text.casefold() if any_case else text
        found[text] = -1 if text in found else at
    return found


def _respelt(cell: Cell, known: Set, spellings: dict[str, int], key: Key) -> int:
    text = _text(cell)
    at = spellings.get(text.casefold() if key.across else text, -1)
    found = numeral(text) if at < 0 else None
    if found is None or found.unit:
        return at
    marks = key.table.format.decimal or ("." if key.table.format.separator == "," else ".,")
    values = {found.read(mark) for mark in (marks if found.ambiguous else ".,")}
    numbers = [number for value in values if (number := _number(value)) is not None]
    matches = {known.position[number] for number in numbers if number in known.position}
    if not matches and _NUMBER.fullmatch(text):
        matches = {spellings.get(str(number), -1) for number in numbers}
    return matches.pop() if len(matches) == 1 else -1


def unknown_labels(
    key: Key, labels: Coded, unknown: Positions, known: Set, owner: str
) -> GridError:
    strays = [labels.cells[at] for at in unknown.tolist()]
    verb = "is" if len(strays) == 1 else "are"
    message = f"`{owner}` has {show_labels(strays, 5)}, which {verb} not in {key.name}"
    first, member = strays[0], known.labels[0] if len(known) else None
    hint = f"{key.name} has {show_labels(known.labels) or 'no members'}"
    if isinstance(first, datetime) and isinstance(member, datetime):
        if (first.tzinfo is None) != (member.tzinfo is None):
            hint = "only one side has a time zone; for the table without one, state `timezone:`"
    elif isinstance(first, str):
        hint = suggestion(first, map(show_label, known.labels), f"{key.name} has")
    row = None if key.across else labels.first_row(int(unknown[0]))
    return key.table.fault("unknown-label", message, row, hint)
