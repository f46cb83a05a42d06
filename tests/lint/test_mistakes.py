"""Realistic mistakes: each is caught on its own line, and causes no other message."""

import pytest

from gridlang.sources import check_text

BASE = """\
network "case30"
set Hour = 0..23
set Scenario = 1..5
set Store = {"north", "south"}
set Site
set Zone
param shape[Hour] = 1
param demand[Bus, Hour]: MW
param price[Hour]: USD/MWh
param capacity[Store]: MWh
param weight[Site]
param zone_cap[Zone]: MW
param home[Store] in Bus
param kind[Gen] in Store
param fee: EUR/MWh = 3
var p[g in Gen, Hour]: MW in [g.p_min, g.p_max]
var q[Gen, Hour]: Mvar in [-50, 50]
var on[Gen, Hour]: binary
var angle[Bus, Hour]: rad
var level[s in Store, Hour]: MWh in [0, capacity[s]]
var shed[Hour, Scenario]: MW >= 0
var size: MW >= 0
constraint supply[t in Hour]: sum(p[g, t] for g in Gen) == sum(demand[b, t] for b in Bus)
model Small(cap = 10 MW) {
    var x[Hour]: MW in [0, cap]
    constraint top[t in Hour]: x[t] <= shape[t] * cap
    maximize output: sum(x)
}
function scaled(by) { let total = by * sum(shape) }
let plan = solve Small
let base = powerflow()
"""

