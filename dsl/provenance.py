"""The record of what made a result."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Number
from pathlib import Path

from gridlang.compiler.program import CheckedProgram
from gridlang.data.text import read_bytes, read_text
from gridlang.grammar import syntax
from gridlang.grammar.diagnostics import GridError
from gridlang.reports.result import Provenance, version_of
from gridlang.request import Request

_PACKAGES = {"highs": "highspy", "gurobi": "gurobipy", "clarabel": "clarabel", "scip": "pyscipopt"}
_LONGEST = 200


def provenance_of(
    request: Request, program: CheckedProgram, hashes: Mapping[str, str]
) -> Provenance:
    """Taken before the run, since its files may be edited while it lasts."""
    network, folder = request.network_name(), Path()
    for statement in program.statements if network is None else ():
        if isinstance(statement, syntax.Network) and statement.source:
            network, folder = statement.source.value, Path(statement.span.file).parent
    settings = {**request.solver, **request.solver.get("options", {})}
    return Provenance(
        request.file,
        request.digest(),
        hashes,
        network,
        imports=_imports(request, program),
        given={str(name): _described(binding) for name, binding in request.data.items()},
        network_sha256=_file_digest(folder / network) if network else "",
        edits=tuple(text for text, _ in request.edits),
        settings={str(key): str(value) for key, value in settings.items() if key != "options"},
    )


def solver_versions(solvers: Iterable[str]) -> dict[str, str]:
    used = " ".join(solvers).lower()
    return {package: version_of(package) for name, package in _PACKAGES.items() if name in used}


def _imports(request: Request, program: CheckedProgram) -> dict[str, str]:
    """Hashed as the model is: as UTF-8 text with plain line ends."""
    files = dict.fromkeys(statement.span.file for statement in program.statements)
    others = {request.file, *(span.file for _, span in request.edits)}
    return {
        file: hashlib.sha256(read_text(file).encode()).hexdigest()
        for file in files
        if file not in others
    }


def _file_digest(path: Path) -> str:
    """Empty for a network that is no file; a missing one is for its reader to report."""
    with suppress(GridError):
        if os.path.isfile(path):
            return hashlib.sha256(read_bytes(path)).hexdigest()
    return ""


def _described(binding: object) -> str:
    is_small = isinstance(binding, Mapping | list) and len(binding) < _LONGEST
    if is_small or isinstance(binding, str | Number | Path | range):
        text = str(binding)
        return text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."
    return f"a {type(binding).__name__}"
