"""What a continuous problem says about one choice of its integers, as a cut in them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from gridlang.compiler.arrays import Floats, Positions
from gridlang.compiler.problem import Cones, Problem
from gridlang.solvers.conic.search import Search
from gridlang.solvers.slicing import with_rows

# A master problem cannot tell a cut that is violated by less than this from one that holds.
_NOTICEABLE = 1e-5

Rows = tuple[csr_array, Floats, Floats]


@dataclass(frozen=True, eq=False)
class Probe:
    """With a solution `x`, the optimum for any `integers` is at least `level + slope @ integers`.

    Without one, every feasible choice has `level + slope @ integers <= 0`, and this one has not.
    """

    x: Floats | None
    level: float
    slope: Floats


def probe(search: Search, problem: Problem, columns: Positions, values: Floats) -> Probe | None:
    """None when the solver could neither solve the problem nor measure its infeasibility."""
    lower, upper = problem.lower.copy(), problem.upper.copy()
    lower[columns] = upper[columns] = values
    found = search.relax(replace(problem, lower=lower, upper=upper))
    if found.status == "optimal" and found.x is not None and found.reduced_costs is not None:
        slope = found.reduced_costs[columns]
        value = problem.objectives[0].value(found.x) - found.slack
        return Probe(found.x, float(value - slope @ values), slope)
    return _separate(search, problem, columns, values)


def with_columns(problem: Problem, lower: Floats, cost: Floats) -> Problem:
    """The problem with more continuous columns, and `cost` over all columns as its objective."""
    width = len(problem.lower) + len(lower)

    def wider(matrix: csr_array) -> csr_array:
        return csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))

    def in_wider(cones: Cones | None) -> Cones | None:
        return replace(cones, matrix=wider(cones.matrix)) if cones else None

    return replace(
        problem,
        lower=np.concatenate([problem.lower, lower]),
        upper=np.concatenate([problem.upper, np.full(len(lower), np.inf)]),
        integer=np.concatenate([problem.integer, np.zeros(len(lower), bool)]),
        matrix=wider(problem.matrix),
        objectives=(replace(problem.objectives[0], linear=cost, quadratic=None),),
        cones=in_wider(problem.cones),
        semidefinite=in_wider(problem.semidefinite),
    )


def _separate(search: Search, problem: Problem, columns: Positions, values: Floats) -> Probe | None:
    """The distance to the nearest feasible choice is convex, so its tangent cuts this one off."""
    width, count = len(problem.lower), len(columns)
    cost = np.concatenate([np.zeros(width), np.ones(2 * count)])
    moves = eye_array(count)
    ties = hstack([eye_array(width, format="csr")[columns], moves, -moves], format="csr")
    elastic = with_rows(with_columns(problem, np.zeros(2 * count), cost), ties, values, values)
    found = search.relax(elastic)
    if found.status == "infeasible":
        return Probe(None, 1.0, np.zeros(count))
    if found.status != "optimal" or found.x is None or found.duals is None:
        return None
    distance, slope = cost @ found.x - found.slack, found.duals[len(problem.row_lower) :]
    return Probe(None, float(distance - slope @ values), slope) if distance > _NOTICEABLE else None