# Each @ becomes a name of the mistake's own, so that all can also stand in one file.
MISTAKES = {
    "unknown-name": [
        "constraint @[t in Hour]: size >= prise[t] * 1 MW",
        "constraint @[t in Hours]: shed[t, 1] <= size",
        "var @[gen]: MW",
        "constraint @[g in Gen, t in Hour]: p[g, t] <= p_max",
        "report @ = output",
        "let @ = shape[0] * MW",
        "let @ = sqr(2)",
        "let @ = solve Smal",
        "let @ = solve Small { drop tops }",
        "let @ = solve Small { bound outptu >= 5 MW }",
        "repeat @ at most 3 from (x = 1) { next y = x + 1 }",
    ],
    "no-network": ["let @ = count(Conductor) + count(Load)"],
    "used-before-declared": ["let @ = @ + 1", "let @ = 2 * @_later  param @_later = 3"],
    "unknown-member": [
        "let @[g in Gen] = g.pmax",
        "let @[b in Bus] = b.p_max",
        "let @[s in Store] = s.capacity",
        "report @ = plan.ouput",
        "report @ = Small.output",
        "report @ = base.voltages",
        "report @ = scaled(2).sum",
    ],
    "duplicate-name": [
        "param @ = 1  var @",
        "constraint @: size <= 1 MW  constraint @: size <= 2 MW",
        "var @[b in Bus, b in Bus]",
    ],
    "duplicate-label": ['set @ = {"a", "b", "a"}', 'param @[Store] = {"north": 1, "north": 2}'],
    "duplicate-report": ["report @ = 1, @ = 2"],
    "unbound-index": [
        "constraint @[t in Hour]: sum(p[g, t]) <= size",
        "constraint @[g in Gen]: p[g, t] <= size",
        "constraint @[t in Hour]: sum(p[g, t] for g in Gen) <= g.p_max",
        "var @[Gen]: MW <= g.p_max",
    ],
    "missing-index": [
        "constraint @[g in Gen, t in Hour]: p[g] <= size",
        "constraint @[t in Hour]: shed[t, 1] <= shape * size",
        "constraint @[s in Store, t in Hour]: level[s, t] <= capacity",
        "minimize @: shed",
        "let @[t in Hour] = price",
        "let @ = sum(price for t in Hour)",
        "var @[s in Store]: MWh <= capacity",
        "constraint @[g in Gen, t in Hour]: sum(p[g, t]) <= size",
    ],
    "index-count": [
        "constraint @[t in Hour]: size[t] <= 1 MW",
        "let @[g in Gen, t in Hour] = price[g, t]",
        "let @ = sum(1 for (a, b) in Branch)",
        'param @[Store, Hour] = {"north": 1}',
    ],
    "swapped-indices": [
        "constraint @[g in Gen, t in Hour]: p[t, g] <= size",
        "constraint @[t in Hour, s in Scenario]: shed[s, t] <= size",
    ],
    "wrong-set": [
        "constraint @[b in Bus, t in Hour]: p[b, t] <= size",
        "constraint @[l in Branch, t in Hour]: angle[l, t] <= 1",
        "let @[z in Zone, s in Site] = weight[z]",
        "let @[t in Hour] = shed[t, t]",
        "let @[t in Hour] = capacity[t]",
        "let @[g in Gen] = base.voltage[g]",
    ],
    "set-mismatch": [
        "param @_by[Scenario, Hour]  let @ = shed * @_by",
        "let @ = demand * shape",
        "let @ = powerflow(p = Bus.p_load)",
    ],
    "unknown-label": [
        'set @ = {s in Store if s in {"north", "sout"}}',
        'let @ = capacity["nort"]',
        "let @ = price[24]",
        'param @[Store]: MW = {"north": 1, "east": 2}',
        'set @ = {g in Gen if kind[g] == "North"}',
        'set @ in Store = {"west"}',
    ],
    "unguarded-lag": [
        "let @[t in Hour if t >= 0] = price[t - 1]",
        "let @[t in Hour if t > 0] = price[t + 1]",
        "let @[t in Hour if t != first(Hour)] = price[t - 2]",
        "let @[s in Scenario] = if s == 0 then 0 else shed[0, s - 1]",
        "let @[t in 0..22] = price[t - 1]",
        "let @[s in Site if position(s) > 1] = weight[s - 2]",
        "constraint @[g in Gen, t in Hour]: p[g, t] - p[g, t - 1] <= size",
        "constraint @[s in Store, t in Hour]: level[s, t + 1] >= level[s, t]",
        "constraint @[g in Gen, t in Hour if g.p_max > 0]: on[g, t] >= on[g, t - 2]",
        "constraint @[g in Gen, t in Hour if t != last(Hour)]: p[g, t - 1] <= size",
    ],
    "unit-mismatch": [
        "let @ = floor(1500 kW)",
        "constraint @[s in Store]: level[s, 1] == level[s, 0] + size",
        "constraint @: size <= 100",
        "constraint @[g in Gen]: p[g, 0] <= on[g, 0]",
        "minimize @: price[0] * size + 500 USD",
        "minimize @: (price[0] + fee) * size",
        "param @ = 50 MW",
        "var @: MW in [0, 5 MWh]",
        "report @: MWh = plan.output",
        "expect plan.output ~ 240",
        "expect plan.output ~ 240 MW within 0.1",
        "let @ = solve Small { bound output >= 5 }",
        "let @ = cos(price[0])",
        "let @ = max(size, 1)",
        "let @ = powerflow(voltage = 110 kV)",
        "set @ = {10 MW, 20 MW}",
    ],
    "unknown-unit": ["param @: Mw", "let @ = 10 MW/shape[0]", "param @: USD/MWhr"],
    "variable-in-filter": [
        "constraint @[g in Gen if on[g, 0] == 1]: p[g, 0] >= g.p_min",
        "set @ = {g in Gen if p[g, 0] > 0}",
        "minimize @: sum(p[g, 0] for g in Gen if p[g, 0] > 0)",
        "constraint @: size >= (if size > 0 then 5 MW else 0)",
    ],
    "variable-in-data": [
        "var @: MW in [0, size]",
        "param @: MW = 2 * size",
        "constraint @: shed[on[first(Gen), 0], 1] <= size",
        "constraint @: powerflow(p = size).voltage[1] >= 0.95",
        "constraint @: dual(supply[0]) <= 0",
    ],
    "degree": ["minimize @: size^3", "constraint @[g in Gen]: on[g, 0] * size^2 <= 0"],
    "nonlinear": [
        "constraint @[g in Gen]: sqrt(p[g, 0]^2 + q[g, 0]^2) <= g.p_max",
        "constraint @[g in Gen]: q[g, 0] / p[g, 0] <= 0.3",
        "constraint @[b in Bus]: sin(angle[b, 0]) <= 0.5",
    ],
    "nonconvex": [
        "constraint @: angle[1, 0] * q[first(Gen), 0] >= 1 MW",
        "constraint @[g in Gen]: on[g, 0] * p[g, 0] <= g.p_max",
        "constraint @[g in Gen]: p[g, 0]^2 + q[g, 0]^2 == g.p_max^2",
        "constraint @[g in Gen]: p[g, 0]^2 + q[g, 0]^2 >= g.p_min^2",
        "constraint @[g in Gen]: norm(p[g, 0], q[g, 0]) >= g.p_min",
        "constraint @[g in Gen]: p[g, 0] <= on[g, 0] * size",
        "constraint @[g in Gen]: q[g, 0]^2 >= 4 Mvar^2",
        "maximize @: size^2",
        "minimize @: sum(on[g, 0] * p[g, 0] * g.cost1 for g in Gen)",
    ],
    "single-equals": ["constraint @: size = 5 MW", "set @ = {g in Gen if g.bus = 1}"],
    "strict-inequality": ["constraint @: size > 0", "constraint @: size != 5 MW"],
    "not-a-comparison": [
        "constraint @: size - 5 MW",
        "constraint @: size <= 1 MW or size >= 5 MW",
        "constraint @: 1 MW <= size >= 5 MW",
    ],
    "bad-implication": [
        "constraint @[g in Gen]: p[g, 0] >= 1 MW => on[g, 0] == 1",
        "constraint @[g in Gen]: size == 0 => p[g, 0] == 0",
        "constraint @[g in Gen]: on[g, 0] == 2 => p[g, 0] == 0",
    ],
    "crossed-bounds": ["var @: MW in [100, 0]", "var @: kW in [2000, 1 MW]"],
    "unphaseable": [
        "let @ = solve Small { constraint all_day: sum(x) <= 50 MW  phase Hour by 6 }",
        "let @ = solve Small { phase Store by 1 }",
    ],
    "wrong-kind": [
        "let @ = price(3)",
        "let @ = Small(5 MW)",
        "let @ = solve scaled",
        "let @ = sum(shape) / Hour",
        "let @ = sum(shape[t] for t in 24)",
        "let @ = dual(size)",
        "let @[s in Store] = 2 * s",
        "report @ = supply",
        "report @ = base",
        "sensitivity @ = base with (p += size)",
        "let @ = solve Small { objective top }",
    ],
    "unknown-argument": [
        "let @ = solve Small(capacity = 5 MW)",
        "sensitivity @ = dc(base) with (q += q)",
        "network change Branch[l] with (limit = 5 MW) for l in Branch",
    ],
    "bad-arguments": [
        "let @ = count(t for t in Hour if t > 3)",
        "let @ = normal(0, 1)",
        "let @ = scaled()",
        "let @ = abs(1, 2)",
        "let @ = piecewise(size, [0, 1 MW], [0, 1, 2])",
        "let @ = pareto(Small)",
        "let @ = ac()",
    ],
    "misplaced": [
        "model @ { var y  report y }",
        "function @() { var y }",
        "until size > 0",
    ],
}

