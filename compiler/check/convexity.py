"""Convexity, where the text decides it. The rest is tested on the numbers when lowering."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.shape import QUADRATIC, Bend, Shape
from gridlang.compiler.check.values import Value
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import Diagnostic

_ALLOW = "or allow it with `nonconvex`, which needs SCIP or Gurobi"


class Row(NamedTuple):
    """`shape <= 0`, or `== 0`. `sides` has the sets and unit of what is compared."""

    node: syntax.Expression
    sides: Value
    shape: Shape
    equality: bool


def _in_order(shape: Shape, *kinds: str) -> list[Bend]:
    bends = (bend for bend in shape.bends if bend.kind in kinds)
    return sorted(bends, key=lambda bend: (bend.span.file, bend.span.line, bend.span.column))


def of_row(scope: Scope, row: Row) -> Iterator[Diagnostic]:
    """Notes go straight to the scope; the errors that `nonconvex` would lift are yielded."""
    _check_kinks_and_norms(scope, row.shape, row.equality)
    curved = _in_order(row.shape, *QUADRATIC)
    kinds, directions = {bend.kind for bend in curved}, {bend.direction for bend in curved}
    undecided = any(bend.kind == "square" and not bend.direction for bend in curved)
    if not curved or undecided:
        return
    # One square or product on the greater side is a cone, if no linear term stands beside it.
    is_cone = len(curved) == 1 and not any(term.direction for term in row.shape.terms)
    unsigned = all(variable.takes_both_signs for variable in row.shape.variables)
    if row.equality and (len(directions) == 1 or "product" in kinds):
        message = "an equality with a quadratic term is not convex"
        hint = f"relax it to a cone with `<=`, {_ALLOW}"
        yield Diagnostic("nonconvex", message, row.node.span, hint)
    elif kinds == {"product"} and (directions == {1} or not is_cone or unsigned):
        yield _product(curved[0])
    elif (kinds, directions) == ({"square"}, {-1}) and (not is_cone or unsigned):
        message = "a square on the greater side of a constraint is not convex"
        yield Diagnostic("nonconvex", message, row.node.span, f"limit the variable, {_ALLOW}")


def _product(bend: Bend) -> Diagnostic:
    hint = f"if one is binary, write an implication (`on == 1 => ...`); {_ALLOW}"
    return Diagnostic("nonconvex", "this product of two variables is not convex", bend.span, hint)


def of_objective(scope: Scope, node: syntax.Objective, shape: Shape) -> Iterator[Diagnostic]:
    _check_kinks_and_norms(scope, shape, False)
    curved = _in_order(shape, *QUADRATIC)
    if curved and all(bend.kind == "product" for bend in curved):
        yield _product(curved[0])
    elif curved and all(bend.kind == "product" or bend.direction < 0 for bend in curved):
        message = f"this square curves the wrong way for `{node.sense}`"
        square = _in_order(shape, "square")[0]
        yield Diagnostic("nonconvex", message, square.span, f"check its sign, {_ALLOW}")


def _check_kinks_and_norms(scope: Scope, shape: Shape, equality: bool) -> None:
    for bend in _in_order(shape, "kink", "norm"):
        if not (equality or bend.direction < 0):
            continue
        if bend.kind == "norm":
            message = "a norm is convex only on the lesser side of `<=`, or minimised"
            hint = "write `norm(a, b) <= c`; for anything else use squares, and `nonconvex`"
            scope.report("nonconvex", message, bend.span, hint)
        else:
            message = "this is not convex here, so it is modelled with binary variables"
            hint = "give its variables finite bounds; the solve is slower, and duals are local"
            scope.report("uses-binaries", message, bend.span, hint, "note")


def check_implication(scope: Scope, rows: Sequence[Row]) -> None:
    for row in rows:
        if (
            row.shape.degree > 1
            or _in_order(row.shape, "norm")
            or isinstance(row.node, syntax.Call)
        ):
            hint = "bound a new variable by the curved part, and use that after `=>`"
            scope.error("bad-implication", "what follows `=>` must be linear", row.node, hint)
            continue
        for term in sorted(row.shape.terms, key=lambda term: term.variable.name):
            sides = (1, -1) if row.equality or not term.direction else (term.direction,)
            if open_sides := [side for side in sides if not term.variable.is_bounded(side)]:
                name, side = term.variable.name, "upper" if open_sides[0] > 0 else "lower"
                message = f"this implication has no finite big-M: `{name}` has no {side} bound"
                hint = f"declare `{name}` with `in [low, high]`"
                scope.report("no-big-m", message, row.node.span, hint, "warning")
                break
