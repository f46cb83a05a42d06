"""A parameter's values: from a table laid out over its sets, or one typed value."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Mask, Members, Positions, Set, show_label
from gridlang.compiler.program import Input
from gridlang.data.columns import Cell, Coded, Column, is_blank
from gridlang.data.document import span_of
from gridlang.data.labels import Key, find_in, unknown_labels
from gridlang.data.layout import ACROSS, Layout
from gridlang.data.names import folded, loose_unit, tidy
from gridlang.data.numbers import read_numbers
from gridlang.data.spelling import TRUTHS, Quantity, quantity
from gridlang.data.table import Table
from gridlang.grammar.diagnostics import GridError, error


def one_cell(value: Cell, wanted: Input, within: Set | None) -> Table:
    """A single value as a table, so that it is read by the same rules."""
    span = span_of(value)
    if is_blank(value) and wanted.holds != "text":
        hint = "give it a value, or leave it out to keep the model's own"
        raise error("missing-value", f"`{wanted.name}` is given no value", span, hint)
    if isinstance(value, str) and wanted.holds == "number" and within is None:
        value = quantity(value) or value
    return Table([wanted.name], [Column([value])], places=[span], typed=True)


def scalar_in(table: Table, name: str) -> tuple[Table, int] | None:
    """A scalar in a table of names and values: that row as a table, and its value's column."""
    if len(table.columns) < 2:
        return None
    names = table.columns[0].coded
    plain = Table(names.cells, []).headings
    codes = [at for at, heading in enumerate(plain) if folded(heading.name) == folded(name)]
    rows = np.flatnonzero(np.isin(names.codes, codes)).tolist()
    if len(rows) > 1:
        raise table.fault("repeated-key", f"`{name}` is given twice", rows[1], "keep one row")
    if not rows:
        return None
    cells = [Column([column.coded.cells[column.coded.codes[rows[0]]]]) for column in table.columns]
    at = next((at for at, header in enumerate(table.headers) if folded(header) == "value"), 1)
    one = Table(table.headers, cells, table.file, [table.span(rows[0])], format=table.format)
    unit = plain[names.codes[rows[0]]].unit
    one.units, one.notes = {at: unit} if unit else {}, table.notes
    return one, at


