"""The dispatch models, against the same problems written out by hand."""

from itertools import product

import numpy as np
import pandapower as pp
import pytest
from pytest import approx
from scipy.optimize import linprog

import gridlang
from support import reported

LOAD = [60, 140, 70, 150]
LEAST, MOST, PRICE, IDLE, START = [40, 20], [100, 80], [10, 30], [100, 50], [500, 120]
LINE = 90


def two_buses(curve=False):
    """The cheap unit is across a line from the load and the dear one."""
    net = pp.create_empty_network()
    far, near = pp.create_buses(net, 2, 110, name=["1", "2"])
    pp.create_line_from_parameters(
        net, far, near, 10, 0.01, 0.3, 0, LINE / 110 / 3**0.5, max_loading_percent=100
    )
    pp.create_load(net, near, 100)
    for g, bus in enumerate((far, near)):
        pp.create_gen(
            net, bus, 0, min_p_mw=LEAST[g], max_p_mw=MOST[g], slack=g == 0, controllable=True
        )
        if curve and g == 0:
            pp.create_pwl_cost(net, g, "gen", [[40, 70, 10], [70, 100, 35]])
        else:
            pp.create_poly_cost(net, g, "gen", PRICE[g], IDLE[g])
    return net


def run(model, net, **data):
    day = {"Hour": list(range(4)), "shape": {t: load / 100 for t, load in enumerate(LOAD)}}
    result = gridlang.load(model).solve(network=net, data=day | data, solver={"gap": 0})
    assert result.ok, result.diagnostics
    return reported(result)


def dispatch(on, load=LOAD, ramp=np.inf):
    """The least fuel for a commitment, as an LP over (unit, hour)."""
    steps = np.kron(np.eye(2), np.diff(np.eye(4), axis=0))
    tops = np.minimum(MOST, [LINE, np.inf])
    return linprog(
        np.repeat(PRICE, 4),
        np.vstack([steps, -steps]),
        np.full(12, min(ramp, 1e6)),
        np.hstack([np.eye(4)] * 2),
        load,
        np.column_stack([(on.T * LEAST).T.ravel(), (on.T * tops).T.ravel()]),
    )


def test_economic_dispatch_with_ramps_and_a_full_line():
    load = [65, 104, 146, 121]
    found = run(
        "economic_dispatch",
        two_buses(),
        ramp="30 MW",
        shape={t: each / 100 for t, each in enumerate(load)},
    )
    by_hand = dispatch(np.ones((2, 4)), load, 30)
    assert found["cost"] == approx(by_hand.fun + 4 * sum(IDLE))
    assert [found["price"][2, t] for t in range(4)] == approx(by_hand.eqlin.marginals)


def keeps_times(on, up, down):
    states = [1, *on]
    return all(
        len(set(states[t : t + (up if states[t] else down)])) == 1
        for t in range(1, len(states))
        if states[t] != states[t - 1]
    )


@pytest.mark.parametrize(("up", "down", "reserve"), [(1, 1, 0), (2, 1, 0), (1, 2, 0), (1, 1, 0.2)])
def test_unit_commitment_finds_the_best_of_all_commitments(up, down, reserve):
    costs = []
    for flat in product((0, 1), repeat=8):
        on = np.reshape(flat, (2, 4))
        spare = MOST @ on >= (1 + reserve) * np.array(LOAD) - 1e-9
        allowed = spare.all() and all(keeps_times(row, up, down) for row in on)
        if allowed and (fuel := dispatch(on)).success:
            starts = (np.diff(on, prepend=1) > 0).sum(axis=1)
            costs.append(fuel.fun + IDLE @ on.sum(axis=1) + START @ starts)
    start_cost = dict(zip(("G1", "G2"), START, strict=True))
    data = {"up_time": up, "down_time": down, "reserve": reserve, "start_cost": start_cost}
    assert run("unit_commitment", two_buses(), **data)["cost"] == approx(min(costs))


def test_a_networks_cost_curve_is_priced_as_pandapower_does():
    net = two_buses(curve=True)
    ours = reported(gridlang.load("dc_opf").solve(network=net))
    pp.rundcopp(net)
    assert list(ours["p"].values()) == approx(net.res_gen.p_mw.tolist(), abs=1e-4)
    assert list(ours["price"].values()) == approx(net.res_bus.lam_p.tolist(), abs=1e-4)


def test_a_resting_unit_with_a_cost_curve_costs_nothing():
    data = {"shape": 0.3, "reserve": 0}
    found = run("unit_commitment", two_buses(curve=True), **data)
    assert found["cost"] == approx(4 * (30 * PRICE[1] + IDLE[1]))


def test_an_isolated_bus_with_load_is_infeasible():
    net = two_buses()
    pp.create_load(net, pp.create_bus(net, 110, name="3"), 5)
    result = gridlang.load("dc_opf").solve(network=net)
    assert result.status == "infeasible"
    assert any("balance[3]" in found.message for found in result.diagnostics)
