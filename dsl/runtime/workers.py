"""Independent pieces of work: here, on this machine's other cores, or on a Dask cluster."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import perf_counter
from typing import TYPE_CHECKING, Any, TypeVar

from gridlang.grammar.diagnostics import error
from gridlang.runtime.progress import progress
from gridlang.runtime.timing import timed

if TYPE_CHECKING:
    from gridlang.runtime.pools import Pool

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Starting a worker costs about a second, so unasked we share only work that outlasts that well.
_WORTH_SHARING_SECONDS = 3.0
_TRIAL_SECONDS = 0.3


@dataclass
class _Crew:
    count: int
    scheduler: str | None = None
    asked_for: bool = False
    pool: Pool | None = None

    def start(self) -> Pool:
        from gridlang.runtime.pools import ClusterPool, LocalPool

        if self.pool is None:
            self.pool = ClusterPool(self.scheduler) if self.scheduler else LocalPool(self.count)
        return self.pool


_crew: ContextVar[_Crew | None] = ContextVar("crew", default=None)


def _usual_count() -> int:
    stated = os.environ.get("GRIDLANG_WORKERS", "")
    if stated.isdigit():
        return max(int(stated), 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


@contextmanager
def employing(workers: int | None, scheduler: str | None) -> Iterator[None]:
    """Lets `spread` use workers. With neither given, it uses the cores for long work only."""
    if workers is not None and workers < 1:
        raise error("bad-option", f"the number of workers is {workers}", hint="give 1 or more")
    crew = _Crew(workers or _usual_count(), scheduler, bool(workers or scheduler))
    token = _crew.set(crew if crew.count > 1 or scheduler else None)
    try:
        if scheduler:
            crew.start()
        yield
    finally:
        _crew.reset(token)
        if crew.pool:
            crew.pool.close()


def finishing(
    work: Callable[[Item], Outcome], items: Sequence[Item], title: str
) -> Iterator[tuple[int, Outcome]]:
    """Each item's number and outcome, as it finishes."""
    crew = _crew.get()
    with progress(title, len(items)) as advance:
        started = perf_counter()
        for done, item in enumerate(items):
            left = len(items) - done
            if crew and left > 1 and _worth_sharing(crew, perf_counter() - started, done, left):
                with timed("waiting for workers"):
                    for number, outcome in crew.start().run(work, items[done:]):
                        advance(1)
                        yield done + number, outcome
                return
            yield done, work(item)
            advance(1)


def _worth_sharing(crew: _Crew, spent: float, done: int, left: int) -> bool:
    if crew.asked_for:
        return True
    enough = _WORTH_SHARING_SECONDS / (4 if crew.pool else 1)
    return spent > _TRIAL_SECONDS and spent / max(done, 1) * left > enough


def spread(work: Callable[[Item], Outcome], items: Sequence[Item], title: str) -> list[Outcome]:
    """`[work(item) for item in items]`. Work, items and outcomes must pickle."""
    outcomes: list[Any] = [None] * len(items)
    for number, outcome in finishing(work, items, title):
        outcomes[number] = outcome
    return outcomes
