"""Sparse rows as plain arrays. For a small problem, SciPy's checks cost more than the solve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gridlang.compiler.arrays import Floats, Mask, Positions
from gridlang.solvers.sparsity import ranges


class Entries(NamedTuple):
    """The entries of `height` rows, in order of row."""

    rows: Positions
    columns: Positions
    values: Floats
    height: int

    def times(self, x: Floats) -> Floats:
        return np.bincount(self.rows, self.values * x[self.columns], self.height).astype(float)

    def combined(self, weights: Floats, width: int) -> Floats:
        """The sum of the rows, each times its weight."""
        return np.bincount(self.columns, self.values * weights[self.rows], width).astype(float)

    def scaled(self, weights: Floats) -> Entries:
        return self._replace(values=self.values * weights[self.rows])

    def matrix(self, columns: Mask) -> csr_array:
        """The matrix of the chosen columns."""
        kept = columns[self.columns]
        starts = np.append(0, np.cumsum(np.bincount(self.rows[kept], minlength=self.height)))
        places = (np.cumsum(columns) - 1)[self.columns[kept]]
        return csr_array((self.values[kept], places, starts), (self.height, int(columns.sum())))


def rows_of(matrix: csr_array, rows: Positions | None = None) -> Entries:
    lengths = np.diff(matrix.indptr)[slice(None) if rows is None else rows]
    chosen = slice(None) if rows is None else ranges(matrix.indptr[rows], lengths)
    owners = np.repeat(np.arange(len(lengths)), lengths)
    return Entries(owners, matrix.indices[chosen], matrix.data[chosen], len(lengths))


def unit_rows(columns: Positions) -> Entries:
    return Entries(np.arange(len(columns)), columns, np.ones(len(columns)), len(columns))


def stacked(parts: Sequence[Entries]) -> Entries:
    tops = np.cumsum([0, *(part.height for part in parts)])
    return Entries(
        np.concatenate([part.rows + top for part, top in zip(parts, tops, strict=False)]),
        np.concatenate([part.columns for part in parts]),
        np.concatenate([part.values for part in parts]),
        int(tops[-1]),
    )
