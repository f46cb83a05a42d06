"""`powerflow(...)`: an AC power flow at each point of a batch."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gridlang import limits
from gridlang.compiler.arrays import Array, Domain, Floats, Mask, Members, Set, show_label
from gridlang.compiler.host import Record
from gridlang.flow import balancing, newton
from gridlang.flow.batch import Batch, filled, further_sets
from gridlang.flow.equations import Equations, Targets, phasors
from gridlang.flow.signatures import INPUTS, OUTPUTS
from gridlang.grammar.diagnostics import Diagnostic, GridError, UnsolvedError
from gridlang.network.grid import Grid

_WORST = 3


def input_set(grid: Grid, name: str) -> Set:
    return grid.elements(INPUTS[name].sets[0]).set


def output_set(grid: Grid, name: str) -> Set:
    return grid.elements(OUTPUTS[name].sets[0]).set


@dataclass(frozen=True, eq=False)
class Failures:
    """The points without a solution, and what to say of each."""

    batch: Batch
    failed: Mask
    reasons: Mapping[int, str]

    def __call__(self, number: int) -> GridError:
        point = number % len(self.batch)
        message = f"the power flow{self.batch.suffix(point)} does not converge: "
        return UnsolvedError(
            Diagnostic(
                "not-converged",
                message + self.reasons[point],
                hint="the network may be unable to carry this load: check loads, outputs and "
                "voltages near those buses, or test `.converged` before reading a value",
            )
        )

    def texts(self) -> Array:
        """Each point's reason, and nothing for one that has a solution."""
        texts = [self.reasons.get(point, "") for point in range(len(self.batch))]
        labels = Set("label", dict.fromkeys(texts))
        return Array(Domain(self.batch.sets), Members(labels, labels.find(texts)))

    def labelled(self, sets: tuple[Set, ...], values: Floats) -> Array:
        """`values` has an axis for each of `sets`, then one for the points."""
        domain = Domain(sets + self.batch.sets)
        flat = np.broadcast_to(values, (*map(len, sets), len(self.batch))).reshape(-1)
        if not self.failed.any():
            return Array(domain, flat)
        return Array(domain, flat, np.tile(self.failed, len(Domain(sets))), self)


@dataclass(frozen=True, eq=False)
class Flow(Record):
    """Tables are (element, point), or have one column that stands for all points."""

    equations: Equations
    given: Mapping[str, Floats]
    shares: Floats
    running: Mask
    state: Floats
    failures: Failures
    _tables: dict[str, Floats] = field(default_factory=dict)

    @property
    def grid(self) -> Grid:
        return self.equations.grid

    @property
    def batch(self) -> Batch:
        return self.failures.batch

    def member(self, name: str) -> Any:
        if name == "converged":
            converged = ~self.failures.failed
            return Array.dense(self.batch.sets, converged.reshape(Domain(self.batch.sets).shape))
        if name == "why":
            return self.failures.texts()
        return self.failures.labelled((output_set(self.grid, name),), self.output(name))

    def output(self, name: str) -> Floats:
        if name not in self._tables:
            self._tables[name] = self._compute(name)
        return self._tables[name]

    def input(self, name: str) -> Floats:
        """As it turned out: a flow from these values has nothing left to balance."""
        if name == "voltage":
            return self.output(name)[self.grid.gens.bus]
        return self.output(name) if name in OUTPUTS else self.given[name]

    def _compute(self, name: str) -> Floats:
        equations, grid, state = self.equations, self.grid, self.state
        match name:
            case "voltage":
                return state[equations.magnitudes]
            case "angle":
                return state[equations.angles]
            case "p":
                imbalance = state[equations.imbalance_of[grid.gens.bus]] * grid.base_mva
                return self.given["p"] + self.shares * imbalance
            case "q":
                regulating = equations.regulating[:, None]
                offset, part = balancing.reactive_split(grid, regulating & self.running)
                supply = state[equations.supply_of[grid.gens.bus]] * grid.base_mva
                return np.where(regulating, offset + part * supply, self.given["q"])
            case _:
                return self._branch_powers[name]

    @cached_property
    def _branch_powers(self) -> dict[str, Floats]:
        equations, base = self.equations, self.grid.base_mva
        voltage = phasors(self.output("voltage"), self.output("angle"))
        sent, returned = (equations.end_power(voltage, to_end) for to_end in (False, True))
        powers = {"flow": sent.real, "flow_q": sent.imag, "loss": sent.real + returned.real}
        return {name: power * base for name, power in powers.items()}


def powerflow(grid: Grid, arguments: Mapping[str, Any]) -> Flow:
    batch = Batch.joining((name, further_sets(value)) for name, value in arguments.items())
    limits.check("model_size", len(batch) * len(grid.buses))
    tables = {
        name: batch.table(name, arguments.get(name), input_set(grid, name)) for name in INPUTS
    }
    regulating = _regulating(grid, tables["q"], tables["voltage"])
    running = _running(grid, batch, arguments.get("running"))
    held = balancing.set_points(grid, batch, regulating[:, None] & running, tables.pop("voltage"))
    given = {
        name: filled(table, getattr(grid.elements(INPUTS[name].sets[0]), name))
        for name, table in tables.items()
    }
    if not running.all():
        given |= {name: given[name] * running for name in ("p", "q")}
    balancing.require_supply(grid, given["p_load"], given["q_load"])
    shares = balancing.shares(grid, batch, arguments.get("share"), running)

    equations = Equations(grid, regulating)
    at_bus = balancing.summing(grid.gens.bus, len(grid.buses))
    targets = Targets(
        batch.stretch((at_bus @ given["p"] - given["p_load"]) / grid.base_mva),
        batch.stretch(
            (at_bus @ (given["q"] * ~regulating[:, None]) - given["q_load"]) / grid.base_mva
        ),
        batch.stretch(held),
        batch.stretch(at_bus @ shares + equations.dead[:, None]),
    )
    state, converged = newton.solve(equations, targets)
    reasons = {
        point: _worst_buses(equations, state[:, [point]], targets[[point]])
        for point in np.flatnonzero(~converged).tolist()
    }
    return Flow(equations, given, shares, running, state, Failures(batch, ~converged, reasons))


def _running(grid: Grid, batch: Batch, given: Any) -> Mask:
    running = batch.table("running", given, grid.gens.set) != 0
    return running[:, :1] if running.all() else running


def _regulating(grid: Grid, q: Floats, voltage: Floats) -> Mask:
    """A unit that is given `q` and no `voltage` makes that `q`, unless it is a slack."""
    on_q = ~np.isnan(q).all(axis=1) & np.isnan(voltage).all(axis=1)
    return (grid.gens.holds_voltage & ~on_q) | balancing.slack_units(grid)


def _worst_buses(equations: Equations, state: Floats, targets: Targets) -> str:
    grid = equations.grid
    labels = [show_label(label) for label in grid.buses.set.labels]
    left = np.hypot(*equations.mismatch(state, targets).reshape(2, -1)) * grid.base_mva
    worst = ", ".join(f"{labels[at]} ({left[at]:.4g} MVA)" for at in np.argsort(-left)[:_WORST])
    magnitude = np.where(equations.dead, np.inf, state[equations.magnitudes, 0])
    lowest = int(np.argmin(magnitude))
    return (
        f"at best, the largest mismatches are at bus {worst}, "
        f"and the lowest voltage is at bus {labels[lowest]} ({magnitude[lowest]:.2f} pu)"
    )
