"""Cells as labels: the members that a column gives a set, or finds in one."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

import numpy as np

from gridlang.compiler.arrays import Label, Positions, Set, show_label, show_labels
from gridlang.data.columns import Cell, Coded, is_blank
from gridlang.data.document import Written
from gridlang.data.moments import in_zone, read_moments
from gridlang.data.names import folded, is_time_word, suggestion, tidy
from gridlang.data.spelling import numeral
from gridlang.data.table import Table
from gridlang.grammar.diagnostics import GridError

_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,14})(?:[.,][0-9]+)?")
_CLOCK = re.compile(r"[0-9]{2}|[0-9]{1,2}(?::[0-9]{2}){1,2}")
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt", "合计", "总计")


@dataclass(frozen=True, eq=False)
class Key:
    """The cells that stand for one set: a column, or with `across` the headers."""

    table: Table
    coded: Coded
    name: str
    across: bool = False
    others: Sequence[Positions] = ()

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
        return [tidy(cell) if isinstance(cell, str) else cell for cell in cells]

    def moments(self, known: Set | None) -> Coded | None:
        found = read_moments(self.cells(), self.table, self.fault, known)
        if found is None:
            return None
        return in_zone(Coded(found, self.coded.codes), self.others, self.table, self.fault)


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


def members_of(key: Key) -> list[Label]:
    """Numbers and timestamps ascending, text in the table's order."""
    labels, codes = own_labels(key)
    used, first = np.unique(codes, return_index=True)
    members = list(dict.fromkeys(labels[code] for code in used[np.argsort(first)].tolist()))
    if not any(isinstance(member, str) for member in members):
        members.sort()
        _note_jump(members, key)
    elif all(isinstance(member, str) for member in members):
        _refuse_strays(members, labels, key)
        if is_time_word(key.name) and all(map(_CLOCK.fullmatch, members)):
            members.sort(key=lambda clock: [int(part) for part in clock.split(":")])
    return members


def _refuse_strays(members: list[str], labels: list[str], key: Key) -> None:
    """A line of totals, or a word among the hours, would otherwise become a member."""
    words = [member for member in members if not numeral(member)]
    stray = None
    if len(members) > 2 and key.table.file and folded(members[-1]).rstrip(":") in _TOTALS:
        stray = members[-1]
    elif is_time_word(key.name) and 0 < len(words) < len(members) / 3:
        stray = words[0]
    if stray is not None:
        message = f"`{stray}` does not look like a member of {key.name}"
        hint = f"remove it from the table, or list the members of {key.name} yourself"
        raise key.fault("stray-label", message, labels.index(stray), hint)


def _note_jump(members: list[Label], key: Key) -> None:
    if len(members) < 6 or not (isinstance(members[0], datetime) or is_time_word(key.name)):
        return
    times = [m.timestamp() if isinstance(m, datetime) and m.tzinfo else m for m in members]
    steps = [later - earlier for earlier, later in pairwise(times)]  # type: ignore[operator]
    usual = sorted(steps)[len(steps) // 2]
    jumps = [at for at, step in enumerate(steps) if step > 1.5 * usual]
    if 0 < len(jumps) <= len(steps) / 5:
        before, after = map(show_label, members[jumps[0] : jumps[0] + 2])
        more = f", and in {len(jumps) - 1} more places" if len(jumps) > 1 else ""
        hint = "add the missing rows, unless the gap is meant"
        if isinstance(members[0], datetime) and not members[0].tzinfo:
            hint += "; if the clocks change there, " + key.table.stating("timezone: Europe/Berlin")
        key.table.note("time-gap", f"{key.name} jumps from {before} to {after}{more}", hint=hint)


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
