"""What a model reads from a grid: its sets, their attributes, and cost curves."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Mask, Members, Positions, Set, show_labels
from gridlang.grammar.diagnostics import GridError, error
from gridlang.network.elements import Branches, Gens

if TYPE_CHECKING:
    from gridlang.network.grid import Grid

BUS_VALUED = frozenset({"bus", "from_bus", "to_bus", "upstream", "downstream"})
COSTS = ("cost2", "cost1", "cost0")


def value(grid: Grid, name: str) -> Any:
    if name == "base_mva":
        return grid.base_mva
    if name == "CostPoint":
        return _cost_points(grid.gens)
    if name in ("curve_output", "curve_cost"):
        curves = [curve for curve in grid.gens.curve if curve is not None]
        points = np.concatenate([np.empty((0, 2)), *curves])
        return Array(_cost_points(grid.gens), points[:, int(name == "curve_cost")])
    return grid.elements(name).set


def attribute(grid: Grid, collection: str, name: str) -> Array:
    elements = grid.elements(collection)
    derive = _DERIVED.get((collection, name))
    column = derive(grid) if derive else getattr(elements, name)
    domain = Domain((elements.set,))
    if name in BUS_VALUED:
        return Array(domain, Members(grid.buses.set, column))
    if name in COSTS and np.isnan(column).any():
        return Array(domain, column, np.isnan(column), partial(_no_cost, grid.gens, name))
    if name == "susceptance" and np.isinf(column).any():
        return Array(domain, column, np.isinf(column), partial(_no_reactance, grid.branches))
    return Array(domain, column)


def _cost_points(gens: Gens) -> Domain:
    counts = np.array([0 if curve is None else len(curve) for curve in gens.curve], int)
    most = int(counts.max(initial=0))
    present = np.arange(most) < counts[:, None]
    return Domain((gens.set, Set("CostPoint", range(1, most + 1))), np.flatnonzero(present))


def _no_cost(gens: Gens, name: str, number: int) -> GridError:
    label = gens.set.labels[number]
    if gens.curve[number] is not None:
        return error(
            "piecewise-cost",
            f"{label} has a piecewise-linear cost, so it has no {name}",
            hint="write: if g.has_curve then piecewise(p[g], curve_output[g, k], curve_cost[g, k] "
            "for k in CostPoint[g]) else g.cost2 * p[g]^2 + g.cost1 * p[g] + g.cost0",
        )
    return error(
        "no-cost",
        f"{label} has no {name}: the network gives it no cost, or one that is not a quadratic",
        hint=f'give it one: network change Gen["{label}"] with (cost1 = 40 USD/MWh)',
    )


def _no_reactance(branches: Branches, number: int) -> GridError:
    label = branches.set.labels[number]
    return error(
        "zero-reactance",
        f"{label} has no reactance, so its susceptance is infinite",
        hint="give it a small one: "
        "network change Branch[l] with (x = 1e-5) for l in Branch if l.x == 0",
    )


def _marked(size: int, positions: Positions) -> Mask:
    return np.isin(np.arange(size), positions)


def _radial_end(grid: Grid, upstream: bool) -> Positions:
    forest, branches = grid.forest, grid.branches
    if len(forest.chords):
        loop = show_labels(branches.set.labels[at] for at in forest.loop(int(forest.chords[0])))
        raise error(
            "not-radial",
            f"the network is not radial, so it has no upstream or downstream: {loop} form a loop",
            hint="open each loop with `network remove Branch[...]`, or use from_bus and to_bus",
        )
    return np.where(forest.points_down == upstream, branches.from_bus, branches.to_bus)


def _holds_voltage(grid: Grid) -> Mask:
    return grid.gens.holds_voltage | _marked(len(grid.gens), grid.slack_gen)


_DERIVED: dict[tuple[str, str], Callable[[Grid], np.ndarray]] = {
    ("Bus", "island"): lambda grid: grid.island + 1.0,
    ("Bus", "is_slack"): lambda grid: _marked(len(grid.buses), grid.slack_bus),
    ("Gen", "is_slack"): lambda grid: _marked(len(grid.gens), grid.slack_gen),
    ("Gen", "holds_voltage"): _holds_voltage,
    ("Branch", "susceptance"): lambda grid: grid.susceptance,
    ("Branch", "is_bridge"): lambda grid: grid.forest.bridges(),
    ("Branch", "upstream"): partial(_radial_end, upstream=True),
    ("Branch", "downstream"): partial(_radial_end, upstream=False),
}
