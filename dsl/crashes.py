"""Says what happened when the process dies with no chance to say so itself.

A solver library can crash, and the system kills a process that fills the memory. A small second
process outlives either. It only listens, so signals and exit codes are the first one's own.
"""

from __future__ import annotations

import faulthandler
import os
import re
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from gridlang.grammar.diagnostics import Diagnostic
from gridlang.grammar.render import render

_FAREWELL = "\0"


@contextmanager
def watched(as_json: bool) -> Iterator[None]:
    """Enter it before any thread starts. With `as_json`, a death also prints an error result."""
    if not hasattr(os, "fork") or os.environ.get("GRIDLANG_DEBUG"):
        yield
        return
    listening, telling = os.pipe()
    watcher = os.fork()
    if not watcher:
        try:
            os.close(telling)
            _watch(listening, as_json)
        finally:
            os._exit(0)
    os.close(listening)
    faulthandler.enable(telling, all_threads=False)
    try:
        yield
    finally:
        faulthandler.disable()
        with suppress(OSError):
            os.write(telling, _FAREWELL.encode())
            os.close(telling)
            os.waitpid(watcher, 0)


def _watch(listening: int, as_json: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    heard = ""
    while not heard.endswith(_FAREWELL) and (more := os.read(listening, 65536)):
        heard += more.decode(errors="replace")
    if heard.endswith(_FAREWELL):
        return
    cause = _cause(heard)
    print(render(cause, None), file=sys.stderr, flush=True)
    if as_json:
        from gridlang.compiler.findings import Findings
        from gridlang.reports.result import Result

        print(Result(Findings("error", diagnostics=[cause])).to_json(), flush=True)


def _cause(stack: str) -> Diagnostic:
    whole = "files written earlier are whole"
    fatal = re.search("Fatal Python error: (.*)", stack)
    if not fatal:
        message = "the run was stopped from outside, as the system does when memory runs out"
        return Diagnostic("killed", message, hint=whole)
    if re.search(r"[/\\]solvers[/\\]", stack):
        hint = f"{whole}; try another solver with --solver"
        return Diagnostic("crash", f"the solver crashed: {fatal[1].lower()}", hint=hint)
    hint = f"{whole}; GRIDLANG_DEBUG=1 with PYTHONFAULTHANDLER=1 shows where"
    return Diagnostic("crash", f"a library crashed: {fatal[1].lower()}", hint=hint)
