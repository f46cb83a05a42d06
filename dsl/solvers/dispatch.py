"""The way from a problem to its answer."""

from __future__ import annotations

from gridlang.compiler.problem import Answer, Phase, Problem, Settings
from gridlang.solvers import capabilities, highs


def solve(problem: Problem, settings: Settings, phase: Phase | None = None) -> Answer:
    capabilities.check(problem, settings)
    return highs.solve(problem, settings)
