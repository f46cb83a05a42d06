"""A private, checked copy of a net's tables, in which every bus is given by its position."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from gridlang.compiler.arrays import Floats, Label, Mask, show_labels
from gridlang.grammar.diagnostics import error

Net = Any

BUS_COLUMNS = {
    **dict.fromkeys(("load", "sgen", "storage", "motor", "shunt", "ward", "xward"), ("bus",)),
    **dict.fromkeys(("asymmetric_load", "asymmetric_sgen", "gen", "ext_grid", "switch"), ("bus",)),
    **dict.fromkeys(("line", "impedance"), ("from_bus", "to_bus")),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
}
SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
_REQUIRED = {
    **dict.fromkeys(("load", "sgen", "storage"), ("p_mw", "q_mvar", "scaling")),
    "shunt": ("p_mw", "q_mvar", "step"),
    "ward": ("ps_mw", "qs_mvar", "pz_mw", "qz_mvar"),
    "line": ("length_km", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km"),
    "trafo": ("sn_mva", "vn_hv_kv", "vn_lv_kv", "vk_percent", "vkr_percent"),
    "bus": ("vn_kv",),
}
_VOLTAGE_DEPENDENCE = [f"const_{kind}{part}_percent" for kind in "zi" for part in ("", "_p", "_q")]


def numbers(table: pd.DataFrame, column: str, default: float = np.nan) -> Floats:
    """`default` stands for an empty cell, and for the whole column if there is none."""
    if column not in table:
        return np.full(len(table), float(default))
    values = table[column].to_numpy(float, na_value=np.nan)
    return np.where(np.isnan(values), default, values)


def truths(table: pd.DataFrame, column: str, default: bool = False) -> Mask:
    return numbers(table, column, default) != 0


def bus_labels(buses: pd.DataFrame) -> list[Label]:
    """The names if every bus has its own, else the index."""
    names: list[Label] = [_label(name) for name in buses.get("name", [""])]
    return names if "" not in names and len(set(names)) == len(names) else buses.index.tolist()


def _label(name: Any) -> Label:
    text = "" if pd.isna(name) else str(name).strip()
    digits = text.removesuffix(".0") if isinstance(name, float) else text
    return int(digits) if digits.isdecimal() and str(int(digits)) == digits else text


def working_copy(source: Mapping[str, Any]) -> Net:
    _refuse_unmodelled(source)
    net = pandapowerNet({key: _copied(key, value) for key, value in source.items()})
    for name in ("bus", *BUS_COLUMNS):
        _check(name, net[name])
    for kind, name in SWITCHED.items():
        chosen = net.switch["et"] == kind
        found = _positions(net, name, net.switch.loc[chosen, "element"], "switch")
        net.switch.loc[chosen, "element"] = found.astype(net.switch["element"].to_numpy().dtype)
    for name, columns in BUS_COLUMNS.items():
        for column in columns:
            net[name][column] = _positions(net, "bus", net[name][column], name)
    net.bus = net.bus.reset_index(drop=True)
    return net


def _copied(key: str, value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return value.copy()
    return copy.deepcopy(value) if key in ("_pd2ppc_lookups", "user_pf_options") else value


def _check(name: str, table: pd.DataFrame) -> None:
    if not table.index.is_unique:
        repeated = show_labels(table.index[table.index.duplicated()])
        raise error("bad-network", f"the {name} table repeats index {repeated}")
    status = "closed" if name == "switch" else "in_service"
    _require(name, table, status)
    table[status] = truths(table, status)
    for column in _REQUIRED.get(name, ()):
        _require(name, table[table[status]], column)


def _require(name: str, table: pd.DataFrame, column: str) -> None:
    if (unset := table[column].isna()).any():
        message = f"{name} {show_labels(table.index[unset])} has no value for {column}"
        raise error("bad-network", message, hint="fill it in, or take the element out of service")


def _positions(net: Net, target: str, references: pd.Series, name: str) -> np.ndarray:
    found = net[target].index.get_indexer(references)
    if (found < 0).any():
        index, absent = next(references[found < 0].items())
        message = f"{name} {index} refers to {target} {absent}, which is not in the network"
        raise error("bad-network", message)
    return found


def _refuse_unmodelled(net: Mapping[str, Any]) -> None:
    """Any table that joins something to a bus counts, so that a new kind cannot slip through."""
    for name, table in net.items():
        if name in BUS_COLUMNS or not isinstance(table, pd.DataFrame):
            continue
        if any(str(column).removesuffix("_dc").split("_")[-1] == "bus" for column in table):
            hint = "take it out of service, and stand in for it with generators, loads or shunts"
            _refuse(name, table, np.ones(len(table), bool), "is of a kind", hint)
    loads, impedances = net["load"], net["impedance"]
    varying = np.any([numbers(loads, column, 0) for column in _VOLTAGE_DEPENDENCE], axis=0)
    hint = "set its const_z and const_i percentages to 0; a shunt can hold a constant impedance"
    _refuse("load", loads, varying, "depends on voltage, in a way", hint)
    one_way = np.any(
        [numbers(impedances, f"{z}ft_pu", 0) != numbers(impedances, f"{z}tf_pu", 0) for z in "rx"],
        axis=0,
    )
    hint = "make rtf_pu and xtf_pu equal to rft_pu and xft_pu"
    _refuse("impedance", impedances, one_way, "differs by direction, a case", hint)
    for name in ("trafo", "trafo3w"):
        legacy = truths(net[name], "tap_dependent_impedance")
        hint = "move the characteristic into pandapower 3's trafo_characteristic_table"
        _refuse(name, net[name], legacy, "has a spline for its impedance, a form", hint)


def _refuse(name: str, table: pd.DataFrame, chosen: Mask, problem: str, hint: str) -> None:
    if (found := chosen & truths(table, "in_service")).any():
        message = f"{name} {show_labels(table.index[found])} {problem} that we do not model"
        raise error("unmodelled-element", message, hint=hint)
