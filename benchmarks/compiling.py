"""Compiling a million variables, beside the same model by hand in linopy and in Pyomo.

Each tool ends with sparse rows in memory. Each model is also solved for a day, to check them.
Pyomo's million takes long, and runs only with --full.
Hand-written linopy shares gridlang's environment: what linopy imports depends on what is installed.
"""

from __future__ import annotations

import harness

OURS, LINOPY, PYOMO = (
    harness.PEERS / f"angles_{tool}.py" for tool in ("gridlang", "linopy", "pyomo")
)


def run(full: bool) -> None:
    case = harness.shared("networks/pglib_opf_case118_ieee.m")
    harness.lines({"gridlang": harness.MODELS / "angles.grid", "linopy": LINOPY, "Pyomo": PYOMO})
    same = [harness.same(package) for package in ("highspy", "numpy", "scipy")]
    commands = {
        "gridlang": harness.python(OURS, case),
        "linopy": harness.python(LINOPY, case),
        "Pyomo": harness.peer([*same, "pyomo~=6.11"], PYOMO, case),
    }
    costs = {
        tool: harness.process(f"{tool}, a day, solved", [*command, 24, "solve"]).json()["cost"]
        for tool, command in commands.items()
    }
    for tool in ("linopy", "Pyomo"):
        harness.agree(f"{tool}'s cost", costs["gridlang"], costs[tool], within=1e-8)

    def beside(tool: str, hours: int, repeats: int) -> tuple[harness.Run, harness.Run, float]:
        """Also the ratio of CPU times less start-up, which is what each takes for two hours."""
        runs, net = [], []
        for name, times in (("gridlang", 7 if full else 1), (tool, repeats)):
            start = harness.process(f"{name}, 2 hours", [*commands[name], 2], 3 if full else 1)
            runs.append(harness.process(f"{name}, {hours} hours", [*commands[name], hours], times))
            net.append(runs[-1].cpu - start.cpu)
        harness.agree("count of variables", *(run.json()["variables"] for run in runs), within=0)
        return runs[0], runs[1], net[0] / net[1]

    ours, linopy, net = beside("linopy", 2800, 7 if full else 1)
    harness.figure("times linopy's time", ours.wall / linopy.wall, at_most=1.1)
    harness.figure("times linopy's time, without start-up", net)
    harness.figure("times linopy's memory", ours.memory / linopy.memory, at_most=1.1)
    if full:
        ours, pyomo, net = beside("Pyomo", 2800, 1)
        harness.figure("times faster than Pyomo", pyomo.wall / ours.wall, at_least=20)
        harness.figure("times faster than Pyomo, without start-up", 1 / net)
        harness.figure("share of Pyomo's memory", ours.memory / pyomo.memory)
