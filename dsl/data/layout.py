"""Which columns of a table hold which sets, and which hold the values: long or wide."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridlang.compiler.arrays import Set
from gridlang.data.columns import Cell, Coded, Column, is_blank
from gridlang.data.files import Choice
from gridlang.data.labels import Key, find_in
from gridlang.data.names import folded, is_time_word, suggestion
from gridlang.data.numbers import unit_column
from gridlang.data.spelling import numeral
from gridlang.data.table import Table
from gridlang.data.timestamps import readings
from gridlang.grammar.diagnostics import GridError

ACROSS = -1


@dataclass(frozen=True)
class Axis:
    """One set of a parameter: the names that its column may have, and its members if known."""

    names: tuple[str, ...]
    known: Set | None = None

    @property
    def name(self) -> str:
        return self.names[0]


@dataclass(frozen=True, eq=False)
class Layout:
    """`keys` has each set's column, or `ACROSS` for the one whose labels head the `values`."""

    table: Table
    axes: Sequence[Axis]
    keys: list[int]
    values: list[int]

    def key(self, number: int) -> Key:
        table, axis, at = self.table, self.axes[number], self.keys[number]
        if at == ACROSS:
            headers = [self._label(column, axis.known) for column in self.values]
            return Key(table, Column(headers).coded, axis.name, across=True)
        others = [table.columns[k].coded.codes for k in self.keys if k not in (at, ACROSS)]
        return Key(table, table.columns[at].coded, axis.name, others=others)

    def by_entry(self, numbers: Sequence[int]) -> list[Key]:
        """Keys with one row for each value; of a wide table, for each that is not empty."""
        keys = [self.key(number) for number in numbers]
        if ACROSS not in self.keys:
            return keys
        columns = (self.table.columns[at].coded for at in self.values)
        filled = [~np.array(list(map(is_blank, cells)), bool)[codes] for cells, codes in columns]
        rows, across = np.nonzero(np.transpose(filled))
        coded = (Coded(k.coded.cells, k.coded.codes[across if k.across else rows]) for k in keys)
        return [
            Key(self.table, each, key.name, True) for each, key in zip(coded, keys, strict=True)
        ]

    def _label(self, column: int, known: Set | None) -> Cell:
        header, heading = self.table.headers[column], self.table.headings[column]
        if not heading.unit or not heading.name or (known and header in known.position):
            return header
        return heading.name if known or header.rstrip()[-1] in "])）］】" else header


