"""Fitted feeder models beside the SDP and MISDP, sampling beside OpenDSS, and a large feeder."""

from __future__ import annotations

import contextlib
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import harness
import numpy as np
import yaml

import gridlang
from gridlang.compiler.arrays import Floats
from gridlang.feeder.engine import new_engine
from gridlang.runtime.timing import measuring

PAPERS = harness.HERE.parent / "models/papers"
FEEDERS = {
    13: "13Bus/IEEE13Nodeckt.dss",
    34: "34Bus/ieee34Mod1.dss",
    37: "37Bus/ieee37.dss",
    123: "123Bus/IEEE123Master.dss",
}

STUDY = """
import "papers/fitted/case.grid"
import "feeder/restoration.grid"
import "feeder/refit.grid"
"""

REPLAYED = "\nreport seconds = plan.seconds, answer = replay(plan.p, plan.q).loss"
LEAST_LOSS = {
    "SDP": "let plan = solve LeastLossSdp" + REPLAYED,
    "F-LP": "let plan = solve LeastLoss(survey().fit)" + REPLAYED,
    "refit": "let best = refit()\n"
    "report seconds = best.seconds, answer = replay(best.plan.p, best.plan.q).loss",
}
RESTORED = "\nreport seconds = plan.seconds, answer = plan.restored"
RESTORATION = {
    "MISDP": "let plan = solve RestoreSdp" + RESTORED,
    "F-MILP": "let plan = solve Restore(survey(shedding = true).fit)" + RESTORED,
}

SAMPLING = """
network
set Sample = 1..{count}
let flows = powerflow(
    p_load[l in Load, s in Sample] = l.p * normal(1, 5%, seed = 1),
    q_load[l in Load, s in Sample] = l.q * normal(1, 5%, seed = 2)
)
"""

LARGE = """
let fit = fitted(flows)
var served[l in Load]: MW in [0.9 * l.p, 1.1 * l.p]
sensitivity grid = fit with (p_load = served)
let lowest = min(fit.voltage)
constraint floor[n in Node]: grid.voltage[n] >= lowest
maximize total: sum(served)
report total, rank = fit.rank, voltage = max(fit.error.voltage), current = max(fit.error.current)
report source = max(fit.error.source_p)
report shortfall = lowest - min(powerflow(p_load = served).voltage)
"""


class Outcome(NamedTuple):
    answer: float
    solving: float
    sampling: float


def outcome(size: int, paper: str, text: str) -> Outcome:
    """`text` reports `answer` and the solver's `seconds`, on the data of a paper's run file."""
    stated = yaml.safe_load((PAPERS / f"{paper}_{size}.yaml").read_text(encoding="utf-8"))["data"]
    data = {key: value for key, value in stated.items() if not key.startswith(("paper", "known"))}
    network = harness.shared(f"feeders/{FEEDERS[size]}")
    with measuring() as watch:
        result = gridlang.loads(STUDY + text).solve(network=network, data=data, workers=1)
    sampled = watch.seconds["power flow"] + watch.seconds.get("fitting", 0)
    return Outcome(float(result["answer"]), float(result["seconds"]), sampled)


def compare(size: int, paper: str, models: dict[str, str]) -> dict[str, float]:
    """The first model is the relaxation. Each runs twice, to leave out loading its solver."""
    found: dict[str, Outcome] = {}
    for name, text in models.items():
        work = partial(outcome, size, paper, text)
        found[name] = harness.call(f"IEEE {size}, {name}, whole run", work, repeats=2).value
        harness.figure("seconds in the solver", found[name].solving)
    relaxed, *fitted = found
    for name in fitted:
        slow, (_, solving, sampled) = found[relaxed].solving, found[name]
        harness.figure(f"{name}, seconds sampling and fitting", sampled)
        harness.figure(f"{relaxed} over {name}, solver alone", slow / solving)
        harness.figure(f"{relaxed} over {name}, with sampling", slow / (solving + sampled))
    return {name: each.answer for name, each in found.items()}


def solve_times(size: int) -> None:
    loss = compare(size, "fitted_flow", LEAST_LOSS)
    harness.agree("replayed loss of the refit and the SDP", loss["refit"], loss["SDP"], 1e-3)
    restored = compare(size, "load_restoration", RESTORATION)
    harness.agree("restored weight", restored["F-MILP"], restored["MISDP"])


