"""Removing, changing and adding parts of a feeder. Frozen controls stay where they are."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from gridlang.compiler.arrays import Label, Set, show_label, show_labels
from gridlang.feeder.circuit import Circuit, survey
from gridlang.feeder.devices import Device, Leg
from gridlang.feeder.engine import Command, borrowed_engine, run
from gridlang.feeder.supply import without_dead_parts
from gridlang.grammar.diagnostics import error
from gridlang.network.labels import gen_labels

if TYPE_CHECKING:
    from gridlang.feeder.feeder import Feeder

Row = dict[str, Any]

_LOAD = ("p", "q", "load_model", "v_min", "v_max")
_GEN = ("p", "q", "p_min", "p_max", "q_min", "q_max")
_ALLOWED = {
    ("change", "Load"): (*_LOAD, "is_delta"),
    ("change", "Gen"): _GEN,
    ("change", "Branch"): ("tap",),
    ("add", "Load"): ("bus", "node", *_LOAD),
    ("add", "Gen"): ("bus", "node", *_GEN),
    **{("remove", collection): () for collection in ("Load", "Gen", "Branch", "Capacitor")},
}
_LOAD_MODELS = range(1, 8)


def edited(
    feeder: Feeder,
    action: str,
    collection: str,
    labels: Sequence[Label] | None,
    given: Mapping[str, Sequence[Any]],
) -> Feeder:
    _require_allowed(action, collection, given)
    count = len(next(iter(given.values()), ())) if labels is None else len(labels)
    rows = [{name: values[at] for name, values in given.items()} for at in range(count)]
    if action == "add":
        return _add(feeder, collection, labels, rows)
    members = feeder.sets[collection]
    chosen = {_find(members, label): row for label, row in zip(labels or (), rows, strict=True)}
    if collection in ("Branch", "Capacitor"):
        return _rewired(feeder, action, collection, chosen)
    devices = list(feeder.devices(collection))
    if action == "remove":
        gone = tuple(devices[at].element for at in chosen if devices[at].element)
        kept = [device for at, device in enumerate(devices) if at not in chosen]
        return _with(replace(feeder, retired=feeder.retired + gone), collection, kept)
    for at, row in chosen.items():
        devices[at] = _changed(feeder, collection, devices[at], row)
    return _with(feeder, collection, devices)


def _require_allowed(action: str, collection: str, given: Mapping[str, Any]) -> None:
    allowed = _ALLOWED.get((action, collection))
    if allowed is None:
        able = show_labels(name for verb, name in _ALLOWED if verb == action)
        message = f"a model cannot {action} a feeder's {collection}"
        raise error("bad-edit", message, hint=f"it can {action} {able}; edit the rest in the file")
    if stray := [name for name in given if name not in allowed]:
        message = f"`{stray[0]}` of a feeder's {collection} cannot be set"
        raise error("bad-edit", message, hint=f"these can: {', '.join(allowed)}")


def _find(members: Set, label: Label) -> int:
    """OpenDSS's names are text in any case, though many look like numbers."""
    for spelling in (label, show_label(label).lower()):
        if spelling in members.position:
            return members.position[spelling]
    message = f"{show_label(label)} is not in {members.name}"
    raise error("unknown-label", message, hint=f"it has {members!r}")


def _with(feeder: Feeder, collection: str, devices: Sequence[Device]) -> Feeder:
    if collection == "Load":
        return replace(feeder, loads=tuple(devices))
    return replace(feeder, gens=tuple(devices))


def _changed(feeder: Feeder, collection: str, device: Device, row: Row) -> Device:
    if "is_delta" in row and bool(row["is_delta"]) != device.is_delta:
        device = _as_wye(feeder.circuit, device)
    numbers: Row = {name: float(value) for name, value in row.items() if name != "is_delta"}
    if "load_model" in numbers:
        if numbers["load_model"] not in _LOAD_MODELS and numbers["load_model"] != device.load_model:
            hint = "1 is constant power, 2 constant impedance and 5 constant current"
            raise error("bad-edit", f"{numbers['load_model']:g} is not a load model", hint=hint)
        numbers["load_model"] = int(numbers["load_model"])
    device = replace(device, **numbers)
    if not math.isfinite(device.p + device.q):
        raise error("bad-edit", f"the power of {device.label} is not finite")
    for low, high in (("v_min", "v_max"), ("p_min", "p_max"), ("q_min", "q_max")):
        if row.keys() & {low, high} and not getattr(device, low) <= getattr(device, high):
            raise error("bad-edit", f"`{low}` of {device.label} is above its `{high}`")
    is_driven = collection == "Gen" and ("p" in row or "q" in row)
    return replace(device, rebuilt=True) if is_driven else device


