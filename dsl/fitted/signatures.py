"""`fitted` and `measured`, as the checker sees them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from gridlang.compiler.signatures import Field, RecordType, Signature, Vocabulary
from gridlang.feeder import signatures as unbalanced
from gridlang.flow import signatures as balanced


def _table(unit: str, doc: str) -> Field:
    return Field(unit=unit, batched=True, doc=f"{doc}, with the samples as its last set.")


MEASURED_INPUTS = {
    "x": _table("?", "Any inputs"),
    "p": _table("MW", "Active output"),
    "q": _table("Mvar", "Reactive output"),
    "p_load": _table("MW", "Active load"),
    "q_load": _table("Mvar", "Reactive load"),
}
MEASURED_OUTPUTS = {
    "y": _table("?", "Any outputs"),
    "voltage": _table("pu", "Voltage magnitude"),
    "current": _table("kA", "Current magnitude"),
    "flow": _table("MW", "Active flow"),
    "flow_q": _table("Mvar", "Reactive flow"),
}

_FITTED = {
    "samples": Field("any", required=True, doc="A batch of power flows, or `measured(...)`."),
    "holdout": Field(doc="The share of samples, the last ones, that only test the fit: 20%."),
    "v_min": Field(unit="pu", doc="Samples with a voltage below this are left out."),
    "v_max": Field(unit="pu", doc="Samples with a voltage above this are left out."),
}

_SUMMARY = {
    "error": Field("record", of="FitError", doc="The largest error on the held-out samples."),
    "rank": Field(doc="In how many independent directions the inputs vary."),
    "inputs": Field(doc="How many inputs vary."),
    "used": Field(doc="How many samples were fitted."),
    "held_out": Field(doc="How many samples only tested the fit."),
    "dropped": Field(doc="How many samples had no solution or failed the voltage filter."),
}


def _slope(above: Field, below: Field) -> Field:
    powers = {"MW", "Mvar"}
    cancels = above.unit in powers and below.unit in powers
    unit = "" if cancels else f"{above.unit}/{below.unit}"
    return Field(sets=above.sets + below.sets, unit=unit, doc="A fitted slope.")


def _unbatched(fields: Mapping[str, Field]) -> dict[str, Field]:
    return {name: replace(field, batched=False) for name, field in fields.items()}


def vocabulary(feeder: bool, networked: bool = True) -> Vocabulary:
    """A fit has the inputs and outputs of the network's power flow, or those that were measured."""
    flows = unbalanced if feeder else balanced
    taken = _unbatched(flows.INPUTS) if networked else {}
    given = _unbatched(flows.OUTPUTS) if networked else {}
    slopes = {f"d{y}_d{x}": _slope(given[y], taken[x]) for y in given for x in taken}
    return Vocabulary(
        functions={
            "fitted": Signature(
                _FITTED, Field("record", of="Fit"), "A response fitted by least squares."
            ),
            "measured": Signature(
                MEASURED_INPUTS | MEASURED_OUTPUTS,
                Field("record", of="Measurements"),
                "Tables of inputs and outputs, as samples for `fitted`.",
            ),
        },
        records={
            "Fit": RecordType(given | slopes | _SUMMARY, taken, given, open=True),
            "FitError": RecordType(given, open=True),
            "Measurements": RecordType({}, open=True),
        },
    )
