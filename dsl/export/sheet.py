"""What an LP or MPS file lists: named columns and rows, with cones turned into quadratic rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import block_array, coo_array, csr_array, eye_array, triu, vstack

from gridlang.compiler.arrays import Floats, Positions
from gridlang.compiler.problem import Block, Objective, Problem, QuadraticRows
from gridlang.export.declared import as_declared, covering, numbered
from gridlang.export.names import Dialect, Namer, Texts, block_names
from gridlang.grammar.diagnostics import Span, error

_AT_ONCE = 8192


@dataclass(frozen=True)
class Section:
    """The rows of one block. `products[k]` joins two columns in row `product_rows[k]`."""

    stem: str
    block: Block
    matrix: csr_array
    lower: Floats
    upper: Floats
    products: coo_array | None = None
    product_rows: Positions | None = None


class Sheet:
    def __init__(self, problem: Problem, dialect: Dialect) -> None:
        _refuse_semidefinite(problem)
        problem = _with_cones_as_rows(_with_a_column(as_declared(problem)))
        self.problem, self.dialect = problem, dialect
        self.objective = _first_objective(problem)
        self._row_namer, column_namer = Namer(), Namer()
        self.objective_name = self.row_name(self.objective.name)
        stems = block_names(problem.columns, lambda name: column_namer(dialect.stem(name)))
        self.columns = np.concatenate(list(map(dialect.members, stems, problem.columns)))
        self.sections = list(self._sections())

    def row_name(self, wanted: str) -> str:
        return self._row_namer(self.dialect.stem(wanted))

    def remarks(self) -> Iterator[str]:
        """The units, and what the file leaves out."""
        yield "Written by gridlang."
        measured: list[Objective | Block] = [self.objective, *self.problem.columns]
        for named in measured:
            if named.unit and named.unit.text not in ("", "1"):
                yield f"{named.name} is in {named.unit.text}."
        if self.problem.integer.any() and self.objective.quadratic is not None:
            yield "Integers with a quadratic objective need SCIP or Gurobi: HiGHS refuses them."
        for later in self.problem.objectives[1:]:
            yield f"The objective {later.name}, which only breaks ties, is left out."

    def squares(self) -> coo_array | None:
        """The upper triangle of the objective's quadratic part."""
        quadratic = self.objective.quadratic
        return None if quadratic is None else triu(quadratic, format="csr").tocoo()

    def _sections(self) -> Iterator[Section]:
        problem, curved = self.problem, self.problem.nonconvex
        blocks = problem.rows + (curved.blocks if curved else ())
        stems = block_names(blocks, self.row_name)
        for stem, block in zip(stems, problem.rows, strict=False):
            own = slice(block.start, block.stop)
            limits = problem.row_lower[own], problem.row_upper[own]
            yield Section(stem, block, problem.matrix[own], *limits)
        for stem, block in list(zip(stems, blocks, strict=True))[len(problem.rows) :]:
            assert curved is not None
            yield _quadratic_section(stem, block, curved)


def numbers(values: Floats, signed: bool = False) -> Texts:
    """The shortest text that reads back as the same number."""
    distinct, which = np.unique(values + 0.0, return_inverse=True)
    texts = [f"{value:{'+' if signed else ''}}".removesuffix(".0") for value in distinct.tolist()]
    return np.array(texts, object)[which]


def joined(lines: Texts) -> str:
    return "".join(lines.tolist())


def pieces(count: int) -> Iterator[slice]:
    """A file is written some thousands of lines at a time: all its text would take gigabytes."""
    return (slice(at, min(at + _AT_ONCE, count)) for at in range(0, count, _AT_ONCE))


def _refuse_semidefinite(problem: Problem) -> None:
    if problem.semidefinite:
        span = next((block.span for block in problem.semidefinite.blocks), None)
        message = "LP and MPS files cannot hold a semidefinite constraint"
        raise error("cannot-export", message, span, "solve the model with gridlang, or drop it")


