"""From a MATPOWER case's tables to a grid."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from gridlang.compiler.arrays import Floats, Mask, Positions, Set, show_labels
from gridlang.grammar.diagnostics import Diagnostic, Span, error, warning
from gridlang.network.assemble import in_service
from gridlang.network.elements import Branches, Buses, Gens
from gridlang.network.grid import Grid
from gridlang.network.labels import branch_labels, gen_labels
from gridlang.network.matpower.case import Case
from gridlang.network.matpower.columns import BUS, COST

_UNMODELLED = {
    **dict.fromkeys(("dcbus", "busdc", "dcconv", "convdc", "dcbranch", "branchdc"), "a DC grid"),
    **dict.fromkeys(("bus3p", "line3p", "load3p", "gen3p", "xfmr3p"), "three-phase elements"),
    "storage": "storage units",
    "switch": "switches",
}
_OPF_EXTENSIONS = ("A", "N", "reserves", "if", "softlims")


def to_grid(case: Case) -> Grid:
    _refuse_unmodelled(case)
    base = case.table("baseMVA").numbers
    if base.size != 1 or not 0 < base.item() < np.inf:
        raise error("bad-network", "mpc.baseMVA must be one positive number", Span(case.file))
    buses, kind = _buses(case), case.column("bus", "BUS_TYPE")
    case.forbid("bus", ~np.isin(kind, (1, 2, 3, 4)), kind, "has type {}, not 1, 2, 3 or 4")
    running, closed = _status(case, "gen", "GEN_STATUS"), _status(case, "branch", "BR_STATUS")
    gens, branches = _gens(case, buses, kind, running), _branches(case, buses)
    joined = kind != BUS["NONE"]
    stranded = ~joined & ((buses.p_load != 0) | (buses.q_load != 0))
    live = {
        "Bus": joined | stranded,
        "Gen": running & joined[gens.bus],
        "Branch": closed & joined[branches.from_bus] & joined[branches.to_bus],
    }
    notes = (*_stranded_warnings(case, buses, stranded), *_extension_warnings(case))
    whole = Grid(case.file, base.item(), buses, gens, branches, warnings=notes)
    return in_service(whole, live, lambda collection, row: case.place(collection.lower(), row))


def _status(case: Case, table: str, column: str) -> Mask:
    status = case.column(table, column)
    case.forbid(table, np.isnan(status), status, "has status {}", "1 is in service, 0 is out")
    return status > 0


def _buses(case: Case) -> Buses:
    def column(name: str) -> Floats:
        return case.column("bus", name)

    numbers = column("BUS_I")
    whole = (np.abs(numbers) < 2**53) & (numbers == np.round(numbers))
    case.forbid("bus", ~whole, numbers, "has the number {}, which is not a whole one")
    again = ~np.isin(np.arange(len(numbers)), np.unique(numbers, return_index=True)[1])
    case.forbid("bus", again, numbers, "repeats bus {}", "give each bus its own number")
    return Buses(
        Set("Bus", numbers.astype(np.int64).tolist()),
        p_load=column("PD"),
        q_load=column("QD"),
        p_shunt=column("GS"),
        q_shunt=0.0 - column("BS"),
        p_idle=np.zeros(len(numbers)),
        v_min=column("VMIN"),
        v_max=column("VMAX"),
        kv=column("BASE_KV"),
        voltage=np.where(column("VM") > 0, column("VM"), 1.0),
        angle=np.radians(column("VA")),
    )


def _bus_positions(case: Case, buses: Buses, table: str, column: str) -> Positions:
    numbers = case.column(table, column)
    positions = buses.set.find(numbers.tolist())
    case.forbid(table, positions < 0, numbers, "is at bus {}, which is not in mpc.bus")
    return positions


def _gens(case: Case, buses: Buses, kind: Floats, running: Mask) -> Gens:
    bus = _bus_positions(case, buses, "gen", "GEN_BUS")
    # As in MATPOWER, the first unit at a reference bus takes up the imbalance.
    candidates = np.flatnonzero(running & (kind[bus] == BUS["REF"]))
    slacks = candidates[np.unique(bus[candidates], return_index=True)[1]]
    rank = np.zeros(len(bus), np.int64)
    rank[slacks] = np.arange(len(slacks), 0, -1)
    return Gens(
        Set("Gen", gen_labels(buses.set.subset(bus).labels)),
        bus=bus,
        p=case.column("gen", "PG"),
        q=case.column("gen", "QG"),
        voltage=case.column("gen", "VG"),
        p_min=case.column("gen", "PMIN"),
        p_max=case.column("gen", "PMAX"),
        q_min=case.column("gen", "QMIN"),
        q_max=case.column("gen", "QMAX"),
        holds_voltage=kind[bus] != BUS["PQ"],
        slack_rank=rank,
        **_costs(case, running),
    )


def _costs(case: Case, running: Mask) -> dict[str, Any]:
    count = len(running)
    terms, curves = np.full((count, 3), np.nan), np.full(count, None)
    if case.has("gencost"):
        model, size, values = _cost_table(case, running)
        for row in np.flatnonzero(running):
            if model[row] == COST["PW_LINEAR"]:
                curves[row] = _curve(case, int(row), values[row, : size[row]].reshape(-1, 2))
            elif not values[row, : size[row]][:-3].any():
                terms[row] = [0, 0, 0, *values[row, : size[row]]][-3:]
    return {"cost2": terms[:, 0], "cost1": terms[:, 1], "cost0": terms[:, 2], "curve": curves}


def _cost_table(case: Case, running: Mask) -> tuple[Floats, Positions, Floats]:
    """Each unit's cost model, how many values it takes, and the values."""
    table, count = case.numbers("gencost"), len(running)
    # A second block of rows prices reactive power.
    if len(table) not in (count, 2 * count):
        message = f"mpc.gencost has {len(table)} rows for {count} generators"
        hint = "give each generator one row, in the same order"
        raise error("bad-network", message, case.place("gencost", 0), hint)
    model, stated = (case.column("gencost", name)[:count] for name in ("MODEL", "NCOST"))
    values = table[:count, COST["COST"] - 1 :]
    case.forbid("gencost", running & ~np.isin(model, (1, 2)), model, "has model {}, not 1 or 2")
    size = np.where(running, stated, 0) * np.where(model == COST["PW_LINEAR"], 2, 1)
    fits = np.isin(size, np.arange(values.shape[1] + 1)) & (stated == np.round(stated))
    case.forbid("gencost", running & ~fits, stated, "has n = {}, which its values do not match")
    used = np.arange(values.shape[1]) < size[:, None]
    broken = np.count_nonzero(used & ~np.isfinite(values), axis=1) > 0
    case.forbid("gencost", broken, model, "has Inf or NaN")
    return model, size.astype(np.int64), values