WARNINGS = {
    "wrong-set": ["report @[z in Zone] = weight[z] * weight[z]"],
    "unused": ["param @: MW = 5", "model @ { maximize m: 1 }", "var @ >= 0", "let @ = solve Small"],
    "unused-index": [
        "constraint @[g in Gen, t in Hour]: p[g, 0] <= size",
        "constraint @[t in Hour]: sum(shed[t, 1] for s in Scenario) <= size",
    ],
    "shadowed-index": ["constraint @[t in Hour]: sum(shed[t, 1] for t in Hour) <= size"],
    "foreign-comparison": ["constraint @[b in Bus]: sum(p[g, 0] for g in Gen if g == b) <= size"],
    "no-big-m": [
        "constraint @[g in Gen]: on[g, 0] == 0 => size <= 0",
        "constraint @[g in Gen]: on[g, 0] == 1 => angle[g.bus, 0] == 0",
    ],
    "unbounded-variable": [
        "var @: MW  minimize @_cost: price[0] * @",
        "var @: MW >= 0  constraint @_low: @ >= size  maximize @_gain: @",
    ],
    "uses-binaries": [
        "constraint @: abs(size - 5 MW) >= 1 MW",
        "constraint @[g in Gen]: size == max(p[g, 0], p[g, 1])",
        "constraint @[g in Gen]: min(p[g, 0], p[g, 1]) <= size",
    ],
}

