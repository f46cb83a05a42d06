"""Some of a problem's lazy rows in some of its columns, with the other columns fixed."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from gridlang.compiler.arrays import Floats, Positions
from gridlang.compiler.problem import Block, LazyRows
from gridlang.solvers.slicing import Slicer


class LazySlice:
    blocks: tuple[Block, ...] = ()

    def __init__(
        self, whole: LazyRows, rows: Positions, columns: Positions, slicer: Slicer, x: Floats
    ) -> None:
        self._whole, self._rows, self._columns = whole, rows, columns
        self._slicer, self._x = slicer, x
        self.lower, self.upper = whole.lower[rows], whole.upper[rows]

    def activity(self, x: Floats, rows: Positions | None = None) -> Floats:
        # Lent the whole vector, because a copy would cost as much as the whole horizon.
        before, self._x[self._columns] = self._x[self._columns], x
        try:
            return self._whole.activity(self._x, self._rows if rows is None else self._rows[rows])
        finally:
            self._x[self._columns] = before

    def expand(self, rows: Positions) -> tuple[csr_array, Floats, Floats]:
        matrix, lower, upper = self._whole.expand(self._rows[rows])
        matrix, fixed = self._slicer.narrow(matrix, self._columns, self._x)
        return matrix, lower - fixed, upper - fixed

    def extent(self, tags: Positions, rows: Positions | None = None) -> tuple[Positions, Positions]:
        spread = np.full(len(self._x), -1)
        spread[self._columns] = tags
        return self._whole.extent(spread, self._rows if rows is None else self._rows[rows])

    def links(self) -> csr_array:
        return self._slicer.narrow(self._whole.links(), self._columns, self._x)[0]
