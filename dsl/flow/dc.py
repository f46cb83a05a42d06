"""`dc(...)`: shift factors, with a slack bus or with generators that share the imbalance."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from scipy.sparse import eye_array

from gridlang.compiler.arrays import Floats, Label, Positions, show_label
from gridlang.flow import balancing
from gridlang.flow.angles import AngleModel
from gridlang.flow.batch import Batch, filled, further_sets
from gridlang.flow.powerflow import Failures, Flow
from gridlang.flow.response import Around, Driven, Linear, NetworkResponse
from gridlang.flow.signatures import DC_INPUTS, DC_OUTPUTS
from gridlang.grammar.diagnostics import error
from gridlang.network import topology
from gridlang.network.grid import Grid

# Up to this many factors, one dense product is faster than a sparse solve.
_DENSE = 200_000


def dc(grid: Grid, arguments: Mapping[str, Any]) -> DcResponse:
    base: Flow | None = arguments.get("base")
    slack, share = arguments.get("slack"), arguments.get("share")
    around = Around.flow(base, share, DC_INPUTS, DC_OUTPUTS) if base else None
    grid = around.grid if around else grid
    batch = around.batch if around else Batch(further_sets(share))
    model = _angle_model(grid, arguments.get("susceptance"), _references(grid, slack))
    shares = balancing.shares(grid, batch, share)
    if share is None:
        shares = _moved_slack(grid, shares, model.references)
    return DcResponse(around or _own_flow(model, batch, shares), model, shares)


def _references(grid: Grid, slack: Label | None) -> Positions:
    references = grid.slack_bus.copy()
    if slack is not None:
        bus = grid.buses.set.position.get(slack)
        if bus is None:
            message = f"the slack, {show_label(slack)}, is not in Bus"
            raise error("unknown-label", message, hint="name a bus that is in service")
        references[grid.island[bus]] = bus
    return references


def _moved_slack(grid: Grid, shares: Floats, references: Positions) -> Floats:
    """A chosen slack bus balances through its first generator, if it has one."""
    moved = shares * np.isin(grid.gens.bus, references)[:, None]
    for bus in np.setdiff1d(references, grid.slack_bus):
        moved[np.flatnonzero(grid.gens.bus == bus)[:1]] = 1
    return moved


def _angle_model(grid: Grid, given: Any, references: Positions) -> AngleModel:
    branches = grid.branches
    if further_sets(given):
        raise error("set-mismatch", "`susceptance` can only be over Branch")
    susceptance = filled(Batch().table("susceptance", given, branches.set), grid.susceptance)[:, 0]
    if np.isinf(susceptance).any():
        grid.attribute("Branch", "susceptance").require(np.flatnonzero(np.isinf(susceptance)))
    closed = susceptance != 0
    parts = topology.islands(len(grid.buses), branches.from_bus[closed], branches.to_bus[closed])
    adrift = ~np.isin(parts, parts[references])
    if adrift.any():
        cut = ~closed & (parts[branches.from_bus] != parts[branches.to_bus])
        raise error(
            "network-split",
            f"with no susceptance, {balancing.names(branches, cut)} splits the network: "
            f"bus {balancing.names(grid.buses, adrift)} is cut off from the slack",
            hint="to skip such outages, filter with `if not l.is_bridge`",
        )
    model = AngleModel(grid, susceptance, references)
    if not model.solvable:
        raise error(
            "singular-network",
            "the DC model has no solution: the negative susceptance of "
            f"{balancing.names(branches, susceptance < 0)} cancels that of other branches",
            hint="check the reactances of series capacitors",
        )
    return model


def _own_flow(model: AngleModel, batch: Batch, shares: Floats) -> Around:
    grid = model.grid
    p, load = grid.gens.p[:, None], grid.buses.p_load[:, None]
    balancing.require_supply(grid, load)
    at_bus = balancing.summing(grid.gens.bus, len(grid.buses))
    consumed = load + np.where(balancing.dead_buses(grid), 0, grid.buses.p_shunt)[:, None]
    surplus = np.bincount(grid.island, (at_bus @ p - consumed)[:, 0])
    p = p - shares * surplus[grid.island[grid.gens.bus], None]
    angle = model.angles_with_shifts(at_bus @ p - consumed)
    outputs = {"flow": model.flows_with_shifts(angle), "angle": angle, "p": p}
    failures = Failures(batch, np.zeros(len(batch), bool), {})
    return Around(grid, failures, {"p": p, "p_load": load}, outputs)


class DcResponse(NetworkResponse):
    def __init__(self, around: Around, model: AngleModel, shares: Floats) -> None:
        super().__init__(around)
        self.model, self.shares = model, shares

    def linearise(self, driven: Driven) -> Linear:
        return _ShiftFactors(self.around, driven, self.model, self.shares)


class _ShiftFactors(Linear):
    def __init__(self, around: Around, driven: Driven, model: AngleModel, shares: Floats) -> None:
        super().__init__(around, driven)
        grid = self.grid
        self.model, self.shares = model, shares
        self.at_bus = balancing.summing(grid.gens.bus, len(grid.buses))
        self.by_island = balancing.summing(grid.island, len(grid.slack_bus))
        self.gen_island = grid.island[grid.gens.bus]
        self._dense: dict[str, Mapping[str, Floats]] = {}

    def apply(
        self, changes: Mapping[str, Floats], points: Positions, wanted: Collection[str]
    ) -> Mapping[str, Floats]:
        tables = {output: table for output in wanted if (table := self._table(output))}
        if not changes or len(tables) < len(wanted):
            return self._solve(changes, points, wanted)
        results = {}
        for output, table in tables.items():
            first, *rest = (change @ table[name].T for name, change in changes.items())
            results[output] = sum(rest, first)
        return results

    def factors(self, output: str, elements: Positions, points: Positions) -> Mapping[str, Floats]:
        if table := self._table(output):
            return {name: slopes[elements] for name, slopes in table.items()}
        return self._rows(output, elements, points)

    def _table(self, output: str) -> Mapping[str, Floats]:
        """All of an output's factors, where they are few and the same at every point."""
        if output not in self._dense:
            count = len(self.around.outputs[output])
            few = self.shares.shape[1] == 1 and count * len(self.grid.buses) <= _DENSE
            rows = np.arange(count)
            self._dense[output] = self._rows(output, rows, np.zeros_like(rows)) if few else {}
        return self._dense[output]

    def _shares_at(self, points: Positions) -> Floats:
        return self.shares if self.shares.shape[1] == 1 else self.shares[:, points]

    def _solve(
        self, changes: Mapping[str, Floats], points: Positions, wanted: Collection[str]
    ) -> dict[str, Floats]:
        p = changes["p"].T if "p" in changes else np.zeros((len(self.grid.gens), len(points)))
        load = changes["p_load"].T if "p_load" in changes else 0.0
        surplus = self.by_island @ (self.at_bus @ p - load)
        results = {"p": p - self._shares_at(points) * surplus[self.gen_island]}
        results["angle"] = self.model.angles(self.at_bus @ results["p"] - load)
        if "flow" in wanted:
            results["flow"] = self.model.flow_by_angle @ results["angle"]
        return {name: results[name].T for name in wanted}

    def _rows(self, output: str, elements: Positions, points: Positions) -> dict[str, Floats]:
        """Slopes with the imbalance left at the reference, less the effect of sharing it out."""
        grid = self.grid
        if output == "p":
            by_bus = np.zeros((len(grid.buses), len(elements)))
            by_gen = (np.arange(len(grid.gens))[:, None] == elements).astype(float)
        else:
            distinct, back = np.unique(elements, return_inverse=True)
            flows = output == "flow"
            reading = self.model.flow_by_angle if flows else eye_array(len(grid.buses)).tocsr()
            by_bus = self.model.angles(reading[distinct].toarray().T)[:, back]
            by_gen = by_bus[grid.gens.bus]
        shared = self.by_island @ (self.at_bus @ (self._shares_at(points) * by_gen))
        rows = {}
        if "p" in self.driven:
            rows["p"] = (by_gen - shared[self.gen_island]).T
        if "p_load" in self.driven:
            rows["p_load"] = (shared[grid.island] - by_bus).T
        for slopes in rows.values():
            # What is exactly zero behind a bridge comes out of the solve as rounding noise.
            slopes[abs(slopes) < (1e-13 if output != "angle" else 1e-17)] = 0
        return {name: np.ascontiguousarray(slopes) for name, slopes in rows.items()}
