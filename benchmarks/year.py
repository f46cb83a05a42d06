"""Dispatch on 118 buses, to the exact optimum, beside PyPSA and a direct HiGHS script."""

from __future__ import annotations

from pathlib import Path

import harness

MODEL = harness.MODELS / "year.grid"
SCRIPT = harness.PEERS / "year_highs.py"
PYPSA = harness.PEERS / "year_pypsa.py"


def on_gridlang(case: Path, hours: int, repeats: int = 1) -> harness.Run:
    """In one process, as the peers are, so that its peak memory is all the memory used."""
    options = ("--network", case, "--set", f"hours={hours}", "--workers", 1, "--json")
    command = harness.gridlang("solve", MODEL, *options)
    ours = harness.process(f"gridlang, {hours} hours", command, repeats)
    assert ours.json()["status"] == "optimal"
    return ours


def on_script(case: Path, hours: int, ours: harness.Run, repeats: int = 1) -> harness.Run:
    command = harness.python(SCRIPT, case, hours)
    theirs = harness.process(f"direct HiGHS script, {hours} hours", command, repeats)
    harness.agree("cost", ours.report("cost"), theirs.json()["cost"], within=1e-8)
    return theirs


def on_pypsa(case: Path, hours: int, ours: harness.Run) -> harness.Run:
    command = harness.peer(["pypsa~=1.4.0", harness.same("highspy")], PYPSA, case)
    harness.process("PyPSA, 2 hours, to warm up", [*command, 2])
    theirs = harness.process(f"PyPSA, {hours} hours", [*command, hours])
    harness.agree("cost", ours.report("cost"), theirs.json()["cost"], within=1e-8)
    return theirs


def run(full: bool) -> None:
    case = harness.shared("networks/pglib_opf_case118_ieee.m")
    harness.lines({"gridlang": MODEL, "PyPSA": PYPSA, "direct HiGHS script": SCRIPT})
    ours = on_gridlang(case, 8760, repeats=3 if full else 1)
    script = on_script(case, 8760, ours, repeats=3 if full else 1)
    harness.figure("times faster than the script", script.wall / ours.wall, at_least=1)
    harness.figure("share of the script's memory", ours.memory / script.memory)
    hours = 8760 if full else 720
    ours = ours if full else on_gridlang(case, hours)
    pypsa = on_pypsa(case, hours, ours)
    # The targets are for the whole year.
    faster, share = (50, 1 / 3) if full else (None, None)
    harness.figure("times faster than PyPSA", pypsa.wall / ours.wall, at_least=faster)
    harness.figure("share of PyPSA's memory", ours.memory / pypsa.memory, at_most=share)
