"""A lowered model as a plain `linopy.Model`, one vectorised call for each block."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constraints import CSRConstraint
from linopy.csr import Grid
from scipy.sparse import csr_array, triu

from gridlang.compiler.arrays import Floats, Label, Positions, Set, show_label
from gridlang.compiler.problem import Block, Objective, Problem
from gridlang.export.declared import as_declared
from gridlang.export.names import Namer, block_names, is_single
from gridlang.export.sides import SIGNS, Side, sides
from gridlang.grammar.diagnostics import error

_LINOPY_WORDS = (
    "labels", "coeffs", "vars", "sign", "rhs", "scaling", "lower", "upper", "solution", "dual",
    "const", "data", "indices", "indptr",
)  # fmt: skip
# linopy stores a variable over the whole product of its sets, so a very sparse one gets one axis.
_SMALL_PRODUCT, _EMPTIEST = 1_000_000, 20
_BEYOND_HIGHS = (
    "this model has integers and a quadratic objective: solve it with SCIP or Gurobi, "
    "as linopy with HiGHS reports `ok` and an objective of 0"
)


def to_linopy(problem: Problem) -> linopy.Model:
    """The model with its first objective. Raises `GridError` for rows that are not linear."""
    _refuse_curved_rows(problem)
    declared = as_declared(problem)
    if declared.integer.any() and any(g.quadratic is not None for g in declared.objectives[:1]):
        warnings.warn(_BEYOND_HIGHS, stacklevel=3)
    return _Builder(declared).build()


def _refuse_curved_rows(problem: Problem) -> None:
    kinds = {
        "a cone": problem.cones,
        "a semidefinite constraint": problem.semidefinite,
        "a quadratic constraint": problem.nonconvex,
    }
    for kind, rows in kinds.items():
        if rows is not None and rows.matrix.shape[0]:
            block = next(iter(rows.blocks), None)
            what = f"`{block.name}` is {kind}" if block else f"the model has {kind}"
            hint = "solve it with gridlang; `.lp` and `.mps` files can hold quadratic rows"
            message = f"{what}, and linopy holds only linear constraints"
            raise error("cannot-export", message, block.span if block else None, hint)


@dataclass(frozen=True)
class _Axes:
    """`cells` are the members' row-major places among the `indexes`, None for all of them."""

    indexes: list[pd.Index]
    cells: Positions | None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.indexes))

    def spread(self, values: np.ndarray, fill: float) -> xr.DataArray:
        if self.cells is not None:
            full = np.full(math.prod(self.shape), fill, values.dtype)
            full[self.cells] = values
            values = full
        return xr.DataArray(values.reshape(self.shape), self.indexes)


