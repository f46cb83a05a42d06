"""What a run is asked to do: a model, with the network, data and solver that it is bound to."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridlang import sources
from gridlang.compiler.program import CheckedProgram
from gridlang.data.text import read_text
from gridlang.grammar.diagnostics import GridError, Span, error

if TYPE_CHECKING:
    from gridlang.compiler.problem import Settings


@dataclass(frozen=True)
class Request:
    """`solver` holds only what was asked for: `name`, `time_limit`, `gap` and `options`."""

    text: str
    file: str
    network: object | None = None
    data: Mapping[str, object] = field(default_factory=dict)
    solver: Mapping[str, Any] = field(default_factory=dict)
    edits: tuple[tuple[str, Span], ...] = ()

    @staticmethod
    def read(name: str | Path, through: tuple[str, ...] = ()) -> Request:
        """From a model, a run file or a library name. A run file may build on another."""
        path = sources.locate(name)
        if path.suffix.lower() not in sources.RUN_FILE_SUFFIXES:
            return Request(read_text(path), str(path))
        from gridlang.data.runfile import read_run_file

        if os.path.realpath(path) in through:
            raise error("import-cycle", f"the run file {path.name} leads back to itself")
        run = read_run_file(path)
        try:
            inner = Request.read(run.model, (*through, os.path.realpath(path)))
        except GridError as failure:
            failure.locate(Span(str(path)))
            raise
        asked = {
            "name": run.solver.solver,
            "time_limit": run.solver.time_limit,
            "gap": run.solver.gap,
        }
        solver: dict[str, Any] = {key: value for key, value in asked.items() if value is not None}
        solver |= {"options": run.solver.options} if run.solver.options else {}
        return replace(inner.bound(run.network, run.data, solver), edits=inner.edits + run.edits)

    def bound(
        self,
        network: object | None = None,
        data: Mapping[str, object] | None = None,
        solver: str | Mapping[str, Any] | None = None,
    ) -> Request:
        solver = {"name": solver} if isinstance(solver, str) else dict(solver or {})
        if unknown := set(solver) - {"name", "time_limit", "gap", "options"}:
            hint = "the keys are name, time_limit, gap and options"
            raise error("bad-option", f"the solver has no key `{unknown.pop()}`", hint=hint)
        earlier = dict(self.solver)
        if "name" in solver and earlier.get("name", solver["name"]) != solver["name"]:
            earlier.pop("options", None)  # They were written for the other solver.
        # The later key is kept, since it knows its place in its file.
        kept = {name: value for name, value in self.data.items() if name not in (data or {})}
        return replace(
            self,
            network=self.network if network is None else network,
            data={**kept, **(data or {})},
            solver=earlier | solver,
        )

    def settings(self) -> Settings:
        from gridlang.compiler.problem import Settings

        asked = self.solver
        for key in ("time_limit", "gap"):
            value = asked.get(key)
            if value is not None and not (isinstance(value, int | float) and value >= 0):
                raise error("bad-option", f"the solver's {key} must be a number, 0 or more")
        options = dict(asked.get("options", {}))
        return Settings(asked.get("name"), asked.get("time_limit"), asked.get("gap"), options)

    def network_name(self) -> str | None:
        if isinstance(self.network, str | Path):
            return str(self.network)
        return None if self.network is None else "a pandapower net"

    def checked(self) -> CheckedProgram:
        return sources.check_text(self.text, self.file, self.network_name(), self.edits)

    def digest(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()
