"""Parse trees that know their first and last token.

Lark can keep positions itself, but that was nearly half of the time of a parse.
"""

from __future__ import annotations

from collections.abc import Callable
from operator import itemgetter
from typing import Any

from lark import Lark, Token, Tree
from lark.grammar import Rule

Builder = Callable[[list[Any]], Any]


class Branch(Tree[Token]):
    """`outer` also takes in the brackets around it. A branch with no token has no place."""

    children: list[Any]
    first: Any
    last: Any
    outer: tuple[Token, Token] | None = None


def keep_places(parser: Lark, start: str) -> None:
    builders: Any = parser.parse_interactive(start=start).parser_state.parse_conf.callbacks
    for rule, build in builders.items():
        builders[rule] = itemgetter(0) if _is_idle(rule) else _placing(build)


def _is_idle(rule: Rule) -> bool:
    """An operand passes unchanged through a dozen levels of precedence."""
    if len(rule.expansion) != 1 or rule.alias or rule.options.empty_indices:
        return False
    only = rule.expansion[0]
    return rule.options.expand1 and not only.is_term and not only.name.startswith("_")


def _placing(build: Builder) -> Builder:
    def placed(parts: list[Any]) -> Branch:
        branch: Branch = build(parts)
        ends = [(p, p) if isinstance(p, Token) else p.outer for p in parts]
        if known := [each for each in ends if each]:
            outer = known[0][0], known[-1][1]
            if branch.outer is None:
                branch.first, branch.last = outer
            branch.outer = outer
        return branch

    return placed