class _Builder:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        # Not `sparse=True`: that would oblige the caller to switch the whole process to v1.
        self.model = linopy.Model()
        self.labels = np.empty(len(problem.lower), np.int64)
        self.width = 0
        self._variable_name, self._constraint_name = Namer(), Namer()
        self._dimension_name = Namer("_", _LINOPY_WORDS)
        self._indexes: dict[tuple[str, int, tuple[Label, ...]], pd.Index] = {}

    def build(self) -> linopy.Model:
        columns, rows = self.problem.columns, self.problem.rows
        for block, name in zip(columns, block_names(columns, self._variable_name), strict=True):
            self._add_variable(block, name)
        for block, name in zip(rows, block_names(rows, self._constraint_name), strict=True):
            self._add_constraint(block, name)
        self._add_objective(next(iter(self.problem.objectives), None))
        return self.model

    @cached_property
    def one(self) -> int:
        """The label of a variable fixed at 1: linopy has no constants in objectives or rows."""
        variable = self.model.add_variables(1.0, 1.0, name=self._variable_name("constant.one"))
        self.width += 1
        return int(variable.labels)

    def _axes(self, block: Block, name: str) -> _Axes:
        domain = block.domain
        if is_single(block):
            return _Axes([], None)
        if block.helper:
            return _Axes([pd.RangeIndex(len(domain), name=self._dimension(name + "_"))], None)
        if math.prod(domain.shape) > max(_SMALL_PRODUCT, _EMPTIEST * len(domain)):
            parts = (map(show_label, axis.labels()) for axis in domain.axes())
            members = [", ".join(labels) for labels in zip(*parts, strict=True)]
            return _Axes([pd.Index(members, name=self._dimension(name + "_"))], None)
        indexes: list[pd.Index] = []
        for at, axis in enumerate(domain.sets):
            earlier = sum(other.name == axis.name for other in domain.sets[:at])
            indexes.append(self._index(axis, earlier))
        return _Axes(indexes, domain.keys)

    def _dimension(self, wanted: str) -> str:
        return self._dimension_name(re.sub(r"\W+", "_", wanted))

    def _index(self, members: Set, repeat: int) -> pd.Index:
        key = (members.name, repeat, members.labels)
        if key not in self._indexes:
            index = pd.Index(list(members.labels), name=self._dimension(members.name))
            if index.inferred_type.startswith("mixed"):
                index = index.map(show_label)
            self._indexes[key] = index
        return self._indexes[key]

    def _add_variable(self, block: Block, name: str) -> None:
        own, axes = slice(block.start, block.stop), self._axes(block, name)
        lower, upper = self.problem.lower[own], self.problem.upper[own]
        is_integer = self.problem.integer[own]
        if is_integer.any() and not is_integer.all():
            message = f"only some members of `{block.name}` are integers, which linopy cannot hold"
            raise error("cannot-export", message, block.span, "write an `.lp` or `.mps` file")
        is_binary = bool(is_integer[0] and (lower == 0).all() and (upper == 1).all())
        variable = self.model.add_variables(
            _bound(lower, axes),
            _bound(upper, axes),
            coords=axes.indexes or None,
            name=name,
            mask=None if axes.cells is None else axes.spread(np.ones(len(lower), bool), False),
            binary=is_binary,
            integer=bool(is_integer[0]) and not is_binary,
        )
        labels = variable.labels.values.reshape(-1)
        self.labels[own] = labels if axes.cells is None else labels[axes.cells]
        self.width += len(labels)

    def _add_constraint(self, block: Block, name: str) -> None:
        own, axes = slice(block.start, block.stop), self._axes(block, name)
        lower, upper = self.problem.row_lower[own], self.problem.row_upper[own]
        matrix = self._rows(block)
        is_false = (np.diff(matrix.indptr) == 0) & ((lower > 0) | (upper < 0))
        if is_false.any():
            # linopy drops a row with no terms, and would call the model feasible.
            places = np.flatnonzero(is_false), np.full(is_false.sum(), self.one)
            matrix.resize(len(lower), self.width)
            matrix = matrix + csr_array((np.ones(is_false.sum()), places), shape=matrix.shape)
            lower, upper = lower + is_false, upper + is_false
        for side in sides(lower, upper):
            side_name = self._constraint_name(name + side.suffix) if side.suffix else name
            self._add_side(matrix, side, axes, side_name)

    def _rows(self, block: Block) -> csr_array:
        matrix = self.problem.matrix
        pointers = matrix.indptr[block.start : block.stop + 1]
        terms = slice(pointers[0], pointers[-1])
        indices = matrix.indices[terms]
        if self.labels[-1:].sum() >= len(self.labels) > 0:
            indices, pointers = self.labels[indices], pointers.astype(self.labels.dtype)
        # Filled in afterwards, because the constructor would copy these views.
        rows = csr_array((len(block.domain), self.width))
        rows.data, rows.indices, rows.indptr = matrix.data[terms], indices, pointers - pointers[0]
        return rows

    def _add_side(self, matrix: csr_array, side: Side, axes: _Axes, name: str) -> None:
        cells = np.arange(len(side.kept)) if axes.cells is None else axes.cells
        sign, limit = side.sign, side.limit
        if not side.kept.all():
            kept = side.kept
            matrix, cells, sign, limit = matrix[kept], cells[kept], sign[kept], limit[kept]
        if len(cells):
            signs = str(SIGNS[sign[0]]) if (sign == sign[0]).all() else SIGNS[sign]
            grid = Grid.from_coords(axes.indexes)
            rows = CSRConstraint(matrix, cells, limit, signs, grid, self.model)
            self.model.add_constraints(rows, name=name, freeze=True)

    def _add_objective(self, objective: Objective | None) -> None:
        linear = np.zeros(0) if objective is None else objective.linear
        used = np.flatnonzero(linear)
        weights, labels = linear[used], self.labels[used]
        if objective is None or objective.offset or not len(used):
            weights = np.append(weights, objective.offset if objective else 0.0)
            labels = np.append(labels, self.one)
        expression: linopy.LinearExpression | linopy.QuadraticExpression
        if objective is None or objective.quadratic is None:
            terms = _terms(weights, labels, ["_term"])
            expression = linopy.LinearExpression(terms, self.model)
        else:
            expression = self._quadratic(objective.quadratic, weights, labels)
        sense = "max" if objective and objective.maximize else "min"
        self.model.add_objective(expression, sense=sense)

    def _quadratic(
        self, square: csr_array, weights: Floats, labels: Positions
    ) -> linopy.QuadraticExpression:
        half = triu(square, format="coo")
        left = np.concatenate([self.labels[half.row], labels])
        right = np.concatenate([self.labels[half.col], np.full(len(labels), -1)])
        weights = np.concatenate([np.where(half.row == half.col, 1, 2) * half.data, weights])
        terms = _terms(weights, np.stack([left, right]), ["_factor", "_term"])
        return linopy.QuadraticExpression(terms, self.model)


def _bound(values: Floats, axes: _Axes) -> float | xr.DataArray:
    return float(values[0]) if (values == values[0]).all() else axes.spread(values, 0.0)


def _terms(weights: Floats, labels: Positions, dimensions: Sequence[str]) -> xr.Dataset:
    return xr.Dataset({"coeffs": ("_term", weights), "vars": (dimensions, labels), "const": 0.0})
