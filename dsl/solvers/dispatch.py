"""The way from a problem to its answer."""

from __future__ import annotations

import numpy as np

from gridlang.compiler.arrays import Positions
from gridlang.compiler.problem import Answer, Phase, Problem, Settings
from gridlang.runtime.timing import timed
from gridlang.solvers import capabilities, trivial, whole
from gridlang.solvers.decomposition import merging, structure
from gridlang.solvers.decomposition.batching import LP_SIZE
from gridlang.solvers.decomposition.pieces import Chain, is_plain_lp
from gridlang.solvers.lazy import ActiveRows

_SMALL_SEARCH = 12


def solve(problem: Problem, settings: Settings, phase: Phase | None = None) -> Answer:
    with timed("solving"):
        problem = trivial.with_whole_bounds(problem)
        capabilities.check(problem, settings)
        if phase is None:
            return solve_exactly(problem, settings)
        from gridlang.solvers.phasing.schedule import solve_in_phases

        return solve_in_phases(problem, settings, phase)


def solve_exactly(
    problem: Problem,
    settings: Settings,
    times: Positions | None = None,
    chain: Chain | None = None,
) -> Answer:
    """For a window of a phase, `times` is each column's period and `chain` has the last basis."""
    found = trivial.settled(problem)
    if found is None:
        return Answer("infeasible")
    problem, free = found, found.lower < found.upper
    if not free.any():
        return _only_point(problem, settings)
    if times is not None and is_plain_lp(problem, settings):
        return merging.solve(problem, structure.numbered(times, free), settings, chain)
    if not _is_small(problem):
        units = _units(problem, settings)
        if units.max() > 0:
            return merging.solve(problem, units, settings)
    return whole.solve(problem, settings)


def _is_small(problem: Problem) -> bool:
    if "non-convex terms" in capabilities.features(problem):
        return False
    size = len(problem.lower) + len(problem.row_lower)
    return size < LP_SIZE and problem.integer.sum() < _SMALL_SEARCH


def _units(problem: Problem, settings: Settings) -> Positions:
    if is_plain_lp(problem, settings) and (periods := structure.periods(problem)) is not None:
        return periods
    return structure.blocks(problem)


def _only_point(problem: Problem, settings: Settings) -> Answer:
    active, x = ActiveRows(problem), problem.lower.copy()
    active.take_violated(x)
    if trivial.settled(active.added_to(problem)) is None:
        return Answer("infeasible")
    ordinary = len(problem.row_lower)
    answer = Answer("optimal", x, np.zeros(ordinary) if settings.duals else None)
    return active.spread_duals(answer, ordinary)
