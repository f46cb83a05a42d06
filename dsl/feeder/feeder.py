"""An OpenDSS feeder, as the compiler and the power flow see it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gridlang.compiler.arrays import Array, Label, Set
from gridlang.feeder import attributes, edits
from gridlang.feeder.circuit import Circuit
from gridlang.feeder.devices import PHASES, Device
from gridlang.feeder.tree import Tree
from gridlang.grammar.diagnostics import Diagnostic


@dataclass(frozen=True, eq=False)
class Feeder:
    """It holds the commands that build it, and so needs neither the disk nor a live engine.

    `retired` names the file's loads and generators that were removed or lost their supply.
    """

    name: str
    circuit: Circuit
    loads: tuple[Device, ...]
    gens: tuple[Device, ...]
    retired: tuple[str, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()

    def devices(self, collection: str) -> tuple[Device, ...]:
        return self.loads if collection == "Load" else self.gens

    def wye_shares(self, device: Device) -> dict[str, complex]:
        """The part of its complex power at each node, by label."""
        shares = device.wye_shares(self.circuit.is_split_phase(device.bus))
        nodes = {f"{device.bus}.{PHASES[number]}": share for number, share in shares.items()}
        live = self.circuit.sets["Node"].position
        return {node: share for node, share in nodes.items() if node in live}

    @cached_property
    def load_phases(self) -> list[tuple[Device, str, complex]]:
        """Each load's wye equivalent: its power at each node."""
        return [
            (load, node, share * complex(load.p, load.q))
            for load in self.loads
            for node, share in self.wye_shares(load).items()
        ]

    @cached_property
    def sets(self) -> dict[str, Set]:
        labels = {
            "Load": (load.label for load in self.loads),
            "LoadPhase": (f"{load.label}.{node[-1]}" for load, node, _ in self.load_phases),
            "Gen": (gen.label for gen in self.gens),
        }
        return self.circuit.sets | {name: Set(name, members) for name, members in labels.items()}

    @cached_property
    def tree(self) -> Tree:
        return Tree(self.circuit)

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
    ) -> Feeder:
        return edits.edited(self, action, collection, labels, attributes)
