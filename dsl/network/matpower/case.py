"""A MATPOWER case's tables, checked for shape, with the line that each row came from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gridlang.compiler.arrays import Floats, Mask
from gridlang.grammar.diagnostics import GridError, Span, error
from gridlang.network.matpower.columns import NUMBER

_LAST_COLUMN = {"bus": "VMIN", "gen": "PMIN", "branch": "BR_STATUS", "gencost": "NCOST"}


@dataclass(frozen=True)
class Table:
    numbers: Floats
    lines: Sequence[int] = ()


class Case:
    def __init__(self, fields: Mapping[str, Table | GridError], file: str) -> None:
        self.fields = fields
        self.file = file

    def table(self, name: str) -> Table:
        found = self.fields.get(name)
        if found is None:
            hint = "a MATPOWER case sets mpc.baseMVA, mpc.bus, mpc.gen and mpc.branch"
            raise error("bad-network", f"this file has no mpc.{name}", Span(self.file), hint)
        if isinstance(found, GridError):
            raise found
        return found

    def numbers(self, name: str) -> Floats:
        numbers, width = self.table(name).numbers, NUMBER[_LAST_COLUMN[name]]
        if not numbers.size:
            return np.empty((0, width))
        if numbers.shape[1] < width:
            message = f"mpc.{name} has {numbers.shape[1]} columns, and needs {width}"
            hint = f"its columns must run at least to {_LAST_COLUMN[name]}"
            raise error("bad-network", message, self.place(name, 0), hint)
        return numbers

    def column(self, name: str, column: str) -> Floats:
        return self.numbers(name)[:, NUMBER[column] - 1].copy()

    def has(self, name: str) -> bool:
        found = self.fields.get(name)
        return found is not None and (isinstance(found, GridError) or found.numbers.size > 0)

    def place(self, name: str, row: int) -> Span:
        found = self.fields[name]
        return Span(self.file, found.lines[row] if isinstance(found, Table) and found.lines else 0)

    def forbid(self, name: str, wrong: Mask, shown: Floats, problem: str, hint: str = "") -> None:
        """Refuse the first wrong row; `{}` in `problem` is its value in `shown`."""
        if wrong.any():
            row = int(wrong.argmax())
            message = f"row {row + 1} of mpc.{name} {problem.format(f'{shown[row]:.15g}')}"
            raise error("bad-network", message, self.place(name, row), hint)
