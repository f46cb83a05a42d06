"""Watch HiGHS as it runs: show a long search's gap, and stop it on Ctrl-C."""

from __future__ import annotations

import math
import threading
from time import monotonic
from typing import Any

from highspy import _core as core

from gridlang.runtime.progress import progress

_KINDS = core.cb.HighsCallbackType.__members__
_INTERRUPTS = [kind for name, kind in _KINDS.items() if "Interrupt" in name]
_SEARCH = _KINDS["kCallbackMipInterrupt"]
_QUIET_SECONDS = 2.0


class _Listener:
    """Calls into Python slow the solver, so none is made until it is needed."""

    def __init__(self, solver: Any) -> None:
        self._solver, self._kinds = solver, set[Any]()
        self.stopping, self.note = False, ""

    def listen(self, *kinds: Any) -> None:
        if not self._kinds:
            self._solver.setCallback(self._hear, None)
        for kind in set(kinds) - self._kinds:
            self._kinds.add(kind)
            self._solver.startCallback(kind)

    def close(self) -> None:
        for kind in self._kinds:
            self._solver.stopCallback(kind)
        if self._kinds:
            self._solver.setCallback(None, None)

    def _hear(self, kind: int, _message: str, state: Any, request: Any, _data: object) -> None:
        request.user_interrupt = self.stopping
        if kind == int(_SEARCH):
            self.note = (
                f"gap {state.mip_gap:.3%}" if math.isfinite(state.mip_gap) else "no plan yet"
            )


def run_watched(solver: Any) -> None:
    """Run in a thread, because Python sees Ctrl-C only between its own instructions."""
    finished, listener, started = threading.Event(), _Listener(solver), monotonic()

    def run() -> None:
        try:
            solver.run()
        finally:
            finished.set()

    threading.Thread(target=run, daemon=True).start()
    try:
        with progress("search", 1) as advance:
            while not finished.wait(0.1):
                if monotonic() - started > _QUIET_SECONDS:
                    listener.listen(_SEARCH)
                if listener.note:
                    advance(0, listener.note)
    except BaseException:
        listener.stopping = True
        listener.listen(*_INTERRUPTS)
        finished.wait(2)
        raise
    listener.close()
