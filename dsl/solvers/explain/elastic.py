"""The least by which constraints must give way for a model to have a solution."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, hstack

from gridlang.compiler.arrays import Floats, Mask, Positions
from gridlang.compiler.problem import Block, Cones, Objective, Problem, Settings
from gridlang.grammar.diagnostics import Span
from gridlang.solvers import dispatch
from gridlang.solvers.capabilities import CONIC, features
from gridlang.solvers.explain.naming import selected
from gridlang.solvers.lazy import ActiveRows
from gridlang.solvers.outcomes import Deadline
from gridlang.solvers.slicing import with_rows

KINDS = ("rows", "cones", "semidefinite", "nonconvex")
LAZY = "lazy"
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True, eq=False)
class Relaxation:
    """For each of `KINDS`, how far each constraint gives way: below 0 for a lower limit.

    `duals`, there for a linear program, are zero on the rows that play no part.
    """

    amounts: dict[str, Floats]
    is_least: bool
    duals: Floats | None

    @property
    def needed(self) -> bool:
        return any(amounts.any() for amounts in self.amounts.values())


def blocks_of(problem: Problem, kind: str) -> tuple[Block, ...]:
    if kind == "rows":
        return problem.rows
    return getattr(problem, kind).blocks if count_of(problem, kind) else ()


def count_of(problem: Problem, kind: str) -> int:
    if kind == "rows":
        return len(problem.row_lower)
    if kind == "nonconvex":
        return 0 if problem.nonconvex is None else len(problem.nonconvex.lower)
    return len(getattr(problem, kind) or ())


def least_relaxation(problem: Problem, deadline: Deadline) -> tuple[Problem, Relaxation | None]:
    """Also gives the problem with the lazy rows that matter written out, and the others gone.

    Bounds stay, because big-M terms were derived from them. The compiler's own rows stay too,
    unless they are in conflict among themselves.
    """
    active, helpers_give = ActiveRows(problem), False
    while True:
        explicit = _with_active_rows(problem, active)
        elastic = _Elastic(explicit, helpers_give)
        settings = Settings(gap=1e-4, duals=not features(explicit))
        answer = dispatch.solve(elastic.problem, deadline.limit(settings, 0.6))
        if answer.status == "infeasible" and not helpers_give:
            helpers_give = True
        elif answer.x is None or not deadline.left:
            return explicit, None
        elif active.take_violated(answer.x) is None:
            is_least = answer.status == "optimal"
            return explicit, Relaxation(elastic.amounts(answer.x), is_least, answer.duals)


def _with_active_rows(problem: Problem, active: ActiveRows) -> Problem:
    if problem.lazy is None:
        return problem
    order = np.argsort(active.numbers)
    named = [
        replace(block, start=block.start + len(problem.row_lower), part=LAZY)
        for block in selected(problem.lazy.blocks, active.numbers[order])
    ]
    matrix, lower, upper = active.rows()
    explicit = with_rows(problem, matrix[order], lower[order], upper[order])
    return replace(explicit, rows=(*problem.rows, *named), lazy=None)


def _as_written(cones: Cones, slacks: Floats, x: Floats) -> Floats:
    """A slack lengthens a cone's head; a constraint on squares gives way by their difference."""
    heads = (cones.matrix @ x + cones.constant)[cones.starts[:-1]]
    squares = (heads + slacks) ** 2 - heads * np.abs(heads)
    amounts = slacks.copy()
    for block in cones.blocks:
        if share := {"squared": 1.0, "rotated": 0.25}.get(block.part):
            amounts[block.start : block.stop] = share * squares[block.start : block.stop]
    return np.where(slacks > 0, amounts, 0)


class _Elastic:
    """The problem with a slack for each limit that may give way, and their sum as objective."""

    def __init__(self, problem: Problem, helpers_give: bool) -> None:
        self._source, self._helpers_give = problem, helpers_give
        self._slacks: dict[str, tuple[int, Positions, Floats]] = {}
        self._width = len(problem.lower)
        curved = problem.nonconvex
        self._add("rows", problem.row_lower, problem.row_upper)
        if curved is not None:
            self._add("nonconvex", curved.lower, curved.upper)
        for kind in ("cones", "semidefinite"):
            count = count_of(problem, kind)
            self._add(kind, np.full(count, -np.inf), np.zeros(count))
        extra = (0, self._width - len(problem.lower))
        cost = np.pad(np.zeros(len(problem.lower)), extra, constant_values=1)
        self.problem = replace(
            problem,
            lower=np.pad(problem.lower, extra),
            upper=np.pad(problem.upper, extra, constant_values=np.inf),
            integer=np.pad(problem.integer, extra),
            matrix=self._rows("rows", problem.matrix),
            objectives=(Objective("relaxation", Span(""), False, cost),),
            cones=self._cones("cones", problem.cones),
            semidefinite=self._cones("semidefinite", problem.semidefinite),
            nonconvex=curved and replace(curved, matrix=self._rows("nonconvex", curved.matrix)),
            default=None,
            columns=(),
        )

    def amounts(self, x: Floats) -> dict[str, Floats]:
        found: dict[str, Floats] = {}
        for kind, (first, owners, signs) in self._slacks.items():
            given = x[first : first + len(owners)] * signs
            found[kind] = np.bincount(owners, given, count_of(self._source, kind)).astype(float)
        largest = max(np.abs(amounts).max(initial=0) for amounts in found.values())
        # An interior-point method leaves no slack at exactly zero.
        noise = max(_NEGLIGIBLE, largest * (1e-4 if features(self._source) & CONIC else 1e-6))
        found = {kind: np.where(np.abs(each) > noise, each, 0) for kind, each in found.items()}
        if cones := self._source.cones:
            found["cones"] = _as_written(cones, found["cones"], x[: len(self._source.lower)])
        return found

    def _gives(self, kind: str) -> Mask:
        gives = np.ones(count_of(self._source, kind), bool)
        for block in blocks_of(self._source, kind):
            gives[block.start : block.stop] = self._helpers_give or not block.helper
        return gives

    def _add(self, kind: str, lower: Floats, upper: Floats) -> None:
        gives = self._gives(kind)
        below, above = (np.flatnonzero(gives & np.isfinite(limit)) for limit in (lower, upper))
        signs = np.repeat([-1.0, 1.0], [len(below), len(above)])
        self._slacks[kind] = (self._width, np.concatenate([below, above]), signs)
        self._width += len(signs)

    def _rows(self, kind: str, matrix: csr_array) -> csr_array:
        first, owners, signs = self._slacks[kind]
        return self._extended(matrix, -signs, owners, first + np.arange(len(owners)))

    def _cones(self, kind: str, cones: Cones | None) -> Cones | None:
        """The slack goes to the head of a second-order cone, and to a matrix's whole diagonal."""
        if not cones:
            return None
        first, owners, _ = self._slacks[kind]
        owner = np.repeat(np.arange(len(cones)), np.diff(cones.starts))
        place = np.arange(len(owner)) - cones.starts[owner]
        on_diagonal = np.sqrt(8 * place + 9) % 1 == 0
        takes = (place == 0 if kind == "cones" else on_diagonal) & np.isin(owner, owners)
        columns = first + np.searchsorted(owners, owner[takes])
        matrix = self._extended(cones.matrix, np.ones(len(columns)), np.flatnonzero(takes), columns)
        return replace(cones, matrix=matrix)

    def _extended(
        self, matrix: csr_array, values: Floats, rows: Positions, columns: Positions
    ) -> csr_array:
        height, width = matrix.shape
        added = csr_array((values, (rows, columns - width)), (height, self._width - width))
        return hstack([matrix, added], format="csr")
