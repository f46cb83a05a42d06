"""The year's model on 1354 buses for a week, beside PyPSA and the direct HiGHS script."""

from __future__ import annotations

import harness
import year


def run(full: bool) -> None:
    case, hours = harness.shared("networks/pglib_opf_case1354_pegase.m"), 168 if full else 24
    ours = year.on_gridlang(case, hours, repeats=3)
    script, pypsa = year.on_script(case, hours, ours), year.on_pypsa(case, hours, ours)
    harness.figure("times faster than the script", script.wall / ours.wall)
    harness.figure("times faster than PyPSA", pypsa.wall / ours.wall, at_least=10 if full else None)
    harness.figure("share of PyPSA's memory", ours.memory / pypsa.memory)
