"""Switches: closed ones fuse buses, and open ones leave a branch hanging from one end."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from gridlang.compiler.arrays import Mask, Positions
from gridlang.network.elements import Buses
from gridlang.network.grid import Grid
from gridlang.network.pandapower.per_unit import Matrices
from gridlang.network.pandapower.tables import SWITCHED, Net, numbers
from gridlang.network.topology import islands

_SUMMED = ("p_load", "q_load", "p_shunt", "q_shunt", "p_idle")


def couplers(net: Net, with_impedance: bool) -> pd.DataFrame:
    """Bus-to-bus switches. Those with an impedance are branches."""
    switches = net.switch[net.switch["et"] == "b"]
    return switches[(numbers(switches, "z_ohm", 0) > 0) == with_impedance]


def apply_switches(
    whole: Grid, net: Net, matrices: Matrices, bus_on: Mask, branch_on: Mask
) -> tuple[Grid, Mask, Mask]:
    """The grid as it is switched, and which of its buses and branches remain."""
    from_open, to_open = _open_ends(whole, net, matrices, bus_on)
    # pandapower keeps a line charged from its live end, but drops any other such branch.
    both_live = bus_on[whole.branches.from_bus] & bus_on[whole.branches.to_bus]
    is_line = np.isin(np.arange(len(whole.branches)), matrices.rows("line"))
    branch_on = branch_on & (both_live | is_line) & ~(from_open & to_open)
    leader = _leaders(net, bus_on)
    starts, ends = leader[whole.branches.from_bus], leader[whole.branches.to_bus]
    idle = branch_on & (from_open | to_open | (starts == ends))
    buses = _with_idle_branches(whole, idle, from_open, to_open)
    switched = replace(
        whole,
        buses=_fused(buses, leader),
        gens=replace(whole.gens, bus=leader[whole.gens.bus]),
        branches=replace(whole.branches, from_bus=starts, to_bus=ends),
    )
    branch_on &= ~idle
    own = np.arange(len(leader))
    used = (own < len(net.bus)) | np.isin(own, np.r_[starts[branch_on], ends[branch_on]])
    return switched, bus_on & (leader == own) & used, branch_on


def _open_ends(whole: Grid, net: Net, matrices: Matrices, bus_on: Mask) -> tuple[Mask, Mask]:
    ends = whole.branches.from_bus, whole.branches.to_bus
    opened = ~bus_on[ends[0]], ~bus_on[ends[1]]
    for kind, table in SWITCHED.items():
        switches = net.switch[(net.switch["et"] == kind) & ~net.switch["closed"]]
        if table == "bus" or not len(switches):
            continue
        windings = matrices.rows(table).reshape(-1, len(net[table]))
        rows = windings[:, switches["element"].to_numpy(np.int64)]
        for end, is_open in zip(ends, opened, strict=True):
            is_open[rows[end[rows] == switches["bus"].to_numpy()]] = True
    return opened


def _leaders(net: Net, bus_on: Mask) -> Positions:
    """For each bus, the first of those that closed switches join it to."""
    switches = couplers(net, with_impedance=False)
    one, other = (switches[end].to_numpy(np.int64) for end in ("bus", "element"))
    closed = switches["closed"].to_numpy() & bus_on[one] & bus_on[other]
    group = islands(len(bus_on), one[closed], other[closed])
    return np.unique(group, return_index=True)[1][group]


def _with_idle_branches(whole: Grid, idle: Mask, from_open: Mask, to_open: Mask) -> Buses:
    """A branch that leads nowhere is exactly a shunt at the bus that feeds it."""
    branches, buses = whole.branches.select(idle), whole.buses
    yff, yft, ytf, ytt = branches.admittances()
    seen = np.select(
        [to_open[idle], from_open[idle]],
        [yff - yft * ytf / ytt, ytt - yft * ytf / yff],
        yff + yft + ytf + ytt,
    )
    drawn = np.zeros(len(buses), complex)
    feeding = np.where(from_open[idle], branches.to_bus, branches.from_bus)
    np.add.at(drawn, feeding, seen.conj() * whole.base_mva)
    return replace(buses, p_idle=drawn.real, q_shunt=buses.q_shunt + drawn.imag)


def _fused(buses: Buses, leader: Positions) -> Buses:
    columns = {name: np.bincount(leader, getattr(buses, name), len(leader)) for name in _SUMMED}
    v_min, v_max = buses.v_min.copy(), buses.v_max.copy()
    np.maximum.at(v_min, leader, buses.v_min)
    np.minimum.at(v_max, leader, buses.v_max)
    return replace(buses, v_min=v_min, v_max=v_max, **columns)  # type: ignore[arg-type]
