"""One HiGHS instance: its options, and the attempts that get a verdict out of it."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from typing import Any

import numpy as np
from highspy import _core as core

from gridlang.compiler.arrays import Floats
from gridlang.grammar.diagnostics import error
from gridlang.solvers.highs.watching import run_watched
from gridlang.solvers.outcomes import Deadline

Status = core.HighsModelStatus

_TROUBLES = (Status.kUnknown, Status.kSolveError, Status.kNotset, Status.kPostsolveError)
# Below this many entries an LP is over before anyone reaches for Ctrl-C.
_BRIEF = 50_000
_PATIENCE = 10.0
_FEW_INTEGERS = 200
_PLAIN_SEARCH = {
    "mip_max_nodes": 300,
    "mip_allow_restart": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


class Runner:
    """`options` are the user's, and nothing overrides them."""

    def __init__(self, options: Mapping[str, object]) -> None:
        self.core: Any = core._Highs()
        self._options = options
        self.core.setOptionValue("output_flag", False)
        for name, value in options.items():
            self._set_option(name, value)

    def prefer(self, **options: object) -> None:
        """Set those options that the user has not set."""
        for name, value in options.items():
            if name not in self._options:
                self.core.setOptionValue(name, value)

    def suggest(self, x: Floats) -> None:
        self.core.setSolution(len(x), np.arange(len(x)), x)

    @property
    def has_solution(self) -> bool:
        return bool(self.core.getInfo().primal_solution_status == core.kSolutionStatusFeasible)

    def linear(self, deadline: Deadline, warm: bool) -> Any:
        rows, columns = self.core.getNumRow(), self.core.getNumCol()
        patience = _PATIENCE + 1e-7 * rows * self.core.getNumNz()
        if warm:
            # Simplex from a basis skips presolve and can stall.
            seconds = min(deadline.left, patience)
            pivots = 1000 + 3 * rows + columns
            # Tiny shift factors mislead the scaling, which then doubles the time.
            status = self.run(seconds, simplex_iteration_limit=pivots, simplex_scale_strategy=0)
            if status == Status.kOptimal:
                return status
            self.core.clearSolver()
        # On an infeasible LP the dual simplex can diverge and never give a verdict.
        status = self.run(deadline.left if self._options else min(deadline.left, patience))
        if status in _TROUBLES or (status == Status.kTimeLimit and deadline.left):
            status = self._without_presolve(deadline, solver="ipm")
        if status in (*_TROUBLES, Status.kUnboundedOrInfeasible):
            status = self._without_presolve(deadline)
        return status

    def search(self, deadline: Deadline, integers: int) -> Any:
        if integers <= _FEW_INTEGERS and not self._options:
            # A short search ends far sooner without heuristics, so that is tried first.
            status = self.run(deadline.left / 4, searching=True, **_PLAIN_SEARCH)
            if status not in (Status.kSolutionLimit, Status.kTimeLimit):
                return status
            if self.has_solution:
                self.suggest(np.array(self.core.getSolution().col_value))
        return self.run(deadline.left, searching=True)

    def run(self, seconds: float, searching: bool = False, **options: object) -> Any:
        """One attempt, with some options for its duration."""
        before = {name: self.core.getOptionValue(name)[1] for name in options}
        # An LP's clock runs on from one solve to the next; a search's starts again.
        self.prefer(time_limit=seconds + (0.0 if searching else self.core.getRunTime()), **options)
        if searching or self._options or self.core.getNumNz() > _BRIEF:
            run_watched(self.core)
        else:
            self.core.run()
        self.prefer(**before)
        return self.core.getModelStatus()

    def _without_presolve(self, deadline: Deadline, **options: Any) -> Any:
        self.core.clearSolver()
        return self.run(deadline.left, presolve="off", **options)

    def _set_option(self, name: str, value: object) -> None:
        status, kind = self.core.getOptionType(name)
        if status != core.HighsStatus.kOk:
            known = [option for option in dir(core.HighsOptions) if not option.startswith("_")]
            close = difflib.get_close_matches(name, known, 1)
            hint = f"did you mean {close[0]}?" if close else "see the HiGHS list of options"
            raise error("solver-option", f"HiGHS has no option {name!r}", hint=hint)
        if self.core.setOptionValue(name, _option_text(value, kind)) != core.HighsStatus.kOk:
            raise error(
                "solver-option",
                f"HiGHS does not accept {value!r} for its option {name}",
                hint=f"its default is {self.core.getOptionValue(name)[1]!r}",
            )


def _option_text(value: object, kind: Any) -> str:
    # YAML reads `presolve: off` as a truth, and a model's numbers are all floats.
    if isinstance(value, bool) and kind == core.HighsOptionType.kString:
        return "on" if value else "off"
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
