"""Expressions as LaTeX. A newline in the result marks a place where the line may be broken."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import assert_never

from gridlang.editor import notation
from gridlang.editor.notation import Symbol, width, words, wrapped
from gridlang.grammar import syntax as s
from gridlang.grammar import unparse
from gridlang.grammar.unparse import ATOM, CONDITIONAL, NOT, PRODUCT, RANGE, SIGN, SUM

_OPERATORS = {
    "==": "=", "!=": r"\ne", "<=": r"\le", ">=": r"\ge", "*": r"\cdot", "and": r"\land",
    "or": r"\lor", "not": r"\lnot",
}  # fmt: skip
_SET_OPERATORS = {"*": r"\times", "+": r"\cup", "-": r"\setminus"}
_BIG = {"sum": r"\sum", "min": r"\min", "max": r"\max", "any": r"\bigvee", "all": r"\bigwedge"}
_FENCES = {
    "abs": (r"\lvert", r"\rvert"),
    "norm": (r"\lVert", r"\rVert"),
    "floor": (r"\lfloor", r"\rfloor"),
    "ceil": (r"\lceil", r"\rceil"),
}
_CONSTANTS = {"inf": r"\infty", "true": r"\mathrm{true}", "false": r"\mathrm{false}"}
_BRACES = (r"\lbrace", r"\rbrace")
_UNBREAKABLE, _CASE_WIDTH = 45, 55


def unbroken(latex: str) -> str:
    return latex.replace("\n", " ")


def fenced(inside: str, fence: tuple[str, str] = ("(", ")")) -> str:
    """`\\left` and `\\right` cannot span lines, so a long inside gets brackets of one size."""
    if "\n" in inside and width(inside) > _UNBREAKABLE:
        return rf"\Bigl{fence[0]} {inside} \Bigr{fence[1]}"
    return rf"\left{fence[0]} {unbroken(inside)} \right{fence[1]}"


@dataclass(frozen=True)
class Formulas:
    """The symbols of the `sets` and of the network's `attributes`; `labels` name set members."""

    sets: Mapping[str, str]
    attributes: Mapping[str, Symbol]
    labels: frozenset[str]

    def of(self, node: s.Expression, level: int = CONDITIONAL) -> str:
        own = ATOM if isinstance(node, s.Conditional) else unparse.precedence(node)
        if isinstance(node, s.Call) and node.over and node.function.text in _BIG:
            own = PRODUCT
        return fenced(self._bare(node)) if own < level else self._bare(node)

    def symbol(self, node: s.Expression) -> Symbol:
        match node:
            case s.Name(text=name):
                fixed = self.sets.get(name) or _CONSTANTS.get(name)
                return Symbol(fixed) if fixed else notation.symbol(name)
            case s.Subscript():
                whole = self.symbol(node.target)
                return whole._replace(below=(*whole.below, *map(self.small, node.indices)))
            case s.Attribute(name=s.Name(text=name)):
                if self.is_attribute(node):
                    return self.attributes[name]._replace(below=(self.small(node.target),))
                own = notation.symbol(name)
                return own._replace(above=(*own.above, self.small(node.target)))
        return Symbol(f"{{{unbroken(self.of(node, ATOM))}}}")

    def is_attribute(self, node: s.Attribute) -> bool:
        """Whether this reads the network, as `g.p_max` does, and not a result."""
        return node.name.text in self.attributes and self._is_member(node.target)

    def small(self, node: s.Expression) -> str:
        return unbroken(self.of(node))

    def collection(self, node: s.Expression) -> str:
        if isinstance(node, s.Binary) and node.operator in _SET_OPERATORS:
            left, right = (self._set_operand(side, node) for side in (node.left, node.right))
            return f"{left} {_SET_OPERATORS[node.operator]} {right}"
        return self.of(node)

    def binder(self, binder: s.Binder) -> str:
        names = ", ".join(self.small(name) for name in binder.names)
        members = unbroken(self.collection(binder.collection))
        return rf"{names if len(binder.names) == 1 else f'({names})'} \in {members}"

    def over(self, indexing: s.Indexing) -> str:
        binders = r",\; ".join(map(self.binder, indexing.binders))
        return binders + (f"\n: {self.of(indexing.condition)}" if indexing.condition else "")

    def arguments(self, arguments: Iterable[s.Argument]) -> str:
        return ",\n".join(map(self._argument, arguments))

    def _argument(self, argument: s.Argument) -> str:
        if argument.name is None:
            return self.of(argument.value)
        head, sign = self.symbol(argument.name), r"\mathrel{{+}{=}}" if argument.additive else "="
        if argument.indexing:
            head = head._replace(below=(unbroken(self.over(_named(argument.indexing))),))
        return f"{head} {sign} {self.of(argument.value)}"

    def _is_member(self, node: s.Expression) -> bool:
        if isinstance(node, s.Attribute):
            return self._is_member(node.target)
        base = node.target if isinstance(node, s.Subscript) else node
        return isinstance(base, s.Name) and base.text in self.labels

    def _set_operand(self, side: s.Expression, whole: s.Binary) -> str:
        is_plain = side is whole.left and getattr(side, "operator", "") == whole.operator
        is_compound = isinstance(side, s.Binary) and not is_plain
        return fenced(self.collection(side)) if is_compound else self.collection(side)

    def _listed(self, items: Iterable[s.Expression]) -> str:
        return ",\n".join(map(self.of, items))

    def _bare(self, node: s.Expression) -> str:
        match node:
            case s.Name() | s.Subscript() | s.Attribute():
                return str(self.symbol(node))
            case s.Number():
                return _number(node)
            case s.Text():
                return words(node.value)
            case s.Unary(operator=operator):
                level = ATOM if operator == "not" else PRODUCT
                operand = self.of(node.operand, ATOM if _is_signed(node.operand) else level)
                return f"{_OPERATORS.get(operator, operator)} {operand}"
            case s.Binary():
                return self._binary(node)
            case s.Comparison():
                first, *rest = (self.of(operand, RANGE) for operand in node.operands)
                signs = (_OPERATORS.get(operator, operator) for operator in node.operators)
                return first + "".join(f"\n{a} {b}" for a, b in zip(signs, rest, strict=True))
            case s.Membership():
                sign = r"\notin" if node.negated else r"\in"
                return f"{self.of(node.member, RANGE)} {sign} {self.collection(node.collection)}"
            case s.Range():
                return fenced(rf"{self.of(node.first)}, \dots, {self.of(node.last)}", _BRACES)
            case s.Conditional():
                return self._cases(node)
            case s.Call():
                return self._call(node)
            case s.Tuple():
                return fenced(self._listed(node.items))
            case s.List():
                return fenced(self._listed(node.items), ("[", "]"))
            case s.SetLiteral():
                return fenced(self._listed(node.items), _BRACES) if node.items else r"\emptyset"
            case s.SetBuilder():
                element = "" if node.element is None else rf"{self.of(node.element)} \mid "
                return fenced(element + self.over(node.over), _BRACES)
            case s.Table():
                pairs = zip(node.keys, node.values, strict=True)
                entries = (rf"{self.of(key)} \mapsto {self.of(value)}" for key, value in pairs)
                return fenced(",\n".join(entries), _BRACES)
            case s.Solve():
                arguments = fenced(self.arguments(node.arguments)) if node.arguments else ""
                return words(f"solve {node.model.text}") + arguments
        assert_never(node)

    def _binary(self, node: s.Binary) -> str:
        if node.operator == "/":
            return rf"\frac{{{self.small(node.left)}}}{{{self.small(node.right)}}}"
        if node.operator == "^":
            base = self.symbol(node.left)
            raised = fenced(str(base)) if base.above or _is_compound(node.left) else str(base)
            return f"{raised}^{{{self.small(node.right)}}}"
        level = unparse.precedence(node)
        left = self.of(node.left, SIGN if level == PRODUCT and _is_big(node.left) else level)
        is_open = level == PRODUCT and (_is_big(node.right) or _is_fraction(node.right))
        tightest = ATOM if _is_signed(node.right) and level > NOT else level + 1
        right = self.of(node.right, level if is_open else tightest)
        return f"{left}\n{_OPERATORS.get(node.operator, node.operator)} {right}"

    def _cases(self, node: s.Expression) -> str:
        rows = []
        while isinstance(node, s.Conditional):
            rows.append(rf"{self._case(node.then)} & \text{{if }} {self.small(node.condition)}")
            node = node.otherwise
        rows.append(rf"{self._case(node)} & \text{{otherwise}}")
        return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}"

    def _case(self, node: s.Expression) -> str:
        return r" \\ \quad {} ".join(wrapped(self.of(node), _CASE_WIDTH))

    def _call(self, node: s.Call) -> str:
        name, inside = node.function.text, self.arguments(node.arguments)
        only = node.arguments[0].value if len(node.arguments) == 1 else None
        if node.over and only and name in _BIG:
            level = ATOM if _is_signed(only) else SUM + 1
            return f"{_BIG[name]}_{{{self._limits(node.over)}}} {self.of(only, level)}"
        if node.over:
            inside = "\n\\mid ".join(filter(None, [inside, self.over(node.over)]))
        if name in _FENCES:
            return fenced(inside, _FENCES[name])
        if name == "sqrt":
            return rf"\sqrt{{{unbroken(inside)}}}"
        return words(name, "mathrm") + fenced(inside)

    def _limits(self, over: s.Indexing) -> str:
        binders = r",\, ".join(map(self.binder, over.binders))
        if over.condition is None:
            return binders
        return rf"\substack{{{binders} \\ {self.small(over.condition)}}}"


