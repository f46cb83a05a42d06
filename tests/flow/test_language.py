import numpy as np
import pytest

from support import shared, solve

DISPATCH = """
    network
    model Units {
        var p[g in Gen]: MW in [g.p_min, g.p_max]
        minimize cost: sum(g.cost2 * p[g]^2 + g.cost1 * p[g] + g.cost0 for g in Gen)
    }
    model Angles {
        include Units
        var angle[Bus]: rad
        let flow[l in Branch] = l.susceptance * (angle[l.from_bus] - angle[l.to_bus] - l.shift)
        constraint reference[b in Bus if b.is_slack]: angle[b] == 0
        constraint balance[b in Bus]:
            sum(p[g] for g in Gen if g.bus == b) - b.p_load - b.p_shunt
            == sum(flow[l] for l in Branch if l.from_bus == b)
             - sum(flow[l] for l in Branch if l.to_bus == b)
        constraint rating[l in Branch]: abs(flow[l]) <= l.rating
    }
    model Factors {
        include Units
        sensitivity grid = dc() with (p = p)
        constraint balance[g in Gen if g.is_slack]: grid.p[g] == p[g]
        constraint rating[l in Branch]: abs(grid.flow[l]) <= l.rating
    }
    let angles = solve Angles
    let factors = solve Factors
    report angles.cost, factors.cost
"""
CASES = ["5_pjm", "14_ieee", "24_ieee_rts", "118_ieee", "300_ieee", "1354_pegase", "2869_pegase"]


@pytest.mark.parametrize("case", CASES)
def test_shift_factors_give_the_angle_forms_cost(case):
    result = solve(DISPATCH, network=shared(f"networks/pglib_opf_case{case}.m"))
    assert result.status == "optimal"
    assert float(result["factors.cost"]) == pytest.approx(float(result["angles.cost"]), rel=1e-7)


def test_an_hourly_ac_sensitivity_predicts_the_replayed_flow():
    result = solve("""
        network "case30"
        set Hour = 1..3
        let load[b in Bus, t in Hour] = (0.8 + 0.1 * t) * b.p_load
        let base = powerflow(p_load = load)
        model Lift {
            var raise[Gen, Hour]: pu in [0, 0.05]
            sensitivity after = ac(base) with (voltage += raise)
            constraint floor[b in Bus, t in Hour]: after.voltage[b, t] >= 0.97
            minimize effort: sum(raise)
        }
        let plan = solve Lift
        let check = powerflow(
            p_load = load, voltage[g in Gen, t in Hour] = g.voltage + plan.raise[g, t]
        )
        report before = base.voltage, after = check.voltage
    """)
    assert (result["before"].min("Bus") < 0.965).all()
    assert result["after"].min("Bus").values == pytest.approx(0.97, abs=1e-4)


def test_a_diverged_member_is_an_empty_cell_and_a_warning():
    result = solve("""
        network "case30"
        set Level = {1, 9}
        let study = powerflow(p_load[b in Bus, k in Level] = k * b.p_load)
        report study.voltage
    """)
    assert np.isnan(result["study.voltage"].values).all(axis=0).tolist() == [False, True]
    assert any("Level 9" in note.message for note in result.diagnostics)
