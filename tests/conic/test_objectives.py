"""Several objectives, ε-bounds, `pareto` and `topsis`, through the language."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import gridlang
from support import refusal, reported, shared, solve, values

DISPATCH = """
set Plant = {"coal", "gas", "biomass"}
param capacity[Plant] = {"coal": 400, "gas": 300, "biomass": 150}
param fuel[Plant] = {"coal": 20, "gas": 45, "biomass": 90}
param co2[Plant] = {"coal": 1.0, "gas": 0.4, "biomass": 0}
model Dispatch(demand = 500) {
    var p[g in Plant] in [0, capacity[g]]
    constraint balance: sum(p) == demand
    minimize cost: sum(fuel * p)
    minimize emissions: sum(co2 * p)
}
"""

KNAPSACK = """
set Item = 1..7
set Aim = 1..3
param worth[Aim, Item]
model Pack {{
    var take[Item]: binary
    constraint room: sum(take) <= 3
    {}
}}
let front = pareto(Pack, points = {})
report front.take
"""


def codes(result):
    return [each.code for each in result.diagnostics]


def test_the_tradeoff_example():
    result = gridlang.load(shared("examples/tradeoff.grid")).solve()
    assert result.ok
    assert result["front.cost"].values == approx([25900, 21700, 17500, 15000, 12500])


def test_pareto_spans_the_front_that_scipy_finds():
    found = values(DISPATCH + "let f = pareto(Dispatch, points = 6) report f.cost, f.emissions")
    caps, bounds = np.linspace(440, 170, 6), [(0, 400), (0, 300), (0, 150)]
    costs = [linprog([20, 45, 90], [[1, 0.4, 0]], [e], [[1] * 3], [500], bounds).fun for e in caps]
    assert list(found["f.emissions"].values()) == approx(caps)
    assert list(found["f.cost"].values()) == approx(costs)


@pytest.mark.parametrize("aims", [2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_no_plan_at_all_weakly_dominates_a_point_of_pareto(seed, aims):
    worth = np.random.default_rng(seed).integers(-2, 4, (3, 7))
    senses, words = np.array([-1, 1, -1])[:aims], {-1: "maximize", 1: "minimize"}
    goals = [
        f"{words[sense]} aim{k}: sum(worth[{k}, i] * take[i] for i in Item)"
        for k, sense in enumerate(senses, 1)
    ]
    data = {"worth": {(k + 1, i + 1): int(w) for (k, i), w in np.ndenumerate(worth)}}
    takes = solve(KNAPSACK.format("\n".join(goals), 12), data=data)["front.take"]
    losses = senses[:, None] * worth[:aims]
    points = takes.transpose("Point", "Item").values.round() @ losses.T
    plans = (np.arange(128)[:, None] >> np.arange(7)) & 1
    every = plans[plans.sum(axis=1) <= 3] @ losses.T
    assert len(np.unique(points, axis=0)) == len(points)
    assert points.min(axis=0) == approx(every.min(axis=0))
    for point in points:
        assert not ((every <= point).all(axis=1) & (every < point).any(axis=1)).any()


@pytest.mark.parametrize("aims", ["a: x minimize b: y", "a: x^2 minimize b: (x - 1)^2 + y^2"])
def test_pareto_on_a_curved_front(aims):
    found = values(f"""
        model Disc {{
            var x var y
            constraint inside: norm(x - 1, y - {int("^" not in aims)}) <= 1
            minimize {aims}
        }}
        let f = pareto(Disc, points = 5)
        report f.a, f.b
    """)
    a, b = (np.array(list(found[key].values())) for key in ("f.a", "f.b"))
    assert b == approx(np.linspace(1, 0, 5), abs=2e-3)
    on_front = np.sqrt(a) + np.sqrt(b) if "^" in aims else np.hypot(a - 1, b - 1)
    assert on_front == approx(1, abs=1e-3)


def test_objectives_that_agree_give_one_point_and_topsis_says_so():
    text = "let f = pareto(Dispatch, demand = 850) report f.cost, best = topsis(f).best"
    result = solve(DISPATCH + text)
    assert reported(result) == {"f.cost": {1: approx(35000)}, "best": 1}
    assert "topsis-single" in codes(result)


def test_pareto_of_an_infeasible_model_is_infeasible():
    result = solve(DISPATCH + "let f = pareto(Dispatch, demand = 900) report f.cost")
    assert result.status == "infeasible"


def test_pareto_in_a_sweep_gives_each_member_its_own_front_or_a_gap():
    text = "let f[d in {300, 850, 900}] = pareto(Dispatch, points = 2, demand = d) report f.cost"
    costs = {(300, 1): 6000, (300, 2): 20250, (850, 1): 35000, (900, 1): None}
    assert values(DISPATCH + text)["f.cost"] == approx(costs)


def test_topsis_does_not_pass_over_an_unbounded_member():
    result = solve("""
        model Ray(k) { var x constraint side: k * x >= k minimize a: x minimize b: -x }
        let f[k in {-1, 1, 2}] = solve Ray(k)
        report best = topsis(f).best
    """)
    assert result.status == "unbounded"


def test_pareto_needs_two_objectives():
    text = "model One { var x >= 0 minimize a: x } report n = pareto(One).a"
    assert "two objectives" in refusal(text).message


def test_an_infeasible_bound_is_a_gap_that_topsis_skips():
    result = solve(
        DISPATCH
        + """
        let f[e in {100, 200, 320, 440}] = solve Dispatch { bound emissions <= e }
        let choice = topsis(f)
        report f.cost, choice.closeness, choice.best
    """
    )
    found = reported(result)
    assert (result.status, found["choice.best"]) == ("optimal", 320)
    assert found["f.cost"][100] is found["choice.closeness"][100] is None


def test_a_front_of_gaps_alone_fails_clearly():
    text = "let f[e in 1..2] = solve Dispatch { bound emissions <= e } report b = topsis(f).best"
    result = solve(DISPATCH + text)
    assert not result.ok
    assert "topsis-empty" in codes(result)


@pytest.mark.parametrize(
    ("caps", "code"), [("{320, 380, 440}", "topsis-tie"), ("{450, 500}", "topsis-constant")]
)
def test_a_straight_or_flat_front_is_explained(caps, code):
    text = (
        f"let f[e in {caps}] = solve Dispatch {{ bound emissions <= e }} report b = topsis(f).best"
    )
    result = solve(DISPATCH + text)
    assert result.ok
    assert code in codes(result)


def test_later_objectives_break_ties_and_objective_picks_the_first():
    found = values("""
        model Split {
            var x in [0, 4] var y in [0, 4]
            maximize total: x + y
            maximize lean: x - y
            constraint cap: x + y <= 6
        }
        let a = solve Split
        let b = solve Split { objective lean }
        let c = solve Split { bound total >= 5 }
        report a.y, b.y, c.y
    """)
    assert found == approx({"a.y": 2, "b.y": 0, "c.y": 1})


def test_the_papers_closeness_with_its_constant():
    found = values("""
        set Cap = 1..5
        param f1[Cap] = {1: 37.1331, 2: 37.0806, 3: 37.0740, 4: 37.0699, 5: 37.0598}
        let allowed[e in Cap] = e
        report paper = topsis(minimize = [allowed, f1], constant = -log(5)).closeness
        report textbook = topsis(minimize = [allowed, f1]).closeness
    """)
    assert list(found["paper"].values()) == approx(
        [0.5420, 0.7356, 0.6163, 0.5037, 0.4580], abs=1e-4
    )
    assert list(found["textbook"].values()) == approx(
        [0.6403, 0.7416, 0.5687, 0.4196, 0.3597], abs=1e-4
    )