def _named(indexing: s.Indexing) -> s.Indexing:
    return s.Indexing(
        indexing.span, tuple(b for b in indexing.binders if b.names), indexing.condition
    )


def _is_signed(node: s.Expression) -> bool:
    return isinstance(node, s.Unary) and node.operator != "not"


def _is_compound(node: s.Expression) -> bool:
    """A number with a power of ten, which a further power would seem to join."""
    return isinstance(node, s.Number) and not node.unit and "e" in unparse.show_number(node.value)


def _is_fraction(node: s.Expression) -> bool:
    return isinstance(node, s.Binary) and node.operator == "/"


def _is_big(node: s.Expression) -> bool:
    """Whether it ends in a sum, which would swallow a factor written after it."""
    if isinstance(node, s.Binary) and node.operator == "*":
        return _is_big(node.right)
    if isinstance(node, s.Unary):
        return _is_big(node.operand)
    return isinstance(node, s.Call) and node.over is not None and node.function.text in _BIG


def _number(node: s.Number) -> str:
    digits, _, exponent = unparse.show_number(node.value).partition("e")
    if exponent:
        digits = ("" if digits == "1" else rf"{digits} \times ") + f"10^{{{exponent}}}"
    return digits + (rf"\,{notation.unit(node.unit.text)}" if node.unit else "")
