"""Models with a random edit, which must give a result or diagnostics and no other exception."""

import itertools
import random
import re

import gridlang
from gridlang import limits
from gridlang.compiler.check.calls import FUNCTIONS
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import GridError
from gridlang.grammar.parser import parse
from gridlang.sources import LIBRARY, check_text

DATA = """\
set Plant = {"coal", "gas"}
set Hour = 1..3
set Late = {t in Hour if t > 1}
set Pair = {(g, t) in Plant * Hour if t != 2}
set Before[t in Hour] = {s in Hour if s < t}
param cap[Plant]: MW = {"coal": 4, "gas": 3}
param fuel[g in Plant]: USD/MWh = 20 USD/MWh * position(g)
param load[t in Hour]: MW = t * 1 MW
param backup[Hour] in Plant = "gas"
"""
SMALL = [
    DATA + body
    for body in (
        """var p[g in Plant, Hour]: MW in [0, cap[g]]
        var on[Pair]: binary
        constraint balance[t in Hour]: sum(p[g, t] for g in Plant) == load[t]
        constraint ramp[t in Late]: abs(p[backup[t], t] - p[backup[t], t - 1]) <= 2 MW
        constraint idle[(g, t) in Pair]: on[g, t] == 0 => p[g, t] <= 0
        minimize cost: sum(fuel[g] * p[g, t] for g in Plant, t in Hour) + sum(on) * 1 USD/h
        report cost, p, price[t in Hour] = dual(balance[t]), room = slack(ramp)
        expect max(p) ~ 3 MW within 1% else "it is", max(p)""",
        """model M(Used = Plant, scale = 1) {
            var p[g in Used]: MW in [0, cap[g]] default 0
            constraint balance: sum(p) == scale * load[3]
            minimize cost: sum(fuel[g] * p[g] for g in Used)
            maximize clean: p["gas"]
            warn "idle", cost if min(p) <= 0
        }
        let plan = solve M(scale = 2) { fix p[g in {"gas"}] = 2 MW, objective clean }
        let front[e in 1..2] = solve M { bound clean >= e * 1 MW }
        let choice = topsis(pareto(M, points = 2), weights = [1, 2])
        report plan, front.p, front[2].cost, choice.best, plan.status, dual(plan.balance)""",
        """function grown(x, by = 2) { let y = x * by  set Big = {g in Plant if cap[g] > y} }
        repeat r at most 3 from (x = 1 MW, z[g in Plant] = 0, Seen = {}) {
            let step = grown(x).y
            until step > 3 MW
            next x = step
            next z[g in Plant] = z[g] + cap[g]
            next Seen = Seen + grown(x).Big
        }
        let sweep[t in Hour] = grown(load[t], by = t)
        report r.x, r.z, r.rounds, r.Seen, sweep.y, count(sweep[1].Big)
        report a = least(t in Hour if load[t] >= 2 MW), b = top(1, cap[g] for g in Plant)
        report c[t in Hour] = sum(load[s] for s in Before[t]) + normal(0, 1 MW, seed = 1)
        report d = argmax(load[t] for t in Late), e = text("u", first(Plant)), f = rank(cap)
        report h = if all(load > 0) then sqrt(mean(load^2)) else floor(mod(load[1], 2 MW))""",
        """model Base { var x[Hour] in [-2, 2]  constraint sum_up: sum(x) >= 1 }
        model M {
            include Base
            var u >= 0
            drop sum_up
            constraint cone[t in Late]: norm(x[t], x[t - 1]) <= u
            constraint bowl: x[1]^2 + x[2]^2 <= u * 2
            constraint square: psd(if i == j then u else x[1] for i in Late, j in Late)
            minimize cost: u + piecewise(x[3], [-2, 0, 2], [1, 0, 3]) + max(x[1], 1 - x[2])
        }
        let plan = solve M { solver(gap = 0.01, time_limit = 2 s) }
        report plan.x, plan.cone_gap
        report eigenvalues(plan.x[i] * plan.x[j] for i in Late, j in Late)""",
        """model M {
            var stock[Hour]: MW >= 0 default 1
            constraint keep[t in Hour]: if t == first(Hour) then stock[t] >= 1 MW
                else stock[t] >= stock[t - 1] and stock[t] >= load[t]
            minimize held: sum(stock) + piecewise(stock[1], v for v in segments(0, 9 MW, 3))
        }
        let a = solve M { phase Hour by 1 overlap 1 }
        let b = solve M { phase t in Hour where t == 3 reach 1 }
        report a.stock, b.solved, a.held: kW""",
    )
]
ODD = [
    "0", "-1", "0.5", "inf", "true", '"x"', "{}", "[]", "[1, 2]", "(1, 2)", "1..0", "1 MW", "1e400",
    '{"a": 1}', "{(1, 2)}", "sum", "5%", "1 / 0",
]  # fmt: skip
TOKEN = re.compile(r'"[^"\n]*"|\w+|[<>=!+]=|=>|\.\.|\S')
OPERATORS = ["+", "-", "*", "/", "^", "<=", "==", "<", "and", "or", "in", ".."]


def places(text, kinds):
    """Where in the text each node of those kinds stands."""
    starts = [0, *itertools.accumulate(len(line) + 1 for line in text.split("\n"))]
    spans = (node.span for node in parse(text).module.walk() if isinstance(node, kinds))
    return [
        (starts[s.line - 1] + s.column - 1, starts[s.end_line - 1] + s.end_column - 1)
        for s in spans
    ]


def mutated(text, chance):
    """Mostly still well formed, so that the mutant gets past the parser."""
    tokens = [match.span() for match in TOKEN.finditer(text)]
    expressions = places(text, syntax.Expression) or tokens
    statements = places(text, syntax.Statement) or tokens

    def some(spans):
        return text[slice(*chance.choice(spans))]

    spans, rewrite = chance.choice(
        [(expressions, lambda old: some(expressions))] * 4
        + [
            (expressions, lambda old: chance.choice(ODD)),
            (expressions, lambda old: f"({old} {chance.choice(OPERATORS)} {some(expressions)})"),
            (expressions, lambda old: f"{chance.choice(list(FUNCTIONS))}({old})"),
            (expressions, lambda old: f"({old})[{some(expressions)}]"),
            (
                expressions,
                lambda old: f"(if {some(expressions)} then {old} else {some(expressions)})",
            ),
            (statements, lambda old: chance.choice(["", f"{some(statements)}\n{old}"])),
            (tokens, lambda old: chance.choice(["", some(tokens), chance.choice(list(FUNCTIONS))])),
        ]
    )
    start, stop = chance.choice(spans)
    return text[:start] + rewrite(text[start:stop]) + text[stop:]


def check_mutant(seed):
    """A mutant of a library model or a small one gives only located diagnostics."""
    chance = random.Random(seed)
    path = chance.choice(sorted(LIBRARY.rglob("*.grid")))
    text = chance.choice([path.read_text(encoding="utf-8"), chance.choice(SMALL)])
    for _ in range(chance.randint(1, 3)):
        text = mutated(text, chance)
    program = check_text(text, str(path))
    assert all(found.span and found.span.line and found.hint for found in program.diagnostics), text
    return bool(program.errors)


def solve_mutant(seed):
    """A mutant that passes the check is solved, or is refused with diagnostics."""
    chance = random.Random(seed)
    text = mutated(chance.choice(SMALL), chance)
    try:
        with limits.raised(1e-3):
            str(gridlang.loads(text).solve(workers=1))
    except GridError:
        return True
    except Exception as failure:
        failure.add_note("\n".join(set(text.split("\n")) - set("\n".join(SMALL).split("\n"))))
        raise
    return False
