"""Why a model has no solution: what conflicts and how little would mend it, or what runs away.

The search uses gridlang's own choice of solver, so it reads the same whichever one failed.
"""

from __future__ import annotations

from dataclasses import replace

from gridlang.compiler.problem import Answer, Problem, Settings
from gridlang.grammar.diagnostics import Diagnostic
from gridlang.solvers.explain import wording
from gridlang.solvers.explain.conflict import linear_conflict, plain_conflict
from gridlang.solvers.explain.elastic import least_relaxation
from gridlang.solvers.explain.filter import filtered_conflict
from gridlang.solvers.explain.narrowing import infeasible_stretch
from gridlang.solvers.explain.ray import runaway
from gridlang.solvers.outcomes import Deadline

SECONDS = 30.0
_FEWEST_SECONDS = 5.0


def explain(problem: Problem, answer: Answer, settings: Settings) -> tuple[Diagnostic, ...]:
    """An error, then notes on the lines involved. Nothing for an answer of any other status."""
    limit = settings.time_limit
    seconds = SECONDS if limit is None else max(limit, _FEWEST_SECONDS)
    deadline = Deadline.of(Settings(time_limit=seconds))
    if answer.status == "unbounded":
        return wording.unbounded(problem, runaway(problem, deadline))
    if answer.status == "infeasible":
        return _infeasible(problem, deadline)
    return ()


def _infeasible(problem: Problem, deadline: Deadline) -> tuple[Diagnostic, ...]:
    if crossed := wording.crossed_limits(problem):
        return crossed
    stretch = infeasible_stretch(problem, deadline)
    problem = replace(stretch or problem, objectives=())
    conflict = plain_conflict(problem)
    problem, relaxation = least_relaxation(problem, deadline)
    if relaxation is not None and not relaxation.needed and conflict is None:
        return wording.solvable_as_a_whole()
    conflict = conflict or linear_conflict(problem, relaxation, deadline)
    conflict = conflict or filtered_conflict(problem, relaxation, deadline)
    return wording.infeasible(problem, conflict, relaxation, is_whole=stretch is None)
