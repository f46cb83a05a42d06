"""The library's DC optimal power flow against pandapower's own, on its transmission cases."""

import pandapower
import pandapower.networks
import pytest

import gridlang

pytestmark = pytest.mark.filterwarnings("ignore")

CASES = """
    case5 case6ww case9 case14 case24_ieee_rts case30 case_ieee30 case39 case57 case118
    case_illinois200 case300 GBreducednetwork iceland
"""


@pytest.mark.parametrize("name", CASES.split())
def test_the_cost_is_that_of_rundcopp(name):
    net = getattr(pandapower.networks, name)()
    result = gridlang.load("dc_opf").solve(network=net)
    pandapower.rundcopp(net)
    assert float(result["cost"]) == pytest.approx(net.res_cost, rel=1e-8)


def test_a_case_that_rundcopp_cannot_solve_is_infeasible():
    net = pandapower.networks.case89pegase()
    assert gridlang.load("dc_opf").solve(network=net).status == "infeasible"
    with pytest.raises(pandapower.OPFNotConverged):
        pandapower.rundcopp(net)
