"""AC restoration of a year's dispatch, from the model file to a schedule that passes."""

from __future__ import annotations

import harness
from powerflow import load_factors, pandapower_loop

SHORT = ("--set", "Hour=4704..4871")


def solve(case: str, title: str, *options: str) -> harness.Run:
    """The model checks its own figures against the reference, and fails the run if they differ."""
    command = harness.gridlang("solve", f"papers/ac_restoration_{case}", "--json", *options)
    return harness.process(f"{case}, {title}", command)


def restoration_seconds(run: harness.Run) -> float:
    rows = run.json()["reports"]["seconds"]["rows"]
    return next(row[-1] for row in rows if row[:2] == ["restoration", "ours"])


def run(full: bool) -> None:
    hours = 1000 if full else 100
    thousand = pandapower_loop(load_factors(hours, 118)).wall * 1000 / hours

    dc = solve("118_dc", "the year")
    harness.figure("DC year over 1000 pandapower hours", dc.wall / thousand, at_most=1)
    harness.figure("DC year, MB", dc.memory, at_most=3000)
    if full:
        lpf = solve("118_lpf", "the year")
        harness.figure("LPF year over 1000 pandapower hours", lpf.wall / thousand, at_most=2)
        harness.figure("LPF year, MB", lpf.memory)
        solve("30_dc", "the year")
        solve("30_lpf", "the year")

    horizon = () if full else SHORT
    phased = dc if full else solve("118_dc", "time-phased FSR", *horizon)
    whole = solve("118_dc", "whole-horizon FSR", "--set", "time_phased=false", *horizon)
    harness.agree("final cost", phased.report("final_cost"), whole.report("final_cost"), 2e-4)
    ratio = restoration_seconds(whole) / restoration_seconds(phased)
    harness.figure("time-phased FSR, times faster than whole-horizon", ratio)
