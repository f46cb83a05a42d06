"""A problem as other tools should see it: in its declared units, with every row written out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from gridlang.compiler.arrays import Domain, Floats, Set
from gridlang.compiler.problem import Block, Cones, Objective, Problem, QuadraticRows
from gridlang.grammar.diagnostics import Span


def as_declared(problem: Problem) -> Problem:
    """Columns, rows and the first objective in their own units. Blocks cover everything."""
    problem = _written_out(problem)
    columns = covering(problem.columns, len(problem.lower), "x")
    rows = covering(problem.rows, len(problem.row_lower), "row")
    across, down = _scales(columns), _scales(rows)
    return replace(
        problem,
        lower=_divided(problem.lower, across),
        upper=_divided(problem.upper, across),
        matrix=_scaled(problem.matrix, None if down is None else 1 / down, across),
        row_lower=_divided(problem.row_lower, down),
        row_upper=_divided(problem.row_upper, down),
        objectives=tuple(_objective(objective, across) for objective in problem.objectives),
        cones=problem.cones and _cones(problem.cones, across),
        nonconvex=problem.nonconvex and _quadratic(problem.nonconvex, across),
        columns=columns,
        rows=rows,
    )


def _written_out(problem: Problem) -> Problem:
    """The same problem, with its lazy rows in full after the others."""
    lazy, count = problem.lazy, len(problem.row_lower)
    if lazy is None:
        return problem
    matrix, lower, upper = lazy.expand(np.arange(len(lazy.lower)))
    moved = tuple(replace(block, start=block.start + count) for block in lazy.blocks)
    return replace(
        problem,
        matrix=vstack([problem.matrix, matrix], format="csr"),
        row_lower=np.concatenate([problem.row_lower, lower]),
        row_upper=np.concatenate([problem.row_upper, upper]),
        rows=problem.rows + moved,
        lazy=None,
    )


def covering(blocks: Sequence[Block], size: int, name: str) -> tuple[Block, ...]:
    """The blocks that have members, in order, and a helper block for each gap between them."""

    def with_gaps() -> Iterator[Block]:
        reached = 0
        for block in sorted(blocks, key=lambda block: block.start):
            yield numbered(name, reached, max(block.start - reached, 0))
            yield block
            reached = max(reached, block.stop)
        yield numbered(name, reached, size - reached)

    return tuple(block for block in with_gaps() if len(block.domain))


def numbered(name: str, start: int, count: int) -> Block:
    return Block(name, Span(""), Domain((Set(name, range(count)),)), start, helper=True)


def _scales(blocks: Sequence[Block]) -> Floats | None:
    scales = [block.unit.scale if block.unit else 1.0 for block in blocks]
    if all(scale == 1 for scale in scales):
        return None
    return np.repeat(scales, [len(block.domain) for block in blocks])


def _divided(values: Floats, scale: Floats | None) -> Floats:
    return values if scale is None else values / scale


def _scaled(matrix: csr_array, rows: Floats | None, columns: Floats | None) -> csr_array:
    if not matrix.has_canonical_format or not matrix.data.all():
        matrix = matrix.copy()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    data = matrix.data if columns is None else matrix.data * columns[matrix.indices]
    if rows is not None:
        data = data * np.repeat(rows, np.diff(matrix.indptr))
    return csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def _objective(objective: Objective, scale: Floats | None) -> Objective:
    own = objective.unit.scale if objective.unit else 1.0
    linear = objective.linear if scale is None else objective.linear * scale
    quadratic = objective.quadratic
    if quadratic is not None:
        quadratic = _scaled(quadratic, scale, scale) / own if quadratic.count_nonzero() else None
    return replace(
        objective,
        linear=linear if own == 1 else linear / own,
        quadratic=quadratic,
        offset=objective.offset / own,
    )


def _cones(cones: Cones, scale: Floats | None) -> Cones:
    """Solvers test a cone by its squares, and those of kilowatts given in MW pass for zero."""
    matrix = _scaled(cones.matrix, None, scale)
    largest = np.maximum.reduceat(abs(matrix).max(axis=1).toarray().ravel(), cones.starts[:-1])
    factors = np.repeat(1 / np.where(largest > 0, largest.clip(max=1), 1), np.diff(cones.starts))
    return replace(cones, matrix=_scaled(matrix, factors, None), constant=cones.constant * factors)


def _quadratic(rows: QuadraticRows, scale: Floats | None) -> QuadraticRows:
    weight = rows.weight if scale is None else rows.weight * scale[rows.left] * scale[rows.right]
    down = _scales(covering(rows.blocks, len(rows.lower), "row"))
    return replace(
        rows,
        matrix=_scaled(rows.matrix, None if down is None else 1 / down, scale),
        weight=weight if down is None else weight / down[rows.row],
        lower=_divided(rows.lower, down),
        upper=_divided(rows.upper, down),
    )
