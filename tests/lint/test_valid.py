"""Valid models pass, and get the units that their reports are shown in."""

import pytest

from gridlang.grammar import syntax
from gridlang.sources import LIBRARY, check_file, check_text
from support import shared

BASE = """\
network "case30"
set Hour = 0..23
set Site in Bus
set Peak = {17, 18, 19}
set Big = {g in Gen if g.p_max > 50 MW}
param price[Hour]: USD/MWh
var p[g in Gen, Hour]: MW in [g.p_min, g.p_max]
var on[Gen, Hour]: binary
var u >= 0
var v >= 0
model Two(cap = 10 MW, Times = Hour) {
    var x[Times]: MW in [0, cap]
    constraint top[t in Times]: x[t] <= cap / 2
    minimize cost: sum(price[t] * x[t] * 1 h for t in Times)
    maximize output: sum(x)
}
"""

VALID = [
    "let a[t in Hour, k in 1..t] = price[t - 1] * k",
    "let a[t in Hour if position(t) > 2 and not t >= 23] = price[t - 2] + price[t + 1]",
    "let a[t in Hour] = if t < 2 or t == last(Hour) then 0 else price[t - 2] + price[t + 1]",
    "let a[t in 0..47] = if t < 24 then price[t] else price[t - 24]",
    "let a[s in Site if s > 3] = Bus.kv[s - 1]",
    "set Lot  param extra[Lot]: MW  let a = powerflow(p_load = extra).voltage[first(Lot)]",
    "set Few = {1, 2}  var w[Few] default 0  let a = w[5] + sum(w[t] for t in Hour)",
    "let a = count(1..600 kW / 200 kW) * floor(2.5 MW)",
    "constraint c[g in Big, t in Peak]: p[g, t] - p[g, t - 1] <= 5 MW",
    "constraint c[g in Gen, t in 1..23]: p[g, t] - p[g, t - 1] <= 5 MW",
    "constraint c[g in Gen, t in Hour if t > 0]: p[g, t] - p[g, t - 1] <= 5 MW",
    "constraint c[g in Gen, t in Hour]: p[g, mod(t + 1, 24)] <= p[g, t]",
    "constraint c[g in Gen, t in Hour]: if t == last(Hour) then p[g, t - 1] <= 0 else u <= 1",
    "constraint c[g in Gen, t in Hour]: sum(on[g, k] for k in Hour if t - 3 < k <= t) <= 2",
    "constraint c[g in Gen, t in Hour]: sum(on[g, k] for k in max(0, t - 3)..t) <= 2",
    "constraint c[g in Gen]: p[g, 0]^2 + p[g, 1]^2 <= u * v * 1 MW^2",
    "constraint c: norm(u, v) <= 3 and u * v >= 1",
    "constraint c: u^2 >= 4",
    "constraint c[g in Gen, t in Hour]: t > 0 and on[g, t] and not on[g, t - 1] => u >= 1",
    "constraint c[g in Gen]: on[g, 0] + on[g, 1] == 2 => u >= 1",
    "let a = price[max(Peak)] + price[min(t for t in Peak)]",
    "constraint c: p <= 80 MW * on",
    "constraint c[g in Gen]: on[g, 0] == 1 => 0 <= p[g, 0] <= 5 MW",
    "constraint c: psd(if i == j then u else v for i in Peak, j in Peak)",
    "constraint c: u * v == 1  nonconvex",
    "constraint c: u * v == 1  drop c",
    "minimize m: u^2 + v^2 - u * v",
    "minimize m: piecewise(p[first(Gen), 0], 2 USD/MW^2 * z^2 for z in segments(0, 9 MW, 5))",
    "let r[g in Gen] = sqrt(p[g, 0] / 1 MW)  set On = {g in Gen if on[g, 0] > 0.5}  report r, On",
    "let a[s in Site] = s.p_load + sum(g.p_max for g in Gen if g.bus == s)",
    "set Other  param w[Other]  let a = sum(w[b] for b in Bus if b in Other)",
    "set Pair = {(k, l) in Bus * Bus if k != l}  var f[Pair]  let a = sum(f[z] for z in Pair)",
    "set At[b in Bus] = {g in Gen if g.bus == b}  let a[b in Bus] = sum(p[g, 0] for g in At[b])",
    'param kind[Gen]  let a = count(kind[g] == "coal" for g in Gen)',
    'param method = "dc"  let a = if method == "dc" then dc() else ac(powerflow())  let b = a.flow',
    "let flows = powerflow(p_load[b in Bus, t in Hour] = b.p_load)  let a = flows.voltage[1, 0]",
    "let s[k in 1..3] = powerflow(p_load = Bus.p_load * k)  let a = s.angle[2, 1] + s[1].angle[4]",
    "let f = pareto(Two, points = 4, cap = 2 MW)  let a = f[topsis(f).best].x[3]",
    "let f[e in 1..3] = solve Two { bound output >= e * 1 MW }  let a = max(f[1].x) + f.x[2, 0]",
    "let a = solve Two(Times = Peak) { drop top  constraint top: sum(x) <= cap, objective output }",
    "let k = least(n in 1..9 if (solve Two(cap = n * 1 MW)).output >= 20 MW)",
    "repeat r at most 5 from (Seen = {}, y = 0) { next Seen = Seen + Big  next y = y + 1 MW }",
    "function twice(a) { let b = 2 * a }  let y = twice(1 MW).b + twice(1 MWh).b / 1 h",
    "param hour = 3  let first = first(Hour) + hour  var slack >= 0  let phase = 1",
    "network change Branch[l] with (rating = 0.9 * l.rating) for l in Branch",
]


