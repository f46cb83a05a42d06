"""The volt/var paper: stage 1 beside SCIP, and how stage 2 grows with the scenarios."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import harness
import pandas as pd

import gridlang
from gridlang.sources import LIBRARY

PROFILES = LIBRARY / "papers/volt_var/stand_in_profiles.csv"
STAND_INS = dict.fromkeys(("load_shape", "pv_shape", "flexible_p", "flexible_q"), PROFILES)
GAP = 1e-4

# One objective, so that neither solver is timed on breaking ties.
STAGE_1 = """
import "papers/volt_var/schedule.grid"
let plan = solve Schedule {
    drop calls
    constraint cap[b in Flexible]: sum(called[b, t] for t in Hour) <= 2
}
report plan.penalised, plan.gap
"""

STAGE_2 = """
import "papers/volt_var/trial.grid"
report f2 = Trial(solve Schedule { bound calls <= 2 }).f2
"""

HARD_LOAD = """.40 .34 .30 .28 .30 .38 .52 .66 .74 .78 .76 .70
               .68 .72 .76 .78 .80 .84 .90 .86 .76 .66 .56 .46"""
HARD_OPTIMUM = 21.8205


def hard_case() -> dict[str, Any]:
    """Less sun and a load with two peaks, so that the limit on the banks' moves binds."""
    sun = pd.read_csv(PROFILES, index_col="Hour").pv_shape
    load = pd.Series([float(word) for word in HARD_LOAD.split()], sun.index)
    return STAND_INS | {"load_shape": load, "pv_shape": 0.7 * sun, "flexible_q": 0 * sun}


def stage_1(title: str, data: dict[str, Any], repeats: int = 1, **solver: object) -> harness.Run:
    """Lowering is timed too. The value is the objective."""
    program = gridlang.loads(STAGE_1)

    def solve() -> float:
        result = program.solve(data=data, solver={"gap": GAP, **solver}, workers=1)
        if result.status != "optimal" or float(result["plan.gap"]) > GAP:
            raise AssertionError(f"{title} did not reach a gap of {GAP:g}")
        return float(result["plan.penalised"])

    return harness.call(title, solve, repeats)


def stage_2(scenarios: int) -> harness.Run:
    with tempfile.TemporaryDirectory() as folder:
        model, run_file = Path(folder, "stage_2.grid"), Path(folder, "run.yaml")
        model.write_text(STAGE_2, encoding="utf-8")
        data = STAND_INS | {"scenarios": scenarios}
        lines = ["model: stage_2.grid", "data:", *(f"  {k}: {v}" for k, v in data.items())]
        run_file.write_text("\n".join(lines), encoding="utf-8")
        command = harness.gridlang("solve", run_file, "--json", "--workers", 1)
        return harness.process(f"stages 1 and 2, scenarios = {scenarios}", command)


def run(full: bool) -> None:
    ours = stage_1("stage 1, gridlang", STAND_INS, repeats=3)
    untightened = {"propagating/obbt/freq": -1}
    theirs = stage_1("stage 1, SCIP", STAND_INS, name="scip", options=untightened)
    harness.agree("objective", ours.value, theirs.value, within=GAP)
    harness.figure("times faster than SCIP, in CPU time", theirs.cpu / ours.cpu, at_least=5)

    hard = stage_1(f"stage 1, the hard case, to a gap of {GAP:g}", hard_case())
    harness.agree("objective with the best known", hard.value, HARD_OPTIMUM, within=GAP)
    if not full:
        return

    # The run with one scenario stands for start-up and stage 1, which would flatter the ratio.
    start, few, many = stage_2(1), stage_2(100), stage_2(1000)
    harness.agree("f2 of 100 scenarios", few.report("f2"), 37.2350, within=1e-5)
    growth = (many.cpu - start.cpu) / (few.cpu - start.cpu)
    harness.figure("stage 2, CPU time of 1000 scenarios over 100", growth, at_most=12)
    harness.figure("stage 2, MB at 1000 scenarios", many.memory, at_most=1000)
