"""Data expressions: each result is small enough to work out by hand."""

import numpy as np
import pytest
from pytest import approx

from support import refusal, values

DATA = """
set S = {"a", "b", "c"}
set T = 1..4
param w[S] = {"a": 3, "b": 1, "c": 2}
param x[t in T] = t * t
param home[S] in T = {"a": 4, "b": 4, "c": 1}
"""


def value(expression, head=""):
    return values(f"{DATA}\n{head}\nreport r{expression}")["r"]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("= sum(w)", 6),
        ("= sum(w * w + 1)", 17),
        ("= mean(x[t] for t in T if t > 2)", 12.5),
        ("= max(w) - min(w[s] for s in S)", 2),
        ("= count(T) + count(w[s] > 1 for s in S)", 6),
        ("= sum(x[t] for t in T if t > 9)", 0),
        ("= all(w[s] > 0 for s in S) and not any(x[t] == 2 for t in T)", True),
        ("= first(S)", "a"),
        ("= x[last(T) - 1]", 9),
        ("= argmax(w[s] for s in S)", "a"),
        ("= argmin(w)", "b"),
        ("= least(t in T if x[t] > 5)", 3),
        ("= norm(3, 4)", 5),
        ("= -2^2 + mod(-1, 5) + floor(2.7) + round(2.5)", 5),
        ("= 1100 kW == 1.1 MW", True),
        (": kW = 2 MW + 500 kW", 2500),
        (': % = 0.25 * w["b"]', 25),
        ("= piecewise(3, [0, 2, 4], [0, 10, 11])", 10.5),
        ('= text("G", 3, "-", first(S))', "G3-a"),
        ("[s in S] = x[home[s]]", {"a": 16, "b": 16, "c": 1}),
        ("[s in S] = position(s)", {"a": 1, "b": 2, "c": 3}),
        ("[t in T] = sum(w[s] for s in S if home[s] == t)", {1: 2, 2: 0, 3: 0, 4: 4}),
        ("[t in T] = sum(w[s] for s in S if home[s] == t or t == 2)", {1: 2, 2: 6, 3: 0, 4: 4}),
        ("[t in T] = if t == 1 then 0 else x[t - 1]", {1: 0, 2: 1, 3: 4, 4: 9}),
        ("[t in T if t > 1 and x[t - 1] > 1] = t", {3: 3, 4: 4}),
        ("[t in T] = sum(x[k] for k in max(t - 1, 1)..t)", {1: 1, 2: 5, 3: 13, 4: 25}),
        ("[t in T] = x[mod(t, 4) + 1]", {1: 4, 2: 9, 3: 16, 4: 1}),
        ("[t in T] = t in {home[s] for s in S}", {1: True, 2: False, 3: False, 4: True}),
        ("[t in T] = sum(k for k in {t, 2})", {1: 3, 2: 2, 3: 5, 4: 6}),
        ("= rank(w[s] for s in S)", {1: "a", 2: "c", 3: "b"}),
        ("= top(2, -w[s] for s in S)", {1: "b", 2: "c"}),
        ("= (T - {2, 3}) + {9}", {1: 1, 2: 4, 3: 9}),
        ("= eigenvalues(if i == j then 2 else 1 for i in 1..2, j in 1..2)[1]", 3),
    ],
)
def test_value(expression, expected):
    assert value(expression) == approx(expected)


def test_converting_units_does_not_move_a_whole_ratio():
    text = "report a = floor(600 kW / 200 kW), b = ceil(2100 kW / 300 kW), c = mod(600 kW, 200 kW)"
    assert values(text) == {"a": 3, "b": 7, "c": 0}


def test_a_set_that_depends_on_an_index_with_no_members():
    assert value("[t in {u in T if u > 9}, u in T - {t}] = 1") == {}


def test_a_lag_steps_through_the_arrays_own_set():
    head = "set Year = {2020, 2025, 2035}\nparam d[y in Year] = y\nset Late = {2035}"
    assert value("[y in Late] = d[y - 1]", head) == {2035: 2025}


