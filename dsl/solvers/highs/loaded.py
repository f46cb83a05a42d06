"""HiGHS, called on the matrices and kept loaded between solves."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from highspy import _core as core
from numpy.typing import NDArray
from scipy.sparse import csr_array, triu

from gridlang.compiler.arrays import Floats
from gridlang.compiler.problem import Answer, Problem, Settings
from gridlang.grammar.diagnostics import error
from gridlang.solvers.capabilities import INTEGER_GAP, has_integers
from gridlang.solvers.highs.runner import Runner, Status
from gridlang.solvers.outcomes import Deadline, failed, out_of_time, relative_gap

NAME = "highs"
AT_LOWER, BASIC, AT_UPPER = 0, 1, 2

_BASIS_STATUS = np.array([core.HighsBasisStatus(code) for code in range(3)], object)
_DEVEX = 1


@dataclass(frozen=True, eq=False)
class Basis:
    """`AT_LOWER`, `BASIC` or `AT_UPPER` for each column and each row."""

    columns: NDArray[np.int8]
    rows: NDArray[np.int8]


def solve(problem: Problem, settings: Settings) -> Answer:
    """An LP, MILP or continuous convex QP, by its first objective and without its lazy rows."""
    return Highs(problem, settings).solve(settings.time_limit)


class Highs:
    """A loaded problem. After a change, the next solve starts from the last basis.

    After a solve, `bound` is the best value that the objective can still have.
    """

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._runner = Runner(settings.options)
        self._solver, self.prefer = self._runner.core, self._runner.prefer
        self._settings = settings
        self._matrix: csr_array | None = None
        self.prefer(
            mip_rel_gap=INTEGER_GAP if settings.gap is None else settings.gap,
            mip_abs_gap=1e-9,
            small_matrix_value=1e-12,
        )
        self._warm = False
        self.bound = math.nan
        self.load(problem)

    def load(self, problem: Problem) -> bool:
        """Replace the problem. True if the basis and its factors stay, as for the same matrix."""
        goal = problem.objectives[0] if problem.objectives else None
        self._sign = -1.0 if goal and goal.maximize else 1.0
        cost = self._sign * goal.linear if goal else np.zeros(len(problem.lower))
        offset = self._sign * goal.offset if goal else 0.0
        self._integer = np.flatnonzero(problem.integer) if has_integers(problem) else np.arange(0)
        curve = goal.quadratic if goal else None
        self._linear = curve is None and not len(self._integer)
        self._row_lower, self._row_upper = problem.row_lower, problem.row_upper
        self._lower, self._upper = problem.lower, problem.upper
        if self._linear and self._holds(problem.matrix):
            self._update(cost, offset)
            return self._warm
        self._pass(problem, cost, offset)
        self._matrix = problem.matrix if self._linear else None
        self._warm = False
        if len(self._integer) and problem.start is not None and len(problem.start) == len(cost):
            self.suggest(problem.start)
        if curve is not None:
            # The upper triangle by rows is the lower one by columns, which HiGHS asks for.
            half = csr_array(triu(curve * (2 * self._sign)))
            self._solver.passHessian(len(cost), half.nnz, 1, half.indptr, half.indices, half.data)
        return False

    def add_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> None:
        matrix.sum_duplicates()
        self._accepted(
            self._solver.addRows(
                len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
            )
        )
        self._row_lower = np.concatenate([self._row_lower, lower])
        self._row_upper = np.concatenate([self._row_upper, upper])
        self._matrix = None

    def suggest(self, x: Floats) -> None:
        """Offer a known solution to the next integer solve."""
        self._runner.suggest(x)

    def start_from(self, basis: Basis | core.HighsBasis) -> None:
        # Exact steepest-edge weights for a given basis cost more than the few pivots they save.
        self.prefer(simplex_dual_edge_weight_strategy=_DEVEX)
        start = _for_highs(basis) if isinstance(basis, Basis) else basis
        self._warm = self._solver.setBasis(start) != core.HighsStatus.kError

    def own_basis(self) -> core.HighsBasis:
        """The last basis in HiGHS's form: quick to hand back, but it cannot be cut or joined."""
        return self._solver.getBasis()

    def basis(self, x: Floats, activity: Floats) -> Basis | None:
        """The basis of the LP just solved, given its solution and the values of its rows."""
        info = self._solver.getInfo()
        if not self._solver.getNumNz() or not info.basis_validity:
            return None
        if info.ipm_iteration_count > 0:
            # After an interior-point solve, the quick way below can read memory never set.
            own = self.own_basis()
            codes = (np.array(list(map(int, each))) for each in (own.col_status, own.row_status))
            return Basis(*(np.where(c > AT_UPPER, AT_LOWER, c).astype(np.int8) for c in codes))
        status, basic = self._solver.getBasicVariables()
        if status != core.HighsStatus.kOk:
            return None
        columns = _nearer_bound(x, self._lower, self._upper)
        rows = _nearer_bound(activity, self._row_lower, self._row_upper)
        columns[basic[basic >= 0]] = BASIC
        rows[-1 - basic[basic < 0]] = BASIC
        return Basis(columns, rows)

    def solve(self, seconds: float | None = None) -> Answer:
        deadline = Deadline.of(Settings(time_limit=seconds))
        if self._linear:
            status = self._runner.linear(deadline, self._warm)
        elif len(self._integer):
            status = self._runner.search(deadline, len(self._integer))
        else:
            status = self._runner.run(deadline.left)
        self._warm = self._linear and status == Status.kOptimal
        if status == Status.kUnboundedOrInfeasible:
            return self._tell_apart(deadline)
        return self._answer(status)

    def _tell_apart(self, deadline: Deadline) -> Answer:
        """With no objective, a problem that was infeasible or unbounded is plainly one of them."""
        model, aimless = self._solver.getLp(), Runner({})
        model.col_cost_ = np.zeros(len(self._lower))
        aimless.core.passModel(model)
        status = aimless.run(deadline.left, searching=bool(len(self._integer)))
        return Answer("unbounded", solver=NAME) if aimless.has_solution else self._unsolved(status)

    def _unsolved(self, status: Any) -> Answer:
        if status == Status.kInfeasible:
            return Answer("infeasible", solver=NAME)
        if status == Status.kUnbounded:
            return Answer("unbounded", solver=NAME)
        if status == Status.kTimeLimit:
            return out_of_time(NAME)
        return failed(NAME, self._solver.modelStatusToString(status).lower())

    def _answer(self, status: Any) -> Answer:
        optimal, hopeless = status == Status.kOptimal, (Status.kInfeasible, Status.kUnbounded)
        if not optimal and (status in hopeless or not self._runner.has_solution):
            return self._unsolved(status)
        info = self._solver.getInfo()
        solution, value = self._solver.getSolution(), info.objective_function_value
        x = np.array(solution.col_value, float)
        answer = Answer("optimal" if optimal else "feasible", x, solver=NAME)
        if len(self._integer):
            x[self._integer] = np.round(x[self._integer]) + 0.0
            bound = info.mip_dual_bound
        else:
            bound = value if optimal else -math.inf
            if optimal and self._settings.duals:
                answer = replace(answer, duals=self._sign * np.array(solution.row_dual, float))
        self.bound = self._sign * bound
        return answer if bound == value else replace(answer, gap=relative_gap(value, bound))

    def _holds(self, matrix: csr_array) -> bool:
        held = self._matrix
        return (
            held is not None
            and held.shape == matrix.shape
            and np.array_equal(held.data, matrix.data)
            and np.array_equal(held.indices, matrix.indices)
            and np.array_equal(held.indptr, matrix.indptr)
        )

    def _update(self, cost: Floats, offset: float) -> None:
        solver, columns, rows = self._solver, len(cost), len(self._row_lower)
        every = np.arange(max(columns, rows), dtype=np.int32)
        self._accepted(solver.changeColsCost(columns, every, cost))
        solver.changeObjectiveOffset(offset)
        self._accepted(solver.changeColsBounds(columns, every, self._lower, self._upper))
        self._accepted(solver.changeRowsBounds(rows, every, self._row_lower, self._row_upper))

    def _pass(self, problem: Problem, cost: Floats, offset: float) -> None:
        matrix = problem.matrix
        matrix.sum_duplicates()
        kinds = np.zeros(len(cost), np.int32)
        kinds[self._integer] = 1
        sizes = (len(cost), len(self._row_lower), matrix.nnz)
        layout = (int(core.MatrixFormat.kRowwise), int(core.ObjSense.kMinimize))
        limits = (self._lower, self._upper, self._row_lower, self._row_upper)
        entries = (matrix.indptr, matrix.indices, matrix.data)
        self._accepted(
            self._solver.passModel(*sizes, *layout, offset, cost, *limits, *entries, kinds)
        )

    @staticmethod
    def _accepted(status: Any) -> None:
        if status == core.HighsStatus.kError:
            raise error(
                "solver-range",
                "the model has numbers too large for HiGHS: 1e15 in a row or 1e20 as a limit",
                hint="use inf for no limit, and keep other numbers near their natural size",
            )


def _for_highs(basis: Basis) -> core.HighsBasis:
    """A basis need not fit exactly: HiGHS mends one with the wrong count of basic members."""
    start = core.HighsBasis()
    start.col_status = _BASIS_STATUS[basis.columns].tolist()
    start.row_status = _BASIS_STATUS[basis.rows].tolist()
    basic = np.count_nonzero(basis.columns == BASIC) + np.count_nonzero(basis.rows == BASIC)
    start.alien = bool(basic != len(basis.rows))
    return start


def _nearer_bound(values: Floats, lower: Floats, upper: Floats) -> NDArray[np.int8]:
    return (upper - values < values - lower).astype(np.int8) * np.int8(AT_UPPER)
