"""The last step of every reader: from all of a file's elements to the grid of those in service."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from gridlang.compiler.arrays import Floats, Mask, show_labels
from gridlang.grammar.diagnostics import Diagnostic, Span, error, warning
from gridlang.network.elements import Gens
from gridlang.network.grid import Grid
from gridlang.network.outages import without_buses
from gridlang.network.validity import first_fault


def in_service(whole: Grid, live: Mapping[str, Mask], place: Callable[[str, int], Span]) -> Grid:
    """`live` marks the rows to keep in each set; `place` says where a row stands in the file."""
    gens, branches, on = whole.gens, whole.branches, live["Bus"]
    if not on.any():
        raise error("bad-network", "the network has no bus in service", Span(whole.name))
    live = {
        "Bus": on,
        "Gen": live["Gen"] & on[gens.bus],
        "Branch": live["Branch"] & on[branches.from_bus] & on[branches.to_bus],
    }
    retired = {}
    for collection, kept in live.items():
        elements = whole.elements(collection)
        if fault := first_fault(elements, np.flatnonzero(kept)):
            raise error("bad-network", fault.message, place(collection, fault.row), fault.hint)
        retired[collection] = frozenset(elements.set.subset(np.flatnonzero(~kept)).labels)
    gens, branches = _with_whole_curves(gens.select(live["Gen"])), branches.select(live["Branch"])
    grid = without_buses(replace(whole, gens=gens, branches=branches, retired=retired), ~on)
    return replace(grid, warnings=(*grid.warnings, *_surplus_slack_warnings(grid)))


def surplus_slacks(grid: Grid) -> Mask:
    """Units that the file marks as a slack, in an island whose slack is at another bus."""
    return (grid.gens.slack_rank > 0) & ~np.isin(grid.gens.bus, grid.slack_bus)


def _surplus_slack_warnings(grid: Grid) -> list[Diagnostic]:
    surplus = np.flatnonzero(surplus_slacks(grid))
    if not len(surplus):
        return []
    labels = show_labels(grid.gens.set.subset(surplus).labels)
    message = f"an island has one slack, so {labels} will hold voltage and output, but not angle"
    hint = "to choose the slack: network change Gen[...] with (is_slack = true)"
    return [warning("several-slacks", message, Span(grid.name), hint)]


def _with_whole_curves(gens: Gens) -> Gens:
    curves = gens.curve.copy()
    for at in np.flatnonzero(gens.has_curve):
        curves[at] = _extended(curves[at], gens.p_min[at], gens.p_max[at])
    return replace(gens, curve=curves)


def _extended(curve: Floats, lowest: float, highest: float) -> Floats:
    """MATPOWER and pandapower let a curve's end segments run on to the unit's limits."""
    if len(curve) < 2:
        return curve
    curve = curve.copy()
    for end, inner, limit, outwards in ((0, 1, lowest, -1), (-1, -2, highest, 1)):
        beyond = limit - curve[end, 0]
        if np.isfinite(limit) and beyond * outwards > 0:
            run, rise = curve[end] - curve[inner]
            curve[end] = limit, curve[end, 1] + beyond * rise / run
    return curve
