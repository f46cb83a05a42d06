"""The DC model: bus angles from active injections, by one sparse factorisation."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import SuperLU

from gridlang.compiler.arrays import Floats, Positions
from gridlang.flow.balancing import summing
from gridlang.flow.equations import factorise
from gridlang.network.grid import Grid


class AngleModel:
    """`references` has one bus of each island, which takes up whatever does not balance."""

    def __init__(self, grid: Grid, susceptance: Floats, references: Positions) -> None:
        self.grid, self.susceptance, self.references = grid, susceptance, references
        count, branches = len(grid.buses), grid.branches
        self.incidence = summing(branches.from_bus, count) - summing(branches.to_bus, count)
        self.flow_by_angle = (diags_array(susceptance) @ self.incidence.T).tocsr()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_factors"}

    @cached_property
    def _factors(self) -> SuperLU | None:
        fixed = np.isin(np.arange(len(self.grid.buses)), self.references).astype(float)
        free = diags_array(1 - fixed)
        matrix = free @ self.incidence @ self.flow_by_angle @ free + diags_array(fixed)
        return factorise(csc_array(matrix))

    @property
    def solvable(self) -> bool:
        return self._factors is not None

    def angles(self, injection: Floats) -> Floats:
        """Changes of angle from changes of injection, as (bus, point). The map is symmetric."""
        assert self._factors is not None
        angles = self._factors.solve(injection)
        angles[self.references] = 0
        return angles

    def angles_with_shifts(self, injection: Floats) -> Floats:
        grid = self.grid
        pushed = self.incidence @ (self.susceptance * grid.branches.shift)
        start = grid.buses.angle[self.references][grid.island]
        return self.angles(injection + pushed[:, None]) + start[:, None]

    def flows_with_shifts(self, angles: Floats) -> Floats:
        return self.flow_by_angle @ angles - (self.susceptance * self.grid.branches.shift)[:, None]
