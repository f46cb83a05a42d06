"""The example models, against figures that were computed without gridlang."""

import pytest
from pytest import approx

import gridlang
from support import reported, shared

COSTS = {
    "case5_pjm": 17479.897,
    "case14_ieee": 2051.526,
    "case24_ieee_rts": 61001.240,
    "case118_ieee": 93132.679,
    "case300_ieee": 517585.535,
    "case1354_pegase": 1218096.856,
    "case2869_pegase": 2386235.329,
}


def example(name, **arguments):
    result = gridlang.load(shared(f"examples/{name}")).solve(**arguments)
    assert result.ok
    return reported(result)


def test_dc_opf():
    found = example("dc_opf.grid")
    assert found["cost"] == approx(565.206, abs=5e-4)
    assert list(found["price"].values()) == approx([3.7892] * 30, abs=5e-5)


@pytest.mark.parametrize("case", COSTS)
def test_dc_opf_on_the_pglib_cases(case):
    network = shared(f"networks/pglib_opf_{case}.m")
    assert example("dc_opf.grid", network=network)["cost"] == approx(COSTS[case], rel=1e-6)
    library = gridlang.load("dc_opf").solve(network=network)
    assert float(library["cost"]) == approx(COSTS[case], rel=1e-6)


def test_commitment():
    assert example("commitment.yaml")["cost"] == approx(339617.639, abs=1e-3)


def test_overload():
    found = example("overload.yaml")
    assert found["plan.extra_cost"] == approx(241.05, abs=5e-3)
    assert sum(abs(move) > 1e-6 for move in found["plan.move"].values()) == 5
