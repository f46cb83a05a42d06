"""From a pandapower net to a grid. The net itself is never changed."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandapower
from pandapower.pypower import idx_brch, idx_bus

from gridlang.compiler.arrays import Floats, Label, Mask, Set, show_labels
from gridlang.grammar.diagnostics import Diagnostic, GridError, Span, error, warning
from gridlang.network.assemble import in_service, surplus_slacks
from gridlang.network.elements import Branches, Buses
from gridlang.network.grid import Grid
from gridlang.network.labels import branch_labels
from gridlang.network.pandapower import per_unit, switching, tables, units
from gridlang.network.pandapower.per_unit import Matrices
from gridlang.network.pandapower.tables import Net, numbers, truths

_SWITCH_R_OVER_X = 2.0


@contextmanager
def guarded(name: str) -> Iterator[None]:
    """Keep pandapower quiet, and turn whatever it raises on a malformed net into a message."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    except GridError as refusal:
        refusal.locate(Span(name))
        raise
    except Exception as cause:
        reason = f"it has no {cause}" if isinstance(cause, KeyError) else cause
        message = f"cannot read this as a pandapower network: {reason}"
        hint = "check that pandapower.runpp accepts it"
        raise error("bad-network", message, Span(name), hint) from cause
    finally:
        logger.setLevel(level)


def to_grid(source: Mapping[str, Any], name: str) -> Grid:
    with guarded(name):
        if not len(source["bus"]):
            raise error("bad-network", "the network has no bus")
        net = tables.working_copy(source)
        matrices = per_unit.matrices(net)
        buses = _buses(net, matrices, tables.bus_labels(source["bus"]))
        gens, running, origins = units.read_gens(net, matrices, buses.set)
        branches, closed = _branches(net, matrices, buses)
        whole = Grid(name, float(net.sn_mva), buses, gens, branches, warnings=_notes(net, name))
        bus_on = matrices.bus[:, idx_bus.BUS_TYPE] != idx_bus.NONE
        whole, bus_on, closed = switching.apply_switches(whole, net, matrices, bus_on, closed)
        whole = _with_slack_angles(whole, net, origins, running)
        live = {"Bus": bus_on, "Gen": running, "Branch": closed}
        grid = in_service(whole, live, lambda collection, row: Span(name))
        return _with_infeeds(grid, net, dict(zip(gens.set.labels, origins, strict=True)))


def _buses(net: Net, matrices: Matrices, labels: list[Label]) -> Buses:
    table, inner = matrices.bus, len(matrices.bus) - len(labels)
    return Buses(
        Set("Bus", labels + _inner_labels(net, labels)),
        p_load=table[:, idx_bus.PD],
        q_load=table[:, idx_bus.QD],
        p_shunt=table[:, idx_bus.GS],
        q_shunt=0.0 - table[:, idx_bus.BS],
        p_idle=np.zeros(len(table)),
        v_min=np.r_[numbers(net.bus, "min_vm_pu", 0), np.zeros(inner)],
        v_max=np.r_[numbers(net.bus, "max_vm_pu", np.inf), np.full(inner, np.inf)],
        kv=table[:, idx_bus.BASE_KV],
        voltage=np.ones(len(table)),
        angle=np.zeros(len(table)),
    )


def _inner_labels(net: Net, labels: list[Label]) -> list[Label]:
    """For the source inside each extended ward, and each three-winding transformer's star point."""
    names: list[Label] = [f"{t} {index}" for t in ("xward", "trafo3w") for index in net[t].index]
    whole_numbers = [label for label in labels if isinstance(label, int)]
    if len(whole_numbers) == len(labels):
        return [max(whole_numbers) + 1 + at for at in range(len(names))]
    return [f"{name} (inner)" if name in labels else name for name in names]


def _branches(net: Net, matrices: Matrices, buses: Buses) -> tuple[Branches, Mask]:
    table = np.vstack([matrices.branch, _coupler_rows(net, buses, matrices.branch.shape[1])])
    starts, ends = table[:, [idx_brch.F_BUS, idx_brch.T_BUS]].astype(np.int64).T
    labels = branch_labels(buses.set.subset(starts).labels, buses.set.subset(ends).labels)
    # pandapower gives twice the from-end's shunt, and twice what the to-end has more.
    extra = table[:, idx_brch.BR_G_ASYM] + 1j * table[:, idx_brch.BR_B_ASYM]
    transformers = np.r_[matrices.rows("trafo"), matrices.rows("trafo3w")]
    rating = table[:, idx_brch.RATE_A]
    branches = Branches(
        Set("Branch", labels),
        from_bus=starts,
        to_bus=ends,
        r=table[:, idx_brch.BR_R],
        x=table[:, idx_brch.BR_X],
        g=table[:, idx_brch.BR_G] + extra.real / 2,
        b=table[:, idx_brch.BR_B] + extra.imag / 2,
        skew=extra / 4,
        tap=table[:, idx_brch.TAP],
        shift=np.radians(table[:, idx_brch.SHIFT]),
        rating=np.where(np.isnan(rating) | (rating == 0), np.inf, rating),
        t_model=np.isin(np.arange(len(table)), transformers) & matrices.t_model,
    )
    return branches, table[:, idx_brch.BR_STATUS] > 0


def _coupler_rows(net: Net, buses: Buses, width: int) -> Floats:
    switches = switching.couplers(net, with_impedance=True)
    rows = np.zeros((len(switches), width))
    ratio = net.user_pf_options.get("switch_rx_ratio", _SWITCH_R_OVER_X)
    base_ohm = buses.kv[switches["bus"].to_numpy(np.int64)] ** 2 / net.sn_mva
    rows[:, idx_brch.F_BUS], rows[:, idx_brch.T_BUS] = switches["bus"], switches["element"]
    rows[:, idx_brch.BR_X] = numbers(switches, "z_ohm") / base_ohm / np.hypot(1, ratio)
    rows[:, idx_brch.BR_R] = rows[:, idx_brch.BR_X] * ratio
    rows[:, idx_brch.TAP], rows[:, idx_brch.BR_STATUS] = 1, switches["closed"]
    return rows


def _with_slack_angles(
    whole: Grid, net: Net, origins: list[tuple[str, int]], running: Mask
) -> Grid:
    angle = whole.buses.angle.copy()
    for (table, index), bus, on in zip(origins, whole.gens.bus, running, strict=True):
        if table == "ext_grid" and on:
            angle[bus] = np.radians(net.ext_grid.at[index, "va_degree"])
    return replace(whole, buses=replace(whole.buses, angle=angle))


def _with_infeeds(grid: Grid, net: Net, origins: Mapping[Label, tuple[str, int]]) -> Grid:
    """A second slack has no set output, so give it the one that pandapower's power flow finds."""
    surplus = np.flatnonzero(surplus_slacks(grid))
    if not len(surplus):
        return grid
    p = grid.gens.p.copy()
    with suppress(pandapower.LoadflowNotConverged, UserWarning):
        pandapower.runpp(net, numba=False)
        for at in surplus:
            table, index = origins[grid.gens.set.labels[at]]
            p[at] = net[f"res_{table}"].at[index, "p_mw"]
    return replace(grid, gens=replace(grid.gens, p=p))


def _notes(net: Net, name: str) -> tuple[Diagnostic, ...]:
    active = net.controller.index[truths(net.controller, "in_service")]
    if not len(active):
        return ()
    message = f"controller {show_labels(active)} is not run: taps and set points stay as saved"
    hint = "run pandapower.control.run_control first, or take the controllers out of service"
    return (warning("controller-not-run", message, Span(name), hint),)
