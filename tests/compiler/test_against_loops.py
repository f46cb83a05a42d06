"""Random small models agree with a naive evaluator that loops over every member."""

import json
import re

import pytest
from loops import Model
from random_models import Writer

from support import solve

EXACT = {"name": "highs", "gap": 0}
VARIABLES = """
    var x[Unit, Time] in [-4, 4]
    var z[Link]: kW in [-3000, 5000]
    var w[g in Big]: MW in [-4 MW, size[g] + 1 MW] default 2
"""


def rows(result, name):
    assert result.status == "optimal", result
    report = json.loads(result.to_json())["reports"][name]
    return {tuple(key): value for *key, value in report.get("rows", [[report.get("value")]])}


def some_point(writer):
    """A parameter `x_at` for each variable `x`, within its bounds."""
    return f"""
        param x_at[Unit, Time] = {writer.table(["Unit", "Time"], [-3, -0.5, 0, 1, 2.5])}
        param on_at[Unit] = {writer.table(["Unit"], [0, 1])}
        param z_at[Unit, Node]: MW = {writer.table(["Unit", "Node"], [-2, 0, 0.5, 4])}
        let w_at[g in Unit] = if g in Big then size[g] - 3 MW else 2 MW
    """


@pytest.mark.parametrize("seed", range(40))
def test_expressions_on_data(seed):
    writer = Writer(seed, 4)
    indexing, scope = writer.indexing({})
    text = f"{writer.data()} let y[{indexing}] = {writer.power(scope, 3)}\nreport shown: kW = y"
    expected = {key: 1000 * value for key, value in Model(text).at(None)["y"].items()}
    assert rows(solve(text), "shown") == pytest.approx(expected, abs=1e-6), text


@pytest.mark.parametrize("seed", range(30))
def test_rows_hold_an_expression_in_variables_to_its_value(seed):
    writer = Writer(seed, 3, ("x", "on", "z", "w"))
    indexing, scope = writer.indexing({})
    sign, sense = writer.pick((">=", "minimize"), ("<=", "maximize"), ("==", "maximize"))
    text = f"""{writer.data()} {some_point(writer)} {VARIABLES}
        var on[Unit]: binary
        constraint x_held[g in Unit, t in Time]: x[g, t] == x_at[g, t]
        constraint on_held[g in Unit]: on[g] == on_at[g]
        constraint z_held[(g, n) in Link]: z[g, n] == z_at[g, n]
        constraint w_held[g in Big]: w[g] == w_at[g]
        let wanted[{indexing}] = {writer.power(scope, 3)}
    """
    data = Model(text).at(lambda name, key: 0)
    expected = Model(text).at(lambda name, key: data[f"{name}_at"][key])["wanted"]
    text += f"""
        var y[{indexing}]: MW
        constraint tied[{indexing}]: y[{", ".join(scope)}] {sign} wanted[{", ".join(scope)}]
        {sense} total: sum(y)
        report y, read_back: MW = wanted
    """
    result = solve(text, solver=EXACT)
    assert rows(result, "y") == pytest.approx(expected, abs=1e-4), text
    assert rows(result, "read_back") == pytest.approx(expected, abs=1e-4), text


@pytest.mark.parametrize("seed", range(15))
def test_each_optimum_of_a_sweep_is_the_best_of_all_points(seed):
    writer = Writer(seed, 2, ("x", "on"))
    data, sense = writer.data(), writer.pick("minimize", "maximize")
    body = f"""
        var x[g in Unit, t in Time]: integer in [if t in Late then 0 else -1, g == first(Unit)]
        var on[Unit]: binary
        {writer.constraint("one")} {writer.constraint("two").replace("1 MW", "(e * 1 MW)")}
        {sense} total: {writer.power({}, 3)} + e * {writer.power({}, 0)} + 0 MW
    """
    text = f"{data} model M(e) {{ {body} }} let all[e in {{1, -2}}] = solve M(e)"
    result = solve(f"{text} report best: MW = all.total", solver=EXACT)
    expected = {e: Model(f"{data} let e = {e} {body}").optimum() for e in (1, -2)}
    found = dict(json.loads(result.to_json())["reports"]["best"]["rows"])
    assert found == pytest.approx(expected, abs=1e-4), text


@pytest.mark.parametrize("seed", range(15))
def test_the_duals_prove_the_solution_optimal(seed):
    """The point is feasible, and no move within the bounds improves its Lagrangian."""
    writer = Writer(seed, 3, ("x", "z", "w"), linear=True)
    sense, sign = writer.pick(("minimize", 1), ("maximize", -1))
    text, limits = f"{writer.data()} {some_point(writer)} {VARIABLES}", {}
    for name in ("one", "two"):
        indexing, scope = writer.indexing({})
        term = f"({writer.power(scope, 2)} + {writer.power(scope, 0)})"
        level = re.sub(r"\b[xzw]\b", r"\g<0>_at", term)
        body, limits[name] = writer.pick(
            (f"{term} <= {level} + 500 kW", (None, 0.5)),
            (f"{term} >= {level} - 1 MW", (-1, None)),
            (f"{term} == {level}", (0, 0)),
            (f"{level} - 1 MW <= {term} <= {level} + 2 MW", (-1, 2)),
        )
        text += f"constraint {name}[{indexing}]: {body}\n"
        text += f"let {name}_by[{indexing}] = {term} - {level}\n"
    squares = writer.over("sum", {}, lambda inner: f"{writer.power(inner, 1)}^2")
    text += f"{sense} total: {writer.power({}, 2)} + sum(x) * 1 MW - sum(z) + sum(w)"
    text += writer.pick("", f" + {sign} * {squares} / 4 MW")
    result = solve(f"{text} report x, w, z: MW = z, total: MW, a = dual(one), b = dual(two)")
    point, duals = {n: rows(result, n) for n in "xzw"}, [rows(result, n) for n in "ab"]
    model = Model(text)

    def lagrangian(moved=None, step=0):
        names = model.at(lambda name, key: point[name][key] + step * ((name, key) == moved))
        total = names["total"]
        for (name, (low, high)), prices in zip(limits.items(), duals, strict=True):
            for key, by in names[f"{name}_by"].items():
                assert moved or names[name][key], text
                if abs(prices[key]) > 1e-9:
                    total += prices[key] * ((low if sign * prices[key] > 0 else high) - by)
        return total

    assert lagrangian() == pytest.approx(rows(result, "total")[()], abs=1e-4), text
    for (name, key), ends in model.bounds().items():
        slope = (lagrangian((name, key), 1) - lagrangian((name, key), -1)) / 2
        assert all(sign * slope * (end - point[name][key]) >= -1e-4 for end in ends), text
