"""Outer approximation: HiGHS picks integers over tangents of the cones, Clarabel tries them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from gridlang.compiler.arrays import Floats, Mask
from gridlang.compiler.problem import Cones, Problem
from gridlang.solvers.conic.entries import rows_of
from gridlang.solvers.conic.geometry import entries, owners, tail_norms
from gridlang.solvers.conic.lifting import Lifting
from gridlang.solvers.conic.probing import Probe, Rows, probe
from gridlang.solvers.conic.search import Search
from gridlang.solvers.slicing import with_rows

_LINEAR_ROUNDS = 4
_VIOLATED = 1e-7
_TIGHT = 1e-4
_FAR = 1e9


def approximate(search: Search, relaxed: Floats) -> None:
    """Start at the continuous solution `relaxed`. Returns early if the cuts stop biting."""
    lifting, integers = Lifting(search.problem, relaxed), search.integers
    cones = lifting.cones
    master = search.load(_first_master(search, lifting, relaxed))
    tried: dict[bytes, Probe | None] = {}
    while not search.over:
        start = None if search.x is None else lifting.point(search.x)
        proposal = search.solve_master(master, start)
        if proposal is None or search.settles(search.bound):
            return
        master.add_rows(*tangents(cones, proposal, _VIOLATED))
        choice = proposal[integers].tobytes()
        if choice not in tried:
            tried[choice] = found = probe(search, search.problem, integers, proposal[integers])
            if found and found.x is not None:
                search.offer(found.x)
                master.add_rows(*tangents(cones, lifting.point(found.x), -_TIGHT))
            elif found:
                master.add_rows(*_probe_cut(search, lifting, found))
        elif found := tried[choice]:
            # Tangents alone did not price this choice; a cut from its duals does, once.
            master.add_rows(*_probe_cut(search, lifting, found))
            tried[choice] = None
        elif not search.sharpen():
            return


def tangents(cones: Cones, x: Floats, beyond: float) -> Rows:
    """A tangent facing `x` for each cone that it violates by more than the share `beyond`."""
    values = entries(cones, x)
    norms = tail_norms(cones, values)
    chosen = (norms > 0) & (norms - values[cones.starts[:-1]] > beyond * (1 + norms))
    return _planes(cones, values / np.where(chosen, norms, 1.0)[owners(cones)], chosen)


def _planes(cones: Cones, directions: Floats, chosen: Mask) -> Rows:
    """The rows `head >= direction @ tail` of the chosen cones."""
    weights = -directions
    weights[cones.starts[:-1]] = 1.0
    pick = csr_array((weights, np.arange(len(weights)), cones.starts), (len(cones), len(weights)))
    pick = pick[np.flatnonzero(chosen)]
    return pick @ cones.matrix, -(pick @ cones.constant), np.full(pick.shape[0], np.inf)


def _first_master(search: Search, lifting: Lifting, relaxed: Floats) -> Problem:
    """Tangents at the known points, then at the solutions of a few cheap linear programs."""
    cones = lifting.cones
    heads = _planes(cones, np.zeros(len(cones.constant)), np.ones(len(cones), bool))
    master = with_rows(_without_far_limits(lifting.problem), *heads)
    for point in (relaxed, search.x):
        if point is not None:
            master = with_rows(master, *tangents(cones, lifting.point(point), -_TIGHT))
    linear = search.load(replace(master, integer=np.zeros_like(master.integer)))
    for _ in range(_LINEAR_ROUNDS):
        answer = linear.solve(search.deadline.left)
        if answer.status == "unbounded" and search.bound > -np.inf:
            goal = master.objectives[0]
            floor = np.array([search.bound - goal.offset])
            rows = csr_array(goal.linear[None]), floor, np.array([np.inf])
        elif answer.x is not None:
            rows = tangents(cones, answer.x, _VIOLATED)
        else:
            break
        linear.add_rows(*rows)
        master = with_rows(master, *rows)
    return master


def _without_far_limits(problem: Problem) -> Problem:
    """Limits such as 1e12 for "none" can make HiGHS call a feasible master infeasible.

    The master stays a relaxation without them, and every plan is tried against the whole problem.
    """
    rows, reach = rows_of(problem.matrix), np.zeros(len(problem.row_lower))
    np.maximum.at(reach, rows.rows, _FAR * np.abs(rows.values))
    return replace(
        problem,
        lower=np.where(problem.lower < -_FAR, -np.inf, problem.lower),
        upper=np.where(problem.upper > _FAR, np.inf, problem.upper),
        row_lower=np.where(problem.row_lower < -reach, -np.inf, problem.row_lower),
        row_upper=np.where(problem.row_upper > reach, np.inf, problem.row_upper),
    )


def _probe_cut(search: Search, lifting: Lifting, found: Probe) -> Rows:
    goal, solved = lifting.problem.objectives[0], found.x is not None
    row = goal.linear * solved
    row[search.integers] -= found.slope
    return csr_array(row[None]), np.array([found.level - goal.offset * solved]), np.array([np.inf])
