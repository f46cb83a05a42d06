"""Loads and generators that a feeder cannot supply are left out, with a warning."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from gridlang.compiler.arrays import show_labels
from gridlang.feeder.circuit import Circuit
from gridlang.feeder.devices import Device
from gridlang.grammar.diagnostics import Span, warning

if TYPE_CHECKING:
    from gridlang.feeder.feeder import Feeder


def _is_supplied(circuit: Circuit, device: Device) -> bool:
    rows = (circuit.row.get(f"{device.bus}.{node}", 0) for leg in device.legs for node in leg)
    return any(circuit.is_phase[row] for row in rows)


def without_dead_parts(feeder: Feeder, dead_nodes: list[str], span: Span | None) -> Feeder:
    if not dead_nodes:
        return feeder
    lost = [d for d in feeder.loads + feeder.gens if not _is_supplied(feeder.circuit, d)]
    message = f"no closed path leads from the source to node {show_labels(dead_nodes)}"
    if lost:
        load = sum(device.p for device in feeder.loads if device in lost)
        names = show_labels(device.element or device.label for device in lost)
        message += f"; left out with them: {names} ({load * 1000:.6g} kW of load)"
    hint = "look for an open switch, a misspelt bus, or a phase that its line does not carry"
    return replace(
        feeder,
        loads=tuple(load for load in feeder.loads if _is_supplied(feeder.circuit, load)),
        gens=tuple(gen for gen in feeder.gens if _is_supplied(feeder.circuit, gen)),
        retired=feeder.retired + tuple(device.element for device in lost if device.element),
        warnings=(*feeder.warnings, warning("dead-nodes", message, span, hint)),
    )
