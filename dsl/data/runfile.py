"""Run files: a model bound to a network, data and a solver."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from importlib import resources
from pathlib import Path
from typing import Any

from gridlang.compiler.problem import Settings
from gridlang.compiler.units import parse_unit
from gridlang.data.document import Written, parse_document, path_of, span_of
from gridlang.data.names import check_keys
from gridlang.data.spelling import quantity
from gridlang.data.text import missing_file, read_text
from gridlang.grammar.diagnostics import GridError, Span, error

_SECOND = parse_unit("s")


@dataclass(frozen=True)
class RunFile:
    """`model` and `network` are paths that work from the current folder, or else names."""

    model: str
    network: str | None = None
    data: dict[str, object] = field(default_factory=dict)
    solver: Settings = field(default_factory=Settings)
    edits: tuple[tuple[str, Span], ...] = ()


def read_run_file(path: str | Path) -> RunFile:
    try:
        return _run_file(parse_document(read_text(path), str(path)))
    except GridError as fault:
        fault.locate(Span(str(path)))
        raise


def _run_file(top: Any) -> RunFile:
    if not isinstance(top, dict):
        raise _bad("a run file is a mapping of keys to values", top, "model: my_model.grid")
    check_keys(top, ("model", "network", "data", "solver", "edits"), "a run file")
    if not top.get("model"):
        raise _bad("the run file names no model", top, "model: my_model.grid")
    given = {key: value for key, value in top.items() if value not in ("", "~", "null")}
    data = given.get("data", {})
    if not isinstance(data, dict):
        raise _bad("`data` is a mapping of names to values", data, "data: {demand: demand.csv}")
    return RunFile(
        _model(_text(top, "model")),
        _network(_text(given, "network")) if "network" in given else None,
        data,
        _solver(given.get("solver", {})),
        _edits(given.get("edits", [])),
    )


def _bad(message: str, value: object, example: str) -> GridError:
    return error("bad-run-file", message, span_of(value), f"write it like `{example}`")


def _text(mapping: dict[str, Any], key: str) -> Written:
    if not isinstance(mapping[key], Written):
        raise _bad(f"`{key}` takes one value", mapping[key], f"{key}: value")
    return mapping[key]


def _model(name: Written) -> str:
    path = path_of(name)
    if _is_file(path):
        return str(path)
    if not path.suffix:
        return name
    in_library = Path(str(resources.files("gridlang.models"))) / name
    if _is_file(in_library):
        return str(in_library)
    raise missing_file(path, name.span)


def _network(name: Written) -> str:
    path = path_of(name)
    if _is_file(path):
        return str(path.absolute())
    if path.suffix:
        raise missing_file(path, name.span)
    return name


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def _solver(given: Any) -> Settings:
    given = {"name": given} if isinstance(given, str) else given
    if not isinstance(given, dict):
        raise _bad("`solver` is a name or a mapping", given, "solver: {name: highs, gap: 0}")
    check_keys(given, ("name", "time_limit", "gap", "options"), "`solver`")
    options = given.get("options") or {}
    if not isinstance(options, dict):
        raise _bad("`options` is a mapping", options, "options: {presolve: off}")
    return Settings(
        solver=_text(given, "name").lower() if "name" in given else None,
        time_limit=_seconds(_text(given, "time_limit")) if "time_limit" in given else None,
        gap=_gap(_text(given, "gap")) if "gap" in given else None,
        options={str(key): _option(_text(options, key)) for key in options},
    )


def _seconds(text: Written) -> float:
    value, unit = quantity(text) or (math.nan, None)
    unit = unit or _SECOND
    if not value >= 0 or unit.dimension != _SECOND.dimension:
        raise _bad(f"`{text}` is not a length of time", text, "time_limit: 60 s")
    return round(value * unit.scale / _SECOND.scale, 9)


def _gap(text: Written) -> float:
    value, unit = quantity(text) or (math.nan, None)
    if not value >= 0 or (unit and unit.dimension):
        raise _bad(f"`{text}` is not a relative gap", text, "gap: 0.1%")
    return value * (unit.scale if unit else 1)


def _option(text: Written) -> object:
    """`on` and `off` stay text: that is how HiGHS wants them."""
    if text.quoted:
        return str(text)
    if text.lower() in ("true", "false", "yes", "no"):
        return text.lower() in ("true", "yes")
    found = quantity(text)
    if found is None or found.unit:
        return str(text)
    whole = found.value.is_integer() and "." not in text and abs(found.value) < 2**53
    return int(found.value) if whole else found.value


def _edits(given: Any) -> tuple[tuple[str, Span], ...]:
    edits = []
    for edit in given if isinstance(given, list) else [given]:
        if not isinstance(edit, Written) or edit.span is None:
            raise _bad("an edit is one line of text", edit, '- remove Branch["L6-11"]')
        edits.append((str(edit), replace(edit.span, column=edit.span.column + edit.quoted)))
    return tuple(edits)
