"""A sweep of solves on two workers beside one."""

from __future__ import annotations

import harness


def run(full: bool) -> None:
    case, members = harness.shared("networks/pglib_opf_case118_ieee.m"), 256 if full else 64
    command = harness.gridlang("solve", harness.MODELS / "sweep.grid", "--network", case, "--json")
    command += ["--set", f"members={members}", "--workers"]
    repeats = 3 if full else 1
    one = harness.process(f"{members} solves, one worker", [*command, 1], repeats)
    two = harness.process(f"{members} solves, two workers", [*command, 2], repeats)
    harness.agree("total cost", two.report("total"), one.report("total"), within=1e-12)
    harness.figure("times faster on two workers", one.wall / two.wall, 1.7 if full else None)
