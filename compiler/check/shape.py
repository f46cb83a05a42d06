"""How an expression depends on the variables, as far as the text tells."""

from __future__ import annotations

from typing import Literal, NamedTuple

from gridlang.grammar.diagnostics import Span


class Unknown(NamedTuple):
    """A declared variable, and on which sides it has a bound."""

    name: str
    span: Span
    kind: str
    has_lower: bool
    has_upper: bool
    takes_both_signs: bool

    def is_bounded(self, direction: int) -> bool:
        return self.has_upper if direction > 0 else self.has_lower


class Term(NamedTuple):
    """The expression rises (1) or falls (-1) with the variable, or may do either (0).

    The direction is not `certain` if it takes data of unknown sign to be positive.
    """

    variable: Unknown
    direction: int
    certain: bool = True


class Bend(NamedTuple):
    """A part that is not linear, with the sign that it enters with; 0 if the data decides.

    A convex `kink` (abs, max), a `norm` and a `square` start at 1, and min at -1.
    """

    kind: Literal["kink", "norm", "square", "product"]
    span: Span
    direction: int


class Shape(NamedTuple):
    """`summed` names the sets over the whole of which variables have been added up."""

    degree: int = 0
    terms: frozenset[Term] = frozenset()
    bends: frozenset[Bend] = frozenset()
    summed: frozenset[str] = frozenset()

    @property
    def variables(self) -> frozenset[Unknown]:
        return frozenset(term.variable for term in self.terms)

    def plus(self, other: Shape) -> Shape:
        if not (self.degree and other.degree):
            return self if self.degree else other
        return Shape(
            max(self.degree, other.degree),
            self.terms | other.terms,
            self.bends | other.bends,
            self.summed | other.summed,
        )

    def scaled(self, sign: int | None) -> Shape:
        """Multiplied by data that is never negative (1), never positive (-1), zero or unknown."""
        if sign == 1 or not self.degree:
            return self
        return self._replace(
            terms=frozenset(
                Term(t.variable, t.direction * (sign or 1), t.certain and sign == -1)
                for t in self.terms
            ),
            bends=frozenset(
                b._replace(direction=b.direction * (sign or 0)) for b in self.bends if sign != 0
            ),
        )

    def undirected(self) -> Shape:
        return self._replace(
            terms=frozenset(Term(variable, 0) for variable in self.variables),
            bends=frozenset(bend._replace(direction=0) for bend in self.bends),
        )

    def bent(self, bend: Bend, degree: int = 1) -> Shape:
        if not self.degree:
            return self
        return self._replace(degree=max(degree, self.degree), bends=self.bends | {bend})

    def optional(self) -> Shape:
        """In a branch that the data may never take, so that no bend of it is certain."""
        undecided = (
            bend._replace(kind="square", direction=0) if bend.kind in QUADRATIC else bend
            for bend in self.bends
        )
        return self._replace(bends=frozenset(undecided))


QUADRATIC = ("square", "product")
DATA = Shape()
