"""Linear, quadratic, second-order and non-convex problems on SCIP, with or without integers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term
from scipy.sparse import csr_array

from gridlang.compiler.arrays import Floats, Positions
from gridlang.compiler.problem import Answer, Cones, Objective, Problem, QuadraticRows, Settings
from gridlang.grammar.diagnostics import error
from gridlang.solvers.capabilities import features, has_integers, target_gap
from gridlang.solvers.conic.geometry import rotated
from gridlang.solvers.outcomes import Deadline, failed, out_of_time, relative_gap

NAME = "scip"


def solve(problem: Problem, settings: Settings) -> Answer:
    """Gives no duals: SCIP's are those of its presolved LP, not of the model's rows."""
    deadline = Deadline.of(settings)
    objective = problem.objectives[0] if problem.objectives else None
    builder = _Builder(problem, objective)
    model = builder.model
    _configure(model, problem, deadline.limit(settings))
    model.optimize()
    status = model.getStatus()
    if status == "userinterrupt":
        raise KeyboardInterrupt
    if status == "inforunbd" and objective:
        found = solve(replace(problem, objectives=()), deadline.limit(settings))
        return found if found.x is None else Answer("unbounded", solver=NAME)
    if status in ("infeasible", "inforunbd", "unbounded"):
        return Answer("unbounded" if status == "unbounded" else "infeasible", solver=NAME)
    if not model.getNSols():
        return out_of_time(NAME) if status == "timelimit" else failed(NAME, status)
    x: Floats = np.array([model.getVal(variable) for variable in builder.x], np.float64)
    x = np.clip(np.where(problem.integer, np.round(x) + 0.0, x), problem.lower, problem.upper)
    bound = model.getDualbound()
    gap = np.inf if model.isInfinity(abs(bound)) else relative_gap(model.getObjVal(), bound)
    return Answer(
        "optimal" if status in ("optimal", "gaplimit") else "feasible", x, None, gap, NAME
    )


def _configure(model: Any, problem: Problem, settings: Settings) -> None:
    convex = "non-convex terms" not in features(problem)
    chosen: dict[str, object] = {
        "limits/gap": target_gap(problem, settings) if has_integers(problem) or not convex else 0.0,
        "limits/time": min(Deadline.of(settings).left, 1e20),
    }
    if convex:
        # Tightening bounds by optimisation helps only non-convex terms, and stalls on cones.
        chosen["propagating/obbt/freq"] = -1
    for name, value in (chosen | settings.options).items():
        try:
            model.setParam(name, value)
        except KeyError:
            raise error("solver-option", f"SCIP has no option `{name}`") from None
        except (ValueError, TypeError, OverflowError):
            raise error("solver-option", f"SCIP's `{name}` cannot be {value!r}") from None


class _Builder:
    def __init__(self, problem: Problem, objective: Objective | None) -> None:
        self.model = pyscipopt.Model()
        self.model.hideOutput()
        self.x = [
            self.model.addVar(vtype="I" if whole else "C", lb=_limit(low), ub=_limit(high))
            for whole, low, high in zip(problem.integer, problem.lower, problem.upper, strict=True)
        ]
        self._terms = [Term(variable) for variable in self.x]
        self._limit_rows(list(self._rows(problem.matrix)), problem.row_lower, problem.row_upper)
        if problem.cones:
            self._add_cones(problem.cones)
        if problem.nonconvex:
            self._add_quadratic_rows(problem.nonconvex)
        if objective:
            self._set_objective(objective)

    def _rows(self, matrix: csr_array) -> Iterator[Any]:
        matrix = csr_array(matrix, copy=True)
        matrix.sum_duplicates()
        terms = [self._terms[column] for column in matrix.indices.tolist()]
        weights = matrix.data.tolist()
        for start, stop in pairwise(matrix.indptr.tolist()):
            yield Expr(dict(zip(terms[start:stop], weights[start:stop], strict=True)))

    def _limit_rows(self, rows: list[Any], lower: Floats, upper: Floats) -> None:
        for row, low, high in zip(rows, lower, upper, strict=True):
            if low > -np.inf or high < np.inf:
                self.model.addCons(ExprCons(row, lhs=_limit(low), rhs=_limit(high)))

    def _named(self, expression: Any, lower: float | None = None) -> Any:
        """SCIP recognises a cone by its shape in plain variables."""
        variable = self.model.addVar(lb=lower)
        self.model.addCons(variable == expression)
        return variable

    def _add_cones(self, cones: Cones) -> None:
        rows = self._rows(cones.matrix)
        values = [row + shift for row, shift in zip(rows, cones.constant.tolist(), strict=True)]
        for (start, stop), turned in zip(pairwise(cones.starts), rotated(cones), strict=True):
            head, *tail = values[start:stop]
            if turned:
                u, v = self._named((head + tail[0]) / 2, 0), self._named((head - tail[0]) / 2, 0)
                self.model.addCons(self._squares([entry / 2 for entry in tail[1:]]) <= u * v)
            elif tail:
                self.model.addCons(pyscipopt.sqrt(self._squares(tail)) <= self._named(head, 0))
            else:
                self._named(head, 0)

    def _squares(self, expressions: list[Any]) -> Any:
        return pyscipopt.quicksum(self._named(expression) ** 2 for expression in expressions)

    def _products(self, left: Positions, right: Positions, weight: Floats) -> list[Any]:
        factors = zip(left.tolist(), right.tolist(), weight.tolist(), strict=True)
        return [scale * self.x[i] * self.x[j] for i, j, scale in factors]

    def _add_quadratic_rows(self, quadratic: QuadraticRows) -> None:
        rows = list(self._rows(quadratic.matrix))
        products = self._products(quadratic.left, quadratic.right, quadratic.weight)
        for row, product in zip(quadratic.row.tolist(), products, strict=True):
            rows[row] += product
        self._limit_rows(rows, quadratic.lower, quadratic.upper)

    def _set_objective(self, objective: Objective) -> None:
        total = next(self._rows(csr_array(objective.linear[None, :]))) + objective.offset
        if objective.quadratic is not None:
            pairs = objective.quadratic.tocoo()
            products = self._products(pairs.row, pairs.col, pairs.data)
            # A bound for each square is far tighter under linearisation than one for their sum.
            separable = objective.convex and (pairs.row == pairs.col).all()
            for part in products if separable else [pyscipopt.quicksum(products)]:
                value = self.model.addVar(lb=None)
                self.model.addCons(value <= part if objective.maximize else value >= part)
                total += value
        self.model.setObjective(total, "maximize" if objective.maximize else "minimize")


def _limit(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
