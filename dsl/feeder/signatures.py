"""The sets, values and power flow that an OpenDSS feeder brings into a model."""

from __future__ import annotations

from gridlang.compiler.signatures import Field, RecordType, Signature, Vocabulary


def _label(of: str, doc: str) -> Field:
    return Field("label", of=of, doc=doc)


def _truth(doc: str) -> Field:
    return Field("truth", doc=doc)


def _quantity(collection: str, unit: str, doc: str) -> Field:
    return Field(sets=(collection,), unit=unit, batched=True, doc=doc)


_BUS = {
    "kv": Field(unit="kV", doc="Nominal voltage between phases."),
    "p_load": Field(unit="MW", doc="Active power of its loads."),
    "q_load": Field(unit="Mvar", doc="Reactive power of its loads."),
    "is_source": _truth("Whether the circuit's voltage source stands here."),
    "is_head": _truth("The source's bus, or the far side of a delta transformer at the source."),
    "is_grounded": _truth("False in a three-wire part, where voltages are read between phases."),
}

_NODE = {
    "bus": _label("Bus", "Its bus."),
    "phase": _label("Phase", "Its phase."),
    "angle": Field(unit="rad", doc="The nominal angle of its phase: 0, -120 or 120 degrees."),
    "p_gen": Field(unit="MW", doc="Its part of the generators' active output."),
    "q_gen": Field(unit="Mvar", doc="Its part of the generators' reactive output."),
    "on_tree": _truth("Whether just one path of lines and wye transformers leads to the head."),
    "feed": _label("Conductor", "On the tree: the conductor that supplies it."),
    "upstream": _label("Node", "On the tree: the node at the other end of that conductor."),
}

_BRANCH = {
    "from_bus": _label("Bus", "The first terminal; currents and flows are measured here."),
    "to_bus": _label("Bus", "The second terminal."),
    "is_line": _truth("True for a line or switch, false for a transformer or reactor."),
    "is_regulator": _truth("Whether a regulator control sets its tap."),
    "tap": Field(doc="The tap of a transformer's second or regulated winding; 1 for a line."),
}

_CONDUCTOR = {
    "branch": _label("Branch", "The line or transformer that it is a phase of."),
    "node": _label("Node", "Its node at the branch's first terminal."),
    "phase": _label("Phase", "The phase of that node."),
    "rating": Field(unit="kA", doc="Normal current limit; inf without one."),
    "base_current": Field(unit="kA", doc="The current of base_mva at nominal voltage."),
    "ratio": Field(doc="Downstream over upstream voltage at no load, in pu; 1 for a line."),
}

_DEVICE = {
    "bus": _label("Bus", "Where it is connected."),
    "node": _label("Node", "Its first node."),
    "phases": Field(doc="How many phases it has."),
    "is_delta": _truth("Whether it is connected between phases."),
}

_LOAD = {
    **_DEVICE,
    "p": Field(unit="MW", doc="Active power at nominal voltage."),
    "q": Field(unit="Mvar", doc="Reactive power at nominal voltage."),
    "load_model": Field(doc="OpenDSS's load model: 1 constant power, 2 impedance, 5 current..."),
    "v_min": Field(unit="pu", doc="Below this voltage it turns into an impedance."),
    "v_max": Field(unit="pu", doc="Above this voltage it turns into an impedance."),
}

_LOAD_PHASE = {
    "load": _label("Load", "The load that it is a part of."),
    "node": _label("Node", "Where this part is drawn."),
    "p": Field(unit="MW", doc="Active power of the wye equivalent at this node."),
    "q": Field(unit="Mvar", doc="Reactive power of the wye equivalent at this node."),
}

_GEN = {
    **_DEVICE,
    "p": Field(unit="MW", doc="Active output, over all its phases."),
    "q": Field(unit="Mvar", doc="Reactive output, over all its phases."),
    "p_min": Field(unit="MW", doc="Lowest active output."),
    "p_max": Field(unit="MW", doc="Highest active output."),
    "q_min": Field(unit="Mvar", doc="Lowest reactive output."),
    "q_max": Field(unit="Mvar", doc="Highest reactive output."),
}

_CAPACITOR = {
    "bus": _label("Bus", "Where it is connected."),
    "q": Field(unit="Mvar", doc="Reactive output at nominal voltage, as switched."),
}

INPUTS = {
    "p": _quantity("Gen", "MW", "Active output."),
    "q": _quantity("Gen", "Mvar", "Reactive output."),
    "p_load": _quantity("Load", "MW", "Active power at nominal voltage."),
    "q_load": _quantity("Load", "Mvar", "Reactive power at nominal voltage."),
}
OUTPUTS = {
    "voltage": _quantity("Node", "pu", "Voltage magnitude."),
    "angle": _quantity("Node", "rad", "Voltage angle."),
    "current": _quantity("Conductor", "kA", "Current magnitude at the first terminal."),
    "current_re": _quantity("Conductor", "kA", "Real part of that current."),
    "current_im": _quantity("Conductor", "kA", "Imaginary part of that current."),
    "flow": _quantity("Conductor", "MW", "Active power into the first terminal."),
    "flow_q": _quantity("Conductor", "Mvar", "Reactive power into the first terminal."),
    "loss": _quantity("Branch", "MW", "Active power lost in the branch."),
    "source_p": _quantity("Phase", "MW", "Active power that the source gives."),
    "source_q": _quantity("Phase", "Mvar", "Reactive power that the source gives."),
    "head_p": _quantity("Phase", "MW", "Active power that reaches the head from the source."),
    "head_q": _quantity("Phase", "Mvar", "Reactive power that reaches the head from the source."),
}

_CONDUCTORS, _NODES = ("Conductor", "Conductor"), ("Node", "Node")
_CONVERGED = Field("truth", batched=True, doc="Whether the power flow has a solution.")

VOCABULARY = Vocabulary(
    sets={
        "Phase": {},
        "Bus": _BUS,
        "Node": _NODE,
        "Branch": _BRANCH,
        "Conductor": _CONDUCTOR,
        "Load": _LOAD,
        "LoadPhase": _LOAD_PHASE,
        "Gen": _GEN,
        "Capacitor": _CAPACITOR,
    },
    values={
        "base_mva": Field(unit="MVA", doc="The base of per-unit values, for one phase: 1 MVA."),
        "Coupled": Field(
            "set", ("Conductor",), of="Conductor", doc="The conductors between the same two buses."
        ),
        "resistance": Field(sets=_CONDUCTORS, unit="pu", doc="Series, between coupled conductors."),
        "reactance": Field(sets=_CONDUCTORS, unit="pu", doc="Series, between coupled conductors."),
        "shunt_g": Field(sets=_NODES, unit="pu", doc="Shunt conductance among a bus's nodes."),
        "shunt_b": Field(sets=_NODES, unit="pu", doc="Shunt susceptance among a bus's nodes."),
    },
    functions={
        "powerflow": Signature(
            INPUTS,
            Field("record", of="Flow", batched=True),
            "A three-phase power flow in OpenDSS; what is not given comes from the feeder.",
        ),
    },
    records={"Flow": RecordType({**OUTPUTS, "converged": _CONVERGED})},
)