def _first_objective(problem: Problem) -> Objective:
    width = len(problem.lower)
    if not problem.objectives:
        return Objective("objective", Span(""), False, np.zeros(width))
    first = problem.objectives[0]
    return replace(first, linear=np.pad(first.linear, (0, width - len(first.linear))))


def _with_a_column(problem: Problem) -> Problem:
    """Neither format can state a model that has no variable."""
    return problem if len(problem.lower) else _widened(problem, "unused", np.zeros(1), np.zeros(1))


def _widened(problem: Problem, name: str, lower: Floats, upper: Floats) -> Problem:
    return replace(
        problem,
        lower=np.concatenate([problem.lower, lower]),
        upper=np.concatenate([problem.upper, upper]),
        integer=np.pad(problem.integer, (0, len(lower))),
        matrix=_padded(problem.matrix, len(problem.lower) + len(lower)),
        columns=(*problem.columns, numbered(name, len(problem.lower), len(lower))),
    )


def _padded(matrix: csr_array, width: int) -> csr_array:
    return csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], width))


def _with_cones_as_rows(problem: Problem) -> Problem:
    """Each entry of a cone gets a column; solvers know `t1^2 + t2^2 - t0^2 <= 0` as a cone."""
    cones, curved = problem.cones, problem.nonconvex
    parts = (
        [replace(curved, blocks=covering(curved.blocks, len(curved.lower), "row"))]
        if curved
        else []
    )
    if cones:
        count, first = len(cones.constant), len(problem.lower)
        is_head = np.isin(np.arange(count), cones.starts[:-1])
        wide = _widened(problem, "cone", np.where(is_head, 0, -np.inf), np.full(count, np.inf))
        entries = block_array([[-cones.matrix, eye_array(count)]], format="csr")
        problem = replace(
            wide,
            matrix=vstack([wide.matrix, entries], format="csr"),
            row_lower=np.concatenate([wide.row_lower, cones.constant]),
            row_upper=np.concatenate([wide.row_upper, cones.constant]),
            rows=(*wide.rows, numbered("cone", len(wide.row_lower), count)),
        )
        columns = first + np.arange(count)
        parts.append(QuadraticRows(
            csr_array((len(cones), first + count)), np.cumsum(is_head) - 1, columns, columns,
            np.where(is_head, -1.0, 1.0), np.full(len(cones), -np.inf), np.zeros(len(cones)),
            covering(cones.blocks, len(cones), "cone"),
        ))  # fmt: skip
    return replace(problem, cones=None, nonconvex=_stacked(parts, len(problem.lower)))


def _stacked(parts: Sequence[QuadraticRows], width: int) -> QuadraticRows | None:
    if not parts:
        return None
    starts = np.cumsum([0, *(len(part.lower) for part in parts)]).tolist()
    placed = list(zip(parts, starts, strict=False))
    left, right, weight, lower, upper = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("left", "right", "weight", "lower", "upper")
    )
    matrix = vstack([_padded(part.matrix, width) for part in parts], format="csr")
    row = np.concatenate([part.row + start for part, start in placed])
    blocks = [replace(b, start=b.start + start) for part, start in placed for b in part.blocks]
    return QuadraticRows(matrix, row, left, right, weight, lower, upper, tuple(blocks))


def _quadratic_section(stem: str, block: Block, rows: QuadraticRows) -> Section:
    """Products are summed by row and pair of columns, as a reader may refuse a repeat."""
    own = slice(block.start, block.stop)
    mine = (rows.row >= block.start) & (rows.row < block.stop)
    pairs = np.sort([rows.left[mine], rows.right[mine]], axis=0)
    keys, which = np.unique([rows.row[mine] - block.start, *pairs], axis=1, return_inverse=True)
    weights = np.bincount(which.reshape(-1), rows.weight[mine])
    products = coo_array((weights, (keys[1], keys[2])), shape=(rows.matrix.shape[1],) * 2)
    limits = rows.lower[own], rows.upper[own]
    return Section(stem, block, rows.matrix[own], *limits, products, keys[0])
