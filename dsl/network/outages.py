"""Taking elements out of service."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gridlang.compiler.arrays import Mask, Positions, show_labels
from gridlang.grammar.diagnostics import error
from gridlang.network.elements import Elements

if TYPE_CHECKING:
    from gridlang.network.grid import Grid


def remove(grid: Grid, collection: str, rows: Positions) -> Grid:
    elements = grid.elements(collection)
    gone = np.isin(np.arange(len(elements)), rows)
    labels = grid.retired.get(collection, frozenset()).union(elements.set.subset(rows).labels)
    noted = replace(grid, retired={**grid.retired, collection: labels})
    if collection == "Gen":
        return replace(noted, gens=grid.gens.select(~gone))
    if collection == "Bus":
        _require_bare(grid, gone)
        return without_buses(noted, gone)
    after = replace(noted, branches=grid.branches.select(~gone))
    _require_whole(grid, after, gone)
    return after


def without_buses(grid: Grid, gone: Mask) -> Grid:
    """For buses that nothing is connected to."""
    moved = np.cumsum(~gone) - 1
    gens, branches = grid.gens, grid.branches
    return replace(
        grid,
        buses=grid.buses.select(~gone),
        gens=replace(gens, bus=moved[gens.bus]),
        branches=replace(
            branches, from_bus=moved[branches.from_bus], to_bus=moved[branches.to_bus]
        ),
    )


def _names(elements: Elements, which: Mask) -> str:
    return show_labels(elements.set.subset(np.flatnonzero(which)).labels)


def _loaded(grid: Grid) -> Mask:
    return (grid.buses.p_load != 0) | (grid.buses.q_load != 0)


def _require_bare(grid: Grid, gone: Mask) -> None:
    branches = grid.branches
    attached = [
        _names(grid.gens, gone[grid.gens.bus]),
        _names(branches, gone[branches.from_bus] | gone[branches.to_bus]),
        "load" if _loaded(grid)[gone].any() else "",
    ]
    if any(attached):
        raise error(
            "bus-in-use",
            f"bus {_names(grid.buses, gone)} still has {'; '.join(filter(None, attached))}",
            hint="first change its p_load and q_load to 0, then remove its generators and branches",
        )


def _require_whole(before: Grid, after: Grid, gone: Mask) -> None:
    """A part may be cut off only if it is empty, or has a unit that was marked as a slack."""
    gens, island = after.gens, after.island
    live = np.r_[island[_loaded(after)], island[gens.bus]]
    kept = np.r_[island[before.slack_bus], island[gens.bus[gens.slack_rank > 0]]]
    adrift = np.isin(island, np.setdiff1d(live, kept))
    if not adrift.any():
        return
    branches = before.branches
    cut = gone & (island[branches.from_bus] != island[branches.to_bus])
    cut &= adrift[branches.from_bus] | adrift[branches.to_bus]
    raise error(
        "network-split",
        f"removing {_names(branches, cut)} splits the network: it cuts "
        f"bus {_names(after.buses, adrift)} off from the slack",
        hint="to skip such outages, filter with `if not l.is_bridge`; to run the part as an "
        "island, first mark a unit in it: network change Gen[...] with (is_slack = true)",
    )
