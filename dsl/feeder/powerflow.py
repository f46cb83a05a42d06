"""`powerflow(...)` on a feeder: an OpenDSS solve at each point of a batch."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from gridlang import limits
from gridlang.compiler.arrays import Array, Domain, Floats, Mask, Set
from gridlang.compiler.host import Record
from gridlang.feeder.bench import Setup, solve_points
from gridlang.feeder.engine import Phasors
from gridlang.feeder.feeder import Feeder
from gridlang.feeder.meters import Meters
from gridlang.feeder.signatures import INPUTS, OUTPUTS
from gridlang.flow.batch import Batch, filled, further_sets
from gridlang.flow.powerflow import Failures
from gridlang.runtime.workers import finishing

# How many node voltages one piece of work holds: enough to hide the cost of sending it.
_PIECE = 200_000
_MOST_POINTS = 500


def elements(feeder: Feeder, name: str) -> Set:
    return feeder.sets[(INPUTS | OUTPUTS)[name].sets[0]]


def nominal(feeder: Feeder, name: str) -> Floats:
    """An input's values in the feeder itself."""
    devices = feeder.devices(INPUTS[name].sets[0])
    return np.array([getattr(device, name[0]) for device in devices], float)


def _pieces(points: int, nodes: int) -> list[slice]:
    size = min(max(_PIECE // nodes, 1), _MOST_POINTS)
    return [slice(start, start + size) for start in range(0, points, size)]


@dataclass(frozen=True, eq=False)
class FeederFlow(Record):
    """`given` is (element, point), or one column for all points; `volts` is (point, node)."""

    feeder: Feeder
    given: Mapping[str, Floats]
    volts: Phasors
    failures: Failures
    _members: dict[str, Array] = field(default_factory=dict)

    @cached_property
    def _meters(self) -> Meters:
        return Meters(self.feeder.circuit)

    def member(self, name: str) -> Array:
        failures = self.failures
        if name == "converged":
            return Array(Domain(failures.batch.sets), ~failures.failed)
        if name not in self._members:
            sets = (elements(self.feeder, name),)
            self._members[name] = failures.labelled(sets, self.output(name))
        return self._members[name]

    def output(self, name: str) -> Floats:
        table = np.empty((len(elements(self.feeder, name)), len(self.volts)))
        for piece in _pieces(*self.volts.shape):
            table[:, piece] = self._meters.read(name, np.ascontiguousarray(self.volts[piece].T))
        return table


def powerflow(feeder: Feeder, arguments: Mapping[str, Any]) -> FeederFlow:
    batch = Batch.joining((name, further_sets(value)) for name, value in arguments.items())
    limits.check("model_size", len(batch) * len(feeder.circuit.names))
    stated = {n: batch.table(n, arguments.get(n), elements(feeder, n)) for n in INPUTS}
    driven = np.asarray(~(np.isnan(stated["p"]).all(axis=1) & np.isnan(stated["q"]).all(axis=1)))
    given = {name: filled(table, nominal(feeder, name)) for name, table in stated.items()}
    setup = Setup.of(feeder, driven)
    volts, converged = _solve(setup, _outlet_powers(setup, batch, given))
    failed = np.flatnonzero(~converged).tolist()
    reasons = {point: feeder.circuit.worst_voltage(volts[point]) for point in failed}
    volts[failed] = 0
    return FeederFlow(feeder, given, volts, Failures(batch, ~converged, reasons))


def _outlet_powers(setup: Setup, batch: Batch, given: Mapping[str, Floats]) -> Phasors:
    """In kVA, as (point, outlet)."""
    loads, gens = given["p_load"] + 1j * given["q_load"], given["p"] + 1j * given["q"]
    powers = np.concatenate([np.broadcast_to(s, (len(s), len(batch))) for s in (loads, gens)])
    shares = np.array([outlet.share * 1000 for outlet in setup.outlets], complex)
    return powers[[outlet.device for outlet in setup.outlets]].T * shares


def _solve(setup: Setup, powers: Phasors) -> tuple[Phasors, Mask]:
    volts = np.empty((len(powers), len(setup.nodes)), complex)
    converged = np.empty(len(powers), bool)
    pieces = _pieces(*volts.shape)
    work, items = partial(solve_points, setup), [powers[piece] for piece in pieces]
    for number, outcome in finishing(work, items, "power flows"):
        volts[pieces[number]], converged[pieces[number]] = outcome
    return volts, converged
