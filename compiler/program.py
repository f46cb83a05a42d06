"""A checked program: all that is known about a model before any data is read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from gridlang.compiler.signatures import Vocabulary
from gridlang.compiler.units import Unit
from gridlang.grammar.diagnostics import Diagnostic, Span
from gridlang.grammar.syntax import Statement


@dataclass(frozen=True)
class Input:
    """A `param` or `set` that data can be given for, by name.

    `sets` are the names of a parameter's sets as declared, a set of tuples giving one for each
    part. `within` is the set that a parameter's values, or a set's members, must come from.
    """

    name: str
    span: Span
    is_set: bool
    sets: tuple[str, ...]
    unit: Unit
    within: str | None
    has_default: bool
    holds: Literal["number", "truth", "text"] = "number"


@dataclass(frozen=True)
class Symbol:
    """A declared name, for editors: `summary` reads like `var p[Gen, Hour]: MW`."""

    name: str
    span: Span
    summary: str
    doc: str
    members: tuple[str, ...] = ()


@dataclass(frozen=True)
class CheckedProgram:
    """`statements` have each `import` replaced by that file's declarations.

    `units` is keyed by the span of a node. It has the unit to show for every declaration (for a
    constraint, that of its sides), report item, `expect` and part of a message.
    `uses` leads from the span of each name in the text to what it means.
    """

    statements: tuple[Statement, ...]
    diagnostics: tuple[Diagnostic, ...]
    vocabulary: Vocabulary
    inputs: tuple[Input, ...]
    units: Mapping[Span, Unit]
    symbols: tuple[Symbol, ...]
    uses: Mapping[Span, Symbol]

    @property
    def errors(self) -> tuple[Diagnostic, ...]:
        return tuple(d for d in self.diagnostics if d.severity == "error")
