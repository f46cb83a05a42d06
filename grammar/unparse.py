"""An expression as text again, with only the brackets that it needs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import assert_never

from gridlang.grammar import syntax as s
from gridlang.grammar.tokens import quote

CONDITIONAL, OR, AND, NOT, COMPARISON, RANGE, SUM, PRODUCT, SIGN, POWER, ATOM = range(11)
_BINARY = {"or": OR, "and": AND, "+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT, "^": POWER}


def precedence(node: s.Expression) -> int:
    match node:
        case s.Conditional():
            return CONDITIONAL
        case s.Binary():
            return _BINARY[node.operator]
        case s.Unary():
            return NOT if node.operator == "not" else SIGN
        case s.Comparison() | s.Membership():
            return COMPARISON
        case s.Range():
            return RANGE
        case s.Number(unit=s.UnitText()) | s.Solve():
            return POWER
    return ATOM


def show_number(value: float) -> str:
    return repr(value).removesuffix(".0").replace("e-0", "e-").replace("e+", "e")


def show(node: s.Expression, level: int = CONDITIONAL) -> str:
    """`level` is the weakest operator that may stand here without brackets.

    The statements in the block of a `solve` are shortened to `...`.
    """
    return f"({_bare(node)})" if precedence(node) < level else _bare(node)


def show_indexing(indexing: s.Indexing) -> str:
    binders = ", ".join(map(_binder, indexing.binders))
    return binders if indexing.condition is None else f"{binders} if {show(indexing.condition)}"


def _bare(node: s.Expression) -> str:
    match node:
        case s.Name():
            return node.text
        case s.Number(unit=unit):
            gap = " " if unit and not unit.text.startswith("%") else ""
            return show_number(node.value) + gap + (unit.text if unit else "")
        case s.Text():
            return quote(node.value)
        case s.Unary(operator="not"):
            return f"not {show(node.operand, NOT)}"
        case s.Unary():
            return node.operator + show(node.operand, SIGN)
        case s.Binary(operator="^"):
            return f"{show(node.left, ATOM)}^{show(node.right, SIGN)}"
        case s.Binary():
            level = precedence(node)
            return f"{show(node.left, level)} {node.operator} {show(node.right, level + 1)}"
        case s.Comparison():
            first, *rest = (show(operand, RANGE) for operand in node.operands)
            return first + "".join(f" {o} {r}" for o, r in zip(node.operators, rest, strict=True))
        case s.Membership():
            word = "not in" if node.negated else "in"
            return f"{show(node.member, RANGE)} {word} {show(node.collection, RANGE)}"
        case s.Range():
            return f"{show(node.first, SUM)}..{show(node.last, SUM)}"
        case s.Conditional():
            return f"if {show(node.condition)} then {show(node.then)} else {show(node.otherwise)}"
        case s.Subscript():
            return f"{show(node.target, ATOM)}[{_listed(node.indices)}]"
        case s.Attribute():
            is_number = isinstance(node.target, s.Number)
            return f"{show(node.target, ATOM + is_number)}.{node.name.text}"
        case s.Call():
            parts = [_arguments(node.arguments), show_indexing(node.over) if node.over else ""]
            return f"{node.function.text}({' for '.join(filter(None, parts))})"
        case s.Tuple():
            return f"({_listed(node.items)})"
        case s.List():
            return f"[{_listed(node.items)}]"
        case s.SetLiteral():
            return f"{{{_listed(node.items)}}}"
        case s.SetBuilder():
            element = "" if node.element is None else f"{show(node.element)} for "
            return f"{{{element}{show_indexing(node.over)}}}"
        case s.Table():
            entries = zip(node.keys, node.values, strict=True)
            return "{" + ", ".join(f"{show(key)}: {show(value)}" for key, value in entries) + "}"
        case s.Solve():
            arguments = f"({_arguments(node.arguments)})" if node.arguments else ""
            return f"solve {node.model.text}{arguments}{' { ... }' if node.block else ''}"
    assert_never(node)


def _listed(items: Iterable[s.Expression]) -> str:
    return ", ".join(map(show, items))


def _binder(binder: s.Binder) -> str:
    names = ", ".join(name.text for name in binder.names)
    collection = show(binder.collection, RANGE)
    if not names:
        return collection
    return f"{names} in {collection}" if len(binder.names) == 1 else f"({names}) in {collection}"


def _arguments(arguments: Iterable[s.Argument]) -> str:
    return ", ".join(map(_argument, arguments))


def _argument(argument: s.Argument) -> str:
    if argument.name is None:
        return show(argument.value)
    indices = f"[{show_indexing(argument.indexing)}]" if argument.indexing else ""
    sign = "+=" if argument.additive else "="
    return f"{argument.name.text}{indices} {sign} {show(argument.value)}"
