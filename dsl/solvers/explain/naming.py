"""Rows, cones and columns by the user's names, and notes that list them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridlang.compiler.arrays import Domain, Positions
from gridlang.compiler.problem import Block
from gridlang.grammar.diagnostics import Diagnostic, Span

_MOST = 6


class Member(NamedTuple):
    """A row, cone or column. Only a few of a large conflict are ever put into words."""

    block: Block
    number: int

    def __str__(self) -> str:
        return self.block.domain.describe(self.block.name, self.number - self.block.start)

    @property
    def statement(self) -> tuple[Span, str]:
        return self.block.span, self.block.name

    def quantity(self, value: float) -> str:
        unit = self.block.unit
        text = f"{value / (unit.scale if unit else 1) + 0.0:.6g}"
        return text if unit is None or unit.text in ("", "1") else f"{text} {unit.text}"


def members_of(blocks: Sequence[Block], numbers: Positions) -> list[Member]:
    ordered = sorted((block for block in blocks if len(block.domain)), key=lambda b: b.start)
    owners = np.searchsorted([block.start for block in ordered], numbers, "right") - 1
    return [
        Member(ordered[at] if at >= 0 and n < ordered[at].stop else _unnamed(n), n)
        for at, n in zip(owners.tolist(), numbers.tolist(), strict=True)
    ]


def selected(blocks: Sequence[Block], numbers: Positions) -> tuple[Block, ...]:
    """The blocks of a problem that has only these ascending rows or columns."""
    kept = []
    for block in blocks:
        first, last = np.searchsorted(numbers, [block.start, block.stop]).tolist()
        if first < last:
            domain = block.domain.select(numbers[first:last] - block.start)
            kept.append(replace(block, domain=domain, start=first))
    return tuple(kept)


def _unnamed(number: int) -> Block:
    return Block("a part that the compiler added", Span(""), Domain(), number, helper=True)


def notes(
    code: str, lead: str, members: Sequence[Member], say: Callable[[Member], str]
) -> Iterator[Diagnostic]:
    """One note for each statement."""
    by_statement: dict[tuple[Span, str], list[Member]] = {}
    for member in members:
        by_statement.setdefault(member.statement, []).append(member)
    for (span, _), found in by_statement.items():
        shown = [member for member in found if not member.block.helper] or found
        listed = ", ".join(dict.fromkeys(map(say, shown[:_MOST])))
        rest = f" and {len(shown) - _MOST} more" if len(shown) > _MOST else ""
        yield Diagnostic(code, f"{lead} {listed}{rest}", span if span.file else None, "", "note")
