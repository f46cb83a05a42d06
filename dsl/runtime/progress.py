"""Progress of long work, on standard error: a bar on a terminal, a line now and then in a log."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic

_QUIET_SECONDS = 1.0
_LOG_SECONDS = 10.0
_WIDTH = 24

_shown: ContextVar[bool] = ContextVar("progress shown", default=False)
_open: list[_Task] = []


class _Task:
    def __init__(self, title: str, total: int) -> None:
        self.title, self.total, self.done = title, max(total, 1), 0
        self.note = ""
        self.started = self.drawn = monotonic()

    def advance(self, steps: int = 1, note: str = "") -> None:
        self.done, self.note = self.done + steps, note
        outer, now = _open[0], monotonic()
        if sys.stderr.isatty():
            if now - outer.started > _QUIET_SECONDS and now - outer.drawn > 0.1:
                outer.drawn = now
                filled = _WIDTH * min(outer.done, outer.total) // outer.total
                _write(f"\r\x1b[K{'█' * filled}{'░' * (_WIDTH - filled)} {_describe(now)[:54]}")
        elif now - outer.drawn > _LOG_SECONDS:
            outer.drawn = now
            _write(_describe(now) + "\n")


def _describe(now: float) -> str:
    tasks = dict.fromkeys((_open[0], _open[-1]))
    counts = ", ".join(f"{task.title} {task.note or f'{task.done}/{task.total}'}" for task in tasks)
    return f"{now - _open[0].started:.0f} s: {counts}"


def _write(text: str) -> None:
    sys.stderr.write(text)
    sys.stderr.flush()


@contextmanager
def showing_progress() -> Iterator[None]:
    token = _shown.set(True)
    try:
        yield
    finally:
        _shown.reset(token)


@contextmanager
def progress(title: str, total: int) -> Iterator[Callable[..., None]]:
    """Yields a function to call with the number of steps just finished, and any note to show."""
    if not _shown.get():
        yield lambda *_: None
        return
    task = _Task(title, total)
    _open.append(task)
    try:
        yield task.advance
    finally:
        _open.remove(task)
        if task.drawn != task.started and sys.stderr.isatty():
            _write("\r\x1b[K")
