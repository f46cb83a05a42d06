"""Whole models, from text to prices, on solvers that share no code."""

import pytest
from pytest import approx
from solvers.matrices import needs_gurobi

import gridlang
from support import shared

pytestmark = needs_gurobi


def dc_opf(case, solver):
    network = shared(f"networks/pglib_opf_{case}.m")
    return gridlang.load(shared("examples/dc_opf.grid")).solve(network=network, solver=solver)


@pytest.mark.parametrize("case", ["case5_pjm", "case24_ieee_rts", "case118_ieee"])
def test_costs_and_prices(case):
    ours, theirs = dc_opf(case, "highs"), dc_opf(case, "gurobi")
    assert ours["cost"].item() == approx(theirs["cost"].item(), rel=1e-8)
    assert ours["price"].values == approx(theirs["price"].values, abs=1e-4)


def test_commitment():
    result = gridlang.load(shared("examples/commitment.yaml")).solve(solver="gurobi")
    assert result["cost"].item() == approx(339617.639, abs=1e-2)


def test_prices_of_hours_solved_apart_are_those_of_one_lp():
    text = shared("examples/year.grid").read_text().replace("0..8759", "0..139")
    text = text.replace("{ phase Hour by 168 overlap 24 }", "").replace("0.1 * g.", "0.07 * g.")
    program = gridlang.loads(f"{text}\nreport price[t in Hour] = dual(plan.balance[t])")
    network = shared("networks/pglib_opf_case5_pjm.m")
    ours, theirs = (program.solve(network=network, solver=name) for name in ("highs", "gurobi"))
    assert ours["plan.cost"].item() == approx(theirs["plan.cost"].item(), rel=1e-9)
    assert ours["price"].values == approx(theirs["price"].values, abs=1e-6)
