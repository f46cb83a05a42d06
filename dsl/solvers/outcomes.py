"""Time limits, gaps and the answers that every solver gives alike."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

from gridlang.compiler.problem import Answer, Settings
from gridlang.grammar.diagnostics import Diagnostic

FEASIBILITY = 1e-7


@dataclass(frozen=True)
class Deadline:
    """When a time limit ends, on the wall clock so that workers can share it."""

    end: float = math.inf

    @staticmethod
    def of(settings: Settings) -> Deadline:
        limit = settings.time_limit
        return Deadline() if limit is None else Deadline(time.time() + limit)

    @property
    def left(self) -> float:
        return max(self.end - time.time(), 0.0)

    def limit(self, settings: Settings, share: float = 1.0) -> Settings:
        """The settings, with this share of the time that is left."""
        return settings if self.end == math.inf else replace(settings, time_limit=self.left * share)


def relative_gap(value: float, bound: float) -> float:
    distance = abs(value - bound)
    return 0.0 if distance <= 1e-9 else distance / max(abs(value), 1e-9)


def out_of_time(solver: str) -> Answer:
    note = Diagnostic(
        "time-limit",
        "the time limit ran out before any solution was found",
        hint="raise time_limit",
    )
    return Answer("error", solver=solver, notes=(note,))


def failed(solver: str, reason: str) -> Answer:
    note = Diagnostic(
        "solver-failed",
        f"{solver} stopped without a solution: {reason}",
        hint="look for very large or very small numbers in the model, or try another solver",
    )
    return Answer("error", solver=solver, notes=(note,))
