"""Models whose optimum is plain to see, one feature of the lowering each."""

import pytest
from pytest import approx

from support import refusal, reported, solve, values

XY = "var x in [-4, 6]\nvar y in [-3, 5]\nvar z: binary\n"


@pytest.mark.parametrize(
    ("text", "expected", "binaries"),
    [
        ("minimize f: abs(x - 1) + abs(x - 3) + 7", 9, False),
        ("maximize f: abs(x - 2)", 6, True),
        ("minimize f: max(x, -2 * x + 3, y)", 1, False),
        ("minimize f: min(x, y)", -4, True),
        ("maximize f: min(x, y, 4.5)", 4.5, False),
        ("constraint c: abs(x) >= 5\nminimize f: x", 5, True),
        ("constraint c: abs(x - y) == 9\nminimize f: y", -3, True),
        ("constraint c: abs(x) <= y\nmaximize f: -x - 0.5 * y", 2, False),
        ("minimize f: abs(abs(x) - 2) + 0.1 * x", -0.2, True),
        ("minimize f: max(x + 9, 0)^2", 25, False),
        ("minimize f: piecewise(x, [-2, 0, 3], [4, 0, 6]) - x", 0, False),
        ("maximize f: piecewise(x, [-2, 0, 3], [4, 0, 6]) - 2 * x", 8, True),
        ("maximize f: piecewise(x, [0, 1, 3], [0, 3, 4]) - x", 2, False),
        (
            "constraint c: x == 1.5\nminimize f: piecewise(x, [0, 1, 2, 3], [0, 5, 6, 20])",
            5.5,
            True,
        ),
        ("minimize f: piecewise(x, v^2 for v in segments(-4, 6, 1000)) - 3 * x", -2.25, False),
        ("constraint c: z == 1 => x <= 1\nmaximize f: x + 8 * z", 9, False),
        ("constraint c: z == 0 => x + y == 2\nmaximize f: x + y - 20 * z", 2, False),
        ("constraint c: z == 1 => abs(x - 1) <= 2\nminimize f: x - 9 * z", -10, False),
        (
            "var u >= 0\nconstraint d: u <= x\nconstraint c: z == 0 => u <= 1\nmaximize f: u - z",
            5,
            False,
        ),
        ("minimize f: (x - 1)^2 + (x - y)^2 + y^2", 1 / 3, False),
        ("minimize f: x * x + x * y + y * y - 3 * x", -3, False),
        ("constraint c: norm(x, y) <= 2^0.5\nmaximize f: x + y", 2, False),
        ("constraint c: x^2 + y^2 <= 8\nmaximize f: x + y", 4, False),
        ("constraint c: x^2 + x * y + y^2 <= 3\nmaximize f: x + y", 2, False),
        ("constraint c: x^2 <= y\nminimize f: y - 2 * x", -1, False),
        ("var u in [0, 2]\nconstraint c: x^2 + 1 <= u * y\nmaximize f: x", 3, False),
        ("minimize f: norm(x - 9, y - 9)", 5, False),
        ("constraint c: x * y >= 4\nconstraint d: x >= 0\nnonconvex\nminimize f: x + y", 4, False),
        (
            "constraint c: psd(if i == j then x else 2 for i in 1..2, j in 1..2)\nminimize f: x",
            2,
            False,
        ),
        (
            "constraint c: psd(if i == j then x else 3, (i - j) * 4 for i in 1..2, j in 1..2)\n"
            "minimize f: x",
            5,
            False,
        ),
        ("fix x = 2.5\nminimize f: x + y", -0.5, False),
        ("constraint c: x >= 1 and y >= 2\nminimize f: x + y", 3, False),
        ("constraint c: -inf <= x + y <= inf\nminimize f: x + y", -7, False),
    ],
)
def test_optimum(text, expected, binaries):
    result = solve(f"{XY}{text}\nreport f")
    assert reported(result)["f"] == approx(expected, abs=2e-4)
    assert any(note.code == "uses-binaries" for note in result.diagnostics) == binaries


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("param k = -1\nminimize f: k * x^2", "nonconvex"),
        ("param k = 3\nminimize f: x^2 + k * x * y + y^2", "nonconvex"),
        ("param k = -1\nconstraint c: k * x^2 <= -1\nminimize f: x", "nonconvex"),
        ("constraint c: x^2 <= y^2\nminimize f: x", "nonconvex"),
        ("var u\nconstraint c: z == 1 => u <= 1\nminimize f: x", "no-big-m"),
        ("param k = inf\nminimize f: k * x", "not-a-number"),
    ],
)
def test_what_cannot_be_solved_exactly_is_refused_at_its_line(text, code):
    found = refusal(XY + text)
    assert (found.code, found.span.line > 3) == (code, True)


