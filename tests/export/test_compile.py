"""`gridlang compile` from model text: other tools must find the optimum that `solve` does."""

import json
from pathlib import Path

import highspy
import linopy
import pyscipopt
import pytest

from support import shared

DECLARED = """
set Unit = {"coal", "gas 1", "wind"}
set Hour = 0..2
param size[Unit]: MW = {"coal": 4, "gas 1": 3, "wind": 2}
param fuel[Unit]: USD/MWh = {"coal": 20, "gas 1": 45, "wind": 1}
var p[g in Unit, Hour]: kW in [0, size[g]]
constraint balance[t in Hour]: sum(p[g, t] for g in Unit) == (3 + 2 * t) * 1 MW
let burnt = sum(fuel[g] * p[g, t] for g in Unit, t in Hour)
"""
FEATURES = {
    "constant": "minimize cost: burnt + 7 USD/h",
    "maximum": "minimize cost: burnt + 90 USD/MWh * max(p[g, t] for g in Unit, t in Hour)",
    "concave": 'maximize cost: 60 USD/MWh * abs(p["coal", 0] - p["wind", 0]) - burnt',
    "squares": "minimize cost: burnt + sum(5 USD/MW^2/h * p[g, t]^2 for g in Unit, t in Hour)",
    "implied": """var on[Unit, Hour]: binary
        constraint idle[g in Unit, t in Hour]: on[g, t] == 0 => p[g, t] == 0
        minimize cost: burnt + 15 USD/h * sum(on)""",
    "tuples": """set Pair = {(g, h) in Unit * Unit if size[g] > size[h]}
        var lead[Pair]: MW >= 0
        constraint apart[(g, h) in Pair]: lead[g, h] >= p[g, 2] - p[h, 2]
        minimize cost: burnt + 30 USD/MWh * sum(lead)""",
    "conjoined": """constraint both[t in Hour if t > 0]:
            p["wind", t] <= 1 MW and abs(p["coal", t] - p["coal", t - 1]) <= p["wind", t]
        minimize cost: burnt""",
    "curve": """set Point = 0..3
        minimize cost: burnt
            + piecewise(p["coal", 1], k * 1.5 MW, sqrt(k) * 40 USD/h for k in Point)""",
}
SENSITIVITY = """
network "case30"
var p[g in Gen]: MW in [g.p_min, g.p_max]
sensitivity grid = dc() with (p = p)
constraint balance: sum(p) == sum(b.p_load for b in Bus)
constraint rating[l in Branch]: abs(grid.flow[l]) <= l.rating
minimize cost: sum(g.cost1 * p[g] for g in Gen)
"""
FORMS = ["lp", "mps", "nc"]


def solved_cost(cli, source):
    code, out, messages = cli("solve", source, "--json", "--gap", "0")
    assert code == 0, messages
    return json.loads(out)["reports"]["cost"]["value"]


def read_back(cli, source, form):
    """The optimum, and the names of the rows."""
    path = f"model.{form}"
    code, _, messages = cli("compile", source, "-o", path)
    assert code == 0, messages
    if form == "nc":
        model = linopy.read_netcdf(path)
        outcome = model.solve(
            "highs", io_api="direct", output_flag=False, mip_rel_gap=0, time_limit=20
        )
        assert outcome == ("ok", "optimal")
        return model.objective.value, list(model.constraints)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("time_limit", 20.0)
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(path) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue(), highs.getLp().row_names_


def by_scip(cli, form):
    assert cli("compile", "m.grid", "-o", f"m.{form}")[0] == 0
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(f"m.{form}")
    model.setParam("limits/time", 20)
    model.optimize()
    return model.getObjVal()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_of_the_language_survives(cli, feature, form):
    # The QP method of HiGHS cycles on squares of kilowatts.
    declared = DECLARED.replace("kW", "MW") if feature == "squares" else DECLARED
    Path("m.grid").write_text(declared + FEATURES[feature])
    expected = solved_cost(cli, "m.grid")
    optimum, names = read_back(cli, "m.grid", form)
    assert optimum == pytest.approx(expected, rel=1e-6)
    assert len(set(names)) == len(names)


@pytest.mark.parametrize(
    ("form", "name"),
    [("lp", "rating.upper(L6_8)"), ("mps", "rating[L6-8]"), ("nc", "rating.upper")],
)
def test_library_and_sensitivity_models_keep_their_optimum_and_names(cli, form, name):
    optimum, names = read_back(cli, "dc_opf", form)
    assert optimum == pytest.approx(565.206, abs=1e-3)
    assert name in names
    Path("m.grid").write_text(SENSITIVITY)
    expected = solved_cost(cli, "m.grid")
    optimum, names = read_back(cli, "m.grid", form)
    assert optimum == pytest.approx(expected, rel=1e-7)
    assert name in names


@pytest.mark.parametrize("form", FORMS)
def test_a_run_file_with_integers(cli, form):
    optimum, _ = read_back(cli, shared("examples/commitment.yaml"), form)
    assert optimum == pytest.approx(339617.639, abs=1e-3)


@pytest.mark.parametrize("form", ["lp", "mps"])
def test_cones_are_written_for_a_solver_that_takes_them(cli, form):
    Path("m.grid").write_text("""
        var p: kW var q: kvar var u: kW in [0, 4] var v: kW in [0, 9]
        constraint inverter: norm(p, q) <= 10 kVA
        constraint rotated: p^2 <= u * v
        maximize cost: p + 0.5 * q - 0.01 * (u + v)
    """)
    assert by_scip(cli, form) == pytest.approx(6 + 0.5 * 8 - 0.13, abs=1e-3)
    code, _, messages = cli("compile", "m.grid", "-o", "m.nc")
    assert code == 2
    assert "m.grid:3:9: error[cannot-export]" in messages


@pytest.mark.parametrize("form", ["lp", "mps"])
def test_a_product_of_variables_is_written_in_its_own_unit(cli, form):
    Path("m.grid").write_text("""
        model M {
            var u: kW in [0, 9] var v: kW in [0, 9]
            constraint area: u * v == 0.5 kW^2
            minimize cost: u + 2 * v
        }
        let plan = solve M { nonconvex }
    """)
    assert by_scip(cli, form) == pytest.approx(2, abs=1e-3)
