"""A result with a report of every shape."""

from datetime import datetime, timedelta, timezone

import numpy as np

from gridlang.compiler.arrays import Array, Domain, Members, Set
from gridlang.compiler.findings import Expectation, Findings, Reported
from gridlang.grammar.diagnostics import Span, warning
from gridlang.reports.result import Provenance, Result

PLANT = Set("Plant", ["=1+1", "<script>x</script>", "007", "Lünen, 'B'"])
BUS = Set("Bus", [30, 4])
HOUR = Set("Hour", range(5))
TIME = Set(
    "Time",
    [datetime(2026, 10, 25, 2, tzinfo=timezone(timedelta(hours=offset))) for offset in (2, 1)],
)


def report(key, unit, sets, values, keys=None, missing=None):
    values = values if isinstance(values, Members) else np.array(values).reshape(-1)
    domain = Domain(tuple(sets), None if keys is None else np.array(keys, int))
    return Reported(key, unit, Array(domain, values, missing and np.array(missing)))


def result_of(*reports):
    return Result(Findings(reports=list(reports)))


def sample():
    reports = [
        report("cost", "USD/h", [], 565.25),
        report("plan.p", "MW", [PLANT, HOUR], np.arange(20) / 4),
        report("limit", "MW", [PLANT], [np.inf, -np.inf, -0.0, 1], missing=[False] * 3 + [True]),
        report("on", "", [BUS], [True, False]),
        report("home", "", [PLANT], Members(BUS, np.array([0, 1, 1, 0]))),
        report("choice.best", "", [], Members(PLANT, np.array([2]))),
        report("flow / 2", "MW", [BUS, BUS], [1.5, -2.5], keys=[1, 2]),
        report("price", "USD/MWh", [TIME], [10.0, 20.0]),
        report(
            "load", "kW", [Set("Day", [datetime(2026, 1, 1), datetime(2026, 1, 2)])], [1.0, 2.0]
        ),
        report("Chosen", "", [Set("Member", [1, 2])], Members(PLANT, np.array([3, 0]))),
        report("nothing", "MW", [Set("Empty", [])], np.zeros(0)),
        report("gap", "MW", [], 0.0, missing=[True]),
    ]
    checks = [Expectation(Span("m.grid", 24, 1), "cost < 600 USD/h", True, "565.25 USD/h")]
    notes = [warning("warn", "<b>mind</b> this", Span("m.grid", 3, 1), "a hint")]
    findings = Findings("feasible", 0.002, reports, checks, notes, ["highs"], [7])
    provenance = Provenance(
        "m.grid",
        "ab12",
        {"demand": "cd34"},
        "case30.m",
        gridlang="0.1.0",
        imports={"base.grid": "ef56"},
        given={"demand": "demand.csv"},
        network_sha256="7890",
        edits=('remove Branch["L6-8"]',),
        settings={"gap": "0.01"},
        versions={"highspy": "1.0"},
    )
    return Result(findings, provenance)
