"""Solve many small problems in a row, each starting from what the last one found."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gridlang.compiler.problem import Answer, Problem, Settings
from gridlang.solvers import whole
from gridlang.solvers.capabilities import features
from gridlang.solvers.highs import Basis, Highs
from gridlang.solvers.outcomes import Deadline, out_of_time

_SHAPES_KEPT = 64
# Most pieces need far less than an even share of the time, so a hard one may have this many.
_SHARES = 3


@dataclass(frozen=True, eq=False)
class Piece:
    """`start` is a basis to begin from. `left` counts this piece and all that come after it.

    A `final` piece will not be solved again, so its basis is not wanted.
    """

    problem: Problem
    start: Basis | None
    left: int
    final: bool


Solved = tuple[Answer, Basis | None]


def is_plain_lp(problem: Problem, settings: Settings) -> bool:
    return settings.solver in (None, "highs") and not features(problem)


class Chain:
    """One loaded HiGHS for a series of LPs. Those of one shape share a basis."""

    def __init__(self) -> None:
        self._solver: Highs | None = None
        self._bases: dict[tuple[int, ...], Any] = {}

    def solve(self, piece: Piece, settings: Settings) -> Solved:
        problem, start = piece.problem, piece.start
        kept = self._solver is not None and self._solver.load(problem)
        solver = self._solver = self._solver or Highs(problem, settings)
        shape = problem.matrix.shape
        basis = start or (None if kept else self._bases.get(shape))
        if basis is not None:
            solver.start_from(basis)
        answer = solver.solve(settings.time_limit)
        if answer.x is None:
            return answer, None
        if start is None and answer.status == "optimal":
            if len(self._bases) >= _SHAPES_KEPT:
                self._bases.clear()
            self._bases[shape] = solver.own_basis()
        return answer, None if piece.final else solver.basis(answer.x, problem.matrix @ answer.x)


def solve_pieces(
    pieces: Sequence[Piece], settings: Settings, deadline: Deadline, chain: Chain | None = None
) -> list[Solved]:
    """Stops after a piece that settles the fate of the whole."""
    chain, solved = chain or Chain(), list[Solved]()
    for piece in pieces:
        problem = piece.problem
        if not deadline.left:
            solved.append((out_of_time(settings.solver or ""), None))
        elif is_plain_lp(problem, settings) and len(problem.objectives) <= 1:
            solved.append(chain.solve(piece, deadline.limit(settings)))
        else:
            solved.append((_solve_in_share(piece, settings, deadline), None))
        if solved[-1][0].status in ("infeasible", "error"):
            break
    return solved


def _solve_in_share(piece: Piece, settings: Settings, deadline: Deadline) -> Answer:
    """Leave time for the later pieces, unless this one would then have no plan at all."""
    share = _SHARES / (piece.left + _SHARES - 1)
    answer = whole.solve(piece.problem, deadline.limit(settings, share))
    if answer.status == "error" and settings.time_limit is not None and deadline.left:
        return whole.solve(piece.problem, deadline.limit(settings))
    return answer
