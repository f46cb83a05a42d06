"""Which columns of a table hold which sets, and which hold the values: long or wide."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridlang.compiler.arrays import Set
from gridlang.data.columns import Cell, Coded, Column, is_blank
from gridlang.data.labels import Key, find_in
from gridlang.data.table import Table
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
        return Key(
            table, table.columns[at].coded, axis.name, others=others, header=table.headers[at]
        )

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

    def fits(self) -> bool:
        """Whether every label is in its set, as far as the sets are known."""
        try:
            return all(
                axis.known is None or bool(np.all(find_in(self.key(number), axis.known)[1] >= 0))
                for number, axis in enumerate(self.axes)
            )
        except GridError:
            return False

    def _label(self, column: int, known: Set | None) -> Cell:
        header, heading = self.table.headers[column], self.table.headings[column]
        if not heading.unit or not heading.name or (known and header in known.position):
            return header
        return heading.name if known or header.rstrip()[-1] in "])）］】" else header
