"""Gurobi, called on the matrices and kept loaded. It takes cones and products as they are."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from gridlang.compiler.arrays import Floats, Positions
from gridlang.compiler.problem import Answer, Cones, Problem, QuadraticRows, Settings
from gridlang.grammar.diagnostics import error
from gridlang.solvers.capabilities import features, has_integers, target_gap
from gridlang.solvers.outcomes import failed, out_of_time, relative_gap
from gridlang.solvers.sparsity import members

NAME = "gurobi"
_OWN_CHOICE = "leave the choice of solver to gridlang"


def _library() -> Any:
    try:
        import gurobipy
    except ImportError:
        raise error(
            "solver-missing",
            "Gurobi was asked for, but gurobipy is not installed",
            hint=f"run `pip install gurobipy`, or {_OWN_CHOICE}",
        ) from None
    return gurobipy


@contextmanager
def _explained() -> Iterator[None]:
    library = _library()
    try:
        yield
    except library.GurobiError as refusal:
        codes = library.GRB.Error
        if refusal.errno == codes.SIZE_LIMIT_EXCEEDED:
            raise error(
                "solver-licence",
                "the model is too large for Gurobi's size-limited licence, which stops at "
                "2000 variables or rows, and at 200 variables with any quadratic term",
                hint=f"install a full licence, or {_OWN_CHOICE}",
            ) from None
        code = "solver-licence" if refusal.errno == codes.NO_LICENSE else "solver-failed"
        raise error(code, f"Gurobi: {refusal}", hint=f"mend that, or {_OWN_CHOICE}") from None


@cache
def _environment() -> Any:
    environment = _library().Env(empty=True)
    environment.setParam("OutputFlag", 0)
    environment.start()
    return environment


class Gurobi:
    """A loaded problem, by its first objective and without its lazy rows."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._gp, self._problem = _library(), problem
        self._searching = has_integers(problem) or "non-convex terms" in features(problem)
        self._duals = settings.duals and not self._searching
        self._sides: list[tuple[Positions, Any]] = []
        self._row_count = 0
        with _explained():
            self._model = model = self._gp.Model(env=_environment())
            model.Params.MIPGap = target_gap(problem, settings)
            model.Params.BarConvTol = 1e-10
            model.Params.BarQCPConvTol = 1e-8
            model.Params.QCPDual = int(self._duals)
            for name, value in settings.options.items():
                self._set_option(name, value)
            kinds = np.where(problem.integer, "I", "C")
            self._x = model.addMVar(len(kinds), lb=problem.lower, ub=problem.upper, vtype=kinds)
            self._columns = self._x.tolist()
            self._set_objective()
            self.add_rows(problem.matrix, problem.row_lower, problem.row_upper)
            if problem.cones:
                self._add_cones(problem.cones)
            if problem.nonconvex:
                self._add_products(problem.nonconvex)

    def add_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> None:
        equal = lower == upper
        for sense, limit, wanted in (
            ("=", upper, equal),
            (">", lower, ~equal),
            ("<", upper, ~equal),
        ):
            rows = np.flatnonzero(wanted & np.isfinite(limit))
            if len(rows):
                added = self._model.addMConstr(matrix[rows], self._x, sense, limit[rows])
                self._sides.append((self._row_count + rows, added))
        self._row_count += len(lower)

    def solve(self, seconds: float | None = None) -> Answer:
        model, codes = self._model, self._gp.GRB
        with _explained():
            if seconds is not None and seconds < math.inf:
                model.Params.TimeLimit = seconds
            model.optimize()
            if model.Status in (codes.INF_OR_UNBD, codes.UNBOUNDED):
                return self._tell_apart()
            return self._answer(model)

    def _tell_apart(self) -> Answer:
        aimless = self._model.copy()
        aimless.setObjective(0)
        aimless.Params.DualReductions = 0
        aimless.optimize()
        return Answer("unbounded", solver=NAME) if aimless.SolCount else self._answer(aimless)

    def _answer(self, model: Any) -> Answer:
        codes = self._gp.GRB
        if model.Status == codes.INTERRUPTED:
            raise KeyboardInterrupt
        if model.Status == codes.INFEASIBLE:
            return Answer("infeasible", solver=NAME)
        optimal = model.Status == codes.OPTIMAL
        if not optimal and not (model.SolCount and model.MaxVio < 1e-5):
            if model.Status == codes.TIME_LIMIT:
                return out_of_time(NAME)
            return failed(NAME, f"status {model.Status}")
        x = np.where(self._problem.integer, np.round(self._x.X) + 0.0, self._x.X)
        answer = Answer("optimal" if optimal else "feasible", x, solver=NAME)
        if self._searching:
            return replace(answer, gap=relative_gap(model.ObjVal, model.ObjBound))
        if not optimal:
            return replace(answer, gap=math.inf)
        return replace(answer, duals=self._read_duals()) if self._duals else answer

    def _read_duals(self) -> Floats | None:
        duals = np.zeros(self._row_count)
        try:
            for rows, added in self._sides:
                duals[rows] += added.Pi
        except (self._gp.GurobiError, AttributeError):
            # With cones, Gurobi withholds duals that it finds too inaccurate.
            return None
        return duals

    def _set_option(self, name: str, value: object) -> None:
        known = {option.lower(): option for option in dir(self._gp.GRB.Param)}
        option = known.get(name.replace("_", "").lower())
        if option is None:
            hint = "see Gurobi's list of parameters"
            raise error("solver-option", f"Gurobi has no parameter {name!r}", hint=hint)
        _, kind, _, least, most, default = self._model.getParamInfo(option)
        if kind is not str and not (isinstance(value, int | float) and least <= value <= most):
            raise error(
                "solver-option",
                f"Gurobi does not accept {value!r} for its parameter {option}",
                hint=f"give a number from {least:g} to {most:g}; the default is {default:g}",
            )
        self._model.setParam(option, kind(value))

    def _set_objective(self) -> None:
        if self._problem.objectives:
            goal, x = self._problem.objectives[0], self._x
            sense = self._gp.GRB.MAXIMIZE if goal.maximize else self._gp.GRB.MINIMIZE
            self._model.setMObjective(goal.quadratic, goal.linear, goal.offset, x, x, x, sense)

    def _linear(self, row: csr_array) -> Any:
        return self._gp.LinExpr(row.data.tolist(), [self._columns[at] for at in row.indices])

    def _add_cones(self, cones: Cones) -> None:
        for start, stop in zip(cones.starts[:-1].tolist(), cones.starts[1:].tolist(), strict=True):
            entries = [(cones.matrix[[at]], cones.constant[at]) for at in range(start, stop)]
            (head, head_constant), *rest = entries
            factors = [entries[0]]
            if rest and (head + rest[0][0]).nnz + (head - rest[0][0]).nnz < head.nnz * 2:
                # A rotated cone, given back its product so that it needs no new variables.
                second, constant = rest.pop(0)
                factors = [(head + second, head_constant + constant)]
                factors.append((head - second, head_constant - constant))
            sides = [self._single(row, constant, 0.0) for row, constant in factors]
            terms = [self._single(row, constant, -math.inf) for row, constant in rest]
            squares = self._gp.QuadExpr(self._gp.quicksum(term * term for term in terms))
            self._model.addQConstr(squares <= sides[0] * sides[-1])

    def _single(self, row: csr_array, constant: float, least: float) -> Any:
        """The entry as a multiple of one variable, the only form in which Gurobi sees a cone."""
        expression = self._linear(row) + float(constant)
        signed = least < 0 or (row.data > 0).all() & (self._problem.lower[row.indices] >= 0).all()
        if row.nnz == 1 and constant == 0 and signed:
            return expression
        variable = self._model.addVar(lb=least)
        self._model.addLConstr(variable == expression)
        return variable

    def _add_products(self, rows: QuadraticRows) -> None:
        for number, products in enumerate(members(rows.row, len(rows.lower))):
            body = self._gp.QuadExpr(self._linear(rows.matrix[[number]]))
            left, right = (
                [self._columns[at] for at in side[products]] for side in (rows.left, rows.right)
            )
            body.addTerms(rows.weight[products].tolist(), left, right)
            lower, upper = float(rows.lower[number]), float(rows.upper[number])
            for sense, limit in [("=", upper)] if lower == upper else [(">", lower), ("<", upper)]:
                if math.isfinite(limit):
                    self._model.addQConstr(body, sense, limit)
