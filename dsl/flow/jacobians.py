"""Linear solves with the Jacobian of each point of a batch."""

from __future__ import annotations

from collections import OrderedDict
from typing import Any

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU

from gridlang.compiler.arrays import Floats, Mask, Positions
from gridlang.flow.equations import Equations, factorise
from gridlang.flow.response import Around
from gridlang.grammar.diagnostics import Diagnostic, UnsolvedError

# Factorisations are kept for reuse up to this many unknowns in all: about 250 MB.
_KEPT_UNKNOWNS = 1_000_000


class Jacobians:
    """`shares` is (generator, point) and `released` is (held bus, point)."""

    def __init__(
        self, around: Around, equations: Equations, shares: Floats, released: Mask
    ) -> None:
        self._equations, self._failures = equations, around.failures
        self._shares, self._released = shares, released
        self._magnitude, self._angle = (
            around.batch.stretch(around.outputs[name]) for name in ("voltage", "angle")
        )
        self._room = max(_KEPT_UNKNOWNS // equations.size, 1)
        self._kept: OrderedDict[int, SuperLU] = OrderedDict()
        self._order: Positions | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_kept": OrderedDict()}

    def solve(self, sides: Floats, points: Positions, transposed: bool = False) -> Floats:
        """Each column with its own point's Jacobian; zero where the base did not converge."""
        solutions = np.zeros_like(sides)
        by_point = np.flatnonzero(~self._failures.failed[points])
        by_point = by_point[np.argsort(points[by_point], kind="stable")]
        distinct, starts = np.unique(points[by_point], return_index=True)
        if not len(distinct):
            return solutions
        order = self._ordering(int(distinct[0]))
        sides = sides[order] if transposed else sides
        # A pass over more points than there is room for would evict each before its next use.
        evict = len(distinct) <= self._room
        for point, columns in zip(distinct.tolist(), np.split(by_point, starts[1:]), strict=True):
            factors = self._factors(point, evict)
            solutions[:, columns] = factors.solve(sides[:, columns], "T" if transposed else "N")
        return solutions if transposed else solutions[np.argsort(order)]

    def _ordering(self, point: int) -> Positions:
        """Of the columns: half the cost of a factorisation, and the same at every point."""
        if self._order is None:
            matrix = self._matrix(point)
            self._order = np.argsort(self._checked(factorise(matrix), point).perm_c)
            places = (np.arange(matrix.nnz), matrix.indices, matrix.indptr)
            self._places = csc_array(places, matrix.shape)[:, self._order]
        return self._order

    def _factors(self, point: int, evict: bool) -> SuperLU:
        factors = self._kept.pop(point, None)
        if factors is None:
            places = self._places
            entries = (self._matrix(point).data[places.data], places.indices, places.indptr)
            factors = self._checked(factorise(csc_array(entries, places.shape), "NATURAL"), point)
        self._kept[point] = factors
        if len(self._kept) > self._room:
            self._kept.popitem(last=not evict)
        return factors

    def _matrix(self, point: int) -> csc_array:
        equations = self._equations
        share = equations.dead.astype(float)
        np.add.at(share, equations.grid.gens.bus, self._shares[:, point])
        state = self._magnitude[:, point], self._angle[:, point]
        return equations.jacobian(*state, share, self._released[:, point])

    def _checked(self, factors: SuperLU | None, point: int) -> SuperLU:
        if factors is None:
            message = f"the Jacobian{self._failures.batch.suffix(point)} is singular"
            hint = "the flow is at the point of voltage collapse: start from a lighter load"
            raise UnsolvedError(Diagnostic("singular-network", message, hint=hint))
        return factors
