"""The AC power-flow equations and their Jacobian, per unit, for many points at once."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import SuperLU, splu

from gridlang.compiler.arrays import Floats, Mask, Positions
from gridlang.flow.balancing import dead_buses, names
from gridlang.grammar.diagnostics import error
from gridlang.network.elements import Complexes
from gridlang.network.grid import Grid


@dataclass(frozen=True)
class Targets:
    """What is given, as (bus, point): net injections, held voltages and shares of the imbalance."""

    p: Floats
    q: Floats
    voltage: Floats
    share: Floats

    def __len__(self) -> int:
        return self.p.shape[1]

    def _tables(self) -> list[Floats]:
        return [getattr(self, field.name) for field in fields(self)]

    def __getitem__(self, points: Any) -> Targets:
        return Targets(*(np.ascontiguousarray(table[:, points]) for table in self._tables()))

    def mean(self) -> Targets:
        return Targets(*(table.mean(axis=1, keepdims=True) for table in self._tables()))


def phasors(magnitude: Floats, angle: Floats) -> Complexes:
    result = np.empty(angle.shape, complex)
    np.multiply(magnitude, np.cos(angle), out=result.real)
    np.multiply(magnitude, np.sin(angle), out=result.imag)
    return result


def factorise(matrix: csc_array, ordering: str = "COLAMD") -> SuperLU | None:
    """None for a singular matrix."""
    try:
        # Supernodes and wide panels only cost time on matrices as sparse as a grid's.
        return splu(matrix, ordering, relax=1, panel_size=1)
    except RuntimeError:
        return None


class Equations:
    """A square system in which `regulating` generators hold their buses' voltages.

    The unknowns are the angles, the magnitudes, each island's imbalance and each held bus's
    reactive supply. The equations, in the same places, are the active and reactive balances,
    each island's reference angle and each held voltage. A bus that no generator can reach is an
    island of its own, held at 0 pu. Any other bus with a target of 0 pu is released: its
    generators are off at that point, and its equation says that they supply nothing.
    """

    def __init__(self, grid: Grid, regulating: Mask) -> None:
        self.grid, self.regulating = grid, regulating
        self.buses = count = len(grid.buses)
        self.dead = dead_buses(grid)
        reference_of = np.where(self.dead, np.arange(count), grid.slack_bus[grid.island])
        self.references, island = np.unique(reference_of, return_inverse=True)
        self.held = np.union1d(grid.gens.bus[regulating], np.flatnonzero(self.dead))
        self.sharing = np.union1d(grid.gens.bus, self.references)

        first_supply = 2 * count + len(self.references)
        self.size = first_supply + len(self.held)
        self.angles, self.magnitudes = slice(count), slice(count, 2 * count)
        self.imbalances, self.supplies = slice(2 * count, first_supply), slice(first_supply, None)
        self.imbalance_of = 2 * count + island
        self.supply_of = np.zeros(count, np.int64)
        self.supply_of[self.held] = np.arange(first_supply, self.size)

        self.two_ports = _two_ports(grid)
        self.admittance = self._bus_admittance()
        self._row = np.repeat(np.arange(count), np.diff(self.admittance.indptr))
        self._diagonal = np.flatnonzero(self._row == self.admittance.indices)
        self._pattern = self._jacobian_pattern()

    def _bus_admittance(self) -> csr_array:
        grid, own = self.grid, np.arange(self.buses)
        starts, ends = grid.branches.from_bus, grid.branches.to_bus
        buses = grid.buses
        shunts = (buses.p_shunt + buses.p_idle - 1j * buses.q_shunt) / grid.base_mva
        rows, columns = (
            np.r_[starts, starts, ends, ends, own],
            np.r_[starts, ends, starts, ends, own],
        )
        values = np.concatenate([*self.two_ports, shunts])
        return csr_array((values, (rows, columns)), shape=(self.buses, self.buses))

    def _jacobian_pattern(self) -> csc_array:
        """Holds, for each entry, its place among the values that `jacobian` computes."""
        count, row, column = self.buses, self._row, self.admittance.indices
        supplies = self.supply_of[self.held]
        blocks = (
            (row, column),
            (row, count + column),
            (count + row, column),
            (count + row, count + column),
            (self.sharing, self.imbalance_of[self.sharing]),
            (count + self.held, supplies),
            (self.imbalance_of[self.references], self.references),
            (supplies, count + self.held),
            (supplies, supplies),
        )
        rows, columns = (
            np.concatenate(part).astype(np.int32) for part in zip(*blocks, strict=True)
        )
        return csc_array((np.arange(len(rows)), (rows, columns)), shape=(self.size, self.size))

    def released(self, targets: Targets) -> Mask:
        """By held bus and point."""
        return (targets.voltage[self.held] == 0) & ~self.dead[self.held, None]

    def pin(self, state: Floats, targets: Targets) -> Floats:
        """Meet the reference angles and held voltages exactly, in place."""
        state[self.references] = self.grid.buses.angle[self.references, None]
        released, magnitudes = self.released(targets), self.buses + self.held
        state[magnitudes] = np.where(released, state[magnitudes], targets.voltage[self.held])
        state[self.supplies][released] = 0
        return state

    def mismatch(self, state: Floats, targets: Targets) -> Floats:
        """The balances' errors at a pinned state; the other equations have none."""
        voltage = phasors(state[self.magnitudes], state[self.angles])
        power = (self.admittance @ voltage).conj()
        power *= voltage
        errors = np.empty((2 * self.buses, state.shape[1]))
        np.subtract(power.real, targets.p, out=errors[self.angles])
        np.subtract(power.imag, targets.q, out=errors[self.magnitudes])
        errors[self.sharing] -= targets.share[self.sharing] * state[self.imbalance_of[self.sharing]]
        errors[self.buses + self.held] -= state[self.supplies]
        return errors

    def jacobian(
        self, magnitude: Floats, angle: Floats, share: Floats, released: Mask
    ) -> csc_array:
        """At one point, whose values are by bus; `released` is by held bus."""
        column, pattern = self.admittance.indices, self._pattern
        direction = np.exp(1j * angle)
        voltage = magnitude * direction
        drawn = direction * (self.admittance @ voltage).conj()
        by_magnitude = voltage[self._row] * (self.admittance.data * direction[column]).conj()
        by_angle = -1j * by_magnitude * magnitude[column]
        by_magnitude[self._diagonal] += drawn
        by_angle[self._diagonal] += 1j * magnitude * drawn
        values = np.concatenate(
            [
                by_angle.real,
                by_magnitude.real,
                by_angle.imag,
                by_magnitude.imag,
                -share[self.sharing],
                -np.ones(len(self.held)),
                np.ones(len(self.references)),
                ~released,
                released,
            ]
        )
        return csc_array((values[pattern.data], pattern.indices, pattern.indptr), pattern.shape)

    def end_power(self, voltage: Complexes, to_end: bool) -> Complexes:
        """Into one end of each branch, from voltages as (bus, point)."""
        near, far, own, across = self.ends(to_end)
        at_end = voltage[near]
        return at_end * (own[:, None] * at_end + across[:, None] * voltage[far]).conj()

    def ends(self, to_end: bool) -> tuple[Positions, Positions, Complexes, Complexes]:
        """Branches seen from one end: its bus, the other, and the admittances that they drive."""
        starts, ends = self.grid.branches.from_bus, self.grid.branches.to_bus
        yff, yft, ytf, ytt = self.two_ports
        return (ends, starts, ytt, ytf) if to_end else (starts, ends, yff, yft)


def _two_ports(grid: Grid) -> tuple[Complexes, ...]:
    branches = grid.branches
    shorted = (branches.r == 0) & (branches.x == 0)
    if shorted.any():
        raise error(
            "zero-impedance",
            f"{names(branches, shorted)} has no impedance, which a power flow cannot use",
            hint="give it a small one: "
            "network change Branch[l] with (x = 1e-5) for l in Branch if l.x == 0",
        )
    return branches.admittances()
