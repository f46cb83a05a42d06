"""`powerflow`, `dc` and `ac`, as the checker sees them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from gridlang.compiler.signatures import Field, RecordType, Signature, Vocabulary


def _quantity(collection: str, unit: str, doc: str) -> Field:
    return Field(sets=(collection,), unit=unit, batched=True, doc=doc)


INPUTS = {
    "p": _quantity("Gen", "MW", "Scheduled active output."),
    "q": _quantity("Gen", "Mvar", "Reactive output of generators that hold no voltage."),
    "voltage": _quantity("Gen", "pu", "Voltage set point."),
    "p_load": _quantity("Bus", "MW", "Active load."),
    "q_load": _quantity("Bus", "Mvar", "Reactive load."),
}
OUTPUTS = {
    "voltage": _quantity("Bus", "pu", "Voltage magnitude."),
    "angle": _quantity("Bus", "rad", "Voltage angle."),
    "p": _quantity("Gen", "MW", "Active output, with any part of the imbalance."),
    "q": _quantity("Gen", "Mvar", "Reactive output."),
    "flow": _quantity("Branch", "MW", "Active power into the from-end."),
    "flow_q": _quantity("Branch", "Mvar", "Reactive power into the from-end."),
    "loss": _quantity("Branch", "MW", "Active power lost in the branch."),
}
DC_INPUTS = ("p", "p_load")
DC_OUTPUTS = ("flow", "angle", "p")

# `dflow_dp` is the slope of the output `flow` by the input `p`.
FACTORS = {f"d{output}_d{by}": (output, by) for output in OUTPUTS for by in INPUTS}


def _factor(output: str, by: str) -> Field:
    above, below = OUTPUTS[output], INPUTS[by]
    powers = {"MW", "Mvar"}
    cancels = (above.unit in powers) == (below.unit in powers)
    unit = "" if cancels else f"{above.unit}/{below.unit}"
    doc = f"Change of `{output}` for each unit more of `{by}`."
    return Field(sets=above.sets + below.sets, unit=unit, batched=True, doc=doc)


def _response(inputs: Iterable[str], outputs: Iterable[str]) -> RecordType:
    taken = {name: INPUTS[name] for name in inputs}
    given = {name: OUTPUTS[name] for name in outputs}
    factors = {
        name: _factor(output, by)
        for name, (output, by) in FACTORS.items()
        if output in given and by in taken
    }
    return RecordType(given | factors, taken, given)


_SHARE = _quantity("Gen", "?", "Generators take up the imbalance in these proportions.")
_BASE = Field("record", of="Flow", batched=True, doc="The power flow to start from.")
_RUNNING = Field("truth", sets=("Gen",), batched=True, doc="False for a generator that is off.")
_WHY = Field("text", batched=True, doc="Where a power flow with no solution fails.")
_CONVERGED = Field("truth", batched=True, doc="Whether the power flow has a solution.")

VOCABULARY = Vocabulary(
    functions={
        "powerflow": Signature(
            {**INPUTS, "share": _SHARE, "running": _RUNNING},
            Field("record", of="Flow", batched=True),
            "An AC power flow; what is not given comes from the network.",
        ),
        "dc": Signature(
            {
                "base": _BASE,
                "slack": Field("label", of="Bus", doc="The bus that takes up the imbalance."),
                "share": _SHARE,
                "susceptance": Field(sets=("Branch",), unit="MW/rad", doc="Flow per angle."),
            },
            Field("record", of="DcResponse", batched=True),
            "Shift factors, around `base` or the network's own DC power flow.",
        ),
        "ac": Signature(
            {"base": replace(_BASE, required=True), "share": _SHARE},
            Field("record", of="AcResponse", batched=True),
            "The response given by the power-flow Jacobian at `base`.",
        ),
    },
    records={
        "Flow": RecordType({**OUTPUTS, "converged": _CONVERGED, "why": _WHY}),
        "DcResponse": _response(DC_INPUTS, DC_OUTPUTS),
        "AcResponse": _response(INPUTS, OUTPUTS),
    },
)
