"""Generators: external grids, gens, whatever else is controllable, and extended wards' sources."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import pandas as pd

from gridlang.compiler.arrays import Floats, Mask, Set
from gridlang.grammar.diagnostics import error
from gridlang.network.elements import Gens
from gridlang.network.labels import gen_labels
from gridlang.network.pandapower.per_unit import DISPATCHABLE, Matrices
from gridlang.network.pandapower.tables import Net, numbers, truths

Columns = dict[str, Any]
_CONSUMERS = ("load", "storage")
_TERMS = {"cost2": "cp2_eur_per_mw2", "cost1": "cp1_eur_per_mw", "cost0": "cp0_eur"}


def read_gens(net: Net, matrices: Matrices, buses: Set) -> tuple[Gens, Mask, list[tuple[str, int]]]:
    """All units in the order of their buses, which are in service, and each one's table row."""
    tables = {name: net[name] for name in ("ext_grid", "gen")}
    tables |= {name: net[name][truths(net[name], "controllable")] for name in DISPATCHABLE}
    idle = dict.fromkeys(("p_mw", "min_p_mw", "max_p_mw"), 0.0)
    tables["xward"] = net.xward.assign(bus=matrices.inner_buses("xward"), **idle)
    parts = [_units(name, table) | _costs(net, name, table) for name, table in tables.items()]
    order = np.argsort(np.concatenate([part["bus"] for part in parts]), kind="stable")
    columns = {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
    marked = np.flatnonzero(columns["slack_rank"])
    columns["slack_rank"][order.argsort()[np.sort(order[marked])]] = np.arange(len(marked), 0, -1)
    running = columns.pop("in_service")
    origins = [(name, index) for name, table in tables.items() for index in table.index]
    members = Set("Gen", gen_labels(buses.subset(columns["bus"]).labels))
    return Gens(members, **columns), running, [origins[at] for at in order]


def _units(name: str, table: pd.DataFrame) -> Columns:
    scaling, holds_voltage = numbers(table, "scaling", 1), name not in DISPATCHABLE
    p = numbers(table, "p_mw", 0 if name == "ext_grid" else np.nan)
    q = numbers(table, "q_mvar", 0)
    p_min, p_max = numbers(table, "min_p_mw", -np.inf), numbers(table, "max_p_mw", np.inf)
    q_min, q_max = numbers(table, "min_q_mvar", -np.inf), numbers(table, "max_q_mvar", np.inf)
    if name == "gen":
        free = truths(table, "controllable", True)
        p_min, p_max = np.where(free, p_min, p * scaling), np.where(free, p_max, p * scaling)
    if name in _CONSUMERS:
        p, p_min, p_max, q, q_min, q_max = (0.0 - x for x in (p, p_max, p_min, q, q_max, q_min))
    return {
        "bus": table["bus"].to_numpy(np.int64),
        "p": p * scaling,
        "q": q * scaling,
        "voltage": numbers(table, "vm_pu", np.nan if holds_voltage else 1),
        "p_min": p_min,
        "p_max": p_max,
        "q_min": q_min,
        "q_max": q_max,
        "holds_voltage": np.full(len(table), holds_voltage),
        "slack_rank": truths(table, "slack", name == "ext_grid").astype(np.int64),
        "in_service": truths(table, "in_service"),
    }


def _costs(net: Net, name: str, table: pd.DataFrame) -> Columns:
    """A unit with no cost is free, as in pandapower, unless the net prices nothing at all."""
    polynomial = net.poly_cost[net.poly_cost["et"] == name]
    stepped = net.pwl_cost[(net.pwl_cost["et"] == name) & (net.pwl_cost["power_type"] == "p")]
    priced = pd.Index([*polynomial["element"], *stepped["element"]])
    if not priced.is_unique:
        message = f"{name} {priced[priced.duplicated()][0]} has two costs"
        raise error("bad-network", message, hint="keep one row of poly_cost or pwl_cost for it")
    unpriced = 0.0 if len(net.poly_cost) + len(net.pwl_cost) else np.nan
    terms = polynomial.set_index("element").reindex(table.index)
    columns: Columns = {term: numbers(terms, column, unpriced) for term, column in _TERMS.items()}
    if name in _CONSUMERS:
        columns["cost1"] = 0.0 - columns["cost1"]
    curves = np.full(len(table), None)
    for index, areas in zip(stepped["element"], stepped["points"], strict=True):
        if index in table.index:
            at = table.index.get_loc(index)
            curves[at] = _curve(areas, name, index)
            for term in _TERMS:
                columns[term][at] = np.nan
    return columns | {"curve": curves}


def _curve(areas: Any, name: str, index: int) -> Floats:
    """pandapower lists (from, to, price); the first price also holds from 0 up to the start."""
    lower, upper, price = np.array(json.loads(areas) if isinstance(areas, str) else areas, float).T
    if (lower[1:] != upper[:-1]).any() or not (upper > lower).all():
        message = f"the segments of the cost of {name} {index} do not rise end to end"
        raise error("bad-network", message, hint="start each where the one before it ends")
    cost = np.cumsum([lower[0] * price[0], *((upper - lower) * price)])
    points = np.column_stack([[lower[0], *upper], cost])
    return points[::-1] * (-1, 1) if name in _CONSUMERS else points
