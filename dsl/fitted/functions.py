"""The built-in functions that fit a response."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from gridlang.compiler.host import Invocation
from gridlang.fitted.design import Design
from gridlang.fitted.response import Fit
from gridlang.fitted.samples import as_samples, measured
from gridlang.runtime.timing import timed


def fitted(
    samples: object, holdout: float = 0.2, v_min: float = -math.inf, v_max: float = math.inf
) -> Fit:
    with timed("fitting"):
        return Fit(Design(as_samples(samples), holdout, v_min, v_max))


def _fitted(call: Invocation) -> Fit:
    fit = fitted(**call.arguments)
    for found in fit.warnings():
        call.host.warn(found.located(call.span))
    return fit


FUNCTIONS: dict[str, Callable[[Invocation], Any]] = {
    "fitted": _fitted,
    "measured": lambda call: measured(call.arguments),
}
