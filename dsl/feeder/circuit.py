"""A feeder's wires, compiled and solved once, with its controls frozen where they settled."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridlang.compiler.arrays import Floats, Mask, Positions, Set, show_labels
from gridlang.feeder.devices import PHASES
from gridlang.feeder.elements import Element, active_element, read_elements
from gridlang.feeder.engine import SOLVER_OPTIONS, Command, Engine, Phasors, phasors
from gridlang.grammar.diagnostics import Span, error
from gridlang.network.topology import islands

BASE_MVA = 1.0
SETTLE = (SOLVER_OPTIONS, "solve", "set controlmode=off")


@dataclass(frozen=True, eq=False)
class Circuit:
    """`commands` build it. Columns follow `names`, the engine's nodes after the ground's row 0.

    Voltages are in volts to ground; `injection` is the source's Norton current in amperes.
    """

    commands: tuple[Command, ...]
    names: tuple[str, ...]
    base_volts: Floats
    voltage: Phasors
    live: Mask
    elements: tuple[Element, ...]
    source: Element
    injection: Phasors

    @cached_property
    def row(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.names)}

    @cached_property
    def bus_of(self) -> list[str]:
        return [name.partition(".")[0] for name in self.names]

    @cached_property
    def number_of(self) -> Positions:
        return np.array([int(name.partition(".")[2]) for name in self.names])

    @cached_property
    def is_phase(self) -> Mask:
        return self.live & np.isin(self.number_of, list(PHASES))

    @cached_property
    def rows_at(self) -> dict[str, list[int]]:
        """Each live bus's phase nodes, in the order a, b, c."""
        found = defaultdict(list)
        for row in np.flatnonzero(self.is_phase).tolist():
            found[self.bus_of[row]].append(row)
        return {bus: sorted(rows, key=self.names.__getitem__) for bus, rows in found.items()}

    @cached_property
    def node_rows(self) -> Positions:
        return np.array([row for rows in self.rows_at.values() for row in rows], np.int64)

    def label(self, row: int) -> str:
        return f"{self.bus_of[row]}.{PHASES[self.number_of[row]]}"

    @cached_property
    def branches(self) -> list[Element]:
        return [e for e in self.elements if not e.is_shunt and self.is_phase[e.nodes[0]].any()]

    @cached_property
    def conductors(self) -> list[tuple[int, int]]:
        """Each one's branch, and its place in that branch's first terminal."""
        return [
            (number, place)
            for number, branch in enumerate(self.branches)
            for place in np.argsort(self.number_of[branch.nodes[0]]).tolist()
            if self.is_phase[branch.nodes[0, place]]
        ]

    @cached_property
    def conductor_rows(self) -> Positions:
        return np.array([self.branches[b].nodes[0, at] for b, at in self.conductors], np.int64)

    @cached_property
    def capacitors(self) -> list[Element]:
        found = (e for e in self.elements if e.kind == "capacitor" and e.is_shunt)
        return [element for element in found if element.buses[0] in self.rows_at]

    @cached_property
    def sets(self) -> dict[str, Set]:
        labels = {
            "Phase": PHASES.values(),
            "Bus": self.rows_at,
            "Node": map(self.label, self.node_rows.tolist()),
            "Branch": (branch.name for branch in self.branches),
            "Conductor": (
                f"{self.branches[number].name}.{PHASES[self.number_of[row]]}"
                for (number, _), row in zip(self.conductors, self.conductor_rows, strict=True)
            ),
            "Capacitor": (element.name.partition(".")[2] for element in self.capacitors),
        }
        return {name: Set(name, members) for name, members in labels.items()}

    @cached_property
    def substation(self) -> Element | None:
        """A delta transformer that takes all of the source's power, and so mixes its phases."""
        at_source = [branch for branch in self.branches if self.source.buses[0] in branch.buses]
        alone = len(at_source) == 1 and len(at_source[0].buses) == 2
        return at_source[0] if alone and any(at_source[0].is_delta) else None

    @cached_property
    def head(self) -> str:
        start = self.source.buses[0]
        return next(b for b in self.substation.buses if b != start) if self.substation else start

    @cached_property
    def ungrounded(self) -> frozenset[str]:
        """The buses fed by a winding that has neither a neutral nor an end on the ground."""
        attached = defaultdict(list)
        for branch in self.branches:
            for bus in branch.buses:
                attached[bus].append(branch)
        grounded, waiting = {self.source.buses[0]: True}, deque(self.source.buses[:1])
        while waiting:
            here = waiting.popleft()
            for branch in attached[here]:
                for end, bus in enumerate(branch.buses):
                    if bus not in grounded:
                        grounded[bus] = self._grounds(branch, end, grounded[here])
                        waiting.append(bus)
        return frozenset(bus for bus, is_grounded in grounded.items() if not is_grounded)

    def _grounds(self, branch: Element, end: int, supply_is_grounded: bool) -> bool:
        # A regulator between two phases shares one of them with its supply.
        if not branch.turns or branch.is_series or branch.is_regulator:
            return supply_is_grounded
        return not branch.is_delta[end] and not self.is_phase[branch.nodes[end]].all()

    def is_split_phase(self, bus: str) -> bool:
        """Whether its two nodes are the opposite ends of a centre-tapped winding."""
        ends = self.voltage[self.rows_at[bus]]
        return len(ends) == 2 and abs(np.angle(ends[0] * ends[1].conjugate())) > 2.8

    def partner(self, row: int) -> int:
        """The node that a voltage is read against: the next phase where there is no ground."""
        rows = self.rows_at[self.bus_of[row]]
        if self.bus_of[row] not in self.ungrounded or len(rows) < 2:
            return 0
        return rows[(rows.index(row) + 1) % len(rows)]

    def worst_voltage(self, voltage: Phasors) -> str:
        """Where a solve that failed had got to."""
        magnitude = np.abs(voltage[self.node_rows]) / self.base_volts[self.node_rows]
        if not np.isfinite(magnitude).all():
            return "its voltages are not numbers, as when a part has no impedance or no ground"
        worst = int(np.argmax(np.abs(magnitude - 1)))
        return (
            f"OpenDSS stopped with {magnitude[worst]:.2f} pu at {self.label(self.node_rows[worst])}"
        )

    def dead_nodes(self) -> list[str]:
        dead = ~self.live & np.isin(self.number_of, list(PHASES))
        return [self.label(row) for row in np.flatnonzero(dead).tolist()]


