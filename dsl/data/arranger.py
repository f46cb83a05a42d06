"""Finds a table's layout from its headers and labels, and refuses one that leaves doubt."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from gridlang.data.columns import Cell, is_blank
from gridlang.data.files import Choice
from gridlang.data.layout import ACROSS, Axis, Layout
from gridlang.data.names import folded, is_time_word, suggestion
from gridlang.data.scales import unit_column
from gridlang.data.spelling import GAPS, numeral
from gridlang.data.table import Table
from gridlang.data.timestamps import readings
from gridlang.grammar.diagnostics import GridError

_REMARKS = re.compile("(?:remark|note|comment)s?|bemerkung(?:en)?|kommentar|quality|status|备注")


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
        if 0 < self.table.indexed == value == len(self.table.columns) - 1 < len(self.axes):
            raise self._wrong_shape()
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
            raise self._wrong_shape()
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
            elif self._belongs_elsewhere(at):
                raise self._no_column(self.axes[number].name)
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
            or any(_is_value(other) for other in self.table.headers[at + 1 : at + 2])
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
        """Two levels of labels that name no set: their labels tell which is which, or time."""
        if len(unplaced) != 2:
            return
        one, two = unplaced
        given, swapped = self._layout([]), self._layout([])
        swapped.keys[one], swapped.keys[two] = given.keys[two], given.keys[one]
        fitting = [each for each in (given, swapped) if each.fits()]
        headers = [self.table.headings[given.keys[number]].name for number in unplaced]
        if len(fitting) == 2 and any(headers) and self.axes[one].name != self.axes[two].name:
            timed = [is_time_word(self.axes[number].name) for number in unplaced]
            found = [*map(is_time_word, headers)]
            if timed[0] == timed[1] or found[0] == found[1]:
                message = f"it is unclear which set of `{self.name}` `{max(headers)}` stands for"
                hint = f"name the two {self.axes[one].name} and {self.axes[two].name}"
                raise self.table.fault("ambiguous-layout", message, hint=hint)
            fitting = [given if timed == found else swapped]
        self.keys = list((fitting or [given])[0].keys)

    def _wide(self) -> Layout:
        free = self._free()
        named = self.keys.count(None) == 1
        if not named and self._row_numbers() and free[1:] and self._holds_timestamps(free[1]):
            free = free[1:]
        values = [at for at in free[0 if named else 1 :] if self._holds_values(at)]
        if not values:
            raise self._no_column(self.axes[self.keys.index(None)].name)
        keys = [ACROSS if key is None else key for key in self.keys] if named else [free[0], ACROSS]
        layout = Layout(self.table, self.axes, keys, values)
        if len(self.axes) > 2 or self.axes[0].name == self.axes[1].name:
            return layout
        turned = replace(layout, keys=keys[::-1])
        fitting = [each for each in (layout, turned) if each.fits()]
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

    def _holds_timestamps(self, at: int) -> bool:
        return all(readings(str(cell)) for cell in self.table.columns[at].head(5))

    def _holds_values(self, at: int) -> bool:
        header = self.table.headers[at]
        if _REMARKS.fullmatch(folded(header)):
            return any(map(_is_number, self.table.columns[at].coded.cells))
        return not is_blank(header)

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

    def _wrong_shape(self) -> GridError:
        message = f"the data has {self.table.indexed} level(s) of labels, but `{self.name}` has "
        return self.table.fault("wrong-shape", f"{message}{len(self.axes)} set(s)")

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


def _is_value(cell: Cell) -> bool:
    return _is_number(cell) or (not is_blank(cell) and str(cell).lower() in GAPS)


def _looks_like_data(cell: Cell) -> bool:
    return _is_number(cell) or readings(str(cell).strip()) is not None