def test_sets_of_tuples_and_indexed_sets():
    head = """
    set Pair = {(a, b) in S * S if w[a] > w[b]}
    set Lighter[a in S] = {b in S if w[b] < w[a]}
    let gain[(a, b) in Pair] = w[a] - w[b]
    """
    assert value("[p in Pair] = gain[p]", head) == {("a", "b"): 2, ("a", "c"): 1, ("c", "b"): 1}
    by_first = {"a": 3, "b": 0, "c": 1}
    assert value("[a in S] = sum(gain[a, b] for b in Lighter[a])", head) == by_first
    assert value("[s in S] = sum(gain[a, b] for (a, b) in Pair if a == s)", head) == by_first
    assert value("[a in S] = count(Lighter[a])", head) == {"a": 2, "b": 0, "c": 1}
    assert value('= ("c", "b") in Pair and ("b", "c") not in Pair', head) is True


def test_whole_arrays_join_by_label_not_by_position():
    head = "set R = rank(w[s] for s in S)\nlet v[s in R] = 10 * w[s]"
    assert value("= w + v", head) == {"a": 33, "b": 11, "c": 22}


def test_functions_are_swept_and_read_by_member():
    head = """function f(k, by = 2) { let y = k * by  let z[s in S] = w[s] + y }
        let all_f[t in T] = f(t)"""
    assert value("= all_f.y", head) == {1: 2, 2: 4, 3: 6, 4: 8}
    assert value('[t in T] = f(t, by = 10).z["b"]', head) == {1: 11, 2: 21, 3: 31, 4: 41}
    assert value('= all_f.z[2, "a"] + all_f[3].z["a"]', head) == 7 + 9


@pytest.mark.parametrize(("limit", "converged", "rounds"), [(20, True, 6), (2, False, 2)])
def test_repeat(limit, converged, rounds):
    found = values(f"""
        repeat root at most {limit} from (y = 1) {{
            let better = (y + 2 / y) / 2
            until abs(better - y) < 1e-13
            next y = better
        }}
        report root.y, root.rounds, root.converged
    """)
    assert found["root.y"] == approx(2**0.5 if converged else 17 / 12)
    assert (found["root.converged"], found["root.rounds"]) == (converged, rounds)


def test_draws_are_numpys_whether_swept_or_not():
    expected = np.random.default_rng(7).standard_normal(17)[5:].reshape(4, 3)
    found = values(f"""{DATA}
        function same(v) {{ let y = v }}
        report whole[t in T, s in S] = normal(0, 1, seed = 7, skip = 5)
        let calls[t in T] = same(v[s in S] = normal(0, 1, seed = 7, skip = 5))
        report swept = calls.y
    """)
    assert list(found["whole"].values()) == approx(expected.ravel())
    assert found["swept"] == found["whole"]


def test_timestamps_compare_with_text_and_step_by_member():
    stamps = ["2026-10-25 01:00+02:00", "2026-10-25 02:00+02:00", "2026-10-25 02:00+01:00"]
    found = values(
        """
        set Hour
        param d[Hour]
        report rise = sum(d[t] - d[t - 1] for t in Hour if t != first(Hour))
        report twice = count(hour(t) == 2 for t in Hour)
        report late = sum(d[t] for t in Hour if t > "2026-10-25 01:00")
        """,
        data={"d": dict(zip(stamps, (1, 5, 11), strict=True))},
    )
    assert found == {"rise": 10, "twice": 2, "late": 16}


@pytest.mark.parametrize(
    ("text", "code", "named"),
    [
        ("report r[t in T] = 1 / (t - 3)", "not-a-number", "t = 3"),
        ("report r[s in S] = sqrt(w[s] - 2)", "not-a-number", "s = b"),
        ("report r[t in T if x[t] > 1] = x[t - 2]", "outside-set", "x[2 - 2]"),
        ("report r[s in S] = x[w[s] * 2]", "unknown-label", "x[6]"),
        ("report r = max(x[t] for t in T if x[t] > 99)", "empty-set", "max"),
        ('param q[S] = {"a": 1}\nreport r = sum(q)', "missing-value", "q[b]"),
        ("param q[S]\nreport q", "missing-value", "q[a]"),
        ("let y[t in T if t > 1] = t\nreport r = sum(y[t] for t in T)", "outside-set", "y[1]"),
        ("let y[t in T if t > 1] = t\nreport r = x + y", "set-mismatch", "[T]"),
        ("report r = least(t in T if x[t] > 99)", "empty-set", "least"),
        ("set Big = 1..1e12\nreport r = count(Big)", "limit-exceeded", "limit"),
    ],
)
def test_nothing_is_filled_or_dropped(text, code, named):
    found = refusal(DATA + text)
    assert (found.code, found.span.line > 6) == (code, True)
    assert named in found.message
