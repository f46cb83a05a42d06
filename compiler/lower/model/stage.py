"""One use of a model: what it declares, the matrices while they are built, the numbers after."""

from __future__ import annotations

from dataclasses import dataclass, field

from gridlang.compiler.arrays import Domain, Floats, Positions
from gridlang.compiler.lower.model.builder import Builder, RowRange
from gridlang.compiler.lower.outcomes import NoSolution
from gridlang.compiler.lower.scope import Cell, Scope
from gridlang.compiler.problem import Answer, Block
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import error


@dataclass(frozen=True, eq=False)
class ConstraintName:
    """What a constraint's name stands for, in `dual` and `slack`."""

    node: syntax.Constraint
    scope: Scope


@dataclass(frozen=True, eq=False)
class DualSource:
    """Rows whose duals, times `sign`, add to the given members of a constraint.

    With `widens`, the right-hand side moves a row's two limits apart, as in `abs(x) <= c`.
    """

    rows: RowRange
    members: Positions
    sign: float = 1.0
    widens: bool = False


@dataclass(eq=False)
class Lowered:
    """`sources` is None for a constraint that is not a set of linear rows."""

    domain: Domain
    sources: list[DualSource] | None = field(default_factory=list)


@dataclass(eq=False)
class Stage:
    variables: dict[str, Cell] = field(default_factory=dict)
    constraints: dict[str, Cell] = field(default_factory=dict)
    objectives: dict[str, Cell] = field(default_factory=dict)
    included: dict[object, dict[str, Cell]] = field(default_factory=dict)
    symbolic_cells: list[Cell] = field(default_factory=list)
    columns: dict[str, Block] = field(default_factory=dict)
    lowered: dict[str, Lowered] = field(default_factory=dict)
    unfinished: Builder | None = field(default_factory=Builder)
    answer: Answer | None = None
    failure: NoSolution | None = None
    ordinary_rows: int = 0
    maximizes: bool = False

    @property
    def building(self) -> bool:
        return self.unfinished is not None

    @property
    def builder(self) -> Builder:
        assert self.unfinished is not None
        return self.unfinished

    def enlist(self, cell: Cell) -> None:
        kinds = {
            syntax.Variable: self.variables,
            syntax.Constraint: self.constraints,
            syntax.Objective: self.objectives,
        }
        if (listing := kinds.get(type(cell.node))) is not None:
            listing[cell.node.name.text] = cell

    def settle(self, answer: Answer, failure: NoSolution | None) -> None:
        """From here on, variables and all that is made of them are numbers."""
        self.unfinished, self.answer, self.failure = None, answer, failure
        for cell in self.symbolic_cells:
            cell.forget()

    def solution(self) -> Floats:
        if self.failure:
            raise self.failure
        if self.answer is None or self.answer.x is None:
            raise error("variable-in-data", "this is known only after the solve")
        return self.answer.x