def _curve(case: Case, row: int, points: Floats) -> Floats:
    points = points[np.diff(points, axis=0, prepend=np.nan).any(axis=1)]
    if not len(points) or (np.diff(points[:, 0]) <= 0).any():
        message = f"the outputs of the cost curve in row {row + 1} of mpc.gencost do not rise"
        hint = "list its points as output, cost, output, cost, from the lowest output"
        raise error("bad-network", message, case.place("gencost", row), hint)
    return points


def _branches(case: Case, buses: Buses) -> Branches:
    starts, ends = (_bus_positions(case, buses, "branch", end) for end in ("F_BUS", "T_BUS"))
    labels = branch_labels(buses.set.subset(starts).labels, buses.set.subset(ends).labels)
    tap, rating = case.column("branch", "TAP"), case.column("branch", "RATE_A")
    return Branches(
        Set("Branch", labels),
        from_bus=starts,
        to_bus=ends,
        r=case.column("branch", "BR_R"),
        x=case.column("branch", "BR_X"),
        g=np.zeros(len(labels)),
        b=case.column("branch", "BR_B"),
        skew=np.zeros(len(labels), complex),
        tap=np.where(tap == 0, 1.0, tap),
        shift=np.radians(case.column("branch", "SHIFT")),
        rating=np.where(rating == 0, np.inf, rating),
        t_model=np.zeros(len(labels), bool),
    )


def _refuse_unmodelled(case: Case) -> None:
    for name, what in _UNMODELLED.items():
        if case.has(name):
            message = f"mpc.{name} holds {what}, which we do not model"
            hint = "delete the table, and stand in for it with generators, loads or branches"
            raise error("unmodelled-element", message, case.place(name, 0), hint)
    lines = case.table("dcline").numbers if case.has("dcline") else np.empty((0, 3))
    running = np.flatnonzero(lines[:, 2:3].all(axis=1))
    if len(running):
        names = show_labels("-".join(f"{bus:.15g}" for bus in lines[row, :2]) for row in running)
        raise error(
            "unmodelled-element",
            f"mpc.dcline has DC lines in service, which we do not model: {names}",
            case.place("dcline", int(running[0])),
            "set their status (column 3) to 0; to keep a transfer, add a generator at each end "
            "with `network add Gen`, and tie the two with a constraint",
        )


def _stranded_warnings(case: Case, buses: Buses, stranded: Mask) -> list[Diagnostic]:
    rows = np.flatnonzero(stranded)
    if not len(rows):
        return []
    labels = show_labels(buses.set.subset(rows).labels)
    message = f"bus {labels} is marked isolated (type 4) but has load, which nothing can serve"
    hint = "set its Pd and Qd to 0 to leave it out"
    return [warning("isolated-load", message, case.place("bus", int(rows[0])), hint)]


def _extension_warnings(case: Case) -> list[Diagnostic]:
    present = {name.partition(".")[0] for name in case.fields if case.has(name)}
    note = warning("unread-field", "", Span(case.file), "state what it holds in the model")
    return [
        replace(note, message=f"mpc.{name} extends MATPOWER's own OPF, and is not read")
        for name in _OPF_EXTENSIONS
        if name in present
    ]
