"""The vocabulary's sets, values and attributes, read from a feeder."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Floats, Members, Positions, Set
from gridlang.feeder.circuit import BASE_MVA
from gridlang.feeder.devices import ANGLES, PHASES
from gridlang.feeder.elements import Element
from gridlang.feeder.signatures import VOCABULARY
from gridlang.grammar.diagnostics import GridError, error

if TYPE_CHECKING:
    from gridlang.feeder.feeder import Feeder


def value(feeder: Feeder, name: str) -> Any:
    if name in feeder.sets:
        return feeder.sets[name]
    if name == "base_mva":
        return BASE_MVA
    matrix = feeder.tree.shunt if name.startswith("shunt") else feeder.tree.series
    if name == "Coupled":
        return matrix.pairs
    is_real = name in ("resistance", "shunt_g")
    return Array(matrix.pairs, (matrix.values.real if is_real else matrix.values.imag).copy())


def attribute(feeder: Feeder, collection: str, name: str) -> Array:
    field, members = VOCABULARY.sets[collection][name], feeder.sets[collection]
    values = _READERS[collection](feeder, name)
    if field.kind != "label":
        return Array(Domain((members,)), np.array(values, bool if field.kind == "truth" else float))
    target = feeder.sets[field.of]
    positions = values if isinstance(values, np.ndarray) else target.find(values)
    found, absent = Members(target, np.maximum(positions, 0)), positions < 0
    if not absent.any():
        return Array(Domain((members,)), found)
    return Array(Domain((members,)), found, absent, partial(_absent, members, name))


def _absent(members: Set, name: str, number: int) -> GridError:
    message = f"{members.labels[number]} has no `{name}`"
    if members.name == "Node":
        hint = "read it only for nodes with `n.on_tree and not n.bus.is_head`"
        return error("missing-value", f"{message}: it is at the head or off the tree", hint=hint)
    return error("missing-value", f"{message} that is live")


def _totals(members: Set, parts: Iterable[tuple[str, complex]], name: str) -> Floats:
    """The active or reactive powers at each member, by the first letter of `name`."""
    totals = np.zeros(len(members), complex)
    for label, power in parts:
        totals[members.position[label]] += power
    return totals.real if name.startswith("p") else totals.imag


def _bus(feeder: Feeder, name: str) -> Any:
    circuit = feeder.circuit
    buses = circuit.rows_at
    match name:
        case "kv":
            return [circuit.base_volts[rows[0]] * np.sqrt(3) / 1000 for rows in buses.values()]
        case "is_source":
            return [bus == circuit.source.buses[0] for bus in buses]
        case "is_head":
            return [bus == circuit.head for bus in buses]
        case "is_grounded":
            return [bus not in circuit.ungrounded for bus in buses]
    loads = ((load.bus, complex(load.p, load.q)) for load in feeder.loads)
    return _totals(feeder.sets["Bus"], loads, name)


def _phases(feeder: Feeder, rows: Positions) -> list[str]:
    return [PHASES[number] for number in feeder.circuit.number_of[rows].tolist()]


def _node(feeder: Feeder, name: str) -> Any:
    circuit, rows = feeder.circuit, feeder.circuit.node_rows
    match name:
        case "bus":
            return [circuit.bus_of[row] for row in rows]
        case "phase":
            return _phases(feeder, rows)
        case "angle":
            return [ANGLES[number] for number in circuit.number_of[rows].tolist()]
        case "p_gen" | "q_gen":
            parts = (
                (node, share * complex(gen.p, gen.q))
                for gen in feeder.gens
                for node, share in feeder.wye_shares(gen).items()
            )
            return _totals(feeder.sets["Node"], parts, name)
    return getattr(feeder.tree, name)


def _branch(feeder: Feeder, name: str) -> Any:
    branches = feeder.circuit.branches
    match name:
        case "from_bus" | "to_bus":
            return [branch.buses[name == "to_bus"] for branch in branches]
        case "is_line":
            return [branch.kind == "line" for branch in branches]
    return [getattr(branch, name) for branch in branches]


def _conductor(feeder: Feeder, name: str) -> Any:
    circuit, rows = feeder.circuit, feeder.circuit.conductor_rows
    match name:
        case "branch":
            return np.array([number for number, _ in circuit.conductors], np.int64)
        case "node":
            return [circuit.label(row) for row in rows]
        case "phase":
            return _phases(feeder, rows)
        case "rating":
            return [circuit.branches[number].rating for number, _ in circuit.conductors]
        case "base_current":
            return BASE_MVA * 1000 / circuit.base_volts[rows]
    return feeder.tree.ratio


def _load_phase(feeder: Feeder, name: str) -> Any:
    return [
        {"load": load.label, "node": node, "p": power.real, "q": power.imag}[name]
        for load, node, power in feeder.load_phases
    ]


def _capacitor(feeder: Feeder, name: str) -> Any:
    def output(capacitor: Element) -> float:
        circuit, rows = feeder.circuit, capacitor.nodes.ravel()
        angles = [ANGLES.get(number, 0) for number in circuit.number_of[rows].tolist()]
        nominal = circuit.is_phase[rows] * circuit.base_volts[rows] * np.exp(1j * np.array(angles))
        return float((nominal.conj() @ capacitor.admittance @ nominal).imag) / 1e6

    return [c.buses[0] if name == "bus" else output(c) for c in feeder.circuit.capacitors]


_READERS = {
    "Bus": _bus,
    "Node": _node,
    "Branch": _branch,
    "Conductor": _conductor,
    "Load": lambda feeder, name: [getattr(load, name) for load in feeder.loads],
    "LoadPhase": _load_phase,
    "Gen": lambda feeder, name: [getattr(gen, name) for gen in feeder.gens],
    "Capacitor": _capacitor,
}