class Arranger:
    """Finds a table's layout for one parameter. `declared` are the model's folded names."""

    def __init__(
        self,
        table: Table,
        name: str,
        axes: Sequence[Axis],
        choice: Choice,
        declared: Collection[str],
    ) -> None:
        self.table, self.name, self.axes = table, name, axes
        self.choice, self.declared = choice, declared
        self.keys: list[int | None] = [None] * len(axes)

    def for_values(self) -> Layout:
        self._claim_by_name()
        value = self._named(self.choice.column or self.name)
        if self.choice.column and value is None:
            raise self._no_column(self.choice.column)
        if value is None and self.table.indexed == len(self.table.columns) - 1 == len(self.axes):
            value = self.table.indexed
        if self._is_wide(value):
            return self._wide()
        self._claim_leading(value)
        if value is None:
            spare = [at for at in self._free() if not is_blank(self.table.headers[at])]
            if len(spare) != 1 or self._belongs_elsewhere(spare[0]):
                raise self._no_column(self.name)
            value = spare[0]
        return self._layout([value])

    def for_members(self) -> Layout:
        self._claim_by_name()
        if None in self.keys and len(self.table.columns) > len(self.axes) + self._row_numbers():
            raise self._no_column(self.axes[self.keys.index(None)].name)
        self._claim_leading(None)
        return self._layout([])

    def _layout(self, values: list[int]) -> Layout:
        return Layout(self.table, self.axes, [k for k in self.keys if k is not None], values)

    def _free(self) -> list[int]:
        taken = {*self.keys, unit_column(self.table)}
        return [at for at in range(len(self.table.columns)) if at not in taken]

    def _matches(self, name: str) -> list[int]:
        table = self.table
        free = [at for at in range(len(table.columns)) if at not in self.keys]
        return (
            [at for at in free if name in (table.headers[at], table.headings[at].name)]
            or [at for at in free if folded(table.headers[at]) == folded(name)]
            or [at for at in free if folded(table.headings[at].name) == folded(name)]
        )

    def _named(self, name: str) -> int | None:
        found = [at for at in self._matches(name) if at >= self.table.indexed]
        if len(found) > 1:
            message = f"{len(found)} columns are called `{name}`"
            raise self.table.fault("repeated-column", message, hint="rename or remove all but one")
        return found[0] if found else None

    def _claim_by_name(self) -> None:
        index = self.choice.index
        if len(index) > len(self.axes):
            message = f"`index` names {len(index)} columns, but `{self.name}` has fewer sets"
            raise self.table.fault("bad-option", message)
        spare = len(self.axes) - len(index)
        for number, name in enumerate(index if not spare else ()):
            if not self._matches(name):
                raise self._no_column(name)
            self.keys[number] = self._matches(name)[0]
        if index and spare:
            message = f"`index` needs a column for each of the {len(self.axes)} sets"
            raise self.table.fault("bad-option", message, hint="a wide table needs no `index`")
        for rank in range(max((len(axis.names) for axis in self.axes), default=0)):
            for number, axis in enumerate(self.axes):
                if self.keys[number] is None and rank < len(axis.names):
                    self._claim(number, axis.names[rank])

    def _claim(self, number: int, name: str) -> None:
        found = self._matches(name)
        if len(found) > sum(name in axis.names for axis in self.axes):
            message = f"{len(found)} columns are called `{name}`"
            raise self.table.fault("repeated-column", message, hint="rename or remove all but one")
        self.keys[number] = found[0] if found else None

    def _row_numbers(self) -> bool:
        """Whether the first column is the unnamed count of rows that pandas writes."""
        table = self.table
        unnamed = is_blank(table.headers[0]) or table.headers[0] == "Unnamed: 0"
        counts = all(str(cell).isdigit() for cell in table.columns[0].head(50))
        return unnamed and counts and not table.indexed and 0 not in self.keys

    def _is_wide(self, value: int | None) -> bool:
        unplaced, free = self.keys.count(None), self._free()
        if len(self.axes) < 2 or not unplaced or self.table.indexed == len(self.axes):
            return False
        if value is not None and value != free[0]:
            return False
        return unplaced == 1 or len(self.axes) == 2

    def _claim_leading(self, value: int | None) -> None:
        """Sets that no header names take the first columns, where that leaves no doubt."""
        table = self.table
        unplaced = [number for number, key in enumerate(self.keys) if key is None]
        free = [at for at in self._free() if value is None or at < value]
        levels = [at for at in free if at < table.indexed]
        if len(levels) > len(unplaced) and any(
            len(table.columns[at].coded.cells) > 1 for at in levels[len(unplaced) :]
        ):
            message = f"the data has {table.indexed} sets of labels, but `{self.name}` has "
            raise table.fault("wrong-shape", message + str(len(self.axes)))
        if not unplaced:
            return
        if self._row_numbers() and len(free) > len(unplaced) and self._holds_labels(free[1]):
            free = free[1:]
        alike = len({self.axes[number].names for number in unplaced}) == 1
        if len(free) < len(unplaced) or not (alike or len(levels) == len(unplaced)):
            raise self._no_column(self.axes[unplaced[0]].name)
        for number, at in zip(unplaced, free, strict=False):
            if at >= table.indexed:
                self._check_stand_in(at, self.axes[number])
            self.keys[number] = at
        self._order_by_labels(unplaced)

    def _holds_labels(self, at: int) -> bool:
        cells = self.table.columns[at].head(20)
        return is_time_word(self.table.headings[at].name) or not any(map(_is_number, cells))

    def _check_stand_in(self, at: int, axis: Axis) -> None:
        """A column under another name may stand for a set, unless it is plainly something else."""
        header = self.table.headers[at]
        if not is_blank(header) and (
            _looks_like_data(header)
            or (axis.known is not None and header in axis.known.position)
            or any(_is_number(other) for other in self.table.headers[at + 1 : at + 2])
        ):
            hint = f"add a first row that names the columns: `{axis.name}`, `{self.name}`"
            raise self.table.fault("missing-header", "the table has no header", hint=hint)
        cells = self.table.columns[at].head(50)
        fractions = any(_is_number(c) and re.search(r"[.,]\d*[1-9]", str(c)) for c in cells)
        if self._belongs_elsewhere(at) or (fractions and axis.known is None):
            raise self._no_column(axis.name)

    def _belongs_elsewhere(self, at: int) -> bool:
        return folded(self.table.headings[at].name) in self.declared

    def _order_by_labels(self, unplaced: list[int]) -> None:
        """Two unnamed levels of labels are swapped if they fit their sets only that way."""
        if len(unplaced) == 2 and not self._fits(self._layout([])):
            one, two = unplaced
            swapped = self._layout([])
            swapped.keys[one], swapped.keys[two] = swapped.keys[two], swapped.keys[one]
            if self._fits(swapped):
                self.keys = list(swapped.keys)

    def _fits(self, layout: Layout) -> bool:
        try:
            return all(
                axis.known is None or bool(np.all(find_in(layout.key(number), axis.known)[1] >= 0))
                for number, axis in enumerate(self.axes)
            )
        except GridError:
            return False

    def _wide(self) -> Layout:
        free = self._free()
        named = self.keys.count(None) == 1
        values = [at for at in free[0 if named else 1 :] if not is_blank(self.table.headers[at])]
        if not values:
            raise self._no_column(self.axes[self.keys.index(None)].name)
        keys = [ACROSS if key is None else key for key in self.keys] if named else [free[0], ACROSS]
        layout = Layout(self.table, self.axes, keys, values)
        if len(self.axes) > 2 or self.axes[0].name == self.axes[1].name:
            return layout
        turned = replace(layout, keys=keys[::-1])
        fitting = [each for each in (layout, turned) if self._fits(each)]
        if len(fitting) == 1:
            return fitting[0]
        if named:
            return layout
        down = self._set_down(free[0])
        if down is None and fitting:
            one, two = (axis.name for axis in self.axes)
            message = f"it is unclear whether the rows of `{self.name}` are {one} or {two}"
            hint = "write the name of the rows' set above their labels (in pandas, name the index)"
            raise self.table.fault("ambiguous-layout", message, hint=hint)
        return turned if down == 1 else layout

    def _set_down(self, at: int) -> int | None:
        """Which of two sets runs down the rows, by a corner such as `Bus\\Hour` or by time."""
        corner = re.split(r"[\\/]", self.table.headings[at].name)[0]
        for name, flip in ((corner, 0), (self.table.across, 1)):
            for number, axis in enumerate(self.axes):
                if folded(name) in map(folded, axis.names):
                    return number ^ flip
        timed = [number for number, axis in enumerate(self.axes) if is_time_word(axis.name)]
        if len(timed) != 1:
            return None
        down, across = self.table.columns[at].head(1), self.table.headers[-1:]
        if is_time_word(corner):
            return timed[0]
        counted = [any(map(_looks_like_data, cells)) for cells in (down, across)]
        return None if counted[0] == counted[1] else timed[0] ^ counted[1]

    def _no_column(self, name: str) -> GridError:
        table = self.table
        hint = suggestion(name, [heading.name for heading in table.headings], "")
        if not hint.startswith("did you"):
            key = "column" if name in (self.name, self.choice.column) else "index"
            hint = "rename a column" + (
                f", or {table.stating(key + ': ...')}" if table.file else ""
            )
        message = f"the table for `{self.name}` has no column `{name}`; it has {table.listing()}"
        return table.fault("missing-column", message, hint=hint)


def _is_number(cell: Cell) -> bool:
    return not is_blank(cell) and numeral(str(cell)) is not None


def _looks_like_data(cell: Cell) -> bool:
    return _is_number(cell) or readings(str(cell).strip()) is not None
