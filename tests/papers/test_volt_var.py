"""The volt/var paper: its stages against an independent implementation, and on other inputs."""

import numpy as np
import pandapower.networks
import pandas as pd
from pytest import approx

import gridlang
from support import ROOT, reported, solve

PROFILES = ROOT / "models/papers/volt_var/stand_in_profiles.csv"
STAND_INS = dict.fromkeys(("load_shape", "pv_shape", "flexible_p", "flexible_q"), PROFILES)
STAGES = 'import "papers/volt_var/trial.grid"\n'


def hours(*chosen):
    table = pd.read_csv(PROFILES, index_col="Hour").loc[list(chosen)]
    return {column.split()[0]: table[column].to_dict() for column in table}


def test_the_study_meets_the_reference():
    result = gridlang.load("papers/volt_var").solve()
    found = reported(result)
    assert result.ok
    assert found["reference_checked"]
    assert found["chosen_ε"] == 2
    assert (found["f1"], found["f2"]) == approx((37.3486, 37.2350), abs=2e-4)
    closeness = [0.6034, 0.6768, 0.5560, 0.4464, 0.3966]
    assert list(found["choice.closeness"].values()) == approx(closeness, abs=1e-3)
    assert found["voltage_error"] < 1e-6
    (warning,) = [each.message for each in result.diagnostics if each.severity == "warning"]
    assert "NOT EXACT: it claims 25.26" in warning


def test_the_draws_are_the_recipes():
    result = solve(STAGES + "report load_draw, pv_draw", data=STAND_INS)
    random = np.random.default_rng(0)
    assert result["load_draw"].values == approx(1 + 0.1 * random.standard_normal((100, 24, 32)))
    assert result["pv_draw"].values == approx(1 + 0.1 * random.standard_normal((100, 24, 3)))


def test_without_the_loss_term_the_relaxation_warns():
    text = "let plan = solve Day report plan.cone_gap"
    result = solve(STAGES + text, data=hours(12) | {"loss_weight": 0})
    assert float(result["plan.cone_gap"]) > 1
    assert any("NOT EXACT" in each.message for each in result.diagnostics)


def test_a_run_file_replaces_the_profiles_and_the_feeder(tmp_path):
    net = pandapower.networks.case33bw()
    net.line.loc[net.line.to_bus > 17, "in_service"] = False
    net.bus.loc[18:, "in_service"] = False
    pandapower.to_json(net, str(tmp_path / "short.json"))
    pd.read_csv(PROFILES).iloc[[3, 11, 19]].to_csv(tmp_path / "mine.csv", index=False)
    (tmp_path / "run.yaml").write_text(
        "model: papers/volt_var\nnetwork: short.json\ndata:\n"
        + "".join(f"  {name}: mine.csv\n" for name in STAND_INS)
        + "  Solar: [12]\n  Bank: [17]\n  Flexible: [9, 11]\n  Cap: [0, 1, 3]\n  scenarios: 2\n"
    )
    result = gridlang.load(tmp_path / "run.yaml").solve()
    found = reported(result)
    assert result.ok
    assert not found["reference_checked"]
    assert set(found["plan.steps"]) == {(17, 4), (17, 12), (17, 20)}
    assert found["scheme.f1"]["banks, PV and flexible loads"] == approx(found["f1"], rel=1e-6)
    assert found["f1"] < found["scheme.f1"]["no control"]


def test_scip_agrees_where_the_voltage_limit_rules_out_most_plans():
    text = STAGES + "let plan = solve Schedule { bound calls <= 1 } report plan.penalised"
    data = hours(7, 12, 20) | {"v_low": 0.945, "bank_moves": 1, "loss_weight": 10}
    ours, theirs = (solve(text, data=data, solver=solver) for solver in (None, "scip"))
    assert ours.status == theirs.status == "optimal"
    assert float(ours["plan.penalised"]) == approx(float(theirs["plan.penalised"]), rel=3e-5)
