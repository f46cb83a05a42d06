"""Arguments over a network's elements and any further sets, lined up as (element, point)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridlang import limits
from gridlang.compiler.arrays import Array, Domain, Floats, Positions, Set, show_label, show_labels
from gridlang.grammar.diagnostics import error

Axis = tuple[str, int]


def _axes(sets: Sequence[Set]) -> list[Axis]:
    """Sets drawn from the same one are the same axis, unless one argument has both."""
    seen: Counter[str] = Counter()
    axes = []
    for along in sets:
        axes.append((along.origin, seen[along.origin]))
        seen[along.origin] += 1
    return axes


def further_sets(argument: Any) -> tuple[Set, ...]:
    return argument.sets[1:] if isinstance(argument, Array) else ()


@dataclass(frozen=True, eq=False)
class Batch:
    """The operating points of a call: every combination of its arguments' further sets."""

    sets: tuple[Set, ...] = ()

    @staticmethod
    def joining(parts: Iterable[tuple[str, Sequence[Set]]]) -> Batch:
        found: dict[Axis, tuple[str, Set]] = {}
        for name, sets in parts:
            for axis, along in zip(_axes(sets), sets, strict=True):
                first_name, first = found.setdefault(axis, (name, along))
                if odd := first.position.keys() ^ along.position.keys():
                    labels = [label for label in first.labels + along.labels if label in odd]
                    raise error(
                        "set-mismatch",
                        f"`{first_name}` is over {first.name} and `{name}` over {along.name}, "
                        f"and only one of them has {show_labels(labels)}",
                        hint="give both over the same members",
                    )
        return Batch(tuple(along for _, along in found.values()))

    def __len__(self) -> int:
        return len(Domain(self.sets))

    def name(self, point: int) -> str:
        """`Hour 7, Scenario dry`."""
        labels = zip(self.sets, Domain(self.sets).member(point), strict=True)
        return ", ".join(f"{along.name} {show_label(label)}" for along, label in labels)

    def suffix(self, point: int) -> str:
        return f" for {self.name(point)}" if self.sets else ""

    def points_in(self, sets: Sequence[Set]) -> Positions:
        """Where each point lies in the product of some of the batch's sets."""
        whole, own = Domain(self.sets), _axes(self.sets)
        axes = zip(_axes(sets), sets, strict=True)
        positions = [whole.axis(own.index(axis)).within(along) for axis, along in axes]
        return np.broadcast_to(Domain(tuple(sets)).key(positions), len(self))

    def table(self, name: str, argument: Any, elements: Set) -> Floats:
        """NaN where nothing is given, and one column for an argument that is the same all over."""
        if argument is None:
            return np.full((len(elements), 1), np.nan)
        if not isinstance(argument, Array):
            argument = Array.dense((elements,), np.array(float(argument)))
        further = further_sets(argument)
        block = argument.grid((elements, *further), f"`{name}`")
        _require_finite(name, argument)
        block = block.reshape(len(elements), len(Domain(further)))
        if not further:
            return block
        limits.check("model_size", len(elements) * len(self))
        points = self.points_in(further)
        return block if np.array_equal(points, np.arange(block.shape[1])) else block[:, points]

    def stretch(self, table: NDArray[Any]) -> NDArray[Any]:
        return np.broadcast_to(table, (len(table), len(self)))


def filled(table: Floats, default: Floats | float) -> Floats:
    absent = np.isnan(table)
    return np.where(absent, np.reshape(default, (-1, 1)), table) if absent.any() else table


def _require_finite(name: str, argument: Array) -> None:
    values = argument.values
    if isinstance(values, np.ndarray) and not np.isfinite(values).all():
        number = int(np.argmin(np.isfinite(values)))
        member = argument.domain.describe(name, number)
        raise error("not-finite", f"{member} is {values[number]}", hint="give it a finite value")
