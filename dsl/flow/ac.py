"""`ac(base)`: the response that the power-flow Jacobian gives at each point of `base`."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from gridlang.compiler.arrays import Floats, Mask, Positions, Set
from gridlang.flow import balancing
from gridlang.flow.equations import Equations
from gridlang.flow.jacobians import Jacobians
from gridlang.flow.powerflow import Flow
from gridlang.flow.response import Around, Driven, Linear, NetworkResponse
from gridlang.flow.signatures import INPUTS, OUTPUTS
from gridlang.grammar.diagnostics import error
from gridlang.network.grid import Grid

Term = tuple[Positions, Any]


def ac(arguments: Mapping[str, Any]) -> AcResponse:
    base: Flow = arguments["base"]
    around = Around.flow(base, arguments.get("share"), INPUTS, OUTPUTS)
    shares = balancing.shares(around.grid, around.batch, arguments.get("share"))
    running = base.running
    if running.shape[1] > 1:
        running = running[:, around.batch.points_in(base.batch.sets)]
    return AcResponse(around, base.equations.regulating, running, shares)


class AcResponse(NetworkResponse):
    def __init__(self, around: Around, regulating: Mask, running: Mask, shares: Floats) -> None:
        super().__init__(around)
        self.regulating, self.running, self.shares = regulating, running, shares

    def linearise(self, driven: Driven) -> Linear:
        """Once `q` is driven, only the slacks and the units named in `voltage` hold a voltage."""
        grid = self.around.grid
        slack = balancing.slack_units(grid)
        steering = _named(grid, driven, "voltage") & (grid.gens.holds_voltage | slack)
        if "q" in driven:
            both = steering & _named(grid, driven, "q") & ~slack
            if both.any():
                raise error(
                    "driven-twice",
                    f"{balancing.names(grid.gens, both)} cannot follow both `voltage` and `q`",
                    hint="drive each generator by one of them: give the two over separate sets",
                )
        regulating = steering | (slack if "q" in driven else self.regulating)
        # With `q` driven, a slack that is off must still give its island a voltage to start from.
        holding = regulating[:, None] & (self.running | (slack & ("q" in driven))[:, None])
        equations = Equations(grid, regulating)
        return _Linearised(self.around, driven, equations, steering, holding, self.shares)


def _named(grid: Grid, driven: Driven, name: str) -> Mask:
    gens: Set | None = driven.get(name)
    if gens is None:
        return np.full(len(grid.gens), name in driven)
    return gens.find(grid.gens.set.labels) >= 0


class _Linearised(Linear):
    """Inputs move the equations' right-hand side, and outputs read a few unknowns each."""

    def __init__(
        self,
        around: Around,
        driven: Driven,
        equations: Equations,
        steering: Mask,
        holding: Mask,
        shares: Floats,
    ) -> None:
        super().__init__(around, driven)
        self.equations = equations
        self.shares = around.batch.stretch(shares)
        self.magnitude, self.angle = (
            around.batch.stretch(around.outputs[name]) for name in ("voltage", "angle")
        )
        self.part = around.batch.stretch(balancing.reactive_split(self.grid, holding)[1])
        released = ~(balancing.held_buses(self.grid, holding) | equations.dead[:, None])
        self.released = around.batch.stretch(released[equations.held])
        self.sources = {name: self._source(name, steering) for name in driven}
        self.direct = {"p": np.ones(len(steering)), "q": 1.0 * ~equations.regulating}
        self.jacobians = Jacobians(around, equations, self.shares, self.released)

    def _source(self, name: str, steering: Mask) -> csr_array:
        """How an input enters the equations. A bus follows the mean of the units that steer it."""
        equations, grid = self.equations, self.grid
        count, bus, per_unit = equations.buses, grid.gens.bus, 1 / grid.base_mva
        rows, weights = {
            "p": (bus, per_unit),
            "q": (count + bus, per_unit * ~equations.regulating),
            "voltage": (
                equations.supply_of[bus],
                steering / np.maximum(np.bincount(bus, steering)[bus], 1),
            ),
            "p_load": (np.arange(count), -per_unit),
            "q_load": (count + np.arange(count), -per_unit),
        }[name]
        return balancing.summing(rows, equations.size, weights)

    def apply(
        self, changes: Mapping[str, Floats], points: Positions, wanted: Collection[str]
    ) -> Mapping[str, Floats]:
        moves = np.zeros((self.equations.size, len(points)))
        for name, change in changes.items():
            moves += self.sources[name] @ change.T
        moves[self.equations.supplies][self.released[:, points]] = 0
        moving = np.flatnonzero(moves.any(axis=0))
        steps = self.jacobians.solve(moves[:, moving], points[moving])
        results = {}
        for output in wanted:
            elements = np.arange(len(self.around.outputs[output]))
            terms = self._terms(output, elements[:, None], points[moving])
            results[output] = np.zeros((len(points), len(elements)))
            results[output][moving] = np.transpose(sum(by * steps[at[:, 0]] for at, by in terms))
            if output in self.direct and output in changes:
                results[output] += self.direct[output] * changes[output]
        return results

    def factors(self, output: str, elements: Positions, points: Positions) -> Mapping[str, Floats]:
        rows = np.arange(len(elements))
        readings = np.zeros((self.equations.size, len(elements)), order="F")
        for unknowns, slopes in self._terms(output, elements, points):
            readings[unknowns, rows] += slopes
        weights = self.jacobians.solve(readings, points, transposed=True)
        weights[self.equations.supplies][self.released[:, points]] = 0
        results = {name: (source.T @ weights).T for name, source in self.sources.items()}
        if output in self.direct and output in results:
            results[output][rows, elements] += self.direct[output][elements]
        return results

    def _terms(self, output: str, elements: Positions, points: Positions) -> Iterator[Term]:
        """The unknowns that an output reads, and its slopes by them. The indices broadcast."""
        equations, grid = self.equations, self.grid
        if output in ("angle", "voltage"):
            yield elements + (equations.buses if output == "voltage" else 0), 1.0
        elif output == "p":
            imbalance = equations.imbalance_of[grid.gens.bus[elements]]
            yield imbalance, self.shares[elements, points] * grid.base_mva
        elif output == "q":
            supply = equations.supply_of[grid.gens.bus[elements]]
            yield supply, self.part[elements, points] * grid.base_mva
        else:
            for to_end in (False, True) if output == "loss" else (False,):
                for unknowns, slopes in self._power_terms(elements, points, to_end):
                    part = slopes.imag if output == "flow_q" else slopes.real
                    yield unknowns, part * grid.base_mva

    def _power_terms(self, branches: Positions, points: Positions, to_end: bool) -> Iterator[Term]:
        near, far, own, across = self.equations.ends(to_end)
        near, far, own, across = near[branches], far[branches], own[branches], across[branches]
        here, there = self.magnitude[near, points], self.magnitude[far, points]
        turned = across.conj() * np.exp(1j * (self.angle[near, points] - self.angle[far, points]))
        by_angle = 1j * here * there * turned
        yield near, by_angle
        yield far, -by_angle
        yield self.equations.buses + near, 2 * here * own.conj() + there * turned
        yield self.equations.buses + far, here * turned