@pytest.mark.parametrize(
    "text",
    [
        "constraint c: 0 * x == 7",
        "constraint c: sum(x for k in 1..0) >= 1",
        "constraint c: x - x >= 1",
        "constraint c: x >= inf",
        "param k = -1\nconstraint c: abs(x) <= k",
        "param k = 7\nfix x = k",
    ],
)
def test_a_row_that_cannot_hold_makes_the_model_infeasible(text):
    assert solve(f"{XY}{text}\nminimize f: y").status == "infeasible"


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@pytest.mark.parametrize(
    "body",
    [
        "x + y >= 1 + {d}",
        "1 >= x + y + {d}",
        "x == y + {d}",
        "1 + {d} <= x + y <= 2 + {d}",
        "2 + {d} >= x + y >= 1 + {d}",
        "y + {d} <= 2 * x <= y + 1 + {d}",
        "abs(x + y) <= 1 + {d}",
        "1 >= abs(x + y) + {d}",
        "abs(2 * x) <= y + 4 + {d}",
    ],
)
def test_a_dual_is_the_objectives_slope_in_the_right_hand_side(sense, body):
    def run(step):
        text = f"constraint c: {body.format(d=step)}\n{sense} f: 3 * x + 0.7 * y + 2"
        return values(f"var x in [-9, 9]\nvar y in [-3, 2]\n{text}\nreport f, price = dual(c)")

    before, after = run(0), run(0.01)
    assert before["price"] == approx((after["f"] - before["f"]) / 0.01, abs=1e-6)


SHARE = """
set S = {"a", "b", "c"}
param gain[S] = {"a": 3, "b": 2, "c": 1}
model Share(Open = S, total = 3) {
    var x[Open] in [0, 2] default 0
    constraint all_used: sum(x) == total
    maximize worth: sum(gain[s] * x[s] for s in Open)
}
"""


def test_arguments_defaults_and_the_parent_set():
    found = values(SHARE + 'let plan = solve Share(Open = {"c", "b"})\nreport plan.x, plan.worth')
    assert found == {"plan.x": {"a": 0, "b": 2, "c": 1}, "plan.worth": 5}


def test_a_default_fills_any_set_that_holds_a_listed_one():
    found = values("""
        set All = {"a", "b", "c"}
        set Some = {"b"}
        model M {
            var x[Some] >= 1 default 5
            minimize f: sum(x[s] for s in All)
        }
        let plan = solve M
        report plan.f, x[s in All] = plan.x[s]
    """)
    assert found == {"plan.f": 11, "x": {"a": 5, "b": 1, "c": 5}}


def test_include_drop_fix_and_slack():
    found = values(f"""{SHARE}
        model Loose {{ include Share(total = 1)  drop all_used  constraint cap: sum(x) <= 9 }}
        let first_plan = solve Share
        let loose = solve Loose
        let again = solve Loose {{ fix x = first_plan.x }}
        report loose.worth, again.worth, room = slack(loose.cap)
    """)
    assert found == {"loose.worth": 12, "again.worth": 8, "room": 3}


def test_an_infeasible_member_of_a_sweep_is_a_gap():
    sweep = SHARE + "let plans[k in {1, 7, 4}] = solve Share(total = k)\n"
    result = solve(sweep + "report plans.worth, plans.x, price = dual(plans.all_used)")
    found = reported(result)
    assert result.ok and result.status == "optimal"
    assert found["plans.worth"] == {1: 3, 7: None, 4: 10}
    assert (found["plans.x"][1, "a"], found["plans.x"][7, "a"]) == (1, None)
    assert (found["price"][1], found["price"][7]) == (3, None)

    result = solve(sweep + "report plans.worth\nreport total = sum(plans.worth)")
    assert not result.ok and "plans.worth" in result
    assert any(d.severity == "error" and "k = 7" in d.message for d in result.diagnostics)


def test_asking_whether_a_solve_is_feasible_does_not_fail_the_run():
    text = """report fewest = least(
        k in 1..3 if (solve Share(Open = top(k, gain[s] for s in S))).feasible)"""
    assert values(SHARE + text) == {"fewest": 2}


def test_reporting_on_an_infeasible_solve_sets_the_status():
    result = solve(SHARE + "let plan = solve Share(total = 7)\nreport plan.worth, n = count(S)")
    assert result.status == "infeasible"
    assert reported(result) == {"plan.worth": None, "n": 3}


def test_lets_are_read_from_the_solved_variables():
    found = values(
        f"{XY}let far = abs(x)\nconstraint c: far <= 5\nminimize f: x\nreport far, g = x^3"
    )
    assert found == {"far": 4, "g": -64}


def test_expect_and_warn():
    result = solve("""
        param p: MW = 2 MW
        expect p ~ 2001 kW within 0.1%
        expect p ~ 2001 kW within 0.5 kW
        expect p > 3 MW else "only", p
        warn "the output is", p if p > 1 MW
    """)
    assert [(e.holds, e.detail) for e in result.expectations] == [
        (True, "2000 kW"),
        (False, "2000 kW"),
        (False, "only 2 MW"),
    ]
    assert [d.message for d in result.diagnostics] == ["the output is 2 MW"]
    assert not result.ok