def bare_loop(path: Path, kw: Floats, kvar: Floats) -> float:
    """Sets each load, solves, and reads voltages and currents. Gives the lowest voltage."""
    dss = new_engine()
    with contextlib.chdir(path.parent):
        dss.Text.Command(f'redirect "{path}"')
    dss.Text.Commands("set tolerance=1e-9 maxiterations=200\nsolve\nset controlmode=off")
    loads, voltages, currents = dss.Loads, [], []
    for active, reactive in zip(kw.T.tolist(), kvar.T.tolist(), strict=True):
        loads.First()
        for p, q in zip(active, reactive, strict=True):
            loads.kW(p)
            loads.kvar(q)
            loads.Next()
        dss.Solution.Solve()
        voltages.append(dss.Circuit.AllBusMagPu())
        currents.append(dss.PDElements.AllCurrents())
    return float(np.min(voltages))


def sampling(size: int, count: int) -> None:
    path, text = harness.shared(f"feeders/{FEEDERS[size]}"), SAMPLING.format(count=count)
    draws = "report {0}[l in Load, s in Sample]: kW = l.{0} * normal(1, 5%, seed = {1})\n"
    drawing = gridlang.loads(text + draws.format("p", 1) + draws.format("q", 2))
    drawn = drawing.solve(network=path)
    program = gridlang.loads(text + "report lowest = min(flows.voltage), most = max(flows.current)")
    ours = harness.call(
        f"IEEE {size}, {count} samples", lambda: program.solve(network=path, workers=1), repeats=3
    )
    kw, kvar = drawn["p"].values, drawn["q"].values
    theirs = harness.call("a bare OpenDSS loop", lambda: bare_loop(path, kw, kvar), repeats=3)
    # On three wires, we read voltages between phases and the loop reads them to the ground.
    if size != 37:
        harness.agree("lowest voltage", float(ours.value["lowest"]), theirs.value)
    harness.figure("sampling over the bare loop, in CPU time", ours.cpu / theirs.cpu, at_most=1.5)


def generated_feeder(buses: int, loads: int) -> str:
    """A random three-phase tree with single-phase loads, 6 MW in all."""
    random = np.random.default_rng(0)
    lines = [
        "New Circuit.generated bus1=b0 basekv=12.47 pu=1.03",
        "New LineCode.wire nphases=3 units=km r1=0.2 x1=0.4 r0=0.5 x0=1.2",
    ]
    for bus in range(1, buses):
        parent = random.integers(max(bus - buses // 25, 0), bus)
        lines.append(f"New Line.l{bus} bus1=b{parent} bus2=b{bus} linecode=wire length=0.1")
    for bus in random.choice(np.arange(1, buses), loads, replace=False):
        place, kw = f"b{bus}.{random.integers(1, 4)}", random.uniform(0.5, 1.5) * 6000 / loads
        lines.append(f"New Load.d{bus} bus1={place} phases=1 kv=7.2 kw={kw:.2f} pf=0.95")
    return "\n".join([*lines, "Set VoltageBases=[12.47]", "CalcVoltageBases"])


def large_feeder(buses: int, loads: int) -> None:
    """Each load's kW and kvar are inputs, and twice as many samples as inputs are fitted."""
    with tempfile.TemporaryDirectory() as folder:
        feeder, model = Path(folder, "generated.dss"), Path(folder, "large.grid")
        feeder.write_text(generated_feeder(buses, loads), encoding="utf-8")
        model.write_text(SAMPLING.format(count=5 * loads) + LARGE, encoding="utf-8")
        command = harness.gridlang("solve", model, "--network", feeder, "--workers", 1, "--json")
        run = harness.process(f"{buses} buses, {loads} loads: sample, fit and LP", command)
    harness.agree("rank and inputs", run.report("rank"), 2 * loads)
    harness.figure("largest held-out voltage error, pu", run.report("voltage"))
    harness.figure("replayed voltage below its limit, pu", run.report("shortfall"))
    harness.figure("peak memory, GB", run.memory / 1024, at_most=4)


def run(full: bool) -> None:
    # First, while this process is small: a child's peak memory starts at its parent's.
    large_feeder(*((2500, 1500) if full else (500, 300)))
    for size in FEEDERS if full else (13, 123):
        sampling(size, 3000 if full else 1000)
    for size in (13, 34, 123) if full else (13,):
        solve_times(size)
