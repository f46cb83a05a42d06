"""Answers kept by problem, so that a study never solves the same small problem twice."""

from __future__ import annotations

import hashlib
from collections.abc import Callable

import numpy as np

from gridlang.compiler.problem import Answer, Problem, Settings

_MOST_ENTRIES = 200_000
_MOST_BYTES = 100_000_000


def _fingerprint(problem: Problem, settings: Settings) -> bytes | None:
    """None for a problem too large, or of too rare a kind, to be worth remembering."""
    lazy = problem.lazy
    size = problem.matrix.nnz + len(problem.lower) + (len(lazy.lower) if lazy else 0)
    if size > _MOST_ENTRIES or problem.cones or problem.semidefinite or problem.nonconvex:
        return None
    vectors = [problem.lower, problem.upper, problem.integer, problem.row_lower, problem.row_upper]
    matrices = [problem.matrix]
    for objective in problem.objectives:
        vectors += [objective.linear, np.array([objective.offset, objective.maximize])]
        matrices += [] if objective.quadratic is None else [objective.quadratic]
        vectors.append(np.array([len(matrices)]))
    if lazy:
        # Two different linear maps all but never agree at a random point.
        probe = np.random.default_rng(0).uniform(1, 2, len(problem.lower))
        vectors += [lazy.lower, lazy.upper, lazy.activity(probe)]
    digest = hashlib.sha256(repr(settings).encode())
    for vector in vectors + [part for m in matrices for part in (m.indptr, m.indices, m.data)]:
        digest.update(len(vector).to_bytes(8) + vector.tobytes())
    return digest.digest()


class Memo:
    def __init__(self) -> None:
        self._answers: dict[bytes, Answer] = {}
        self._bytes = 0

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Memo, ()

    def answer(self, problem: Problem, settings: Settings, solve: Callable[[], Answer]) -> Answer:
        key = _fingerprint(problem, settings)
        if key is None:
            return solve()
        if key not in self._answers:
            if self._bytes > _MOST_BYTES:
                self._answers, self._bytes = {}, 0
            answer = self._answers[key] = solve()
            self._bytes += 1000 + sum(v.nbytes for v in (answer.x, answer.duals) if v is not None)
        return self._answers[key]
