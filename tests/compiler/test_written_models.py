"""Small models of the kinds that researchers write, each with an answer worked out by hand."""

import pytest

from support import refusal, values

PLANTS = """
    set Plant = {"coal", "gas", "wind"}
    set Hour = 1..4
    param cap[Plant]: MW = {"coal": 100, "gas": 80, "wind": 50}
    param fuel[Plant]: USD/MWh = {"coal": 20, "gas": 50, "wind": 0}
    param demand[t in Hour]: MW = 40 MW * t + 20 MW
"""
PARTS = """
    model Core(least = 1) { var x >= least  constraint roof: x <= 9 }
    model Ramps { include Core  constraint ramp: x >= 2 }
"""
MODELS = {
    "contextual keywords as names": (
        """set phase = {"a", "b"}  param drop[phase] = 2  param bound = 3
        var next >= 0  var until >= 1  var default >= 2 default 0  var overlap >= 1
        constraint reach: next >= bound + until + sum(drop)
        minimize answer: next + until + default + overlap""",
        12,
    ),
    "built-ins as names": (
        """set T = 1..3  param max[T] = 5  param pi = 3  var sum[t in T] <= max[t]
        maximize answer: sum(sum[t] for t in T) * pi + max(max)""",
        50,
    ),
    "units as names": ("param h = 2  param t = 3  report answer = 2 * h + t + 6 t / 2 t", 10),
    "a store that shifts 18 MWh of gas": (
        PLANTS
        + """var fill[Hour]: MW in [0, 20]  var draw[Hour]: MW in [0, 18]  var e[Hour]: MWh >= 0
        var p[g in Plant, Hour]: MW in [0, cap[g]]
        constraint level[t in Hour]:
            e[t] == (if t == first(Hour) then 0 else e[t - 1]) + (0.9 * fill[t] - draw[t]) * 1 h
        constraint balance[t in Hour]: sum(p[g, t] for g in Plant) + draw[t] - fill[t] == demand[t]
        minimize answer: sum(fuel[g] * p[g, t] for g in Plant, t in Hour) * 1 h""",
        6500 - 18 * 50 + 20 * 20,
    ),
    "a cascade with a travel time": (
        """set T = 0..3  set Lake = {"up", "down"}
        var q[Lake, T]: m^3/s in [0, 10]  var v[Lake, T]: m^3 >= 0
        constraint water[r in Lake, t in T]: v[r, t] == (if t == 0 then 36000 m^3 else v[r, t - 1])
            + ((if r == "down" and t >= 1 then q["up", t - 1] else 0) - q[r, t]) * 1 h
        maximize energy: sum(q) * 2 MW*s/m^3 * 1 h
        report answer: MWh = energy""",
        60,
    ),
    "the worst outage": (
        PLANTS
        + """model M(Running = Plant) {
            var p[g in Running]: MW in [0, cap[g]] default 0
            constraint balance: sum(p[g] for g in Plant) == demand[1]
            minimize cost: sum(fuel[g] * p[g] for g in Running)
        }
        let without[k in Plant] = solve M(Running = {g in Plant if g != k})
        report answer = max(without.cost)""",
        60 * 20,
    ),
    "Benders cuts": (
        """set Cut = 1..6
        model Master(slope, base) {
            var x in [0, 10]  var later >= 0
            constraint cut[k in Cut]: later >= base[k] + slope[k] * x
            minimize cost: x + later
        }
        model Recourse(at) { var y >= 0  constraint need: y >= 6 - at  minimize cost: 3 * y }
        let none[Cut] = 0
        repeat loop at most 6 from (slope = none, base = none, n = 1) {
            let master = solve Master(slope = slope, base = base)
            let rest = solve Recourse(at = master.x)
            let price = dual(rest.need)
            until master.later >= rest.cost - 1e-6
            next slope[k in Cut] = if k == n then -price else slope[k]
            next base[k in Cut] = if k == n then rest.cost + price * master.x else base[k]
            next n = n + 1
        }
        report answer = loop.master.cost""",
        6,
    ),
    "a price in kW": (
        """var x: kW >= 0  var y: kW >= 0
        constraint total: x + y <= 100 kW  constraint order: x <= y
        maximize gain: 3 USD/kW * x + 1 USD/kW * y
        report answer: USD/kW = dual(total)""",
        2,
    ),
    "steps of a subset": (
        """set T = 0..5  set Even = {t in T if mod(t, 2) == 0}
        param a[t in Even] = 10 * t  param b[t in T] = t
        report answer = sum(a[t - 1] + b[t - 1] for t in Even if t > 0)""",
        (0 + 1) + (20 + 3),
    ),
    "a cycle over text labels": (
        """set T = {"day", "dusk", "night"}  param a[t in T] = position(t)
        report answer = sum(a[t] * a[if t == first(T) then last(T) else t - 1] for t in T)""",
        1 * 3 + 2 * 1 + 3 * 2,
    ),
    "whole steps in a small unit": ("report answer = floor(600 kW / 200 kW)", 3),
    "parts that share a core": (
        PARTS
        + """model Reserve { include Core  var r >= 0  constraint room: r + x <= 7 }
        model Both { include Ramps  include Reserve  maximize spare: r }
        report answer = (solve Both).spare""",
        5,
    ),
    "a shared core stays dropped": (
        PARTS
        + """model Both { include Core  drop roof  include Ramps  constraint top: x <= 20 }
        report answer = (solve Both { maximize most: x }).most""",
        20,
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_answer(name):
    text, answer = MODELS[name]
    assert values(text)["answer"] == pytest.approx(answer)


def test_a_core_with_arguments_is_not_shared():
    text = PARTS + "model Other { include Core(least = 4) } include Ramps include Other"
    assert refusal(text).code == "duplicate-name"


def test_an_objective_with_no_variable_is_a_gap_where_there_is_no_solution():
    text = """model M(e) { var x in [0, 1]  constraint need: x >= e  minimize cost: e }
        let all[e in 1..2] = solve M(e)  report all.cost"""
    assert values(text)["all.cost"] == {1: 1, 2: None}


def test_a_network_input_may_have_its_sets_in_any_order():
    found = values("""
        network "case9"  set Hour = 1..2
        let by_bus[b in Bus, t in Hour] = b.p_load * t / 2
        let by_hour[t in Hour, b in Bus] = by_bus[b, t]
        sensitivity s = dc() with (p_load = by_bus)
        sensitivity r = dc() with (p_load = by_hour)
        report a = powerflow(p_load = by_bus).voltage, b = powerflow(p_load = by_hour).voltage
        report c[l in Branch, t in Hour] = s.flow[l, t], d[l in Branch, t in Hour] = r.flow[l, t]
    """)
    assert (found["a"], found["c"]) == (found["b"], found["d"])