class Values:
    """The entries of a layout, numbered down each value column in turn."""

    def __init__(self, layout: Layout, wanted: Input, within: Set | None, unit: str | None) -> None:
        self.layout, self.table, self.wanted = layout, layout.table, wanted
        self.values: np.ndarray | Members
        self.gaps: Mask
        if within is not None or wanted.holds == "text":
            self.values = self._labels(within)
            self.gaps = self.values.positions < 0
            return
        parts = [self._numbers(at, unit) for at in layout.values]
        numbers = np.concatenate(parts) if len(parts) > 1 else parts[0]
        self.gaps = np.isnan(numbers)
        self.values = numbers != 0 if wanted.holds == "truth" else numbers

    def over(self, sets: Sequence[Set], cropped: Sequence[bool] = ()) -> Array:
        """Labels outside a set are refused, unless that set is `cropped` from a longer range."""
        domain = Domain(tuple(sets))
        positions = [self._positions(at, axis, cropped[at]) for at, axis in enumerate(sets)]
        inside = np.ones(len(self.gaps), bool)
        for along in positions:
            inside &= along >= 0
        entries = np.flatnonzero(inside)
        keys = domain.key([along[entries] for along in positions]) if sets else entries * 0
        if np.any(keys[1:] <= keys[:-1]):
            order = np.argsort(keys, kind="stable")
            keys, entries = keys[order], entries[order]
            if len(twice := np.flatnonzero(keys[1:] == keys[:-1])):
                at = twice[np.argmin(entries[twice + 1])]
                raise self._repeated(Domain(domain.sets, keys[at : at + 1]), entries[at : at + 2])
        if np.any(gaps := self.gaps[entries]):
            if not self.wanted.has_default:
                at = np.flatnonzero(gaps)[np.argmin(entries[gaps] % len(self.table))]
                raise self._empty(Domain(domain.sets, keys[at : at + 1]), int(entries[at]))
            keys, entries = keys[~gaps], entries[~gaps]
        whole = len(keys) == math.prod(domain.shape)
        return Array(domain if whole else Domain(domain.sets, keys), self.values[entries])

    def _positions(self, number: int, axis: Set, cropped: bool) -> Positions:
        key = self.layout.key(number)
        labels, found = find_in(key, axis)
        unknown = np.flatnonzero(found < 0)
        if not all(cropped and _is_whole(labels.cells[at]) for at in unknown.tolist()):
            raise unknown_labels(key, labels, unknown, axis, self.wanted.name)
        if self.layout.keys[number] == ACROSS:
            return np.repeat(found[labels.codes], len(self.table))
        return np.tile(found[labels.codes], len(self.layout.values))

    def _numbers(self, at: int, unit: str | None) -> np.ndarray:
        if self.wanted.holds == "truth":
            coded = self.table.columns[at].coded
            for code, cell in enumerate(coded.cells):
                if not is_blank(cell) and str(cell).strip().lower() not in (*TRUTHS, *_BITS):
                    message = f"`{cell}` for `{self.wanted.name}` is neither true nor false"
                    hint = "write true or false, yes or no, 1 or 0"
                    raise self.table.fault("bad-truth", message, coded.first_row(code), hint)
        wide = ACROSS in self.layout.keys
        return read_numbers(self.table, at, self.wanted, unit or self._corner_unit(at), wide)

    def _corner_unit(self, at: int) -> str | None:
        """The unit in the corner of a wide table, for a column that has none of its own."""
        table, corner = self.table, self.table.headings[0]
        if ACROSS not in self.layout.keys or table.headings[at].unit or at in table.units:
            return None
        unit = loose_unit(corner.unit)
        # In `Time [min]` the unit is that of the labels.
        return corner.unit if unit and unit.dimension != (("h", 1),) else None

    def _labels(self, within: Set | None) -> Members:
        columns = [self.table.columns[at].coded for at in self.layout.values]
        if within is None:
            texts = (_shown(cell) for column in columns for cell in column.cells)
            within = Set(self.wanted.name, dict.fromkeys(texts))
            columns = [Coded([_shown(cell) for cell in cells], codes) for cells, codes in columns]
        return Members(within, np.concatenate([self._found(column, within) for column in columns]))

    def _found(self, column: Coded, within: Set) -> Positions:
        blank = np.array([is_blank(cell) for cell in column.cells], bool)
        if blank.all():
            return np.full(len(column.codes), -1)
        filler = column.cells[int(np.argmin(blank))]
        cells = [filler if empty else cell for cell, empty in zip(column.cells, blank, strict=True)]
        key = Key(self.table, Coded(cells, column.codes), within.name)
        labels, found = find_in(key, within)
        if len(unknown := np.flatnonzero((found[: len(blank)] < 0) & ~blank)):
            raise unknown_labels(key, labels, unknown, within, self.wanted.name)
        return np.where(blank[column.codes], -1, found[labels.codes])

    def _repeated(self, member: Domain, entries: Positions) -> GridError:
        first, again = (int(entry) % len(self.table) for entry in entries)
        message = f"{member.describe(self.wanted.name, 0)} is given twice"
        if first == again:
            return self.table.fault("repeated-key", message + ", in two columns", hint="keep one")
        hint = "keep one row for each member"
        if any(isinstance(label, datetime) and not label.tzinfo for label in member.member(0)):
            hint += "; if the clocks go back then, " + self.table.stating("timezone: Europe/Berlin")
        message += f", here and at {self.table.row_name(first)}"
        return self.table.fault("repeated-key", message, again, hint)

    def _empty(self, member: Domain, entry: int) -> GridError:
        message = f"{member.describe(self.wanted.name, 0)} has no value: its cell is empty or NaN"
        hint = f"fill it in, or give the parameter a default: `param {self.wanted.name}... = 0`"
        return self.table.fault("empty-cell", message, entry % len(self.table), hint)


_BITS = ("0", "1", "0.0", "1.0")


def _is_whole(cell: Cell) -> bool:
    found = quantity(cell) if isinstance(cell, str) and "," not in cell else Quantity(cell, None)
    return found is not None and isinstance(found.value, int | float) and found.value % 1 == 0


def _shown(cell: Cell) -> str:
    return "" if is_blank(cell) else tidy(show_label(cell))
