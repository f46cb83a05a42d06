"""A power flow's outputs, all worked out from its node voltages."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import block_diag, csr_array

from gridlang.compiler.arrays import Floats, Positions
from gridlang.feeder.circuit import Circuit
from gridlang.feeder.devices import PHASES
from gridlang.feeder.elements import Element
from gridlang.feeder.engine import Phasors


def _summing(groups: Positions, size: int) -> csr_array:
    """Adds up the rows of each group; a row in group -1 counts for none."""
    rows = np.flatnonzero(groups >= 0)
    return csr_array((np.ones(len(rows)), (groups[rows], rows)), shape=(size, len(groups)))


class _Terminals:
    """Every conductor of every terminal of some elements, one after another."""

    def __init__(self, elements: Sequence[Element], size: int) -> None:
        nodes = [element.nodes.ravel() for element in elements]
        self.rows = np.concatenate([np.zeros(0, np.int64), *nodes])
        self.owner = np.repeat(np.arange(len(nodes)), [len(own) for own in nodes])
        blocks = block_diag([np.zeros((0, 0)), *(element.admittance for element in elements)])
        self.admittance = csr_array(blocks @ _summing(self.rows, size).T)

    def drawn(self, voltage: Phasors) -> Phasors:
        return np.asarray(voltage[self.rows] * (self.admittance @ voltage).conj())


class Meters:
    """Voltages come in as volts, (node, point); readings go out in base units, (element, point)."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit, size = circuit, len(circuit.names)
        self.branches = _Terminals(circuit.branches, size)
        self.source = _Terminals([circuit.source], size)
        self.substation = _Terminals([circuit.substation] if circuit.substation else [], size)
        starts = np.searchsorted(self.branches.owner, np.arange(len(circuit.branches)))
        sending = np.array([starts[number] + place for number, place in circuit.conductors], int)
        self.to_current = self.branches.admittance[sending]
        self.partners = np.array([circuit.partner(row) for row in circuit.node_rows.tolist()])

    def read(self, name: str, voltage: Phasors) -> Floats:
        match name:
            case "voltage":
                rows = self.circuit.node_rows
                base = self.circuit.base_volts[rows] * np.where(self.partners, np.sqrt(3), 1)
                return np.abs(voltage[rows] - voltage[self.partners]) / base[:, None]
            case "angle":
                return np.angle(voltage[self.circuit.node_rows] - voltage[self.partners])
            case "current":
                return np.asarray(np.abs(self.to_current @ voltage)) / 1e3
            case "current_re" | "current_im":
                current: Phasors = self.to_current @ voltage
                return (current.real if name == "current_re" else current.imag) / 1e3
        power = self._power(name.partition("_")[0], voltage)
        return (power.imag if name.endswith("_q") else power.real) / 1e6

    def _power(self, place: str, voltage: Phasors) -> Phasors:
        circuit = self.circuit
        if place == "flow":
            return voltage[circuit.conductor_rows] * (self.to_current @ voltage).conj()
        if place == "loss":
            by_branch = _summing(self.branches.owner, len(circuit.branches))
            return np.asarray(by_branch @ self.branches.drawn(voltage))
        if place == "head" and circuit.substation:
            return self._by_phase(self.substation, circuit.head, -self.substation.drawn(voltage))
        driven = voltage[self.source.rows] * circuit.injection.conj()[:, None]
        given = driven - self.source.drawn(voltage)
        return self._by_phase(self.source, circuit.source.buses[0], given)

    def _by_phase(self, terminals: _Terminals, bus: str, power: Phasors) -> Phasors:
        there = np.isin(terminals.rows, self.circuit.rows_at[bus])
        phase = np.where(there, self.circuit.number_of[terminals.rows] - 1, -1)
        return np.asarray(_summing(phase, len(PHASES)) @ power)
