"""What linopy gets wrong or refuses when used directly, tried on `program.compile()`."""

import linopy
import pytest

import gridlang

DISPATCH = """
set Bus = {"north", "south"}
set Unit = {"coal", "gas"}
param home[Unit] in Bus = {"coal": "north", "gas": "north"}
param load[Bus]: MW = {"north": 120, "south": 0}
param fuel[Unit]: USD/MWh = {"coal": 20, "gas": 45}
var p[Unit]: MW in [0, 100]
constraint balance[b in Bus]: sum(p[g] for g in Unit if home[g] == b) == load[b]
let burnt = sum(fuel[g] * p[g] for g in Unit)
"""
CHEAPEST = DISPATCH + "minimize cost: burnt"
COST = 100 * 20 + 20 * 45


def compiled(text, **arguments):
    return gridlang.loads(text).compile(**arguments)


def condition(model, api="direct"):
    return model.solve("highs", io_api=api, output_flag=False)[1]


def refusal(text, **arguments):
    with pytest.raises(gridlang.GridError) as caught:
        compiled(text, **arguments)
    return caught.value.diagnostics[0]


@pytest.mark.parametrize("api", ["direct", "lp"])
def test_a_false_row_with_no_terms_is_not_dropped(api):
    assert condition(compiled(CHEAPEST), api) == "optimal"
    isolated = compiled(CHEAPEST, data={"load": {"north": 120, "south": 7}})
    assert condition(isolated, api) == "infeasible"


def test_a_constant_in_the_objective_is_carried():
    model = compiled(CHEAPEST + " + 55 USD/h")
    assert condition(model) == "optimal"
    assert model.objective.value == pytest.approx(COST + 55)


def test_integers_with_a_quadratic_objective_are_solved_or_warned_of():
    text = "var n: integer in [0, 9] minimize cost: (n - 2.4)^2"
    assert float(gridlang.loads(text).solve()["cost"]) == pytest.approx(0.16, abs=1e-5)
    with pytest.warns(UserWarning, match="SCIP or Gurobi"):
        model = compiled(text)
    model.solve("scip")
    assert model.objective.value == pytest.approx(0.16, abs=1e-5)


def test_a_lag_never_loses_the_first_row():
    text = """set Hour = 0..2 var x[Hour] >= 0 minimize cost: sum(x)
    constraint rise[t in Hour]: x[t] - {} >= 1"""
    assert refusal(text.format("x[t - 1]")).code == "unguarded-lag"
    model = compiled(text.format("(if t == first(Hour) then 0 else x[t - 1])"))
    assert condition(model) == "optimal"
    assert model.solution["x"].values == pytest.approx([1, 2, 3])


def test_a_bound_that_is_not_a_number_is_refused():
    text = 'set S = {"a", "b"} param top[S] var x[s in S] <= top[s] maximize gain: sum(x)'
    assert "b" in refusal(text, data={"top": {"a": 1, "b": float("nan")}}).message


@pytest.mark.parametrize("row", ["norm(x, y) <= 1", "x^2 + y^2 <= 1"])
def test_a_cone_is_refused_and_never_left_out(row):
    found = refusal(f"var x var y\nconstraint disc: {row}\nmaximize gain: x + y")
    assert (found.code, found.span.line) == ("cannot-export", 2)


def test_duals_have_the_sign_and_unit_that_gridlang_reports():
    text = CHEAPEST + '\nreport price = dual(balance["north"])'
    model = compiled(text)
    assert condition(model) == "optimal"
    theirs = float(model.constraints["balance"].dual.sel(Bus="north"))
    assert [theirs, float(gridlang.loads(text).solve()["price"])] == pytest.approx([45, 45])


def test_an_implication_needs_no_indicator_constraint():
    model = compiled(f"""{DISPATCH} var on[Unit]: binary
        constraint idle[g in Unit]: on[g] == 0 => p[g] <= 0
        minimize cost: burnt + 10 USD/h * sum(on)""")
    assert condition(model) == "optimal"
    assert model.objective.value == pytest.approx(COST + 20)


@pytest.mark.filterwarnings("error")
def test_the_model_is_plain_and_can_be_built_on():
    before = linopy.options["semantics"]
    model = compiled(CHEAPEST)
    assert type(model) is linopy.Model
    assert linopy.options["semantics"] == before
    model.add_constraints(model.variables["p"].sel(Unit="coal") <= 70, name="mine")
    assert condition(model) == "optimal"
    assert model.solution["p"].values == pytest.approx([70, 50])
