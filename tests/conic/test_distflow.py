"""The library's DistFlow against pandapower's AC power flow."""

import numpy as np
import pandapower
import pandapower.networks
import pytest
from pytest import approx

from support import refusal, reported, solve

FLOW = """
network
import "distflow.grid"
model Flow {
    include DistFlow(p_load[b in Bus, t in {1}] = b.p_load, q_load[b in Bus, t in {1}] = b.q_load)
    drop voltage_limits
    drop current_limits
    minimize current_sum: sum(i2)
}
let flow = solve Flow
report voltage[b in Bus] = sqrt(flow.v2[b, 1]), loss = flow.losses[1], flow.cone_gap
"""

OVER_VOLTAGE = """
network "case33bw"
import "distflow.grid"
param weight: 1/MW
let p[b in Bus, t in {1}] = 0.1 * b.p_load - (if b == 17 then 1.2 MW else 0)
let q[b in Bus, t in {1}] = 0.1 * b.q_load
model Flatten {
    include DistFlow(p_load = p, q_load = q)
    minimize aim: sum(abs(v2 - 1)) + weight * sum(losses)
}
let plan = solve Flatten
report plan.cone_gap, error = max(abs(sqrt(plan.v2) - powerflow(p_load = p, q_load = q).voltage))
"""


def random_feeder(seed):
    """Cables listed either way round, a tapped transformer, a shunt and two kinds of generator."""
    random, net = np.random.default_rng(seed), pandapower.create_empty_network(sn_mva=5)
    buses = [pandapower.create_bus(net, 20, index=int(n)) for n in random.permutation(12)]
    pandapower.create_ext_grid(net, buses[0], vm_pu=1.02)
    for number, bus in enumerate(buses[1:], 1):
        ends = random.permutation([buses[random.integers(number)], bus])
        pandapower.create_line_from_parameters(
            net, *ends, random.uniform(0.5, 3), 0.3, 0.35, c_nf_per_km=250, max_i_ka=0.4
        )
        pandapower.create_load(net, bus, *random.uniform(0.05, 0.4, 2))
    for kv in (10, 33):
        bus = pandapower.create_bus(net, kv)
        (low, low_kv), (high, high_kv) = sorted([(bus, kv), (buses[5], 20)], key=lambda e: e[1])
        pandapower.create_transformer_from_parameters(
            net, high, low, 4, high_kv * 1.025, low_kv, 0.8, 6, pfe_kw=0, i0_percent=0
        )
        pandapower.create_load(net, bus, 0.5, 0.2)
    pandapower.create_shunt(net, buses[3], q_mvar=-0.3, p_mw=0.01)
    pandapower.create_sgen(net, buses[7], 0.6, 0.1)
    return net


def reversed_33():
    net = pandapower.networks.case33bw()
    net.line.loc[::2, ["from_bus", "to_bus"]] = net.line.loc[::2, ["to_bus", "from_bus"]].values
    return net


def two_islands():
    net = pandapower.networks.case33bw()
    net.line.loc[net.line.to_bus == 25, "in_service"] = False
    pandapower.create_ext_grid(net, 32, vm_pu=1.03)
    return net


NETWORKS = {
    "random 0": lambda: random_feeder(0),
    "random 1": lambda: random_feeder(1),
    "reversed": reversed_33,
    "two islands": two_islands,
    "low voltage": pandapower.networks.create_cigre_network_lv,
    "open switches": pandapower.networks.create_cigre_network_mv,
}


@pytest.mark.parametrize("name", NETWORKS)
def test_radial_networks_match_pandapower(name):
    net = NETWORKS[name]()
    net.bus["name"] = None
    result = solve(FLOW, network=net)
    found = reported(result)
    pandapower.runpp(net, numba=False, tolerance_mva=1e-10)
    assert not [each for each in result.diagnostics if "NOT EXACT" in each.message]
    shared = [bus for bus in net.bus.index if bus in found["voltage"]]
    assert len(shared) > 0.9 * len(net.bus)
    assert [found["voltage"][b] for b in shared] == approx(
        net.res_bus.vm_pu[shared].values, abs=1e-6
    )
    assert found["loss"] == approx(net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum(), rel=1e-4)


def test_a_meshed_network_is_refused_with_its_loop():
    net = pandapower.networks.case33bw()
    net.line.loc[(net.line.from_bus == 8) & (net.line.to_bus == 14), "in_service"] = True
    message = refusal(FLOW, network=net).message
    assert "loop" in message
    assert all(str(bus) in message for bus in range(8, 15))
    assert "15" not in message


@pytest.mark.parametrize(("weight", "exact"), [(0, False), (100, True)])
def test_the_warning_comes_exactly_when_the_voltages_are_wrong(weight, exact):
    result = solve(OVER_VOLTAGE, data={"weight": weight})
    found = reported(result)
    assert any("NOT EXACT" in each.message for each in result.diagnostics) != exact
    assert (found["error"] < 1e-6) == (found["plan.cone_gap"] < 1e-4) == exact
