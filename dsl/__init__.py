"""A small text language for power-system optimisation.

The names here are the whole Python interface; every submodule is private.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gridlang.grammar.diagnostics import GridError
    from gridlang.program import Program, load, loads
    from gridlang.reports.formats import open_result
    from gridlang.reports.result import Result

__all__ = ["GridError", "Program", "Result", "load", "loads", "open_result"]

# Imported on first use, so that linting and formatting start without numpy.
_HOMES = {
    "GridError": "grammar.diagnostics",
    "Program": "program",
    "Result": "reports.result",
    "load": "program",
    "loads": "program",
    "open_result": "reports.formats",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gridlang' has no attribute {name!r}")
    return getattr(import_module(f"gridlang.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
