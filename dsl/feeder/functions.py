"""The built-in functions of a feeder."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from gridlang.compiler.host import Invocation
from gridlang.feeder.feeder import Feeder
from gridlang.feeder.powerflow import FeederFlow, powerflow
from gridlang.flow import functions as balanced
from gridlang.runtime.timing import timed


def _powerflow(call: Invocation) -> FeederFlow:
    assert isinstance(call.network, Feeder)
    with timed("power flow"):
        flow = powerflow(call.network, call.arguments)
    balanced.warn_of_failures(call, flow.failures)
    return flow


FUNCTIONS: dict[str, Callable[[Invocation], Any]] = {"powerflow": _powerflow}
