"""The time and the gap that a solve is allowed."""

from __future__ import annotations

import math
import time
from dataclasses import replace

from gridlang.compiler.problem import Settings
from gridlang.grammar.diagnostics import Diagnostic

DEFAULT_GAP = 1e-4
# Interior-point solutions are good to about this, so no search over them can prove less.
FINEST_GAP = 1e-7
_NEGLIGIBLE = 1e-8


class Budget:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.gap = DEFAULT_GAP if settings.gap is None else max(settings.gap, FINEST_GAP)
        limit = math.inf if settings.time_limit is None else settings.time_limit
        self._deadline = time.monotonic() + limit

    @property
    def seconds(self) -> float:
        return max(self._deadline - time.monotonic(), 0.0)

    @property
    def spent(self) -> bool:
        return self.seconds == 0

    def remaining(self) -> Settings:
        """The same settings, with what is left of the time limit."""
        return replace(self.settings, time_limit=None if self.seconds == math.inf else self.seconds)

    def out_of_time(self) -> Diagnostic:
        return Diagnostic(
            "time-limit",
            "the time limit came before any solution was found",
            hint="raise `time_limit`",
        )


def relative_gap(value: float, bound: float) -> float:
    """How far a minimised value may be from the best, as a share of the value."""
    if math.isinf(value) or math.isinf(bound):
        return 0.0 if bound >= value else math.inf
    return 0.0 if value - bound <= _NEGLIGIBLE else (value - bound) / max(abs(value), _NEGLIGIBLE)
