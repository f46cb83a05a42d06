"""Removing, changing and adding elements. Each edit makes a new grid and renames nothing."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gridlang.compiler.arrays import Label, Mask, Positions, Set, show_labels
from gridlang.grammar.diagnostics import error
from gridlang.network import outages
from gridlang.network.attributes import BUS_VALUED, COSTS
from gridlang.network.elements import Branches, Elements
from gridlang.network.labels import branch_labels, gen_labels
from gridlang.network.validity import first_fault

if TYPE_CHECKING:
    from gridlang.network.grid import Grid

Attributes = Mapping[str, Sequence[Any]]

_FIELD = {"Bus": "buses", "Gen": "gens", "Branch": "branches"}
_REQUIRED = {"Bus": (), "Gen": ("bus", "p_max"), "Branch": ("from_bus", "to_bus", "x")}
_DEFAULTS = {
    "voltage": 1.0,
    "v_max": np.inf,
    "q_min": -np.inf,
    "q_max": np.inf,
    "curve": None,
    "holds_voltage": True,
    "tap": 1.0,
    "rating": np.inf,
}
_FOLLOWS_FROM = {
    "susceptance": "x and tap",
    "has_curve": "the cost: give cost2, cost1 or cost0 to replace a curve",
    **dict.fromkeys(("island", "is_bridge", "upstream", "downstream"), "the branches in service"),
}


def edited(
    grid: Grid, action: str, collection: str, labels: Sequence[Label] | None, given: Attributes
) -> Grid:
    if action == "add":
        return _add(grid, collection, labels, given)
    rows = locate(grid, collection, () if labels is None else labels)
    if action == "remove":
        return outages.remove(grid, collection, rows)
    return _change(grid, collection, rows, given)


def locate(grid: Grid, collection: str, labels: Sequence[Label]) -> Positions:
    members = grid.elements(collection).set
    rows = members.find(labels)
    stray = list(dict.fromkeys(label for label, row in zip(labels, rows, strict=True) if row < 0))
    if not stray:
        return rows
    if retired := [label for label in stray if label in grid.retired.get(collection, ())]:
        raise error(
            "unknown-label",
            f"{show_labels(retired)} is not in {collection}: it is out of service",
            hint="only elements in service can be edited or connected to",
        )
    start, _, end = str(stray[0]).removeprefix("L").partition("-")
    turned = f"L{end}-{start}"
    hint = f"did you mean {turned}?" if turned in members.position else f"it has {members!r}"
    raise error("unknown-label", f"{show_labels(stray)} is not in {collection}", hint=hint)


def _with(grid: Grid, collection: str, elements: Elements) -> Grid:
    changes: dict[str, Any] = {_FIELD[collection]: elements}
    return replace(grid, **changes)


def _add(grid: Grid, collection: str, labels: Sequence[Label] | None, given: Attributes) -> Grid:
    if absent := [name for name in _REQUIRED[collection] if name not in given]:
        raise error(
            "missing-attribute",
            f"a new member of {collection} needs {' and '.join(absent)}",
            hint=f"give {', '.join(_REQUIRED[collection])} in `with (...)`",
        )
    old = grid.elements(collection)
    taken = {*old.set.labels, *grid.retired.get(collection, ())}
    labels = _usual_labels(grid, collection, given, taken) if labels is None else labels
    labels = [int(x) if isinstance(x, float) and x.is_integer() else x for x in labels]
    if clashes := [label for label in labels if label in taken] or _repeated(labels):
        raise error(
            "duplicate-label",
            f"{collection} already has {show_labels(clashes)}",
            hint="pick a label that the network has never used, or use `network change`",
        )
    columns: dict[str, Any] = {
        name: np.append(column, np.full(len(labels), _DEFAULTS.get(name, 0), column.dtype))
        for name, column in old.columns().items()
    }
    grown = replace(old, set=Set(collection, [*old.set.labels, *labels]), **columns)
    rows = np.arange(len(old), len(grown))
    return _change(_with(grid, collection, grown), collection, rows, given)


def _repeated(labels: Sequence[Label]) -> list[Label]:
    last = {label: at for at, label in enumerate(labels)}
    return list(dict.fromkeys(label for at, label in enumerate(labels) if last[label] != at))


def _usual_labels(
    grid: Grid, collection: str, given: Attributes, taken: set[Label]
) -> Sequence[Label]:
    def buses(name: str) -> Sequence[Label]:
        return grid.buses.set.subset(locate(grid, "Bus", given[name])).labels

    if collection == "Gen":
        return gen_labels(buses("bus"), taken)
    if collection == "Branch":
        return branch_labels(buses("from_bus"), buses("to_bus"), taken)
    raise error("missing-label", "a new bus needs a label", hint="write: network add Bus[101]")


def _change(grid: Grid, collection: str, rows: Positions, given: Attributes) -> Grid:
    elements = grid.elements(collection)
    if twice := _repeated(rows.tolist()):
        shown = show_labels(elements.set.subset(np.array(twice)).labels)
        raise error("duplicate-label", f"one edit changes {shown} twice", hint="narrow its `for`")
    if isinstance(elements, Branches) and "t_model" in given:
        elements = _with_section(elements, rows, np.asarray(given["t_model"], bool))
    columns: dict[str, Any] = elements.columns()
    if given.keys() & set(COSTS):
        columns["curve"] = _put(columns["curve"], rows, None)
        columns |= {c: _put(columns[c], rows, np.nan_to_num(columns[c][rows])) for c in COSTS}
    for name, values in given.items():
        if name in _FOLLOWS_FROM:
            hint = f"it follows from {_FOLLOWS_FROM[name]}"
            raise error("read-only-attribute", f"{name} cannot be set", hint=hint)
        if name != "is_slack":
            values = locate(grid, "Bus", values).tolist() if name in BUS_VALUED else values
            columns[name] = _put(columns[name], rows, values)
    elements = replace(elements, **columns)
    if fault := first_fault(elements, rows):
        raise error("bad-attribute", f"after this edit, {fault.message}", hint=fault.hint)
    grid = _with(grid, collection, elements)
    if "is_slack" in given:
        return _with_slack(grid, collection, rows, np.asarray(given["is_slack"], bool))
    return grid


def _put(column: np.ndarray, rows: Positions, values: Any) -> np.ndarray:
    column = column.copy()
    column[rows] = values
    return column


def _with_slack(grid: Grid, collection: str, rows: Positions, wanted: Mask) -> Grid:
    """A newly marked unit outranks the old slack, which takes over again if they are parted."""
    gens = grid.gens
    raised, lowered = rows[wanted], rows[~wanted]
    if collection == "Bus":
        if len(empty := np.setdiff1d(raised, gens.bus)):
            raise error(
                "slack-without-generator",
                f"bus {show_labels(grid.buses.set.subset(empty).labels)} has no generator, "
                "so it cannot be the slack",
                hint="add one first: network add Gen with (bus = ..., p_max = ...)",
            )
        raised, lowered = (np.flatnonzero(np.isin(gens.bus, at)) for at in (raised, lowered))
    rank = _put(gens.slack_rank, lowered, np.minimum(gens.slack_rank[lowered], -1))
    rank[raised] = max(rank.max(initial=0), 0) + 1
    return replace(grid, gens=replace(gens, slack_rank=rank))


def _with_section(branches: Branches, rows: Positions, t_model: Mask) -> Branches:
    """The same total series impedance and shunt admittance, as a T or as a pi section."""
    series, shunt = branches.r + 1j * branches.x, branches.g + 1j * branches.b
    turned = (branches.t_model[rows] != t_model) & (shunt[rows] != 0)
    at_from, at_to = branches.end_shunts()
    to_t, to_pi = rows[turned & t_model], rows[turned & ~t_model]
    scale = np.ones(len(branches), complex)
    scale[to_t] = 1 + (series * shunt)[to_t] / 4
    scale[to_pi] = 1 / (1 + (series * at_from * at_to)[to_pi] / shunt[to_pi])
    series, shunt = series * scale, shunt / scale
    skew = _put(branches.skew, rows[turned], 0)
    return replace(branches, r=series.real, x=series.imag, g=shunt.real, b=shunt.imag, skew=skew)
