"""A table's columns. Work is done once for each distinct cell, or on plain numbers in bulk."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gridlang.compiler.arrays import Floats, Positions

Cell = Any
"""Text, a number, a truth, a `datetime`, a `Quantity`, or None for an empty cell."""


class Coded(NamedTuple):
    """Row `k` holds `cells[codes[k]]`."""

    cells: list[Cell]
    codes: Positions

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))


def is_blank(cell: Cell) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or (isinstance(cell, float) and cell != cell)


class Column:
    def __init__(self, cells: Any) -> None:
        self.cells = cells

    def __len__(self) -> int:
        return len(self.cells)

    def head(self, rows: int) -> Sequence[Cell]:
        return list(self.cells[:rows])

    @cached_property
    def coded(self) -> Coded:
        code = {cell: at for at, cell in enumerate(dict.fromkeys(self.cells))}
        return Coded(
            list(code), np.fromiter(map(code.__getitem__, self.cells), np.int64, len(self))
        )

    def as_bytes(self) -> bytes:
        return repr(self.coded.cells).encode() + self.coded.codes.tobytes()

    def plain_numbers(self, mark: str | None) -> Floats | None:
        """The whole column at once, if it is only numbers in no need of a closer look."""
        return None


class NumberColumn(Column):
    """A numpy vector of numbers."""

    def head(self, rows: int) -> Sequence[Cell]:
        return list(self.cells[:rows].tolist())

    @cached_property
    def coded(self) -> Coded:
        cells, codes = np.unique(self.cells, return_inverse=True)
        if cells.dtype == np.float32:
            cells = cells.astype(str).astype(float)
        return Coded(cells.tolist(), codes)

    def as_bytes(self) -> bytes:
        return bytes(self.cells.tobytes())

    def plain_numbers(self, mark: str | None) -> Floats | None:
        return np.asarray(self.cells, float)


class CodedColumn(Column):
    """Cells that arrive coded already."""

    def __init__(self, coded: Coded) -> None:
        super().__init__(coded.codes)
        self.coded = coded

    def head(self, rows: int) -> Sequence[Cell]:
        return [self.coded.cells[code] for code in self.cells[:rows]]


class ArrowColumn(Column):
    """A pyarrow array of text, from a large CSV file."""

    def head(self, rows: int) -> Sequence[Cell]:
        return list(self.cells[:rows].to_pylist())

    @cached_property
    def coded(self) -> Coded:
        encoded = self.cells.dictionary_encode().combine_chunks()
        return Coded(encoded.dictionary.to_pylist(), np.from_dlpack(encoded.indices).astype(int))

    def plain_numbers(self, mark: str | None) -> Floats | None:
        import pyarrow as pa
        import pyarrow.compute as pc

        cells = self.cells
        for other in ".,".replace(mark or " ", ""):
            if pc.any(pc.match_substring(cells, other)).as_py():
                return None
        if mark == ",":
            cells = pc.replace_substring(cells, ",", ".")
        try:
            return np.array(np.from_dlpack(cells.cast(pa.float64()).combine_chunks()), float)
        except pa.ArrowInvalid:
            return None
