"""The sets and values that a balanced network brings into a model."""

from gridlang.compiler.signatures import Field, Vocabulary

_BUS = {
    "p_load": Field(unit="MW", doc="Active load, less fixed generation."),
    "q_load": Field(unit="Mvar", doc="Reactive load, less fixed generation."),
    "p_shunt": Field(unit="MW", doc="Active power that shunts consume at 1 pu."),
    "q_shunt": Field(unit="Mvar", doc="Reactive power that shunts consume at 1 pu."),
    "v_min": Field(unit="pu", doc="Lowest voltage allowed; 0 without a limit."),
    "v_max": Field(unit="pu", doc="Highest voltage allowed; inf without a limit."),
    "kv": Field(unit="kV", doc="Nominal voltage."),
    "is_slack": Field("truth", doc="Whether this is its island's angle reference."),
    "island": Field(doc="The number of its island, from 1."),
}

_GEN = {
    "bus": Field("label", of="Bus", doc="Where it is connected."),
    "p": Field(unit="MW", doc="Active output in the file."),
    "q": Field(unit="Mvar", doc="Reactive output in the file."),
    "voltage": Field(unit="pu", doc="Voltage set point."),
    "p_min": Field(unit="MW", doc="Lowest active output."),
    "p_max": Field(unit="MW", doc="Highest active output."),
    "q_min": Field(unit="Mvar", doc="Lowest reactive output."),
    "q_max": Field(unit="Mvar", doc="Highest reactive output."),
    "cost2": Field(unit="USD/MW^2/h", doc="Quadratic cost coefficient."),
    "cost1": Field(unit="USD/MWh", doc="Linear cost coefficient."),
    "cost0": Field(unit="USD/h", doc="Constant cost."),
    "has_curve": Field("truth", doc="Whether its cost is piecewise linear: see CostPoint."),
    "is_slack": Field("truth", doc="Whether it balances its island in a power flow."),
    "holds_voltage": Field("truth", doc="Whether a power flow fixes its voltage, and not its q."),
}

_BRANCH = {
    "from_bus": Field("label", of="Bus", doc="The end with the tap; flows are measured here."),
    "to_bus": Field("label", of="Bus", doc="The other end."),
    "r": Field(unit="pu", doc="Series resistance on base_mva."),
    "x": Field(unit="pu", doc="Series reactance on base_mva."),
    "g": Field(unit="pu", doc="Shunt conductance of both ends together."),
    "b": Field(unit="pu", doc="Shunt susceptance of both ends together."),
    "tap": Field(doc="Off-nominal turns ratio; 1 for a line."),
    "shift": Field(unit="rad", doc="Phase shift."),
    "susceptance": Field(unit="MW/rad", doc="base_mva / (x * tap), for the DC model."),
    "rating": Field(unit="MVA", doc="Flow limit; inf without one."),
    "t_model": Field("truth", doc="Whether r, x, g and b stand for a transformer's T section."),
    "is_bridge": Field("truth", doc="Whether its outage would split the network."),
    "upstream": Field("label", of="Bus", doc="In a radial network, the end nearer the slack."),
    "downstream": Field("label", of="Bus", doc="In a radial network, the end further from it."),
}

_CURVE = ("Gen", "CostPoint")

VOCABULARY = Vocabulary(
    sets={"Bus": _BUS, "Gen": _GEN, "Branch": _BRANCH},
    values={
        "base_mva": Field(unit="MVA", doc="The base of per-unit impedances."),
        "CostPoint": Field("set", ("Gen",), doc="The breakpoints 1..n of a unit's cost curve."),
        "curve_output": Field(sets=_CURVE, unit="MW", doc="Output at a cost curve's breakpoint."),
        "curve_cost": Field(sets=_CURVE, unit="USD/h", doc="Cost at a cost curve's breakpoint."),
    },
)
