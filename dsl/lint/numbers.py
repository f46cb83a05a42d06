"""Checks on a model's numbers, once its data is in."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gridlang.compiler.arrays import Floats, Positions
from gridlang.compiler.problem import Block, Problem, block_of, describe
from gridlang.grammar.diagnostics import Diagnostic, warning

# Solvers work to about 1e-7, and HiGHS drops coefficients below 1e-9.
WIDEST_ROW = 1e9
SMALLEST, LARGEST = 1e-9, 1e9
_ROUND_OFF = 1e-14


def check_numbers(problem: Problem) -> Iterator[Diagnostic]:
    yield from _crossed(problem.columns, problem.lower, problem.upper, "bound")
    yield from _crossed(problem.rows, problem.row_lower, problem.row_upper, "limit")
    yield from _badly_scaled(problem)


def _first_in_each(blocks: tuple[Block, ...], numbers: Positions) -> Iterator[tuple[int, int]]:
    """For each statement with some of these rows or columns: the first, and how many there are."""
    for block in blocks:
        start, stop = np.searchsorted(numbers, [block.start, block.stop])
        if start < stop:
            yield int(numbers[start]), int(stop - start)


def _more(count: int) -> str:
    return f" (and {count - 1} more)" if count > 1 else ""


def _crossed(
    blocks: tuple[Block, ...], lower: Floats, upper: Floats, noun: str
) -> Iterator[Diagnostic]:
    crossed = np.flatnonzero((lower > upper) & ~np.isclose(lower, upper, 1e-9, 1e-9))
    for number, count in _first_in_each(blocks, crossed):
        block = block_of(blocks, number)
        scale, unit = (block.unit.scale, block.unit.text) if block.unit else (1.0, "")
        low, high = (f"{side[number] / scale:g} {unit}".strip() for side in (lower, upper))
        message = (
            f"{describe(blocks, number)} has the lower {noun} {low}, above its upper {noun} {high}"
        )
        hint = "correct the data for that member: the model has no solution as it stands"
        yield Diagnostic("crossed-bounds", message + _more(count), block.span, hint)


def _badly_scaled(problem: Problem) -> Iterator[Diagnostic]:
    matrix = abs(problem.matrix)
    matrix.data[matrix.data < _ROUND_OFF] = 0
    matrix.eliminate_zeros()
    rows = np.flatnonzero(np.diff(matrix.indptr))
    if not len(rows):
        return
    least, most = np.ones((2, matrix.shape[0]))
    least[rows] = np.minimum.reduceat(matrix.data, matrix.indptr[rows])
    most[rows] = np.maximum.reduceat(matrix.data, matrix.indptr[rows])
    bad = np.flatnonzero((most >= WIDEST_ROW * least) | (least < SMALLEST) | (most >= LARGEST))
    for row, count in _first_in_each(problem.rows, bad):
        sizes = f"from {least[row]:.3g} to {most[row]:.3g}"
        yield warning(
            "badly-scaled",
            f"{describe(problem.rows, row)} has coefficients {sizes}{_more(count)}",
            block_of(problem.rows, row).span,
            "check the units of its data, and make any big-M as small as is valid",
        )
