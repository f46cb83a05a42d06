"""The built-in functions of a balanced network."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from gridlang.compiler.arrays import show_labels
from gridlang.compiler.host import Invocation
from gridlang.flow.ac import AcResponse, ac
from gridlang.flow.dc import DcResponse, dc
from gridlang.flow.powerflow import Failures, Flow, powerflow
from gridlang.grammar.diagnostics import error, warning
from gridlang.network.grid import Grid


def _grid(call: Invocation) -> Grid:
    if not isinstance(call.network, Grid):
        hint = 'write `network "case30"`, or run with `--network FILE`'
        raise error("no-network", "this needs a balanced network", call.span, hint)
    return call.network


def _require_flow(call: Invocation) -> None:
    if "base" in call.arguments and not isinstance(call.arguments["base"], Flow):
        hint = "write `let base = powerflow()`, and pass that"
        raise error("bad-arguments", "`base` is not a power flow", call.span, hint)


def warn_of_failures(call: Invocation, failures: Failures) -> None:
    """A single flow needs no warning: reading any of its values is an error."""
    batch, failed = failures.batch, np.flatnonzero(failures.failed).tolist()
    if failed and batch.sets:
        which = show_labels(batch.name(point).replace(",", "") for point in failed)
        message = f"{len(failed)} of {len(batch)} power flows do not converge: {which}"
        hint = f"for {batch.name(failed[0])}, {failures.reasons[failed[0]]}"
        call.host.warn(warning("not-converged", message, call.span, hint))


def _powerflow(call: Invocation) -> Flow:
    flow = powerflow(_grid(call), call.arguments)
    warn_of_failures(call, flow.failures)
    return flow


def _dc(call: Invocation) -> DcResponse:
    _require_flow(call)
    return dc(_grid(call), call.arguments)


def _ac(call: Invocation) -> AcResponse:
    _require_flow(call)
    return ac(call.arguments)


FUNCTIONS: dict[str, Callable[[Invocation], Any]] = {"powerflow": _powerflow, "dc": _dc, "ac": _ac}
