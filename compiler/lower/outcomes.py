"""The error that stands in for the values of a solve that found none."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from gridlang.compiler.problem import Status
from gridlang.grammar.diagnostics import Diagnostic, UnsolvedError


class NoSolution(UnsolvedError):
    """`in_sweep` marks a gap: a member of a sweep that is infeasible, which is no failure.

    `explain` is costly, so it is called only if the failure reaches the user.
    """

    status: Status = "error"
    in_sweep: bool = False
    explain: Callable[[], Sequence[Diagnostic]] | None = None
