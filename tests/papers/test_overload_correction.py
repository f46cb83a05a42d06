"""`overload_correction` on networks that the paper does not have, confirmed by pandapower."""

import numpy as np
import pandapower
import pandapower.networks
import pytest
from pytest import approx

import gridlang
from support import refusal, reported, shared

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def corrected(network, **data):
    return gridlang.load("overload_correction").solve(network=network, data=data)


def replay(net, moves):
    """pandapower's flows by our labels, and the slack's output, after the moves."""
    name = net.bus["name"]
    net.gen["p_mw"] += [moves[f"G{name[bus]}"] for bus in net.gen.bus]
    pandapower.runpp(net, numba=False)
    labels = [f"L{name[a]}-{name[b]}" for a, b in net.line[["from_bus", "to_bus"]].to_numpy()]
    return dict(zip(labels, net.res_line.p_from_mw, strict=True)), net.res_ext_grid.p_mw.sum()


@pytest.mark.parametrize("price_losses", [False, True])
def test_pandapower_confirms_the_plan_for_an_outage(price_losses):
    net = pandapower.networks.case39()
    name = net.bus["name"]
    net.line["in_service"] = [
        (name[a], name[b]) != (21, 22) for a, b in net.line[["from_bus", "to_bus"]].to_numpy()
    ]
    result = corrected(net, price_losses=price_losses)
    found = reported(result)
    assert result.ok and len(found["flow_before"]) == 3

    before, slack_before = replay(net, dict.fromkeys(found["move"], 0))
    after, slack_after = replay(net, found["move"])
    ratings = np.sqrt(3) * net.line.max_i_ka * net.bus.vn_kv[net.line.from_bus].to_numpy()
    assert (np.abs(list(before.values())) > ratings).sum() == 3
    assert (np.abs(list(after.values())) <= ratings + 1e-4).all()
    assert found["flow_after"] == approx({line: after[line] for line in found["flow_after"]})
    assert slack_after - slack_before == approx(found["move"]["G31"], abs=0.1)


def test_only_movable_units_move():
    limit, movable = {"L1-2": 8}, ["G1", "G2", "G13"]
    result = corrected("case30", limit=limit, Movable=movable)
    found = reported(result)
    assert result.ok and found["flow_before"]["L1-2"] > 8
    assert {unit for unit, move in found["move"].items() if move} <= set(movable)
    assert abs(replay(pandapower.networks.case30(), found["move"])[0]["L1-2"]) <= 8 + 1e-4


def test_nothing_moves_without_an_overload():
    found = reported(corrected("case30"))
    assert (found["plans"], found["units_moved"], found["extra_cost"]) == (0, 0, 0)
    assert found["ac_loading"] < 1


def test_a_cost_curve_goes_on_past_the_limit_of_its_unit():
    net = pandapower.networks.case9()
    net.ext_grid["max_p_mw"] = 60
    net.poly_cost = net.poly_cost.iloc[:0]
    prices = {("ext_grid", 0): 30, ("gen", 0): 10, ("gen", 1): 20}
    for (kind, index), price in prices.items():
        pandapower.create_pwl_cost(net, index, kind, [[20, 40, price - 5], [40, 50, price]])
    result = corrected(net, limit={"L8-2": 140})
    found = reported(result)
    moves = [found["move"][unit] for unit in ("G1", "G2", "G3")]
    assert result.ok and 139.999 < 163 + moves[1] <= 140
    below_40 = max(0, 40 - (71.955 + moves[0]))  # the slack starts at 71.955 MW
    assert found["extra_cost"] == approx(np.dot(moves, [30, 10, 20]) + 5 * below_40, abs=0.01)


def test_a_public_case_far_from_secure():
    result = corrected(shared("networks/pglib_opf_case118_ieee.m"))
    found = reported(result)
    assert result.ok and len(found["flow_before"]) == 7 and found["ac_loading"] <= 1


def test_too_few_rounds_fail_the_run_and_name_the_lines():
    result = corrected(shared("networks/pglib_opf_case118_ieee.m"), most_rounds=1)
    assert not result.ok and "overloaded: L" in result.expectations[0].detail


@pytest.mark.parametrize("limit", [{"L25-26": 2}, {"L6-8": 1}])
def test_an_overload_that_no_move_clears_is_named(limit):
    result = corrected("case30", limit=limit)
    assert result.status == "infeasible"
    assert any(f"secure[{next(iter(limit))}]" in each.message for each in result.diagnostics)


def test_a_flow_that_does_not_converge_names_buses():
    net = pandapower.networks.case9()
    net.load.loc[0, "p_mw"] = 5000
    result = corrected(net)
    assert not result.ok
    assert "does not converge" in result.diagnostics[0].message
    assert "bus 5" in result.diagnostics[0].message


def test_shares_that_sum_to_zero_name_the_units():
    fault = refusal("""
        network "case9"
        report factors = dc(powerflow(), share[g in Gen] = 0 MW).dflow_dp
    """)
    assert "sum to zero" in fault.message and "G1" in fault.message


def test_an_outage_that_splits_the_network_names_line_and_buses(cli, tmp_path):
    edit = 'remove Branch["L16-19"]'
    (tmp_path / "run.yaml").write_text(f"model: overload_correction\nedits: ['{edit}']\n")
    code, _, messages = cli("solve", "run.yaml", "--network", "case39")
    assert code == 2 and "L16-19" in messages and "bus 19, 20, 33, 34" in messages
