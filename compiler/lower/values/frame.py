"""The rows for which an expression is being evaluated, and each index's label in them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from gridlang.compiler.arrays import Domain, Members, Positions, show_label
from gridlang.compiler.lower.values.ragged import distinct
from gridlang.compiler.lower.values.vectors import Tuples, Value


@dataclass(eq=False)
class Frame:
    """Each axis is a vector of labels (or of numbers, from `segments`), made when first read.

    `indices` gives the axes that a name stands for: several, if it is bound to a tuple.
    `members` is the domain whose members the rows are, in order, where that is known.
    """

    size: int = 1
    axes: list[Value | Callable[[], Value]] = field(default_factory=list)
    indices: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    members: Domain | None = None

    @staticmethod
    def over(domain: Domain, indices: Mapping[str, tuple[int, ...]] | None = None) -> Frame:
        axes = [lambda k=k: domain.axis(k) for k in range(len(domain.sets))]
        return Frame(len(domain), list(axes), indices or {}, domain)

    def axis(self, number: int) -> Value:
        found = self.axes[number]
        if callable(found):
            found = self.axes[number] = found()
        return found

    def all_axes(self) -> list[Value]:
        return [self.axis(number) for number in range(len(self.axes))]

    def index(self, name: str) -> Value:
        parts = tuple(self.axis(number) for number in self.indices[name])
        return parts[0] if len(parts) == 1 else Tuples(parts)

    def runs_through(self, domain: Domain, names: Sequence[str]) -> bool:
        """Whether these indices pick each member of the domain once, and in its own order."""
        in_order = [self.indices.get(name) for name in names] == [(k,) for k in range(len(names))]
        own = self.members
        if not (in_order and own is not None and len(names) == len(own.sets)):
            return False
        return own.keys is None and domain.is_product_of(own.sets)

    def __getitem__(self, rows: Positions) -> Frame:
        axes = [lambda k=k: self.axis(k)[rows] for k in range(len(self.axes))]
        return Frame(len(rows), list(axes), self.indices)

    def with_axes(self, names: Sequence[str], axes: Sequence[Value]) -> Frame:
        """More axes, under one name each or all under one."""
        numbers = range(len(self.axes), len(self.axes) + len(axes))
        if len(names) == 1:
            added = {names[0]: tuple(numbers)}
        else:
            added = {name: (number,) for name, number in zip(names, numbers, strict=False)}
        return Frame(self.size, [*self.axes, *axes], {**self.indices, **added})

    def narrowed(self, names: Collection[str]) -> tuple[Frame, Positions | None]:
        """The distinct rows of these indices alone, and which of them each row here is.

        None stands for "the same rows".
        """
        kept = {name: axes for name, axes in self.indices.items() if name in names}
        numbers = sorted({number for axes in kept.values() for number in axes})
        if len(numbers) == len(self.axes):
            return self, None
        if not numbers:
            return Frame(), np.zeros(self.size, np.int64)
        axes = [self.axis(number) for number in numbers]
        if not all(isinstance(axis, Members) for axis in axes):
            return self, None
        product = Domain(tuple(axis.set for axis in axes))
        bound = np.prod(product.shape, dtype=float)
        if bound > 2**62:
            return self, None
        rows, which = distinct(product.key([axis.positions for axis in axes]), int(bound))
        indices = {name: tuple(map(numbers.index, own)) for name, own in kept.items()}
        return Frame(len(rows), [axis[rows] for axis in axes], indices), which

    def domain(self) -> Domain:
        """The rows as members, in their own order, to name and date a helper block by."""
        axes = [axis for axis in self.all_axes() if isinstance(axis, Members)]
        product = Domain(tuple(axis.set for axis in axes))
        keys = product.key([axis.positions for axis in axes])
        return Domain(product.sets, np.broadcast_to(keys, self.size))

    def describe(self, row: int) -> str:
        """`g = G30, t = 5`."""

        def show(number: int) -> str:
            axis = self.axis(number)
            if isinstance(axis, Members):
                return show_label(axis.set.labels[axis.positions[row]])
            return f"{axis[row]:g}"

        def show_all(axes: tuple[int, ...]) -> str:
            return show(axes[0]) if len(axes) == 1 else f"({', '.join(map(show, axes))})"

        return ", ".join(f"{name} = {show_all(axes)}" for name, axes in self.indices.items())

    def where(self, row: int) -> str:
        return f" (at {self.describe(row)})" if self.indices and self.size else ""
