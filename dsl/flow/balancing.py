"""Which generators balance each island, and which hold each bus's voltage."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from gridlang.compiler.arrays import Floats, Mask, Positions, show_labels
from gridlang.flow.batch import Batch, filled
from gridlang.grammar.diagnostics import error
from gridlang.network.elements import Elements
from gridlang.network.grid import Grid

_SAME_VOLTAGE = 1e-6


def names(elements: Elements, which: Mask | Positions) -> str:
    return show_labels(elements.set.labels[at] for at in np.arange(len(elements))[which])


def summing(groups: Positions, count: int, weights: Any = 1.0) -> csr_array:
    """The matrix that adds each member, times its weight, to its group."""
    weights = np.broadcast_to(weights, len(groups)).astype(float)
    return csr_array((weights, (groups, np.arange(len(groups)))), shape=(count, len(groups)))


def dead_buses(grid: Grid) -> Mask:
    return (grid.slack_gen < 0)[grid.island]


def slack_units(grid: Grid) -> Mask:
    return np.isin(np.arange(len(grid.gens)), grid.slack_gen)


def require_supply(grid: Grid, *loads: Floats) -> None:
    dead = np.flatnonzero(dead_buses(grid))
    loaded = np.any([load[dead].any(axis=1) for load in loads], axis=0)
    if loaded.any():
        raise error(
            "no-supply",
            f"bus {names(grid.buses, dead[loaded])} has load, but no generator in its island",
            hint="connect it, add a generator there, or set its load to 0",
        )


def shares(grid: Grid, batch: Batch, share: Any, running: Mask | bool = True) -> Floats:
    """Each unit's part of its island's imbalance; without `share`, the slack has all of it."""
    if share is None:
        given = slack_units(grid).astype(float)[:, None]
        if np.all(running):
            return given
    else:
        given = filled(batch.table("share", share, grid.gens.set), 0.0)
    given = given * running
    island = grid.island[grid.gens.bus]
    by_island = summing(island, len(grid.slack_bus))
    total = (by_island @ given)[island]
    cancelled = abs(total) <= 1e-12 * (by_island @ abs(given))[island]
    if cancelled.any():
        gen, point = np.argwhere(cancelled)[0]
        where = batch.suffix(int(point)) if given.shape[1] > 1 else ""
        raise error(
            "zero-share",
            f"the shares of {names(grid.gens, island == island[gen])} sum to zero{where}, so "
            f"nothing balances bus {names(grid.buses, grid.island == island[gen])}",
            hint="give a running generator in each island a `share`; without one it is the slack",
        )
    return given / total


def reactive_split(grid: Grid, holding: Mask) -> tuple[Floats, Floats]:
    """A unit that holds its bus makes `offset + part * total`, of the total needed there.

    As in MATPOWER, units on one bus stand at the same fraction of their reactive range. Units
    without limits take all of it between them. All tables are (unit, point).
    """
    gens = grid.gens
    by_bus = summing(gens.bus, len(grid.buses))

    def at_bus(values: Any) -> Floats:
        return np.asarray(by_bus @ (holding * values))[gens.bus]

    unlimited = (np.isinf(gens.q_min) | np.isinf(gens.q_max))[:, None]
    low, high = (np.where(unlimited, 0.0, limit[:, None]) for limit in (gens.q_min, gens.q_max))
    weight = np.where(at_bus(unlimited) > 0, unlimited, high - low)
    weight = np.where(at_bus(weight) > 0, weight, 1.0)
    part = np.divide(weight, at_bus(weight), out=np.zeros(holding.shape), where=holding)
    start = np.where(at_bus(unlimited) > 0, np.clip(0.0, low, high), low)
    return holding * start - part * at_bus(start), part


def held_buses(grid: Grid, holding: Mask) -> Mask:
    return np.asarray(summing(grid.gens.bus, len(grid.buses)) @ holding > 0)


def set_points(grid: Grid, batch: Batch, holding: Mask, given: Floats) -> Floats:
    """Voltages by bus, 0 where none is held. What the call gives outranks the network's own."""
    gens = grid.gens
    units = np.flatnonzero(holding.any(axis=1))
    slack_first = units[np.argsort(~slack_units(grid)[units], kind="stable")]
    buses, first = np.unique(gens.bus[slack_first], return_index=True)
    own = np.zeros(len(grid.buses))
    own[buses] = gens.voltage[slack_first[first]]

    given = np.where(holding, given, np.nan)
    stated = np.full((len(grid.buses), given.shape[1]), np.nan)
    for unit in units:
        np.fmax(stated[gens.bus[unit]], given[unit], out=stated[gens.bus[unit]])
    clashes = stated[gens.bus] - given > _SAME_VOLTAGE
    for faults, fault, hint in (
        (clashes, "differs from that of another unit on its bus", "give them the same voltage"),
        (given <= 0, "is not positive", "give it in pu, such as 1.02"),
    ):
        if faults.any():
            gen, point = np.argwhere(faults)[0]
            where = batch.suffix(int(point)) if given.shape[1] > 1 else ""
            subject = f"the voltage of {gens.set.labels[gen]}{where}, {given[gen, point]:g} pu,"
            raise error("bad-voltage", f"{subject} {fault}", hint=hint)
    return filled(stated, own) * held_buses(grid, holding)
