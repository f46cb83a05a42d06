"""Where a run's time goes, for `--timing`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import perf_counter


class Stopwatch:
    """Seconds by stage. Time in a nested stage counts for that stage alone."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._stage = "other"
        self._since = perf_counter()

    def switch(self, stage: str) -> str:
        now, before = perf_counter(), self._stage
        self.seconds[before] = self.seconds.get(before, 0.0) + now - self._since
        self._stage, self._since = stage, now
        return before

    def __str__(self) -> str:
        total = sum(self.seconds.values())
        stages = [*sorted(self.seconds.items(), key=lambda entry: -entry[1]), ("total", total)]
        width = max(len(stage) for stage, _ in stages)
        return "\n".join(f"{stage:<{width}} {s:8.2f} s {s / total:5.0%}" for stage, s in stages)


_running: ContextVar[Stopwatch | None] = ContextVar("stopwatch", default=None)


@contextmanager
def measuring() -> Iterator[Stopwatch]:
    watch = Stopwatch()
    token = _running.set(watch)
    try:
        yield watch
    finally:
        watch.switch("other")
        _running.reset(token)


@contextmanager
def timed(stage: str) -> Iterator[None]:
    watch = _running.get()
    before = watch.switch(stage) if watch else ""
    try:
        yield
    finally:
        if watch:
            watch.switch(before)
