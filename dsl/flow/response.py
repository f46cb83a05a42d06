"""What the `dc` and `ac` responses share: their operating points, and factors read as data."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridlang import limits
from gridlang.compiler.arrays import Array, Floats, Positions, Set
from gridlang.compiler.host import Response
from gridlang.flow.batch import Batch, further_sets
from gridlang.flow.powerflow import Failures, Flow, input_set, output_set
from gridlang.flow.signatures import FACTORS
from gridlang.network.grid import Grid

Driven = Mapping[str, Set | None]


@dataclass(frozen=True, eq=False)
class Around:
    """The operating points: tables are (element, point), or one column for all points."""

    grid: Grid
    failures: Failures
    inputs: Mapping[str, Floats]
    outputs: Mapping[str, Floats]

    @property
    def batch(self) -> Batch:
        return self.failures.batch

    @staticmethod
    def flow(base: Flow, share: Any, inputs: Collection[str], outputs: Collection[str]) -> Around:
        """The points of `base`, repeated over any further sets that `share` has."""
        batch = Batch.joining([("base", base.batch.sets), ("share", further_sets(share))])
        points = batch.points_in(base.batch.sets)
        failed = base.failures.failed[points]
        reasons = {at: base.failures.reasons[points[at]] for at in np.flatnonzero(failed).tolist()}

        def repeated(table: Floats) -> Floats:
            return table if table.shape[1] in (1, len(batch)) else table[:, points]

        return Around(
            base.grid,
            Failures(batch, failed, reasons),
            {name: repeated(base.input(name)) for name in inputs},
            {name: repeated(base.output(name)) for name in outputs},
        )


class Linear(ABC):
    """A `host.Linearisation` of a balanced network."""

    def __init__(self, around: Around, driven: Collection[str]) -> None:
        self.around, self.grid, self.driven = around, around.grid, tuple(driven)

    @property
    def batch(self) -> tuple[Set, ...]:
        return self.around.batch.sets

    def input(self, name: str) -> Array:
        around = self.around
        return around.failures.labelled((input_set(self.grid, name),), around.inputs[name])

    def output(self, name: str) -> Array:
        around = self.around
        return around.failures.labelled((output_set(self.grid, name),), around.outputs[name])

    @abstractmethod
    def apply(
        self, changes: Mapping[str, Floats], points: Positions, wanted: Collection[str]
    ) -> Mapping[str, Floats]: ...

    @abstractmethod
    def factors(
        self, output: str, elements: Positions, points: Positions
    ) -> Mapping[str, Floats]: ...


class NetworkResponse(Response):
    def __init__(self, around: Around) -> None:
        self.around = around
        self._factors: dict[str, Array] = {}

    @abstractmethod
    def linearise(self, driven: Driven) -> Linear: ...

    def member(self, name: str) -> Array:
        around = self.around
        if name not in FACTORS:
            return around.failures.labelled((output_set(around.grid, name),), around.outputs[name])
        if name not in self._factors:
            self._factors[name] = self._table(*FACTORS[name])
        return self._factors[name]

    def _table(self, output: str, by: str) -> Array:
        grid, count = self.around.grid, len(self.around.batch)
        rows, columns = output_set(grid, output), input_set(grid, by)
        limits.check("model_size", len(rows) * len(columns) * count)
        linear, elements = self.linearise({by: None}), np.arange(len(rows))
        table = np.empty((len(rows), len(columns), count))
        for point in range(count):
            table[..., point] = linear.factors(output, elements, np.full(len(rows), point))[by]
        return self.around.failures.labelled((rows, columns), table)