def survey(engine: Engine, commands: Sequence[Command], span: Span | None) -> Circuit:
    """What the engine holds after `commands`, which end in a solve."""
    names = ("ground.0", *(name.lower() for name in engine.Circuit.YNodeOrder()))
    voltage = np.concatenate([[0], phasors(engine.Circuit.YNodeVArray())])
    elements = read_elements(engine)
    sources = [active_element(engine) for _ in engine.Vsources]
    if not sources:
        raise error("bad-feeder", "the feeder's voltage source is disabled", span)
    source = sources[0]
    engine.Circuit.SetActiveElement(source.name)
    drawn = phasors(engine.CktElement.Currents())
    injection = source.admittance @ voltage[source.nodes.ravel()] - drawn
    live = _reached(len(names), elements, sources)
    bases = _base_volts(engine, names, live, span)
    return Circuit(tuple(commands), names, bases, voltage, live, (*elements,), source, injection)


def _reached(size: int, elements: Iterable[Element], sources: Iterable[Element]) -> Mask:
    links = np.array([link for element in elements for link in element.links()], np.int64)
    island = islands(size, *links.reshape(-1, 2).T)
    fed = np.concatenate([source.nodes[0] for source in sources])
    return np.isin(island, island[fed[fed > 0]])


def _base_volts(engine: Engine, names: Sequence[str], live: Mask, span: Span | None) -> Floats:
    bases = {"ground": 0.0}
    for number, bus in enumerate(engine.Circuit.AllBusNames()):
        engine.Circuit.SetActiveBusi(number)
        bases[bus.lower()] = engine.Bus.kVBase() * 1000
    volts = np.array([bases[name.partition(".")[0]] for name in names])
    if bare := np.flatnonzero(live & (volts == 0)).tolist():
        buses = show_labels(dict.fromkeys(names[row].partition(".")[0] for row in bare))
        hint = "end the file with `Set VoltageBases=[...]`, in kV, and `CalcVoltageBases`"
        raise error("no-voltage-base", f"bus {buses} has no base voltage", span, hint)
    return volts