FIRST_LINE = BASE.count("\n") + 1


def cases(table):
    return [(code, line) for code, lines in table.items() for line in lines]


def found_in(text):
    return check_text(text, "model.grid").diagnostics


def test_the_base_model_is_clean():
    assert found_in(BASE) == ()


@pytest.mark.parametrize(("code", "line"), cases(MISTAKES))
def test_a_mistake_gives_one_error_on_its_line(code, line):
    found = found_in(BASE + line.replace("@", "wrong"))
    assert [(d.code, d.span.line, d.severity) for d in found] == [(code, FIRST_LINE, "error")]
    assert found[0].hint


@pytest.mark.parametrize(("code", "line"), cases(WARNINGS))
def test_a_doubtful_line_gives_one_warning(code, line):
    found = found_in(BASE + line.replace("@", "odd") + "\nreport size")
    assert [d.code for d in found if d.span.line >= FIRST_LINE] == [code]
    assert all(d.severity != "error" for d in found)


def test_one_run_reports_every_mistake_and_nothing_else():
    mistakes = cases(MISTAKES)
    text = "\n".join(line.replace("@", f"wrong{k}") for k, (_, line) in enumerate(mistakes))
    expected = [(FIRST_LINE + k, code) for k, (code, _) in enumerate(mistakes)]
    assert [(d.span.line, d.code) for d in found_in(BASE + text)] == expected


@pytest.mark.parametrize(
    "line",
    [
        "param extra[Hours]: MW",
        "param extra[Hour]: Mw",
        "param extra[Hour: MW",
        "let extra[t in Hour] = demnd[t]",
        "param extra[Hour] = 5 MW",
        "let extra[t in Hour] = size + level[first(Store), t]",
    ],
)
def test_using_a_broken_declaration_adds_no_error(line):
    uses = "\nconstraint c[t in Hour]: extra[t] + size <= 5 MW\nreport twice = 2 * extra"
    assert [d.span.line for d in found_in(BASE + line + uses)] == [FIRST_LINE]


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("let a = prise[0]", "`price`"),
        ("let a[g in Gen] = p_max", "`g.p_max`"),
        ("let a[s in Store] = s.capacity", "`capacity[s]`"),
        ("let a[g in Gen] = angle[g, 0]", "`g.bus`"),
        ("let a[z in Zone] = weight[z]", "`set Zone in Site`"),
        ("let a[t in Hour] = price * shape[t]", "`price[t]`"),
        ("let a = size + 100", "`100 MW`"),
        ("let a = size + capacity[first(Store)]", "`* 1 h`"),
        ("let a = 10 MW/size", "`MW / size`"),
        ('let a = capacity["nort"]', '"north"'),
        ("let a[t in Hour] = price[t - 1]", "t != first(Hour)"),
        ("report output", "`plan.output`"),
    ],
)
def test_the_hint_gives_the_repair(line, hint):
    (found,) = found_in(BASE + line)
    assert hint in found.hint
