"""The method for a problem with cones or non-convex terms when no solver is named."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridlang.compiler.problem import Answer, Problem, Settings
from gridlang.grammar.diagnostics import error
from gridlang.solvers.capabilities import features
from gridlang.solvers.conic import clarabel
from gridlang.solvers.conic.benders import Decomposition
from gridlang.solvers.conic.branching import branch_and_bound
from gridlang.solvers.conic.layout import find_layout
from gridlang.solvers.conic.outer import approximate
from gridlang.solvers.conic.search import Search

# Below this many columns in a block, a master that holds its tangents is as small and far tighter.
_LARGE_BLOCK = 30


def solve(problem: Problem, settings: Settings) -> Answer:
    """By the first objective, and without lazy rows. With integers there are no duals."""
    needed = features(problem)
    if "non-convex terms" in needed:
        if "semidefinite constraints" in needed:
            message = "no solver takes semidefinite constraints together with non-convex terms"
            raise error("solver-cannot", message, hint="relax or fix the non-convex terms")
        from gridlang.solvers.conic import scip

        return scip.solve(problem, settings)
    if "integer variables" in needed:
        return _search(problem, settings)
    return clarabel.solve(problem, settings)


def _search(problem: Problem, settings: Settings) -> Answer:
    search = Search(problem, settings)
    root = search.relax(search.problem)
    if root.status == "unbounded":
        found = _search(replace(problem, objectives=()), search.deadline.limit(settings))
        return found if found.x is None else Answer("unbounded", solver=found.solver)
    search.prove(search.floor(root))
    if not (search.over or problem.semidefinite):
        start = np.clip(0.0, problem.lower, problem.upper) if root.x is None else root.x
        layout = find_layout(search.problem)
        if layout and layout.block_size >= _LARGE_BLOCK:
            Decomposition(search, layout).solve(start)
        if not search.over:
            approximate(search, start)
    if not search.over:
        branch_and_bound(search, root)
    return search.answer(clarabel.NAME if problem.semidefinite else "highs+clarabel")
