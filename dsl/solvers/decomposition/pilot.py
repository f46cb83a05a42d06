"""Guess from a few periods which lazy rows bind in all, so that the rest need fewer rounds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridlang.compiler.arrays import Floats, Positions
from gridlang.compiler.problem import Problem, Settings
from gridlang.solvers import whole
from gridlang.solvers.lazy_slice import LazySlice
from gridlang.solvers.slicing import Part, Slicer

_SAMPLES = 16
# Steps of this share of the horizon fall evenly on any daily or yearly cycle.
_GOLDEN = (5**0.5 - 1) / 2
_WIDEST_GUESS = 3


def likely_rows(
    problem: Problem,
    units: Positions,
    row_units: Positions,
    lazy_units: Positions,
    x: Floats,
    settings: Settings,
) -> Positions:
    """In every unit, the lazy rows that stand where binding ones stand in the sampled units.

    A row that is not within one unit has -1. A wrong guess costs time and changes no answer.
    """
    count = int(units.max()) + 1
    sizes = np.bincount(lazy_units + 1, minlength=count + 1)
    if problem.lazy is None or count < 4 * _SAMPLES or sizes[1:].min() != sizes[1:].max():
        return np.arange(0)
    order = np.argsort(lazy_units.astype(np.min_scalar_type(-count)), kind="stable")
    table = order[sizes[0] :].reshape(count, -1)
    sampled = np.zeros(count + 1, bool)
    sampled[(np.arange(_SAMPLES) * _GOLDEN % 1 * count).astype(int)] = True
    part = Part(np.flatnonzero(sampled[units]), np.flatnonzero(sampled[row_units]))
    slicer, rows = Slicer(problem), table[sampled[:-1]]
    lazy = LazySlice(problem.lazy, rows.ravel(), part.columns, slicer, x)
    found = whole.solve(replace(slicer.cut(part, x), lazy=lazy), replace(settings, duals=False)).x
    if found is None:
        return np.arange(0)
    values = lazy.activity(found)
    binding = np.minimum(values - lazy.lower, lazy.upper - values).reshape(rows.shape) < 1e-6
    often = binding.sum(axis=0)
    commonest = np.argsort(-often, kind="stable")[: _WIDEST_GUESS * often.sum() // len(rows) + 1]
    return np.sort(table[:, commonest[often[commonest] > 0]], axis=None)
