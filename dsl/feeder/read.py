"""`network "feeder.dss"`."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from gridlang.feeder.circuit import SETTLE, Circuit, survey
from gridlang.feeder.devices import read_generators, read_loads
from gridlang.feeder.engine import Command, borrowed_engine, run
from gridlang.feeder.feeder import Feeder
from gridlang.feeder.screening import screen
from gridlang.feeder.script import read_lines
from gridlang.feeder.supply import without_dead_parts
from gridlang.grammar.diagnostics import GridError, Span, error


def read_feeder(path: str | Path) -> Feeder:
    """The feeder as a snapshot, with regulators and capacitors frozen where they settle."""
    path, span = Path(path), Span(str(path))
    script, warnings = screen(read_lines(path))
    settle = tuple(Command(text, span) for text in SETTLE)
    with borrowed_engine() as engine:
        run(engine, script)
        if not engine.Basic.NumCircuits():
            hint = "name the master file, which has `New Circuit` and redirects to the others"
            raise error("bad-feeder", "this file makes no circuit", span, hint)
        run(engine, settle)
        circuit = survey(engine, script + settle, span)
        loads, gens = tuple(read_loads(engine)), tuple(read_generators(engine))
        if not engine.Solution.Converged() or not np.isfinite(circuit.voltage).all():
            raise _diverges(circuit, sum(load.p for load in loads), span)
    feeder = Feeder(path.stem, circuit, loads, gens, warnings=warnings)
    return without_dead_parts(feeder, circuit.dead_nodes(), span)


def _diverges(circuit: Circuit, load: float, span: Span) -> GridError:
    cause = circuit.worst_voltage(circuit.voltage)
    message = f"the feeder's own power flow does not converge, with {load:.4g} MW of load: {cause}"
    hint = "check the loads there, the units of lengths and impedances, and the transformers' kV"
    return error("feeder-diverges", message, span, hint)
