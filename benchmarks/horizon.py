"""The year's model with ten times the hours."""

from __future__ import annotations

import harness
import year


def run(full: bool) -> None:
    case = harness.shared("networks/pglib_opf_case118_ieee.m")
    hours = 8760 if full else 876
    short, long = (year.on_gridlang(case, count, repeats=3) for count in (hours, 10 * hours))
    year.on_script(case, hours, short)
    harness.figure("times the time", long.wall / short.wall, at_most=12)
    harness.figure("times the memory", long.memory / short.memory, at_most=12)