@pytest.mark.parametrize("text", VALID)
def test_a_valid_model_has_no_error(text):
    assert check_text(BASE + text, "model.grid").errors == ()


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("report a = sum(g.cost2 * p[g, 0]^2 + g.cost0 for g in Gen)", "USD/h"),
        ("report a: kW = p", "kW"),
        ("report a = sum(p) * 15 min", "MWh"),
        ("report a[l in Branch] = l.susceptance * l.shift", "MW"),
        ("report a = dual((solve Two).top[0])", "USD/MW"),
        ("report a = dual((solve Two { objective output }).top[0])", ""),
        ("report a = slack((solve Two(cap = 5 kW)).top[0])", "MW"),
        ("report a = (solve Two).seconds", "s"),
        ("repeat r at most 2 from (y = 0) { next y = y + 1 kV }  report r.y", "kV"),
    ],
)
def test_a_report_gets_its_unit(text, unit):
    program = check_text(BASE + text, "model.grid")
    report = program.statements[-1]
    assert isinstance(report, syntax.Report)
    assert (program.errors, program.units[report.items[0].span].text) == ((), unit)


def test_a_network_has_the_currency_of_the_model():
    text = 'network "case30"  report a[g in Gen] = g.cost1 + 2 EUR/MWh'
    assert check_text(text, "model.grid").errors == ()


def test_a_template_is_checked_for_each_call_and_names_the_one_at_fault():
    text = "function f(a) { let b = a + 1 MW }\nlet x = f(2 MW).b\nlet y = f(2 h).b"
    (found,) = check_text(text, "model.grid").errors
    assert found.span.line == 1
    assert "as called at line 3" in found.message


def test_inputs_say_what_the_data_must_give():
    text = """
        set Node  set Pair in Node * Node  param length[Pair]: km  param kind[Node]
        model M { param closed = false }  let a = count(kind[n] == "x" for n in Node)
    """
    inputs = check_text(text, "model.grid").inputs
    assert [(i.name, i.sets, i.holds, i.has_default) for i in inputs] == [
        ("Node", (), "number", False),
        ("Pair", ("Node", "Node"), "number", False),
        ("length", ("Pair", "Pair"), "number", False),
        ("kind", ("Node",), "text", False),
        ("closed", (), "truth", True),
    ]


@pytest.mark.parametrize("name", ["commitment", "dc_opf", "overload", "tradeoff", "year"])
def test_the_public_examples_are_clean(name):
    assert check_file(shared(f"examples/{name}.grid")).diagnostics == ()


@pytest.mark.parametrize("path", sorted(LIBRARY.rglob("*.grid")), ids=lambda path: path.stem)
def test_the_library_has_no_error(path):
    assert check_file(path).errors == ()