def _as_wye(circuit: Circuit, load: Device) -> Device:
    if not load.is_delta:
        raise error("bad-edit", f"load {load.label} is wye, and has no one delta equivalent")
    if load.bus in circuit.ungrounded:
        message = f"load {load.label} cannot become wye: bus {load.bus} has no ground"
        raise error("bad-edit", message, hint="add `if l.bus.is_grounded`")
    shares = load.wye_shares(circuit.is_split_phase(load.bus))
    legs = tuple((node, 0) for node in shares)
    return replace(load, legs=legs, shares=tuple(shares.values()), rebuilt=True)


def _add(
    feeder: Feeder, collection: str, labels: Sequence[Label] | None, rows: list[Row]
) -> Feeder:
    places = [_connection(feeder.circuit, collection, row) for row in rows]
    taken = feeder.sets[collection].labels
    if labels is None:
        if collection == "Load":
            raise error("bad-edit", "a new load needs a label", hint='write `add Load["name"]`')
        labels = gen_labels((place for place, _, _ in places), taken)
    names = list(map(show_label, labels))
    if clashes := [name for name, count in Counter([*taken, *names]).items() if count > 1]:
        raise error("duplicate-label", f"{collection} already has {show_labels(clashes)}")
    added = [
        _changed(feeder, collection, Device(name, bus, legs), _without_place(row))
        for name, (_, bus, legs), row in zip(names, places, rows, strict=True)
    ]
    return _with(feeder, collection, [*feeder.devices(collection), *added])


def _without_place(row: Row) -> Row:
    return {name: value for name, value in row.items() if name not in ("bus", "node")}


def _connection(circuit: Circuit, collection: str, row: Row) -> tuple[Label, str, tuple[Leg, ...]]:
    """The place's label, its bus, and a leg for each phase: to the ground where there is one."""
    if ("bus" in row) == ("node" in row):
        hint = "`bus` connects all the phases there, and `node` one of them"
        message = f"a new member of {collection} needs either `bus` or `node`"
        raise error("missing-attribute", message, hint=hint)
    places = circuit.sets["Bus" if "bus" in row else "Node"]
    at = _find(places, row["bus" if "bus" in row else "node"])
    place = places.labels[at]
    rows = circuit.rows_at[str(place)] if "bus" in row else [int(circuit.node_rows[at])]
    number = circuit.number_of
    legs = tuple((int(number[start]), int(number[circuit.partner(start)])) for start in rows)
    return place, circuit.bus_of[rows[0]], legs


def _rewired(feeder: Feeder, action: str, collection: str, chosen: dict[int, Row]) -> Feeder:
    if not chosen:
        return feeder
    old, texts = feeder.circuit, []
    for at, row in chosen.items():
        element = (old.branches if collection == "Branch" else old.capacitors)[at]
        if action == "remove":
            texts.append(f"disable {element.name}")
        elif row and (tap := float(row["tap"])) != element.tap:
            if not element.turns or not 0 < tap < math.inf:
                hint = "a tap is a transformer's, and near 1: add `if l.is_regulator`"
                raise error("bad-edit", f"{element.name} cannot have a tap of {tap:g}", hint=hint)
            texts.append(f"edit {element.name} wdg={element.winding} tap={tap!r}")
    commands = (*old.commands, *map(Command, texts), Command("solve"))
    with borrowed_engine() as engine:
        run(engine, commands)
        circuit = survey(engine, commands, None)
    lost = [node for node in old.sets["Node"].labels if node not in circuit.sets["Node"].position]
    return without_dead_parts(replace(feeder, circuit=circuit), list(map(str, lost)), None)
