"""N-1 security by a network edit inside a function, against the angle form written out."""

from pytest import approx

from support import values

SHARED_PART = """
network "case30"
set Hour = 0..2
param shape[Hour] = {0: 0.6, 1: 1, 2: 0.8}
param emergency = 1
set Outage = {k in Branch if not k.is_bridge}

var p[g in Gen, Hour]: MW in [g.p_min, g.p_max]
var charge[Hour]: MW in [-10, 10]
let load[b in Bus, t in Hour] = shape[t] * b.p_load + (if b == 8 then charge[t] else 0)

constraint cycle: sum(charge) == 0
minimize cost: sum(g.cost1 * p[g, t] for g in Gen, t in Hour)
report cost
"""
BY_EDITS = """
function without(k) {
    network remove Branch[k]
    sensitivity after = dc() with (p = p, p_load = load)
}
constraint balance[t in Hour]: sum(p[g, t] for g in Gen) == sum(load[b, t] for b in Bus)
constraint secure[k in Outage, l in Branch, t in Hour if l != k]:
    abs(without(k).after.flow[l, t]) <= emergency * l.rating
"""
BY_ANGLES = """
var angle[Bus, Outage, Hour]: rad
let flow[l in Branch, k in Outage, t in Hour] =
    if l == k then 0 else l.susceptance * (angle[l.from_bus, k, t] - angle[l.to_bus, k, t])
constraint balance[b in Bus, k in Outage, t in Hour]:
    sum(p[g, t] for g in Gen if g.bus == b) - load[b, t]
    == sum(flow[l, k, t] for l in Branch if l.from_bus == b)
     - sum(flow[l, k, t] for l in Branch if l.to_bus == b)
constraint secure[k in Outage, l in Branch, t in Hour]: abs(flow[l, k, t]) <= emergency * l.rating
"""


def test_outages_by_edits_cost_what_the_angle_form_does():
    cost = values(SHARED_PART + BY_EDITS)["cost"]
    assert cost == approx(values(SHARED_PART + BY_ANGLES)["cost"], rel=1e-9)
    assert cost > values(SHARED_PART + BY_ANGLES, data={"emergency": 100})["cost"] + 1
