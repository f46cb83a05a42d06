"""The feeder as impedance matrices in pu, for models that write its equations themselves."""

from __future__ import annotations

from collections import defaultdict, deque
from dataclasses import dataclass

import numpy as np

from gridlang.compiler.arrays import Domain, Floats, Mask, Positions, Set
from gridlang.feeder.circuit import BASE_MVA, Circuit
from gridlang.feeder.elements import Element
from gridlang.feeder.engine import Phasors

_BASE_VA = BASE_MVA * 1e6

Entries = dict[tuple[int, int], complex]


@dataclass(frozen=True, eq=False)
class Matrix:
    pairs: Domain
    values: Phasors

    @staticmethod
    def of(members: Set, entries: Entries) -> Matrix:
        pairs = sorted(entries)
        keys = np.array([i * len(members) + j for i, j in pairs], np.int64)
        values = np.array([entries[pair] for pair in pairs], complex)
        return Matrix(Domain((members, members), keys), values)


class Tree:
    """Along a conductor, downstream voltage = `ratio` * upstream voltage - `series` @ current.

    `feed` and `upstream` are positions in Conductor and Node: -1 at the head and off the tree.
    """

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._node = {row: at for at, row in enumerate(circuit.node_rows.tolist())}
        self._depth = self._bus_depths()
        self._series: Entries = {}
        self._shunt: Entries = {
            (self._node[i], self._node[j]): 0j
            for rows in circuit.rows_at.values()
            for i in rows
            for j in rows
        }
        self._feeds: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self.ratio: Floats = np.ones(len(circuit.conductors))
        self._add_elements()
        self.series = Matrix.of(circuit.sets["Conductor"], self._series)
        self.shunt = Matrix.of(circuit.sets["Node"], self._shunt)
        self.on_tree, self.feed, self.upstream = self._hang()

    def _bus_depths(self) -> dict[str, int]:
        circuit = self._circuit
        neighbours: dict[str, list[str]] = defaultdict(list)
        for branch in circuit.branches:
            if any(branch.links()):
                for bus in branch.buses:
                    neighbours[bus] += branch.buses
        depth, waiting = {circuit.source.buses[0]: 0}, deque(circuit.source.buses[:1])
        while waiting:
            here = waiting.popleft()
            for bus in neighbours[here]:
                if bus not in depth:
                    depth[bus] = depth[here] + 1
                    waiting.append(bus)
        return depth

    def _add_elements(self) -> None:
        circuit = self._circuit
        places: dict[int, dict[int, int]] = defaultdict(dict)
        between = defaultdict(list)
        for conductor, (number, place) in enumerate(circuit.conductors):
            places[number][place] = conductor
            between[frozenset(circuit.branches[number].buses)].append(conductor)
        self._series = {(k, m): 0j for group in between.values() for k in group for m in group}
        for number, branch in enumerate(circuit.branches):
            self._add_branch(branch, places[number])
        for element in circuit.elements:
            if element.is_shunt:
                rows = element.nodes.ravel()
                self._add_shunt(rows, self._per_unit(element.admittance, rows, rows))

    def _per_unit(self, siemens: Phasors, rows: Positions, columns: Positions) -> Phasors:
        volts = self._circuit.base_volts
        return siemens * np.outer(volts[rows], volts[columns]) / _BASE_VA

    def _add_branch(self, branch: Element, conductors: dict[int, int]) -> None:
        places, own = list(conductors), list(conductors.values())

        def block(row: int, column: int) -> Phasors:
            siemens = branch.block(row, column)[np.ix_(places, places)]
            return self._per_unit(siemens, branch.nodes[row, places], branch.nodes[column, places])

        linked = {row for link in branch.links() for row in link}
        if not linked:
            return
        if not branch.is_series:
            # Seen from its first terminal with the others shorted, which serves for its losses.
            self._add_series(own, np.linalg.pinv(block(0, 0), rcond=1e-5).tolist())
            return
        up, down = sorted((0, 1), key=lambda end: self._depth.get(branch.buses[end], 0))
        ratio = self._ratio(branch, places[0], up, down)
        admittance = -block(down, up) / ratio
        self.ratio[own] = ratio
        self._add_series(own, np.linalg.pinv(admittance).tolist())
        self._add_shunt(branch.nodes[up, places], block(up, up) - ratio**2 * admittance)
        self._add_shunt(branch.nodes[down, places], block(down, down) - admittance)
        for place, conductor in conductors.items():
            start, end = branch.nodes[[up, down], place].tolist()
            keeps_phase = self._circuit.number_of[start] == self._circuit.number_of[end]
            if keeps_phase and start in linked and start in self._node and end in self._node:
                self._feeds[self._node[end]].append((conductor, self._node[start]))

    def _ratio(self, branch: Element, place: int, up: int, down: int) -> float:
        volts, turns = self._circuit.base_volts[branch.nodes[:, place]], branch.turns or (1, 1)
        return float(turns[down] / turns[up] * volts[up] / (volts[down] or volts[up]))

    def _add_series(self, conductors: list[int], impedance: list[list[complex]]) -> None:
        for k, row in zip(conductors, impedance, strict=True):
            self._series.update({(k, m): z for m, z in zip(conductors, row, strict=True)})

    def _add_shunt(self, rows: Positions, admittance: Phasors) -> None:
        nodes = [self._node.get(row, -1) for row in rows.tolist()]
        for i, values in zip(nodes, admittance.tolist(), strict=True):
            for j, value in zip(nodes, values, strict=True):
                if (i, j) in self._shunt:
                    self._shunt[i, j] += value

    def _hang(self) -> tuple[Mask, Positions, Positions]:
        circuit, size = self._circuit, len(self._node)
        on_tree, feed, upstream = np.zeros(size, bool), np.full(size, -1), np.full(size, -1)
        for bus in sorted(self._depth.keys() & circuit.rows_at, key=self._depth.__getitem__):
            nodes = [self._node[row] for row in circuit.rows_at[bus]]
            if bus in circuit.ungrounded or bus == circuit.head:
                on_tree[nodes] = bus not in circuit.ungrounded
                continue
            supplies = [supply for node in nodes for supply in self._feeds[node]]
            parents = {circuit.bus_of[circuit.node_rows[start]] for _, start in supplies}
            radial = len(parents) == 1 and all(len(self._feeds[node]) == 1 for node in nodes)
            if radial and all(on_tree[start] for _, start in supplies):
                on_tree[nodes] = True
                feed[nodes], upstream[nodes] = zip(*supplies, strict=True)
        return on_tree, feed, upstream
