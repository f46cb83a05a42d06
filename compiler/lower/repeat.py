"""`repeat`: rounds of a body, each starting from the state that the last one left."""

from __future__ import annotations

from gridlang.compiler.lower.block import Body, declare
from gridlang.compiler.lower.checks import run_checks
from gridlang.compiler.lower.declarations import definition
from gridlang.compiler.lower.expressions.operators import one_count, truths
from gridlang.compiler.lower.garbage import collect_now_and_then
from gridlang.compiler.lower.run_state import current
from gridlang.compiler.lower.scope import Cell, Scope
from gridlang.compiler.lower.sweep import prepare
from gridlang.compiler.lower.templates import Declared
from gridlang.compiler.lower.values.vectors import lifted
from gridlang.grammar import syntax


def iterate(node: syntax.Repeat, scope: Scope) -> Declared:
    limit = one_count(node.limit, scope.at())
    state = {start.name.text: Cell(definition, start, scope) for start in node.start if start.name}
    body, rounds, converged = Body(scope), 0, False
    prepare(node, scope, set())
    ledger = current().ledger
    first_note = len(ledger.diagnostics)
    with current().host.progress(node.name.text, limit) as advance:
        while rounds < limit and not converged:
            rounds, solves, notes = rounds + 1, ledger.solves, len(ledger.diagnostics)
            body = declare(node.body, scope.bind(state))
            tests = body.of_kind(syntax.Until)
            converged = any(truths(at.at().value(test.condition), 1)[0] for test, at in tests)
            if not converged:
                state = state | {
                    step.name.text: Cell.holding(Cell(definition, step, at).value())
                    for step, at in body.of_kind(syntax.Next)
                }
            if ledger.solves > solves:
                # Warnings about a solution lapse when a later round replaces it.
                del ledger.diagnostics[first_note:notes]
            advance(1)
            collect_now_and_then()
    run_checks(body)
    summary = {"rounds": Cell.holding(lifted(rounds)), "converged": Cell.holding(lifted(converged))}
    return Declared(node.name.text, body.own | state | summary)
