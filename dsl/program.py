"""The Python interface: load a model, then solve or compile it."""

from __future__ import annotations

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridlang.grammar.diagnostics import GridError
from gridlang.request import Request

if TYPE_CHECKING:
    import linopy

    from gridlang.reports.result import Result


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Imports make many objects and no garbage; looking for it takes a tenth of their time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Program:
    """A model or run file, read and checked. Make one with `load` or `loads`."""

    def __init__(self, request: Request) -> None:
        self._request = request
        errors = request.checked().errors
        if errors and not self._waits_for_network():
            raise GridError(*errors)

    def _waits_for_network(self) -> bool:
        """Whether the text is sound once `solve` brings a network, of either kind."""
        return self._request.network is None and any(
            not self._request.bound(kind).checked().errors for kind in ("case.m", "feeder.dss")
        )

    def __repr__(self) -> str:
        return f"<Program {self._request.file}>"

    def solve(
        self,
        *,
        network: object | None = None,
        data: Mapping[str, object] | None = None,
        solver: str | Mapping[str, Any] | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> Result:
        """Run the program. Bad input raises `GridError`; a model with no solution does not.

        `network` is a pandapower net, the name of a bundled case, or a path. `data` maps names to
        numbers, text, paths, dicts, or pandas and xarray objects. `solver` is a name, or a mapping
        with any of `name`, `time_limit`, `gap` and `options`. Each replaces the run file's.
        """
        from gridlang.running import run

        outcome = run(self._request.bound(network, data, solver), workers, scheduler)
        if outcome.failure:
            raise outcome.failure
        return outcome.result

    def compile(
        self,
        *,
        network: object | None = None,
        data: Mapping[str, object] | None = None,
        model: str | None = None,
    ) -> linopy.Model:
        """The model as a plain `linopy.Model`. `model` picks one where the file has several."""
        with _collector_paused():
            from gridlang.running import lowered

        problem = lowered(self._request.bound(network, data), model)
        # linopy is imported last, so that it takes the memory that lowering has let go.
        gc.collect()
        with _collector_paused():
            from gridlang.export.linopy_model import to_linopy

            return to_linopy(problem)


def load(source: str | Path) -> Program:
    """Read a model file, a run file, or a library model by name."""
    return Program(Request.read(source))


def loads(text: str) -> Program:
    """Read a model from text. Its imports and network are looked for from the current folder."""
    return Program(Request(text, "<text>"))
