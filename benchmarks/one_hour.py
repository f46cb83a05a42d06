"""One hour on a 118-bus MATPOWER file, from start to exit, beside pandapower's `rundcopp`."""

from __future__ import annotations

import harness

SCRIPT = harness.PEERS / "hour_pandapower.py"


def run(full: bool) -> None:
    case, repeats = harness.shared("networks/pglib_opf_case118_ieee.m"), 5 if full else 2
    model = harness.shared("examples/dc_opf.grid")
    harness.lines({"gridlang": model, "pandapower, whose model is built in": SCRIPT})
    command = harness.gridlang("solve", model, "--network", case, "--json")
    ours = harness.process("gridlang", command, repeats)
    command = harness.peer([harness.same("pandapower"), "matpowercaseframes"], SCRIPT, case)
    theirs = harness.process("pandapower", command, repeats)
    harness.agree("cost", ours.report("cost"), theirs.json()["cost"])
    harness.figure("times faster than pandapower", theirs.wall / ours.wall, at_least=1)
    harness.figure("share of pandapower's memory", ours.memory / theirs.memory)
