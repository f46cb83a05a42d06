"""What can be said only of a whole model, once its drops, bounds and phases are known."""

from __future__ import annotations

from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.values import Entry


def judge(scope: Scope, complete: bool = True) -> None:
    """A model that is not `complete` may be a part of another, which adds constraints."""
    block = scope.block
    for entry in block.entries.values():
        if not block.nonconvex:
            scope.context.diagnostics.extend(entry.nonconvex)
        if block.phased and entry.role == "constraint" and block.phased.name in entry.rows.summed:
            scope.report(
                "unphaseable",
                f"`{entry.symbol.name}` spans the whole of {block.phased.name}, "
                "so it cannot be solved a window at a time",
                entry.symbol.span,
                "carry a running total from one member to the next, or solve without `phase`",
            )
    if (leading := block.leading_objective()) and complete and not block.is_open:
        _check_runaways(scope, leading)


def _check_runaways(scope: Scope, objective: Entry) -> None:
    """A linear objective gains for ever from a variable that nothing stops on that side."""
    block = scope.block
    limits = [
        term
        for name, entry in block.entries.items()
        if entry.role == "constraint" or name in block.bounded
        for term in (entry.rows if entry.role == "constraint" else entry.rows.undirected()).terms
    ]
    terms = objective.rows.terms
    for variable, direction, _ in sorted(terms, key=lambda term: term.variable.name):
        gain = -direction
        if not gain or variable.is_bounded(gain) or variable.name in block.fixed:
            continue
        if any(t.variable == variable and t.direction != direction for t in terms):
            continue
        if any(t.variable == variable and not (t.certain and t.direction == -gain) for t in limits):
            continue
        side, way = ("an upper", "rise") if gain > 0 else ("a lower", "fall")
        message = (
            f"`{objective.symbol.name}` improves as `{variable.name}` {way}s, and nothing stops it"
        )
        hint = f"give `{variable.name}` {side} bound; a variable is free unless it has one"
        scope.report("unbounded-variable", message, variable.span, hint, "warning")
