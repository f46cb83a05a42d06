"""A balanced network, as the compiler and the power flow see it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gridlang.compiler.arrays import Array, Floats, Label, Positions
from gridlang.grammar.diagnostics import Diagnostic
from gridlang.network import attributes, edits, topology
from gridlang.network.elements import Branches, Buses, Elements, Gens


@dataclass(frozen=True, eq=False)
class Grid:
    """The elements in service. Columns are shared between edited copies: never write to them.

    `retired` holds, by set, the labels of elements that are out of service, which no new element
    may take. `warnings` are what the reader wants the user to know.
    """

    name: str
    base_mva: float
    buses: Buses
    gens: Gens
    branches: Branches
    retired: Mapping[str, frozenset[Label]] = field(default_factory=dict)
    warnings: tuple[Diagnostic, ...] = ()

    def elements(self, collection: str) -> Elements:
        return {"Bus": self.buses, "Gen": self.gens, "Branch": self.branches}[collection]

    @cached_property
    def island(self) -> Positions:
        """Each bus's island, from 0."""
        return topology.islands(len(self.buses), self.branches.from_bus, self.branches.to_bus)

    @cached_property
    def slack_gen(self) -> Positions:
        """Each island's slack unit, -1 where it has no unit.

        With none marked it is the largest of those that hold their voltage. The slack holds its
        voltage whatever `holds_voltage` says.
        """
        gens = self.gens
        best_first = np.lexsort((-gens.p_max, ~gens.holds_voltage, -gens.slack_rank))
        served, first = np.unique(self.island[gens.bus[best_first]], return_index=True)
        chosen = np.full(self.island.max(initial=-1) + 1, -1)
        chosen[served] = best_first[first]
        return chosen

    @cached_property
    def slack_bus(self) -> Positions:
        """Each island's angle reference: its slack unit's bus, else its first bus."""
        chosen = np.unique(self.island, return_index=True)[1]
        served = self.slack_gen >= 0
        chosen[served] = self.gens.bus[self.slack_gen[served]]
        return chosen

    @cached_property
    def susceptance(self) -> Floats:
        """In MW/rad; infinite for a branch without reactance."""
        with np.errstate(divide="ignore"):
            return self.base_mva / (self.branches.x * self.branches.tap)

    @cached_property
    def forest(self) -> topology.Forest:
        ends = self.branches.from_bus, self.branches.to_bus
        return topology.Forest(len(self.buses), *ends, self.slack_bus)

    def value(self, name: str) -> Any:
        return attributes.value(self, name)

    def attribute(self, collection: str, name: str) -> Array:
        return attributes.attribute(self, collection, name)

    def edited(
        self,
        action: str,
        collection: str,
        labels: Sequence[Label] | None,
        attributes: Mapping[str, Sequence[Any]],
    ) -> Grid:
        return edits.edited(self, action, collection, labels, attributes)
