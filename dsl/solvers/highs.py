"""HiGHS, called on the matrices and kept loaded between solves."""

from __future__ import annotations

import difflib
import math
import threading
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from highspy import _core as core
from numpy.typing import NDArray
from scipy.sparse import csr_array, triu

from gridlang.compiler.arrays import Floats, Positions
from gridlang.compiler.problem import Answer, Problem, Settings
from gridlang.grammar.diagnostics import error
from gridlang.solvers.capabilities import INTEGER_GAP, has_integers
from gridlang.solvers.outcomes import Deadline, failed, out_of_time, relative_gap

NAME = "highs"
AT_LOWER, BASIC, AT_UPPER = 0, 1, 2

_Status = core.HighsModelStatus
_BASIS_STATUS = np.array([core.HighsBasisStatus(code) for code in range(3)], object)
_INTERRUPTS = [
    kind for name, kind in core.cb.HighsCallbackType.__members__.items() if "Interrupt" in name
]
# Below this many entries an LP is over before anyone reaches for Ctrl-C.
_BRIEF = 50_000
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
        self._solver: Any = core._Highs()
        self._settings = settings
        self._matrix: csr_array | None = None
        self._solver.setOptionValue("output_flag", False)
        self.prefer(
            mip_rel_gap=INTEGER_GAP if settings.gap is None else settings.gap,
            mip_abs_gap=1e-9,
            small_matrix_value=1e-12,
        )
        for name, value in settings.options.items():
            self._set_option(name, value)
        self._warm = False
        self.bound = math.nan
        self.load(problem)

    def prefer(self, **options: object) -> None:
        """Set those options that the user has not set."""
        for name, value in options.items():
            if name not in self._settings.options:
                self._solver.setOptionValue(name, value)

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
        self._lower, self._upper = problem.lower.copy(), problem.upper.copy()
        if self._linear and self._holds(problem.matrix):
            self._update(cost, offset)
            return self._warm
        self._pass(problem, cost, offset)
        self._matrix = problem.matrix if self._linear else None
        self._warm = False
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

    def set_bounds(self, columns: Positions, lower: Floats, upper: Floats) -> None:
        self._lower[columns], self._upper[columns] = lower, upper
        self._solver.changeColsBounds(len(columns), columns, lower, upper)

    def suggest(self, x: Floats) -> None:
        """Offer a known solution to the next integer solve."""
        self._solver.setSolution(len(x), np.arange(len(x)), x)

    def start_from(self, basis: Basis) -> None:
        """A basis need not fit exactly: HiGHS mends one with the wrong count of basic members."""
        start = core.HighsBasis()
        start.col_status = _BASIS_STATUS[basis.columns].tolist()
        start.row_status = _BASIS_STATUS[basis.rows].tolist()
        basic = np.count_nonzero(basis.columns == BASIC) + np.count_nonzero(basis.rows == BASIC)
        start.alien = bool(basic != len(basis.rows))
        # Exact steepest-edge weights for a given basis cost more than the few pivots they save.
        self.prefer(simplex_dual_edge_weight_strategy=_DEVEX)
        self._warm = self._solver.setBasis(start) != core.HighsStatus.kError

    def basis(self, x: Floats, activity: Floats) -> Basis | None:
        """The basis of the LP just solved, given its solution and the values of its rows."""
        if not self._solver.getNumNz() or not self._solver.getInfo().basis_validity:
            return None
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
        status = self._run_warm(deadline) if self._warm else None
        if status is None:
            status = self._run(deadline.left)
        if status == _Status.kUnboundedOrInfeasible or self._in_trouble(status):
            status = self._run_without_presolve(deadline)
        self._warm = self._linear and status == _Status.kOptimal
        if status == _Status.kUnboundedOrInfeasible:
            return self._tell_apart(deadline)
        return self._answer(status)

    def _run_warm(self, deadline: Deadline) -> Any:
        """Simplex from a basis skips presolve and can stall; then start afresh and give None."""
        rows, entries = len(self._row_lower), self._solver.getNumNz()
        self.prefer(simplex_iteration_limit=1000 + 3 * rows + len(self._lower))
        status = self._run(min(deadline.left, 10 + 1e-7 * rows * entries))
        self.prefer(simplex_iteration_limit=core.kHighsIInf)
        if status == _Status.kOptimal:
            return status
        self._solver.clearSolver()
        return None

    def _in_trouble(self, status: Any) -> bool:
        troubles = (_Status.kUnknown, _Status.kSolveError, _Status.kNotset, _Status.kPostsolveError)
        return self._linear and status in troubles

    def _run_without_presolve(self, deadline: Deadline) -> Any:
        self._solver.clearSolver()
        self.prefer(presolve="off")
        status = self._run(deadline.left)
        self.prefer(presolve="choose")
        return status

    def _tell_apart(self, deadline: Deadline) -> Answer:
        """With no objective, a problem that was infeasible or unbounded is plainly one of them."""
        model = self._solver.getLp()
        model.col_cost_ = np.zeros(len(self._lower))
        loaded, self._solver = self._solver, core._Highs()
        self._solver.setOptionValue("output_flag", False)
        self._solver.passModel(model)
        answer = self._answer(self._run(deadline.left))
        self._solver = loaded
        return answer if answer.x is None else Answer("unbounded", solver=NAME)

    def _run(self, seconds: float) -> Any:
        solver = self._solver
        # An LP's clock runs on from one solve to the next; a MILP's starts again.
        spent = 0.0 if len(self._integer) else solver.getRunTime()
        self.prefer(time_limit=spent + seconds)
        if len(self._integer) or self._settings.options or solver.getNumNz() > _BRIEF:
            _run_interruptibly(solver)
        else:
            solver.run()
        return solver.getModelStatus()

    def _answer(self, status: Any) -> Answer:
        if status in (_Status.kInfeasible, _Status.kUnbounded):
            return Answer(
                "infeasible" if status == _Status.kInfeasible else "unbounded", solver=NAME
            )
        info = self._solver.getInfo()
        optimal = status == _Status.kOptimal
        if not optimal and info.primal_solution_status != core.kSolutionStatusFeasible:
            if status == _Status.kTimeLimit:
                return out_of_time(NAME)
            return failed(NAME, self._solver.modelStatusToString(status).lower())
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
                hint="Use inf for no limit, and keep other numbers near their natural size.",
            )

    def _set_option(self, name: str, value: object) -> None:
        status, kind = self._solver.getOptionType(name)
        if status != core.HighsStatus.kOk:
            known = [option for option in dir(core.HighsOptions) if not option.startswith("_")]
            close = difflib.get_close_matches(name, known, 1)
            hint = f"Did you mean {close[0]}?" if close else "See the HiGHS list of options."
            raise error("solver-option", f"HiGHS has no option {name!r}", hint=hint)
        if self._solver.setOptionValue(name, _option_text(value, kind)) != core.HighsStatus.kOk:
            raise error(
                "solver-option",
                f"HiGHS does not accept {value!r} for its option {name}",
                hint=f"Its default is {self._solver.getOptionValue(name)[1]!r}.",
            )


def _option_text(value: object, kind: Any) -> str:
    # YAML reads `presolve: off` as a truth, and a model's numbers are all floats.
    if isinstance(value, bool) and kind == core.HighsOptionType.kString:
        return "on" if value else "off"
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def _nearer_bound(values: Floats, lower: Floats, upper: Floats) -> NDArray[np.int8]:
    return (upper - values < values - lower).astype(np.int8) * np.int8(AT_UPPER)


def _run_interruptibly(solver: Any) -> None:
    """Run in a thread, because Python sees Ctrl-C only between its own instructions."""
    finished = threading.Event()

    def run() -> None:
        try:
            solver.run()
        finally:
            finished.set()

    def stop(_kind: int, _message: str, _output: Any, request: Any, _data: object) -> None:
        request.user_interrupt = True

    threading.Thread(target=run, daemon=True).start()
    try:
        while not finished.wait(0.1):
            continue
    except BaseException:
        solver.setCallback(stop, None)
        for kind in _INTERRUPTS:
            solver.startCallback(kind)
        finished.wait(2)
        raise
