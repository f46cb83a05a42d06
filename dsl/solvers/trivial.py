"""What can be settled without a solver: crossed limits, and constraints on no free column."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridlang.compiler.arrays import Floats, Positions
from gridlang.compiler.problem import Cones, Problem
from gridlang.solvers.slicing import Part, Slicer
from gridlang.solvers.sparsity import extent, patterns

# Looser than a solver's own tolerance, because fixed values often come from an earlier solve.
_TOLERANCE = 1e-6


def with_whole_bounds(problem: Problem) -> Problem:
    """Round the bounds of integers inward. One that is then fixed is an integer no longer."""
    if not problem.integer.any():
        return problem
    lower = np.where(problem.integer, np.ceil(problem.lower - 1e-9) + 0.0, problem.lower)
    upper = np.where(problem.integer, np.floor(problem.upper + 1e-9), problem.upper)
    return replace(problem, lower=lower, upper=upper, integer=problem.integer & (lower < upper))


def settled(problem: Problem) -> Problem | None:
    """The problem with its constant rows set free, or None if it is plainly infeasible."""
    limits = [(problem.lower, problem.upper), (problem.row_lower, problem.row_upper)]
    if problem.lazy is not None:
        limits.append((problem.lazy.lower, problem.lazy.upper))
    if any(_crossed(lower, upper) for lower, upper in limits):
        return None
    if (problem.lower > problem.upper).any() or (problem.row_lower > problem.row_upper).any():
        upper = np.maximum(problem.lower, problem.upper)
        problem = replace(problem, upper=upper, row_upper=np.maximum(*limits[1]))
    free = problem.lower < problem.upper
    tags, x = np.where(free, 0, -1), np.where(free, 0.0, problem.lower)
    rows, *others = (np.flatnonzero(extent(each, tags)[1] < 0) for each in patterns(problem))
    if not len(rows) + sum(map(len, others)):
        return problem
    if not _holds(Slicer(problem).cut(Part(np.arange(0), rows, *others), x), problem, rows):
        return None
    lower, upper = problem.row_lower.copy(), problem.row_upper.copy()
    lower[rows], upper[rows] = -np.inf, np.inf
    return replace(problem, row_lower=lower, row_upper=upper)


def _crossed(lower: Floats, upper: Floats) -> bool:
    return bool((lower > upper + 1e-9).any() or (lower == np.inf).any() or (upper == -np.inf).any())


def _holds(constant: Problem, problem: Problem, rows: Positions) -> bool:
    products = constant.nonconvex
    limits = np.stack([problem.row_lower[rows], problem.row_upper[rows]])
    room = _TOLERANCE + 1e-9 * np.abs(np.nan_to_num(limits, posinf=0, neginf=0)).max(axis=0)
    return (
        _admits_zero(constant.row_lower, constant.row_upper, room)
        and (products is None or _admits_zero(products.lower, products.upper, _TOLERANCE))
        and (constant.cones is None or _within_cones(constant.cones))
        and (constant.semidefinite is None or _semidefinite(constant.semidefinite))
    )


def _admits_zero(lower: Floats, upper: Floats, room: Floats | float) -> bool:
    return bool(((lower <= room) & (upper >= -room)).all())


def _within_cones(cones: Cones) -> bool:
    heads, squares = cones.constant[cones.starts[:-1]], cones.constant**2
    squares[cones.starts[:-1]] = 0
    norms = np.sqrt(np.add.reduceat(squares, cones.starts[:-1]))
    return bool((norms <= heads + _TOLERANCE * (1 + norms)).all())


def _semidefinite(cones: Cones) -> bool:
    for entries in np.split(cones.constant, cones.starts[1:-1]):
        order = int((2 * len(entries)) ** 0.5)
        matrix = np.zeros((order, order))
        matrix[np.tril_indices(order)] = entries
        if np.linalg.eigvalsh(matrix)[0] < -_TOLERANCE * (1 + np.abs(entries).max()):
            return False
    return True
