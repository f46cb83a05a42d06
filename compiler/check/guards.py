"""What the filters and conditions around a subscript say about its index."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from gridlang.compiler.check.scope import Scope
from gridlang.compiler.check.values import Axis
from gridlang.compiler.comparisons import COMPARISONS
from gridlang.grammar import syntax
from gridlang.grammar.syntax import Expression

# A set from the data is taken to be longer than any lag.
_LONG = range(10**9)


def is_tested(scope: Scope, node: Expression) -> bool:
    """Whether a guard asks if this label is in some set, or equals another."""
    return any(
        (isinstance(part, syntax.Membership) and part.member == node)
        or (isinstance(part, syntax.Comparison) and _equates(part, node))
        for guard in scope.guards
        for part in guard.condition.walk()
    )


def _equates(test: syntax.Comparison, node: Expression) -> bool:
    plain = all(isinstance(operand, syntax.Name) for operand in test.operands)
    return plain and test.operators == ("==",) and node in test.operands


def _whole_range(axis: Axis) -> range | None:
    is_whole = axis.exact and axis.name == axis.root
    return axis.labels if is_whole and isinstance(axis.labels, range) else None


class _Member(NamedTuple):
    """The index `name` at one `number` of `members`, its labels only if they are `known`."""

    name: syntax.Name
    set_name: str
    members: range
    known: bool
    number: int

    def passes(self, test: Expression) -> bool | None:
        """None if the text does not decide it."""
        match test:
            case syntax.Unary(operator="not", operand=operand):
                return None if (inner := self.passes(operand)) is None else not inner
            case syntax.Binary(operator="and" | "or", left=left, right=right):
                sides, decisive = {self.passes(left), self.passes(right)}, test.operator == "or"
                return decisive if decisive in sides else None if None in sides else not decisive
            case syntax.Comparison(operands=operands, operators=operators):
                numbers = [self._number(side, operands) for side in operands]
                if None not in numbers:
                    pairs = zip(operators, pairwise(numbers), strict=True)
                    return all(COMPARISONS[sign](*pair) for sign, pair in pairs)
        return None

    def _number(self, side: Expression, sides: tuple[Expression, ...]) -> float | None:
        by_label = self.name in sides
        match side:
            case syntax.Name() if side == self.name:
                return self.number
            case syntax.Number(value=value, unit=None) if self.known or not by_label:
                return value
            case syntax.Call(
                function=function, arguments=[syntax.Argument(value=syntax.Name(text=name))]
            ):
                if function.text == "position" and name == self.name.text:
                    return None if by_label else self.number - self.members.start + 1
                if function.text in ("first", "last") and name == self.set_name and by_label:
                    return self.members[0 if function.text == "first" else -1]
        return None


def overrun(scope: Scope, index: Expression, own: Axis, lag: int, axis: Axis) -> str:
    """Where `index + lag` is sure to fall outside `axis`, in words; empty if nowhere."""
    if not (isinstance(index, syntax.Name) and scope.is_index(index.text)):
        return ""
    known, target = _whole_range(own), _whole_range(axis)
    if own.exact and axis.exact and own.name == axis.name:
        members = target = _LONG if known is None else known
    elif known is None or target is None or (scope.guards and not lag):
        return ""
    else:
        members = known
    guards = [guard for guard in scope.guards if index in guard.condition.walk()]
    for number in _beyond(members, lag, target):
        member = _Member(index, own.name, members, known is not None, number)
        if all(member.passes(guard.condition) is guard.holds for guard in guards):
            if member.known:
                return f"at {index.text} = {number}"
            return f"at its {'first' if lag < 0 else 'last'} member{'s' * (abs(lag) > 1)}"
    return ""


def _beyond(members: range, lag: int, target: range) -> Iterator[int]:
    """On each side of the target, the nearest and the furthest member that misses it."""
    below = range(members.start, min(members.stop, target.start - lag))
    above = range(max(members.start, target.stop - lag), members.stop)
    for side in (below, above):
        yield from (*side[:1], *side[-1:])
